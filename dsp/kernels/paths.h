/* One link of the simulated channel: resampling between two clocks, and its gain and rotation. */
#ifndef ENT_DSP_KERNELS_PATHS_H
#define ENT_DSP_KERNELS_PATHS_H

#include "dsp/kernels/simd.h"
#include "dsp/maths.h"

static void find_midpoints(const float *taps, const float *in, float *out, size_t n)
{
    floats weights[ENT_MIDPOINT_TAPS / 2];
    for (int k = 0; k < ENT_MIDPOINT_TAPS / 2; k++)
        weights[k] = broadcast(taps[k]);
    for (size_t i = 0; i < n; i += 2 * (size_t)WIDTH) {
        floats sums[2] = {{0}};
#pragma GCC unroll 16
        for (size_t k = 0; k < ENT_MIDPOINT_TAPS / 2; k++)
            BOTH(u)
        sums[u] += weights[k] * (load_at(in + i, u * WIDTH + k) +
                                 load_at(in + i, u * WIDTH + ENT_MIDPOINT_TAPS - 1 - k));
        BOTH(u) store(out + i + u * WIDTH, sums[u]);
    }
}

static void interpolate(const ent_sliding_filter *f, float *re, float *im, size_t n)
{
    const ent_sliding_filter fixed = *f;
    floats taps[ENT_PATH_TAPS];
    floats increments[ENT_PATH_TAPS];
    for (int k = 0; k < ENT_PATH_TAPS; k++) {
        taps[k] = f->taps[k] + f->steps[k] * element_indices();
        increments[k] = broadcast(WIDTH * f->steps[k]);
    }
    for (size_t i = 0; i < n; i += WIDTH) {
        floats sums[2][2];
#pragma GCC unroll 4
        for (size_t k = 0; k < 4; k++) {
            const floats first = in_register(load(fixed.inputs[k / 2][k % 2] + i));
            const floats last = in_register(load(fixed.inputs[k / 2][k % 2] + i + 2));
            const floats middle = WIDTH == 1 ? load(fixed.inputs[k / 2][k % 2] + i + 1)
                                             : SHUFFLE(first, last, BETWEEN);
            sums[k / 2][k % 2] =
                taps[k % 2] * first + taps[4 + k % 2] * last + taps[2 + k % 2] * middle;
        }
        store(re + i, sums[0][0] + sums[0][1]);
        store(im + i, sums[1][0] + sums[1][1]);
#pragma GCC unroll 6
        for (size_t k = 0; k < ENT_PATH_TAPS; k++)
            taps[k] += increments[k];
    }
}

INLINE float fraction_of(double turns)
{
    return (float)(turns - (double)(long)turns);
}

/* The case of a constant gain, such as a radio's own echo has. */
static void scale_and_add(const ent_rotation *r, const float *re, const float *im, float *out_re,
                          float *out_im)
{
    const phasors gain =
        multiply(phasor_of(broadcast(fraction_of(r->turns))),
                 (phasors){broadcast(crealf(r->gain)), broadcast(cimagf(r->gain))});
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        store(out_re + i, load(out_re + i) + gain.re * load(re + i) - gain.im * load(im + i));
        store(out_im + i, load(out_im + i) + gain.re * load(im + i) + gain.im * load(re + i));
    }
}

/* Two phasor recurrences alternate, which hides the latency of the complex multiplication. */
static void rotate_and_add(const ent_rotation *r, const float *re, const float *im, float *out_re,
                           float *out_im)
{
    if (r->step_turns == 0 && r->growth == 0 && r->ray == 0) {
        scale_and_add(r, re, im, out_re, out_im);
        return;
    }
    phasors gains[2];
    for (int k = 0; k < 2; k++) {
        const floats indices = element_indices() + (float)(k * WIDTH);
        floats magnitudes = broadcast(1);
        for (int element = 0; r->growth != 0 && element < WIDTH; element++)
            magnitudes[element] = expf((float)r->growth * indices[element]);
        gains[k] = multiply(phasor_of(fraction_of(r->turns) + (float)r->step_turns * indices),
                            (phasors){magnitudes * crealf(r->gain), magnitudes * cimagf(r->gain)});
    }
    const double complex exact = (r->growth == 0 ? 1 : exp(r->growth * 2 * WIDTH)) *
                                 ent_phasor(ENT_TWO_PI * r->step_turns * 2 * WIDTH);
    const phasors increment = {broadcast((float)creal(exact)), broadcast((float)cimag(exact))};
    const phasors ray = {broadcast(crealf(r->ray)), broadcast(cimagf(r->ray))};
    for (size_t first = 0; first < ENT_CHUNK; first += 2 * (size_t)WIDTH) {
#pragma GCC unroll 2
        for (size_t k = 0; k < 2; k++) {
            const size_t i = first + k * WIDTH;
            const phasors last = {load(re + i - 1), load(im + i - 1)};
            const phasors z = {load(re + i) + ray.re * last.re - ray.im * last.im,
                               load(im + i) + ray.re * last.im + ray.im * last.re};
            store(out_re + i, load(out_re + i) + gains[k].re * z.re - gains[k].im * z.im);
            store(out_im + i, load(out_im + i) + gains[k].re * z.im + gains[k].im * z.re);
            gains[k] = multiply(gains[k], increment);
        }
    }
}

#endif
