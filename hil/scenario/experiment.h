/* A scenario together with the sensors and the network that it describes. */
#ifndef ENT_HIL_SCENARIO_EXPERIMENT_H
#define ENT_HIL_SCENARIO_EXPERIMENT_H

#include "hil/scenario/scenario.h"
#include "hil/scenario/testbed_config.h"
#include "hil/tables/csv/table.h"
#include "hil/tables/readers/trace_file.h"

/* The members of the `link` object in a noise.json. */
extern const ent_member ent_link_noise_members[];

typedef struct {
    ent_scenario scenario;
    /* The input files, kept for the run folder. Each is zeros if the scenario does not name it. */
    ent_text readings_file, covariance_file, network_file, table_file, noise_file;
    ent_problem problem;
    bool is_to_calibrate;
    bool ignores_values;      /* of the readings, which then need not lie in declared.range */
    const char *events_place; /* of the first of the problem's events */
    ent_faults faults; /* the other events, of which neither the problem nor the plan is told */
    ent_positions positions;   /* with routes only where the simulator follows them */
    ent_trace_file trace;      /* zeros unless the simulator has channel.trace */
    bool is_trace_shared;      /* it belongs to an ent_trace_cache */
    ent_calib_file calib_file; /* zeros unless radio.calibrate is a path */
    ent_balances balances;     /* the same in the shared band, where calib_file has only the text */
    ent_calib_file twin;       /* zeros unless the simulator has channel.twin */
    size_t *twin_nodes;        /* which node is on each of the twin's radios */
    ent_link_noise link_noise; /* zeros unless the model backend has coupling.noise_from */
} ent_experiment;

/* What an experiment is loaded for. */
typedef enum {
    ENT_TO_RUN,
    ENT_TO_CALIBRATE, /* anew, whatever radio.calibrate says */
    ENT_TO_MEASURE,   /* for entrain noise, whose only events are faults */
    ENT_TO_SERVE,     /* the same, and needs no sensors and no radios */
    ENT_TO_BE_A_NODE, /* may have a single reading, with the graph only in the calibration */
} ent_load_purpose;

/* overrides are as for ent_scenario_read. Returns 0 or -1; free it either way. */
int ent_experiment_load(ent_experiment *e, ent_load_purpose purpose, const char *path,
                        char *const *overrides, size_t count, ent_messages *m);
void ent_experiment_free(ent_experiment *e);

#define ENT_MAX_CACHED_TRACES 16 /* each keeps two files open */

/* Traces that experiments share, so that a sweep does not read one for each trial. Starts zeroed,
 * and has to outlive the experiments. */
typedef struct {
    char *keys[ENT_MAX_CACHED_TRACES];
    ent_trace_file files[ENT_MAX_CACHED_TRACES];
    size_t count;
    bool is_closed; /* to more traces, so that threads may share it */
} ent_trace_cache;

/* The two halves of ent_experiment_load, for a caller that needs no trace or has a cache, which may
 * be NULL. Each returns 0 or -1. */
int ent_experiment_load_untraced(ent_experiment *e, ent_load_purpose purpose, const char *path,
                                 char *const *overrides, size_t count, ent_messages *m);
int ent_load_trace(ent_experiment *e, ent_trace_cache *cache, ent_messages *m);
void ent_trace_cache_free(ent_trace_cache *cache);

/* The small configurations that the planner and a run take. They point into the experiment. */
ent_plan_config ent_plan_config_of(const ent_experiment *e);
ent_testbed_config ent_testbed_config_of(const ent_experiment *e);

/* The steps of ent_experiment_load, in their order, which are in load/. Each returns 0 or -1. */
int ent_load_link_noise(ent_experiment *e, ent_messages *m);
int ent_load_twin(ent_experiment *e, ent_messages *m);
/* In the shared band. */
int ent_load_balances(ent_experiment *e, ent_load_purpose purpose, ent_messages *m);
/* Sensors that are read from a file come before the network. Sensors that are drawn come after it,
 * since the network then says which nodes exist. */
int ent_load_sensors(ent_experiment *e, ent_messages *m);
int ent_load_network(ent_experiment *e, ent_messages *m);
int ent_check_balance_count(const ent_experiment *e, ent_messages *m);
int ent_map_twin_radios(ent_experiment *e, ent_messages *m);
int ent_load_faults(ent_experiment *e, ent_load_purpose purpose, ent_messages *m);
int ent_load_events(ent_experiment *e, ent_messages *m);

/* Check that `declared` suits readings of this dimension. Returns 0 or -1. */
int ent_check_declared_keys(const ent_scenario *s, size_t dimension, ent_messages *m);
/* Check a node's reading, which is at this place and line, against declared.range. Returns 0 or -1.
 */
int ent_check_declared_value(const ent_scenario *s, const char *place, size_t line, const char *id,
                             const double *value, size_t dimension, ent_messages *m);
/* Warn of readings that are further than declared.spread from the others' weighted mean. */
void ent_warn_of_spread(const ent_experiment *e, ent_messages *m);

/* Whether an event is a fault of one radio. */
bool ent_is_fault(const ent_event_keys *event);
/* The node that an event at this place names. Returns 0 or -1. */
int ent_find_event_node(const ent_sensors *nodes, const char *id, const char *place, size_t *node,
                        ent_messages *m);

#endif
