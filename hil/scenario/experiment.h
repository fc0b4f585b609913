/* A scenario together with the sensors and the network that it describes. */
#ifndef ENT_HIL_SCENARIO_EXPERIMENT_H
#define ENT_HIL_SCENARIO_EXPERIMENT_H

#include "hil/scenario/scenario.h"
#include "hil/scenario/testbed_config.h"
#include "hil/tables/csv/table.h"

/* The members of the `link` object in a noise.json. */
extern const ent_member ent_link_noise_members[];

typedef struct {
    ent_scenario scenario;
    /* The input files, kept for the run folder. Each is zeros if the scenario does not name it. */
    ent_text readings_file, covariance_file, network_file, table_file, noise_file;
    ent_problem problem;
    ent_point *points;         /* of the nodes; NULL without a file of positions */
    ent_calib_file calib_file; /* zeros unless radio.calibrate is a path */
    ent_calib_file twin;       /* zeros unless the simulator has channel.twin */
    size_t *twin_nodes;        /* which node is on each of the twin's radios */
    ent_link_noise link_noise; /* zeros unless the model backend has coupling.noise_from */
} ent_experiment;

/* What an experiment is loaded for. */
typedef enum {
    ENT_TO_RUN,
    ENT_TO_CALIBRATE, /* anew, whatever radio.calibrate says */
    ENT_TO_MEASURE,   /* for entrain noise, which ignores events */
    ENT_TO_SERVE,     /* needs no sensors and no radios */
    ENT_TO_BE_A_NODE, /* may have a single reading, with the graph only in the calibration */
} ent_load_purpose;

/* overrides are as for ent_scenario_read. Returns 0 or -1; free it either way. */
int ent_experiment_load(ent_experiment *e, ent_load_purpose purpose, const char *path,
                        char *const *overrides, size_t count, ent_messages *m);
void ent_experiment_free(ent_experiment *e);

/* The small configurations that the planner and a run take. They point into the experiment. */
ent_plan_config ent_plan_config_of(const ent_experiment *e);
ent_testbed_config ent_testbed_config_of(const ent_experiment *e);

/* The steps of ent_experiment_load, in their order, which are in load/. Each returns 0 or -1. */
int ent_load_link_noise(ent_experiment *e, ent_messages *m);
int ent_load_twin(ent_experiment *e, ent_messages *m);
/* Sensors that are read from a file come before the network. Sensors that are drawn come after it,
 * since the network then says which nodes exist. */
int ent_load_sensors(ent_experiment *e, ent_messages *m);
int ent_load_network(ent_experiment *e, ent_messages *m);
int ent_map_twin_radios(ent_experiment *e, ent_messages *m);
int ent_load_events(ent_experiment *e, ent_messages *m);

#endif
