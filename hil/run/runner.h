/* What running a whole network and running one node of it have in common: watching the stream,
 * judging the history, and ending with the radios off. */
#ifndef ENT_HIL_RUN_RUNNER_H
#define ENT_HIL_RUN_RUNNER_H

#include "hil/run/run.h"

typedef struct {
    ent_run *run;
    const ent_experiment *e;
    const ent_run_options *options;
    double start_s;
    double deadline_s; /* of wall time, after which the stream stops with -ETIME; 0 for none */
    ent_progress progress;
    const ent_calibration *staged; /* whose stage is the progress, if any */
    size_t flush_blocks;
    size_t spoilt_ticks; /* yet to come, after a slip */
    double bias_rad_s;
    double duration_s; /* of the loop; NAN until it is precise */
    /* Called after each tick of the closed loop, if not NULL. */
    void (*on_tick)(void *context, const ent_node_state *const *states, bool is_spoilt);
    void *tick_context;
    /* These have an entry for each oscillator that is judged. */
    ent_criteria criteria;
    double *shares, *pull_rad_s, *rates_rad_s;
    /* A second run's rates are taken off the first's, and the difference multiplied by a share. */
    bool is_preliminary;
    double *second_rad_s, second_share, second_noise_rad_s;
} ent_runner;

/* judged is how many nodes the history will have. */
void ent_runner_start(ent_runner *r, ent_run *run, const ent_experiment *e,
                      const ent_run_options *options, size_t judged);
/* Say how one of those counts. config is NULL for a node that runs elsewhere. */
void ent_runner_weigh(ent_runner *r, size_t node, const double *precision,
                      const ent_node_config *config, double degree);
/* Once all are weighed, and again whenever that or the run's sigma has changed. */
void ent_runner_set_criteria(ent_runner *r);
/* Keep the rates so far as the second run's, and start anew with no nodes. */
void ent_runner_restart(ent_runner *r, double share);
/* An ent_stream_watcher, with the runner as context. */
int ent_runner_watch(void *runner);
/* With the rig's nodes made: start any recording, and step until each has closed its loop. Returns
 * as ent_rig_step. */
int ent_runner_align(ent_runner *r, ent_messages *m);
/* Add a tick to the history, unless a slip spoils it or the network is not whole. Returns whether a
 * verdict is due. */
bool ent_runner_add(ent_runner *r, const ent_node_state *const *states, bool is_whole);
/* Whether the loop has been closed for this long. */
bool ent_runner_has_run(const ent_runner *r, double duration_s);
void ent_runner_judge(ent_runner *r);
/* Release the radios, and give the run its estimates and its status. status is the stream's,
 * where -ETIME means that the network is broken. */
void ent_runner_conclude(ent_runner *r, int status, ent_messages *m);

/* The steps of a whole network's run. Each returns as ent_rig_step. The first starts the runner,
 * and opens and calibrates the rig. The second runs with each omega multiplied by a factor. */
int ent_runner_prepare(ent_runner *r, ent_run *run, const ent_experiment *e, ent_plan *plan,
                       const ent_run_options *options, ent_messages *m);
int ent_runner_close_loop(ent_runner *r, double factor, ent_messages *m);

#endif
