/* What the simulated channel's kernels work on. A turn is a phase of 2 pi rad. */
#ifndef ENT_DSP_CHANNEL_KERNELS_H
#define ENT_DSP_CHANNEL_KERNELS_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ENT_MAX_SIMD 16 /* floats in the widest vector */
/* A front end handles this many samples at a time, which keeps its work in the L1 cache. */
#define ENT_CHUNK 256
#define ENT_SPURS 2

/* The channel cuts time into hops, and transforms a frame around each. The overlap has room for the
 * impulse response of a TX filter, a link and an RX filter in a row. */
#define ENT_FRAME 192
#define ENT_FRAME_HOP 128
#define ENT_FRAME_LEAD 36       /* samples of a frame before its hop */
#define ENT_FRAME_SPARE 4       /* samples that a fast crystal can add to ENT_FRAMES hops */
#define ENT_FRAMES ENT_MAX_SIMD /* that the kernels take at once */
/* A radio covers more bins than a frame has, since its filters end beyond half the sample rate. Its
 * LO is nearest to bin ENT_BINS / 2. */
#define ENT_BINS 224
#define ENT_BIN_BLOCK 8
#define ENT_GROUP_RECEIVERS 3
/* The gains of a large network come from main memory, so they are fetched this many links ahead.
 * An array of them has room for so many blocks more. */
#define ENT_GAINS_AHEAD 28
#define ENT_MAX_MOVING_PATHS 16

/* ENT_MAX_SIMD xoshiro128+ generators side by side, so that draws are the same at any vector width.
 */
typedef struct {
    uint32_t state[4][ENT_MAX_SIMD];
} ent_noise;

/* A sinusoidal modulation of an LO's phase. */
typedef struct {
    float peak_turns;
    double turns, step_turns; /* of the sinusoid: now, and for each sample */
} ent_spur;

/* The impairments of a simulated transmitter or receiver. */
typedef struct {
    ent_noise noise;
    float gain;                    /* amplitude */
    float thermal_rms;             /* in I and in Q, before the gain */
    float compression;             /* the gain falls by this times the power */
    float complex image, dc;       /* the gain of the IQ image, and the DC offset */
    float complex untracked_dc;    /* in RX: a further offset, which DC tracking works on */
    float tracking_share;          /* of a chunk's mean that it takes off that offset */
    float full_scale_steps;        /* of the ADC or DAC; 0 for no quantisation */
    float walk_turns, white_turns; /* RMS phase noise per sample: random walk, and white */
    double phase_turns;            /* where that walk has brought the LO's phase */
    ent_spur spurs[ENT_SPURS];     /* in TX */
} ent_frontend;

/* The bins of ENT_FRAMES frames, in an order of the kernels' own. It starts as zeros. */
typedef struct {
    _Alignas(64) float values[(ENT_BINS + 2 * ENT_BIN_BLOCK) * 2 * ENT_FRAMES];
} ent_spectrum;

/* A radio's sample clock and LO against the grid, at the middle of each hop. */
typedef struct {
    size_t frames;
    float advance_samples; /* of the radio's count in the first frame; at most 2 in any frame */
    float slide;           /* the radio's samples for each of the grid's, less 1 */
    float offset_bins;     /* of the LO over the middle bin; under 1 */
    double turns, turns_per_frame; /* the LO's phase */
    const float complex *response; /* of the radio's filters, in each of ENT_BINS */
    const float complex *roots;    /* exp(-j 2 pi k / ENT_FRAME) */
} ent_frame_timing;

/* A receiver's bin i is this sender's bin i + shift_bins. */
typedef struct {
    const ent_spectrum *spectrum;
    long shift_bins;
} ent_shifted_spectrum;

/* The fixed links of receivers that hear the same senders in the same bins. */
typedef struct {
    const ent_shifted_spectrum *senders;
    size_t count;
    size_t receivers;
    const float complex *gains[ENT_GROUP_RECEIVERS]; /* by block of bins, then sender, then bin */
    ent_spectrum *out[ENT_GROUP_RECEIVERS];
} ent_link_group;

typedef struct {
    float re[ENT_FRAMES], im[ENT_FRAMES];
} ent_frame_gains;

/* A path whose gain or delay changes from frame to frame. Its delay gives it a phase of turns in
 * the receiver's first bin, and of bin_turns more in each next one; at most 0.07 turns. */
typedef struct {
    ent_frame_gains gain;
    double turns, turns_per_frame;
    double bin_turns, bin_turns_per_frame;
} ent_moving_path;

typedef struct {
    float amplitude;
    double turns, turns_per_frame;
} ent_ray;

/* Sample i is gain exp(j 2 pi (turns + step_turns i + sweep_turns i^2)). */
typedef struct {
    float complex gain;
    double turns, step_turns, sweep_turns;
} ent_chirp;

#endif
