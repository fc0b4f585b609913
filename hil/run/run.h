/* One run of an experiment, from calibration to each node's estimate. */
#ifndef ENT_HIL_RUN_RUN_H
#define ENT_HIL_RUN_RUN_H

#include "hil/run/forecast.h"
#include "hil/run/rig.h"
#include "hil/run/trace.h"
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
    const char *recording_folder; /* the run folder, if samples are to be recorded; or NULL */
    /* Called every tick, if not NULL. Returning false interrupts the run. */
    bool (*on_progress)(void *context, const ent_progress *progress);
    void *context;
    bool surveys; /* the bench, after calibration */
} ent_run_options;

/* For on_progress to ask while the loop is closed on the readings. Zeros at other times. */
typedef struct {
    /* What a node would report now, by this process's node and component; NAN if it is too soon. */
    double (*rate_rad_s)(const void *source, size_t unknown);
    const void *source;
} ent_glimpse;

typedef struct {
    ent_run_status status;
    ent_glimpse now;
    ent_plan plan;
    ent_forecast forecast;
    ent_rig rig;         /* zeros on the model, */
    ent_history history; /* as is this */
    ent_verdict verdict;
    ent_trace trace;
    ent_timeline timeline; /* zeros with no events */
    /* The sensors whose nodes this process runs. They come first in the history. */
    size_t first_node, node_count;
    bool has_all_readings; /* so that there is an ML estimate to compare with */
    ent_vector sigma;      /* of that estimate */
    /* By sensor and component, in the sensors' units; NAN where there is none. An uncertainty is
     * the standard deviation of what the radios add, apart from the sensors' own sigma. */
    double *estimates, *uncertainties;
    size_t *clusters; /* of each sensor; NULL unless they were expected */
    size_t cluster_count;
    double loop_s; /* how long the loop was closed */
    double air_time_s, wall_time_s;
    uint64_t samples, slips;
} ent_run;

/* Takes over the plan, and revises it after calibration. ENT_RUN_FAILED comes with an error. */
void ent_run_execute(ent_run *run, const ent_experiment *e, ent_plan *plan,
                     const ent_run_options *options, ent_messages *m);
/* Its two kinds. */
void ent_run_radios(ent_run *run, const ent_experiment *e, ent_plan *plan,
                    const ent_run_options *options, ent_messages *m);
void ent_run_model(ent_run *run, const ent_experiment *e, ent_plan *plan,
                   const ent_run_options *options, ent_messages *m);
/* The same up to the revised plan. ENT_RUN_LOCKED then stands for success. */
void ent_run_calibrate(ent_run *run, const ent_experiment *e, ent_plan *plan,
                       const ent_run_options *options, ent_messages *m);
/* Whether a node can run by itself from the experiment's saved calibration. Returns 0 or -1. */
int ent_solo_check(const ent_experiment *e, const char *id, ent_messages *m);
/* Run that node, while other processes run the rest. */
void ent_run_solo(ent_run *run, const ent_experiment *e, const char *id,
                  const ent_run_options *options, ent_messages *m);
/* A run with no results yet. */
void ent_run_init(ent_run *run, const ent_experiment *e);
/* The sensors as events have left them. */
const ent_sensors *ent_run_sensors(const ent_run *run, const ent_experiment *e);
/* The present estimate of one of this process's nodes, as in estimates. */
ent_vector ent_run_present(const ent_run *run, size_t node, size_t dimension);
/* A node that has dropped out has no estimate, and no share in sigma. */
void ent_run_forget_dropped(ent_run *run);
/* Group the nodes by their estimates, given how far apart the rates in one cluster can be. */
void ent_run_find_clusters(ent_run *run, const ent_vector *tolerance_rad_s);
void ent_run_free(ent_run *run);

const char *ent_run_status_name(ent_run_status status);
/* What nodes in separate processes need of a calibrated run's plan. */
ent_shared_plan ent_run_shared_plan(const ent_run *run, const ent_experiment *e);
/* How much of the loop's time slips spoilt. */
double ent_run_left_out_s(const ent_run *run);

#endif
