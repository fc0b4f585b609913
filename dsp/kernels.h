/* The loops over samples, and over a network's links. kernels/set.c is built once for each
 * instruction set, and the best that the processor has is picked at run time. */
#ifndef ENT_DSP_KERNELS_H
#define ENT_DSP_KERNELS_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ENT_LANES 16 /* floats in the widest vector */
/* The simulator handles this many samples at a time, which keeps its work in the first cache. */
#define ENT_CHUNK 512
#define ENT_TONE_SAMPLES 64
#define ENT_MIDPOINT_TAPS 20
#define ENT_PATH_TAPS 6

/* xoshiro128+ in each lane. The lanes are the same at any width of vector, and so are the draws. */
typedef struct {
    uint32_t state[4][ENT_LANES];
} ent_noise;

/* A stretch of a tone, interleaved, and the same times j: a complex product with it is then two
 * real ones. */
typedef struct {
    float direct[2 * ENT_TONE_SAMPLES], times_j[2 * ENT_TONE_SAMPLES];
} ent_tone;

/* What one direction of a simulated radio does to its samples. */
typedef struct {
    ent_noise noise;
    float gain;        /* amplitude */
    float thermal_rms; /* in I and in Q, before the gain */
    float compression;
    float complex image, dc;
    float full_scale_steps;        /* 0: no converter */
    float walk_turns, white_turns; /* phase noise, per unit draw */
    double phase_turns;
} ent_frontend;

/* Output sample i is the sum over k of (taps[k] + i steps[k]) inputs[k % 2][i + k / 2]. */
typedef struct {
    const float *inputs[2][2]; /* for I, then for Q */
    float taps[ENT_PATH_TAPS], steps[ENT_PATH_TAPS];
} ent_sliding_filter;

/* Sample i is multiplied by gain exp(i growth + j 2 pi (turns + i step_turns)). */
typedef struct {
    float complex gain;
    double turns, step_turns, growth;
    float complex ray; /* before that, this much of the sample before is added */
} ent_rotation;

/* Arrays need no alignment. I and Q are apart where they are floats. */
typedef struct {
    const char *name;

    /* n draws of variance 1, by Box and Muller; n is a multiple of 4 ENT_LANES. */
    void (*draw_normals)(ent_noise *noise, float *out, size_t n);
    /* To each of so many stretches of out, add the tone times that stretch's start. */
    void (*add_tone)(const ent_tone *tone, const float complex *starts, size_t stretches,
                     float complex *out);
    /* frame gets the previous n samples under the rising half of a Hann window of this peak, and
     * the block under the falling half. previous becomes the block. */
    void (*slide_frame)(const float *rising, float peak, const float complex *block,
                        float complex *previous, float complex *frame, size_t n);

    /* Each of these takes ENT_CHUNK samples. */
    void (*transmit)(ent_frontend *f, const float complex *in, float *re, float *im);
    void (*receive)(ent_frontend *f, const float *re, const float *im, float complex *out);
    /* re and im have a sample before their first, for the ray. */
    void (*rotate_and_add)(const ent_rotation *r, const float *re, const float *im, float *out_re,
                           float *out_im);
    /* n is a multiple of 2 ENT_LANES here, and of ENT_LANES below. out[i] lies in the middle of
     * ENT_MIDPOINT_TAPS inputs from in[i] on, and one more is read; taps has the first half of a
     * symmetric filter. */
    void (*find_midpoints)(const float *taps, const float *in, float *out, size_t n);
    void (*interpolate)(const ent_sliding_filter *f, float *re, float *im, size_t n);

    /* For any n. In place: */
    void (*take_tanh)(double *x, size_t n);
    /* exp(2 x) is (1 + rest) 2^doublings, for |x| under 7e5. */
    void (*raise_twice)(const double *x, double *rests, double *doublings, size_t n);
    /* From those, with no exponential of its own: add weights[i] tanh(x[i + offset] - x[i]) to
     * out[i], and take it off out[i + offset]. */
    void (*add_tanh_band)(const double *rests, const double *doublings, size_t offset,
                          const double *weights, double *out, size_t n);
    /* out = a - b */
    void (*subtract)(const double *a, const double *b, double *out, size_t n);
    /* out += factor a b */
    void (*add_products)(double factor, const double *a, const double *b, double *out, size_t n);
    /* Take weights[i] x[i + offset] off out[i], and weights[i] x[i] off out[i + offset]. */
    void (*cross_band)(const double *weights, size_t offset, const double *x, double *out,
                       size_t n);
} ent_kernel_set;

/* The set that $ENTRAIN_KERNELS names, if this processor has it; or else its fastest. */
const ent_kernel_set *ent_kernels(void);
/* Those that it has, from the plain one to the fastest, and then NULL. */
const ent_kernel_set *ent_kernel_set_at(size_t index);

#endif
