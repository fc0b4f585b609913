/* What the run loop asks of a backend, and the state that they share. Arrays of rates go by this
 * process's node, then by component. */
#ifndef ENT_HIL_RUN_BACKEND_H
#define ENT_HIL_RUN_BACKEND_H

#include "hil/run/run.h"
#include "radio/clock.h"

#include <errno.h>

typedef struct ent_run_loop ent_run_loop;

/* Those that return an int give 0, or a negative errno that ends the run: -EINTR for an interrupt,
 * -ETIME with a warning for a network that cannot lock, and any other with an error. */
typedef struct {
    size_t size; /* of the backend's state, which starts zeroed */
    /* Open and calibrate what there is to open. close is called either way. */
    int (*open)(ent_run_loop *l);
    /* Close the coupling loop. */
    int (*start)(ent_run_loop *l);
    /* The run's timeline has changed. NULL for a single node in slots, which has no events. */
    void (*apply_events)(ent_run_loop *l);
    /* Advance the run's loop_s, record the nodes' states, and update the run's lock. */
    int (*step)(ent_run_loop *l);
    bool (*is_done)(ent_run_loop *l);
    /* Follows every start: set the final lock and rates_rad_s. Takes and returns the status. */
    int (*stop)(ent_run_loop *l, int status);
    /* The live rate, which is NAN if it is too soon. */
    double (*rate_rad_s)(const ent_run_loop *l, size_t index);
    /* After a lock: set the run's uncertainties. NULL if stop has done that. */
    void (*state_uncertainties)(ent_run_loop *l);
    /* Turn everything off. Takes and returns the status. */
    int (*close)(ent_run_loop *l, int status);
} ent_backend_ops;

extern const ent_backend_ops ent_model_backend, ent_network_backend, ent_single_node_backend,
    ent_shared_band_backend;

struct ent_run_loop {
    ent_result *run;
    const ent_plan *plan; /* the run's */
    ent_testbed_config testbed;
    const ent_run_options *options;
    ent_messages *m;
    const ent_backend_ops *backend;
    ent_radio_opener *open_radios; /* NULL on the model */
    void *state;                   /* the backend's */

    double start_s; /* of wall time */
    ent_progress progress;
    double duration_s; /* for which the loop stays closed; NAN until the estimates are precise */
    /* On radios: called after each block of the closed loop, if not NULL. In the shared band it
     * gets no states. */
    void (*on_block)(void *context, const ent_node_state *const *states, bool is_invalid);
    void *block_context;

    bool has_rates; /* the loop ran for long enough to give rates_rad_s */
    double *rates_rad_s;
    ent_vector cluster_width_rad_s; /* rates this close always count as one cluster */

    /* A reference run can precede the measurement, with other omega_i, to correct it. */
    bool in_reference_run;
    int reference_kind; /* of the one that has been or is being run */
    double *reference_rad_s, reference_noise_rad_s;
};

/* Pass l->progress on to the caller. Returns 0, or -EINTR to interrupt the run. */
static inline int ent_report_progress(ent_run_loop *l)
{
    const ent_run_options *o = l->options;
    l->progress.wall_time_s = ent_clock_s() - l->start_s;
    return o->on_progress && !o->on_progress(o->context, &l->progress) ? -EINTR : 0;
}

/* The steps of ent_run_execute, for a caller that measures something in between. The first takes
 * over the plan. Call the last whatever the others return, with their status. */
int ent_run_loop_open(ent_run_loop *l, ent_result *run, ent_plan *plan, ent_testbed_config testbed,
                      const ent_run_options *options, ent_messages *m);
int ent_run_loop_run(ent_run_loop *l);
void ent_run_loop_close(ent_run_loop *l, int status);

#endif
