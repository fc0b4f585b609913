/* Vectorised loops over samples and over edges. kernels/set.c is built once for each
 * instruction set, and the best that the processor has is picked at run time. */
#ifndef ENT_DSP_KERNELS_H
#define ENT_DSP_KERNELS_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ENT_MAX_SIMD 16 /* floats in the widest vector */
/* The simulator handles this many samples at a time, which keeps its work in the L1 cache. */
#define ENT_CHUNK 512
#define ENT_TONE_SAMPLES 64
#define ENT_MIDPOINT_TAPS 20
#define ENT_PATH_TAPS 6

/* ENT_MAX_SIMD xoshiro128+ generators side by side, so that draws are the same at any vector width.
 */
typedef struct {
    uint32_t state[4][ENT_MAX_SIMD];
} ent_noise;

/* A segment of a tone with I and Q interleaved, and the same segment times j. A complex multiple of
 * the tone then takes only two real multiplications. */
typedef struct {
    float direct[2 * ENT_TONE_SAMPLES], times_j[2 * ENT_TONE_SAMPLES];
} ent_tone;

/* The impairments of a simulated transmitter or receiver. A turn is a phase of 2 pi rad. */
typedef struct {
    ent_noise noise;
    float gain;                    /* amplitude */
    float thermal_rms;             /* in I and in Q, before the gain */
    float compression;             /* the gain falls by this times the power */
    float complex image, dc;       /* the gain of the IQ image, and the DC offset */
    float full_scale_steps;        /* of the ADC or DAC; 0 for no quantisation */
    float walk_turns, white_turns; /* RMS phase noise per sample: random walk, and white */
    double phase_turns;            /* where that walk has brought the LO's phase */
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
    float complex ray; /* a multipath tap: first, the previous sample times this is added */
} ent_rotation;

/* Arrays need no alignment. Arrays of floats hold I and Q separately, as re and im. */
typedef struct {
    const char *name;

    /* n draws of variance 1, by Box and Muller; n is a multiple of 4 ENT_MAX_SIMD. */
    void (*draw_normals)(ent_noise *noise, float *out, size_t n);
    /* To segment s of out, which is ENT_TONE_SAMPLES long, add the tone times starts[s]. */
    void (*add_tone)(const ent_tone *tone, const float complex *starts, size_t segments,
                     float complex *out);
    /* frame gets the previous n samples under the rising half of a Hann window of this peak, and
     * the block under the falling half. previous becomes the block. */
    void (*slide_frame)(const float *rising, float peak, const float complex *block,
                        float complex *previous, float complex *frame, size_t n);

    /* Each of these takes ENT_CHUNK samples. */
    void (*transmit)(ent_frontend *f, const float complex *in, float *re, float *im);
    void (*receive)(ent_frontend *f, const float *re, const float *im, float complex *out);
    /* re and im have a sample before their first, for the multipath tap. */
    void (*rotate_and_add)(const ent_rotation *r, const float *re, const float *im, float *out_re,
                           float *out_im);
    /* n is a multiple of 2 ENT_MAX_SIMD here, and of ENT_MAX_SIMD below. out[i] lies in the middle
     * of ENT_MIDPOINT_TAPS inputs from in[i] on, and one more is read; taps has the first half of a
     * symmetric filter. */
    void (*find_midpoints)(const float *taps, const float *in, float *out, size_t n);
    void (*interpolate)(const ent_sliding_filter *f, float *re, float *im, size_t n);

    /* The rest take any n. This one replaces x with tanh(x). */
    void (*take_tanh)(double *x, size_t n);
    /* Write exp(2 x) as (1 + fraction) 2^exponent, which cannot overflow, for |x| under 7e5. */
    void (*exp_2x)(const double *x, double *fractions, double *exponents, size_t n);
    /* Given exp_2x of x, add weights[i] tanh(x[i + offset] - x[i]) to out[i], and subtract it from
     * out[i + offset]. */
    void (*add_tanh_band)(const double *fractions, const double *exponents, size_t offset,
                          const double *weights, double *out, size_t n);
    /* out = a - b */
    void (*subtract)(const double *a, const double *b, double *out, size_t n);
    /* out += factor a b */
    void (*add_products)(double factor, const double *a, const double *b, double *out, size_t n);
    /* out[i] -= weights[i] x[i + offset], and out[i + offset] -= weights[i] x[i] */
    void (*subtract_band)(const double *weights, size_t offset, const double *x, double *out,
                          size_t n);
} ent_kernel_set;

/* The set that $ENTRAIN_KERNELS names, if this processor has it; or else its fastest. */
const ent_kernel_set *ent_kernels(void);
/* The sets that this processor supports, from the plain one to the fastest, and then NULL. */
const ent_kernel_set *ent_kernel_set_at(size_t index);

#endif
