/* One run of an experiment, from calibration to each node's estimate. */
#ifndef ENT_HIL_RUN_RUN_H
#define ENT_HIL_RUN_RUN_H

#include "hil/run/rig.h"
#include "hil/run/verdict.h"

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
    /* Called every tick, if not NULL. Returning false interrupts the run. */
    bool (*on_progress)(void *context, const ent_progress *progress);
    void *context;
} ent_run_options;

typedef struct {
    ent_run_status status;
    ent_plan plan;
    ent_rig rig;
    ent_history history;
    ent_verdict verdict;
    /* By node, in the sensors' units; NAN where there is none. An uncertainty is the standard
     * deviation of what the radios add, apart from the sensors' own sigma. */
    double *estimates, *uncertainties;
    double air_time_s, wall_time_s;
    uint64_t samples, slips;
} ent_run;

/* Takes over the plan, and revises it after calibration. ENT_RUN_FAILED comes with an error. */
void ent_run_execute(ent_run *run, const ent_experiment *e, ent_plan *plan,
                     const ent_run_options *options, ent_messages *m);
void ent_run_free(ent_run *run);

const char *ent_run_status_name(ent_run_status status);
/* How long the loop was closed. */
double ent_run_loop_s(const ent_run *run);
/* A rate of theta in the sensors' units. */
double ent_run_value(const ent_run *run, double rate_rad_s);

#endif
