/* What the two backends on radios share: network.c runs every node, and single_node.c one. They
 * step the testbed, keep a history of the nodes' phases, and detect lock from that. */
#ifndef ENT_HIL_RUN_BACKENDS_RADIOS_H
#define ENT_HIL_RUN_BACKENDS_RADIOS_H

#include "hil/run/backend.h"

/* The first member of either backend's state. Arrays go by observed node, then component; this
 * process's nodes come first. */
typedef struct {
    const ent_node_state **states;
    double *shares, *pull_rad_s; /* for lock_config */
    double *averages_rad_s;
    ent_history history;
    ent_lock_config lock_config;
    size_t invalid_blocks; /* still to come, after a slip */
    double bias_rad_s;     /* the standard deviation of the error that averaging does not remove */
    double deadline_s;     /* of wall time, after which the stream stops with -ETIME; 0 for none */
    bool is_calibrating;   /* so that the calibration's stage is shown as the progress */
} ent_radio_run;

/* An ent_stream_watcher, with the loop as its context. It counts slips, applies the faults that are
 * due on Plutos, and reports progress. */
int ent_radios_watch(void *loop);
/* Start a new history of so many nodes. The caller then fills in `states`. */
void ent_radios_observe(ent_run_loop *l, size_t node_count);
/* Give an observed node its weight in the mean, from its L x L precision; NULL leaves it out.
 * config is NULL for a node that runs elsewhere. Call ent_radios_normalise after the last. */
void ent_radios_weigh(ent_run_loop *l, size_t node, const double *precision,
                      const ent_node_config *config, double degree);
void ent_radios_normalise(ent_run_loop *l);
/* Start any recording, and stream until each node has closed its loop. */
int ent_radios_align(ent_run_loop *l);
/* After a block: add the states to the history, unless a slip makes them invalid or a neighbour is
 * missing. Returns whether it also updated the lock. */
bool ent_radios_record(ent_run_loop *l, bool hears_all);
bool ent_radios_have_run(const ent_run_loop *l, double duration_s);

/* For ent_backend_ops. */
int ent_radios_stop(ent_run_loop *l, int status);
double ent_radios_rate_rad_s(const ent_run_loop *l, size_t index);
void ent_radios_state_uncertainties(ent_run_loop *l);
int ent_radios_close(ent_run_loop *l, int status);

#endif
