/* Vectorised loops over samples and over edges. kernels/set.c is built once for each
 * instruction set, and the best that the processor has is picked at run time. */
#ifndef ENT_DSP_KERNELS_H
#define ENT_DSP_KERNELS_H

#include "dsp/channel_kernels.h"

#define ENT_TONE_SAMPLES 64
#define ENT_SQUARE_SIDE ((size_t)64)

/* A segment of a tone with I and Q interleaved, and the same segment times j. A complex multiple of
 * the tone then takes only two real multiplications. */
typedef struct {
    float direct[2 * ENT_TONE_SAMPLES], times_j[2 * ENT_TONE_SAMPLES];
} ent_tone;

/* The tables for a frame of ENT_SQUARE_SIDE squared samples. With w the frame's root of unity,
 * roots[k] is w^(side k), and column c of fine[k] and coarse[k] has w^(k c) and w^(8 k c). */
typedef struct {
    _Alignas(64) float rising[ENT_SQUARE_SIDE * ENT_SQUARE_SIDE / 2]; /* half of the window */
    float fine[8][2][ENT_SQUARE_SIDE], coarse[8][2][ENT_SQUARE_SIDE];
    float complex roots[ENT_SQUARE_SIDE];
    float peak;
} ent_square_fft;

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

    /* The same and then an FFT, for the plan's size. previous is aligned to 64 bytes, and in an
     * order of the kernel's own. NULL in the sets that are no faster than FFTW. */
    void (*transform_frame)(const ent_square_fft *plan, const float complex *block,
                            float complex *previous, float complex *spectrum);

    /* The sum of a[i] conj(b[i]), for any n. */
    float complex (*correlate)(const float complex *a, const float complex *b, size_t n);

    /* Each of these two takes ENT_CHUNK samples. */
    void (*transmit)(ent_frontend *f, const float complex *in, float *re, float *im);
    void (*receive)(ent_frontend *f, const float *re, const float *im, float complex *out);
    /* The samples start ENT_FRAME_LEAD before the first hop. ENT_FRAMES frames may be read. */
    void (*analyse)(const ent_frame_timing *t, const float *re, const float *im,
                    ent_spectrum *spectrum);
    /* Gives the frames' hops and ENT_FRAME_SPARE samples more, in room for ENT_FRAMES frames. */
    void (*synthesise)(const ent_frame_timing *t, const ent_spectrum *spectrum, float *re,
                       float *im);
    /* Set ENT_BIN_BLOCK bins of each receiver to the sum of the senders', each times its gain. */
    void (*sum_links)(const ent_link_group *group, size_t first_bin, size_t frames);
    /* Add the sender's spectrum, through the sum of the paths and then a fixed response. */
    void (*add_moving_paths)(ent_shifted_spectrum sender, const ent_moving_path *paths,
                             size_t count, const float complex *response, size_t frames,
                             ent_spectrum *out);
    /* Multiply each frame's gain by the sum of the rays. */
    void (*multiply_by_rays)(const ent_ray *rays, size_t count, ent_frame_gains *gain);
    /* To samples from first up to end, in arrays whose length is a multiple of ENT_MAX_SIMD. */
    void (*add_chirp)(const ent_chirp *c, size_t first, size_t end, float *re, float *im);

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
