/* Monte Carlo trials of a scenario over a grid of settings. Trial t of every point has the seed
 * plus t, so points are compared on the same draws. */
#ifndef ENT_HIL_SWEEP_SWEEP_H
#define ENT_HIL_SWEEP_SWEEP_H

#include "hil/input/grid.h"
#include "hil/run/run.h"

#define ENT_MOST_TRIALS 10000000

typedef struct {
    double truth, ml;
    double estimate, error_sigma; /* of the node that is farthest from the ML estimate */
} ent_trial_component;

typedef struct {
    ent_run_status status;
    double lock_time_s;
    size_t size; /* 0 if it has not been run */
    ent_trial_component *components;
    char *error; /* or NULL */
} ent_trial;

/* Starts zeroed but for the first five. */
typedef struct {
    const char *path;
    char *const *overrides;
    size_t override_count;
    ent_grid grid;
    size_t trials_each;

    uint64_t *seeds; /* of each point */
    bool has_real_radios;
    ent_trial *trials; /* by point, then trial */
} ent_sweep;

/* Load and plan each point's first trial, so that bad input is found before any work. Returns 0 or
 * -1. */
int ent_sweep_prepare(ent_sweep *s, ent_messages *m);
/* options->on_progress is called on the caller's thread alone; once it says no, the sweep ends with
 * the trials that are whole. Returns whether all were run. */
bool ent_sweep_run(ent_sweep *s, const ent_run_options *options, ent_messages *m);
void ent_sweep_free(ent_sweep *s);

/* sweep.csv; the caller frees it. */
char *ent_sweep_csv(const ent_sweep *s);
/* Each point's statistics. */
json_t *ent_sweep_points_json(const ent_sweep *s);
void ent_print_sweep(FILE *out, const ent_sweep *s);

#endif
