/* Measurements made by the nodes of a calibrated bench, with omega = 0 and the loop open. */
#ifndef ENT_CALIB_BENCH_OPEN_LOOP_H
#define ENT_CALIB_BENCH_OPEN_LOOP_H

#include "calib/bench/calibration.h"

#define ENT_LINK_AGC_FRAMES 64 /* the frames in which link AGC settles */

typedef struct {
    const ent_calibration *cal;
    ent_stream *stream;
    ent_node_config config; /* as for ent_calibrated_node_create, but omega and gain are ignored */
    const double *weights;
    bool skips_alignment;
    void *context; /* the measurement's own */

    ent_node **nodes;
    size_t done;  /* the finished steps, which the measurement itself counts */
    size_t slips; /* that have ended an attempt */
} ent_open_loop_nodes;

/* Called after a radio's node has taken rx. Different radios' may run at once. */
typedef void ent_node_meter(ent_open_loop_nodes *o, size_t radio, const float complex *rx);

/* Make the nodes, align their phases, wait for settle_frames, and call measure. A slip starts this
 * again, with done set back by the steps that the slip may have reached; a step lasts at least
 * step_ticks. Returns what measure does, or as ent_stream_retry once no attempt advances done. */
int ent_open_loop_measure(ent_open_loop_nodes *o, int (*measure)(ent_open_loop_nodes *o),
                          size_t settle_frames, size_t step_ticks);
/* Step the nodes, with a meter or NULL. Returns as ent_stream_run. */
int ent_open_loop_run(ent_open_loop_nodes *o, size_t ticks, ent_node_meter *meter);
/* A node like a radio's own. Returns as ent_node_create. */
int ent_open_loop_node_create(ent_node **out, const ent_open_loop_nodes *o, size_t radio);

/* A record of coupling noise: each node's sum of a_ij f while all phases are aligned. The caller
 * sets all but done, and owns the arrays, which are by radio and then by component. */
typedef struct {
    size_t frames;
    double *terms; /* and then by frame; NAN marks where a slip was cut out */
    /* A second node hears the same samples with white noise of this power added, for each radio.
     * added_variances gets the variance of the difference between the two nodes' terms. */
    const double *added_powers;
    uint64_t seed;
    double *added_variances;
    size_t done; /* the frames recorded, also after an error */
} ent_coupling_noise;

/* Returns as ent_open_loop_measure. */
int ent_measure_coupling_noise(ent_coupling_noise *result, ent_open_loop_nodes open_loop);

#endif
