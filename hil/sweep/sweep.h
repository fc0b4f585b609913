/* Monte Carlo trials of a scenario over a grid of settings. Trial t of every point has the seed
 * plus t, so points are compared on the same draws. */
#ifndef ENT_HIL_SWEEP_SWEEP_H
#define ENT_HIL_SWEEP_SWEEP_H

#include "hil/run/run.h"
#include "hil/scenario/experiment.h"
#include "hil/sweep/grid.h"
#include "hil/sweep/ranks.h"

#define ENT_MAX_TRIALS 10000000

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
    uint64_t signature; /* of all that its trials depend on */
    ent_trial *trials;  /* by point, then trial */
    size_t done;
    double
        trials_beyond; /* the most for a point that the journal has, if that is over trials_each */
    FILE *journal;     /* or NULL */
} ent_sweep;

/* Load and plan each point's first trial, so that bad input is found before any work. Returns 0 or
 * -1. */
int ent_sweep_prepare(ent_sweep *s, ent_messages *m);
/* Run one trial, on any thread. Returns its line for the journal, or NULL if it was interrupted. */
char *ent_sweep_try(const ent_sweep *s, size_t index, const ent_run_options *options);
/* On every rank: run the trials that the first has not got yet. options->on_progress is called on
 * the caller's thread; once it says no, the sweep ends with the trials that are whole. */
void ent_sweep_run(ent_sweep *s, const ent_ranks *ranks, const ent_run_options *options,
                   ent_messages *m);
void ent_sweep_free(ent_sweep *s);

#endif
