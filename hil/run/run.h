/* A run: from opening the radios to each node's estimate. run_loop.c has its steps. */
#ifndef ENT_HIL_RUN_RUN_H
#define ENT_HIL_RUN_RUN_H

#include "hil/run/observer/lock_detect.h"
#include "hil/run/observer/trace.h"
#include "hil/run/testbed/testbed.h"

typedef enum {
    ENT_RUN_LOCKED,
    ENT_RUN_CLUSTERED,
    ENT_RUN_NOT_LOCKED,
    ENT_RUN_INTERRUPTED,
    ENT_RUN_FAILED,
} ent_run_status;

typedef struct {
    const char *stage;
    double air_time_s, wall_time_s;
    double disagreement_sigma; /* NAN before the loop has closed */
} ent_progress;

typedef struct {
    size_t threads;
    const char *recording_folder; /* the run folder, if samples are to be recorded; or NULL */
    /* Called after every step, if not NULL. Returning false interrupts the run. */
    bool (*on_progress)(void *context, const ent_progress *progress);
    void *context;
    bool surveys; /* after calibration, also measure the radios' impairments */
} ent_run_options;

/* Lets on_progress read the live estimates. Zeros unless the loop is closed on the readings. */
typedef struct {
    /* index counts this process's nodes, then their components. NAN if it is too soon. */
    double (*rate_rad_s)(const void *source, size_t index);
    const void *source;
} ent_rate_probe;

/* What a node in the shared band says of itself. */
typedef struct {
    ent_shared_average average; /* the one that counts as its result; empty if it has none */
    ent_shared_status status;   /* with such an average, as it last was while locked */
    double origin_s;            /* the node's time when the loop's time was 0 */
} ent_shared_outcome;

static inline double ent_average_s(const ent_shared_average *average)
{
    return average->end_s > average->start_s ? average->end_s - average->start_s : 0;
}

typedef struct {
    ent_run_status status;
    ent_rate_probe now;
    ent_plan plan;
    ent_forecast forecast;
    ent_testbed testbed; /* zeros on the model */
    ent_lock_status lock;
    ent_trace trace;
    ent_timeline timeline; /* zeros with no events */
    /* The sensors whose nodes this process runs: all of them, or one. */
    size_t first_node, node_count;
    bool has_all_readings; /* so that there is an ML estimate to compare with */
    ent_vector sigma;      /* of that estimate */
    /* By sensor and component, in the sensors' units; NAN where there is none. An uncertainty is
     * the standard deviation of what the radios add, and does not include the sensors' own sigma.
     */
    double *estimates, *uncertainties;
    ent_shared_outcome *outcomes; /* of this process's nodes in the shared band; or NULL */
    size_t *clusters;             /* each sensor's; NULL unless clusters were expected */
    size_t cluster_count;
    double loop_s;     /* how long the loop was closed */
    double left_out_s; /* the part of that which slips and holdover made invalid */
    double air_time_s, wall_time_s;
    uint64_t samples, slips;
} ent_result;

/* Takes over the plan, and revises it after calibration. ENT_RUN_FAILED comes with an error. */
void ent_run_execute(ent_result *run, ent_plan *plan, ent_testbed_config testbed,
                     const ent_run_options *options, ent_messages *m);
/* The same, as far as the revised plan. ENT_RUN_LOCKED then stands for success. */
void ent_run_calibrate(ent_result *run, ent_plan *plan, ent_testbed_config testbed,
                       const ent_run_options *options, ent_messages *m);
void ent_result_free(ent_result *run);

const char *ent_run_status_name(ent_run_status status);
/* The sensors as events have left them. */
const ent_sensors *ent_result_sensors(const ent_result *run);
/* The live estimate of one of this process's nodes, in the sensors' units; NAN if it has none. */
ent_vector ent_result_present(const ent_result *run, size_t node);
/* The part of a calibrated run's plan that nodes in separate processes need. */
ent_shared_plan ent_result_shared_plan(const ent_result *run);
/* Warn that the run did not lock, with the likeliest remedy. */
void ent_explain_no_lock(const ent_result *run, ent_messages *m);

/* For the shared band. Set the run's lock from its outcomes: every node has an average, and no two
 * contradict each other. Returns how far the nodes are from their middle, in sigma. */
double ent_compare_outcomes(ent_result *run);
/* Warn of each kind of trouble that nodes have, with its remedy. */
void ent_explain_outcomes(const ent_result *run, ent_messages *m);
const char *ent_shared_state_name(ent_shared_state state);

#endif
