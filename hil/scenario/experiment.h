/* A scenario together with the sensors and the network that it describes. */
#ifndef ENT_HIL_SCENARIO_EXPERIMENT_H
#define ENT_HIL_SCENARIO_EXPERIMENT_H

#include "hil/model/problem.h"
#include "hil/model/topologies.h"
#include "hil/scenario/scenario.h"
#include "hil/scenario/testbed_config.h"

#define ENT_NOISE_FORMAT 1
#define ENT_NODE_SYNONYMS                                                                          \
    "node, nodeid, id, name, sensor, sensorid, mote, moteid, nodename, sensorname, device, "       \
    "deviceid, station, mac, macaddress, address, label"

extern const ent_member ent_link_noise_members[];

typedef struct {
    ent_scenario scenario;
    /* Zeros where the scenario names none. */
    ent_text readings_file, covariance_file, network_file, table_file, noise_file;
    ent_problem problem;
    ent_point *points;         /* of the nodes; NULL without a file of positions */
    ent_calib_file saved;      /* zeros unless radio.calibrate is a path */
    ent_calib_file twin;       /* zeros unless the simulator takes its channel from one */
    size_t *twin_nodes;        /* which node is on each of its radios */
    ent_link_noise link_noise; /* zeros unless the model takes that */
} ent_experiment;

/* What an experiment is loaded for. */
typedef enum {
    ENT_TO_RUN,
    ENT_TO_CALIBRATE, /* anew, whatever radio.calibrate says */
    ENT_TO_MEASURE,   /* noise */
    ENT_TO_SERVE,     /* needs no sensors and no radios */
    ENT_TO_BE_A_NODE, /* may have one reading alone; the graph is then in the calibration only */
} ent_load_purpose;

/* overrides are as for ent_scenario_read. Returns 0 or -1; free it either way. */
int ent_experiment_load(ent_experiment *e, ent_load_purpose purpose, const char *path,
                        char *const *overrides, size_t count, ent_messages *m);
void ent_experiment_free(ent_experiment *e);

/* The small configurations that the planner and a run take. They point into the experiment. */
ent_plan_config ent_plan_config_of(const ent_experiment *e);
ent_testbed_config ent_testbed_config_of(const ent_experiment *e);

/* The steps of loading. With no readings file, a network file brings the nodes. */
int ent_load_readings(ent_experiment *e, ent_messages *m);
/* The same from sensors.truth, once the network has brought the nodes. */
int ent_draw_readings(ent_experiment *e, ent_messages *m);
/* Turn either's rows into each sensor's estimate, or its share of a statistic. */
int ent_fit_sensors(ent_experiment *e, ent_observations *o, ent_messages *m);
/* These two also set the keys that follow from their files. */
int ent_load_link_noise(ent_experiment *e, ent_messages *m);
int ent_load_twin(ent_experiment *e, ent_messages *m);
/* These come last. */
int ent_map_twin_radios(ent_experiment *e, ent_messages *m);
int ent_load_events(ent_experiment *e, ent_messages *m);
int ent_load_function(ent_experiment *e, ent_messages *m);
int ent_load_network(ent_experiment *e, ent_messages *m);
int ent_make_topology(ent_experiment *e, ent_messages *m);
int ent_load_edges(ent_experiment *e, ent_messages *m);
int ent_load_positions(ent_experiment *e, ent_messages *m);

/* The node of a network file's id. One with no reading is ENT_NO_NODE, and is added to strangers
 * the first time. */
size_t ent_network_node(ent_experiment *e, const char *id, ent_sensors *unknown_ids);
/* Say which nodes were left out, and free the list. */
void ent_warn_of_unknown_ids(const ent_experiment *e, ent_sensors *unknown_ids, ent_messages *m);

#endif
