/* Monte Carlo trials of a scenario over a grid of settings. Trial t of every point has the seed
 * plus t, so points are compared on the same draws. */
#ifndef ENT_HIL_SWEEP_SWEEP_H
#define ENT_HIL_SWEEP_SWEEP_H

#include "hil/base/members.h"
#include "hil/base/strbuf.h"
#include "hil/run/run.h"

#define ENT_MAX_POINTS 1000000
#define ENT_MAX_TRIALS 10000000
#define ENT_SWEEP_NAME "sweep.json"
#define ENT_SWEEP_FORMAT 1
#define ENT_JOURNAL_NAME "sweep.journal"
#define ENT_JOURNAL_FORMAT 1

/* The processes that share a sweep: this one alone, or those that mpirun or srun has started. The
 * first keeps the results. Only the thread that opened the ranks may use them. */
typedef struct {
    size_t index, count;
} ent_ranks;

/* Returns 0, or -1 if there are several and this build has no MPI. */
int ent_ranks_open(ent_ranks *r, ent_messages *m);
void ent_ranks_close(const ent_ranks *r);

/* Give every rank the first one's bytes. */
void ent_ranks_share(const ent_ranks *r, void *bytes, size_t size);
/* Send a text to the first rank. */
void ent_ranks_send(const char *text);
/* On the first rank: a text that has come, which the caller frees, or NULL. */
char *ent_ranks_receive(const ent_ranks *r);

/* One varied key, with its values as typed. */
typedef struct {
    char *key;
    char **values;
    size_t count;
} ent_axis;

typedef struct {
    ent_axis *axes;
    size_t axis_count;
    size_t point_count; /* the last axis changes fastest */
    ent_arena texts;
} ent_grid;

typedef struct {
    double truth, ml;
    double estimate, error_sigma; /* of the node that is farthest from the ML estimate */
} ent_trial_component;

typedef struct {
    ent_run_status status;
    double lock_time_s;
    size_t size; /* components; 0 if the trial has not been run */
    ent_trial_component *components;
    char *error; /* or NULL */
} ent_trial;

typedef struct ent_sweep ent_sweep;
struct ent_sweep {
    /* Loads and runs one trial, on any thread, and adds to `line` its status, lock_time_s,
     * components and any error, as the journal has them. Returns false if it was interrupted. */
    bool (*run_trial)(const ent_sweep *s, size_t point, size_t trial,
                      const ent_run_options *options, json_t *line);
    const void *context; /* for run_trial */
    ent_grid grid;
    size_t trials_each;
    uint64_t *seeds;      /* of each point's first trial */
    bool has_real_radios; /* which run one trial at a time */
    uint64_t signature;   /* a hash of all that the trials depend on */
    ent_trial *trials;    /* by point, then trial */
    size_t done;
    double journal_trials; /* the journal's trials for each point, if that is over trials_each */
    ent_arena arena;       /* holds the trials' components and errors */
    FILE *journal;         /* or NULL */
};

/* From the texts of --vary. Returns 0 or -1; free the grid either way. */
int ent_grid_parse(ent_grid *g, const char *const *texts, size_t count, ent_messages *m);
const char *ent_grid_value(const ent_grid *g, size_t point, size_t axis);
ent_phrase ent_grid_name(const ent_grid *g, size_t point); /* such as "a=1, b=2" */
void ent_grid_free(ent_grid *g);

/* On every rank: run the trials that the first has not got yet. options->on_progress is called on
 * the caller's thread; once it returns false, the sweep ends with the trials that are whole. */
void ent_sweep_run(ent_sweep *s, const ent_ranks *ranks, const ent_run_options *options,
                   ent_messages *m);
/* sweep.json's `points`: the statistics of each point's trials. The caller owns it. */
json_t *ent_sweep_points_json(const ent_sweep *s);
/* Whether each trial of a whole sweep is the same at all values of one key. */
bool ent_axis_has_no_effect(const ent_sweep *s, size_t axis);
void ent_sweep_free(ent_sweep *s);

/* Keep the trials of these lines, and append the lines to the journal if it is open. */
void ent_journal_take(ent_sweep *s, const char *lines, ent_messages *m);
/* Turn the zeros that a power cut can leave into line ends. */
void ent_journal_repair(ent_bytes journal);
/* Returns 1 if the folder has a journal of this sweep, whose trials it then keeps; 0 if it has
 * none; or -1 if its journal is of another sweep. */
int ent_journal_resume(ent_sweep *s, const char *folder, ent_messages *m);
/* Append to the folder's journal if goes_on, or else start a new one. Returns 0 or -1. */
int ent_journal_open(ent_sweep *s, const char *folder, bool goes_on, ent_messages *m);

#endif
