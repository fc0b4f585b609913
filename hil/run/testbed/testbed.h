/* The radios of a run: opened, calibrated, and each given its node. Calls that return an int give 0
 * or a negative errno, and all but -EINTR come with a message. */
#ifndef ENT_HIL_RUN_TESTBED_TESTBED_H
#define ENT_HIL_RUN_TESTBED_TESTBED_H

#include "calib/bench/open_loop.h"
#include "hil/plan/plan.h"
#include "hil/run/observer/band_log.h"
#include "hil/run/record/recording.h"
#include "hil/scenario/testbed_config.h"
#include "radio/channel/config.h"

#include <time.h>

#define ENT_KEPT_BLOCKS 32

/* Starts zeroed. */
typedef struct {
    ent_radio_log radios;
    ent_radio_set bench; /* with an entry for each node, also where nodes share radios */
    ent_stream *stream;
    ent_calibration calibration; /* its links are the graph's edges, in order; or it has none */
    ent_survey survey;
    double *weights; /* of those links, as planned */
    time_t calibrated_at;
    ent_balances balances; /* for the shared band: loaded or measured */
    bool has_measured_balances;
    ent_node **nodes;
    ent_shared_node **shared_nodes; /* in their place, in the shared band */
    double *rx_gains_db;            /* that those have last asked for */
    ent_band_log *band_log;         /* of those, for the report */
    const bool *is_off;             /* by node: those that an event has silenced; or NULL */
    ent_recording *recording;       /* or NULL */
    float complex *kept; /* a ring of the first node's last received blocks, for its spectrum */
    size_t kept_count;   /* of blocks ever put in it */

    bool has_clock;                /* the scenario's time 0 has come, */
    uint64_t first_tick;           /* and was this one of the stream's */
    const ent_radio *plutos;       /* the radios themselves, if they are Plutos */
    const ent_radio_fault *faults; /* those that are still to be brought about on them */
    size_t fault_count;
} ent_testbed;

/* Fills in a testbed's radios and bench. It leaves the message to ent_testbed_open. */
typedef int ent_radio_opener(ent_testbed *t, const ent_plan *plan, const ent_sim_config *sim);
ent_radio_opener ent_open_simulated, ent_open_plutos;
/* The simulator's configuration for a network. The caller frees its links and its radios. */
ent_channel_config ent_channel_config_of(const ent_graph *g, const ent_plan_config *config,
                                         const ent_sim_config *sim, size_t block);

int ent_testbed_open(ent_testbed *t, const ent_plan *plan, ent_radio_opener *open_radios,
                     const ent_sim_config *sim, size_t threads, ent_messages *m);
/* Measures as much as the waveform can use. An earlier calibration, if not NULL, gives the clocks
 * to start from. */
int ent_testbed_calibrate(ent_testbed *t, const ent_plan *plan, const ent_calib_file *earlier,
                          ent_messages *m);
/* In the shared band, before the nodes are made: load or measure the balances, as radio.calibrate
 * says. Measuring changes the RX gains. */
int ent_testbed_take_balances(ent_testbed *t, const ent_plan *plan,
                              const ent_testbed_config *config, ent_messages *m);
/* After ent_testbed_calibrate, measure the impairments. If slips leave no time for it, there is
 * only a warning. */
int ent_testbed_survey(ent_testbed *t, const ent_plan *plan, ent_messages *m);
/* Make this moment time 0 of the faults and of the simulated channel. Later calls do nothing. */
void ent_testbed_start_clock(ent_testbed *t);
/* After a tick: bring about the faults that are due on Plutos. It leaves the message to the caller.
 */
int ent_testbed_apply_faults(ent_testbed *t);
/* Stop streaming, and turn real transmitters off. It may be called again. */
void ent_testbed_switch_off(ent_testbed *t, ent_messages *m);
void ent_testbed_close(ent_testbed *t);

/* Each node gets its omega times the factor. */
int ent_testbed_make_nodes(ent_testbed *t, const ent_plan *plan, double factor, ent_messages *m);
void ent_testbed_drop_nodes(ent_testbed *t);
/* Record the nodes' samples from now on, in a run folder. Returns 0 or -1. */
int ent_testbed_record(ent_testbed *t, const ent_plan *plan, const char *folder, ent_messages *m);
/* Stream until each node has closed its loop. */
int ent_testbed_align(ent_testbed *t, ent_messages *m);
/* Stream for about a block. */
int ent_testbed_step(ent_testbed *t, ent_messages *m);
/* Give the nodes the readings and links of the timeline, which has to outlive them. */
void ent_testbed_apply_events(ent_testbed *t, const ent_plan *plan, const ent_timeline *timeline);

/* The same for the shared band, where a step also sets the RX gains that the nodes ask for. */
int ent_testbed_make_shared_nodes(ent_testbed *t, const ent_plan *plan, ent_messages *m);
void ent_testbed_drop_shared_nodes(ent_testbed *t);
int ent_testbed_step_shared(ent_testbed *t, ent_messages *m);

/* For measurements with the loop open. It is valid as long as the testbed is. */
ent_open_loop_nodes ent_testbed_open_loop(ent_testbed *t, const ent_plan *plan);
/* The settings of a radio's node that calibration does not supply. own has its omega and Q. */
ent_node_config ent_testbed_node_config(const ent_testbed *t, const ent_plan *plan,
                                        const ent_sensor *own, const ent_calibration *cal,
                                        size_t radio);

/* Give each radio the clock that an earlier calibration has for its serial. Returns false, with a
 * warning, if one is missing. Call the second after calibrating from those clocks. */
bool ent_restore_clocks(ent_testbed *t, const ent_calib_file *earlier, ent_messages *m);
void ent_warn_if_stale(const ent_testbed *t, const ent_calib_file *earlier, ent_messages *m);

/* The standard deviation of the bias, from the calibration and the phase differences that the nodes
 * now see, or typical ones if there are no nodes yet. */
double ent_bias_rad_s(const ent_testbed *testbed, const ent_plan *plan);

/* The same, expressed as an rms error in f that both ends of each link make alike. */
double ent_link_bias_rad(const ent_testbed *testbed, const ent_plan *plan);

#endif
