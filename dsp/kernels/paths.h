/* A link of the simulated air. */
#ifndef ENT_DSP_KERNELS_PATHS_H
#define ENT_DSP_KERNELS_PATHS_H

#include "dsp/kernels/lanes.h"
#include "dsp/maths.h"

static void find_midpoints(const float *taps, const float *in, float *out, size_t n)
{
    floats weights[ENT_MIDPOINT_TAPS / 2];
    for (int k = 0; k < ENT_MIDPOINT_TAPS / 2; k++)
        weights[k] = all(taps[k]);
    for (size_t i = 0; i < n; i += WIDTH) {
        floats sums[2] = {{0}};
#pragma GCC unroll 16
        for (size_t k = 0; k < ENT_MIDPOINT_TAPS / 2; k++)
            sums[k % 2] +=
                weights[k] * (load(in + i + k) + load(in + i + ENT_MIDPOINT_TAPS - 1 - k));
        store(out + i, sums[0] + sums[1]);
    }
}

static void interpolate(const ent_sliding_filter *f, float *re, float *im, size_t n)
{
    const ent_sliding_filter fixed = *f;
    floats taps[ENT_PATH_TAPS];
    floats strides[ENT_PATH_TAPS];
    for (int k = 0; k < ENT_PATH_TAPS; k++) {
        taps[k] = f->taps[k] + f->steps[k] * lane_numbers();
        strides[k] = all(WIDTH * f->steps[k]);
    }
    for (size_t i = 0; i < n; i += WIDTH) {
        phasors sum = {{0}, {0}};
#pragma GCC unroll 16
        for (size_t k = 0; k < ENT_PATH_TAPS; k++) {
            sum.re += taps[k] * load(fixed.inputs[0][k % 2] + i + k / 2);
            sum.im += taps[k] * load(fixed.inputs[1][k % 2] + i + k / 2);
            taps[k] += strides[k];
        }
        store(re + i, sum.re);
        store(im + i, sum.im);
    }
}

INLINE float fraction_of(double turns)
{
    return (float)(turns - (double)(long)turns);
}

/* Two gains take turns, so that neither waits for its own last product. */
static void rotate_and_add(const ent_rotation *r, const float *re, const float *im, float *out_re,
                           float *out_im)
{
    phasors gains[2];
    for (int k = 0; k < 2; k++) {
        floats turns;
        floats sizes;
        for (int lane = 0; lane < WIDTH; lane++) {
            turns[lane] = fraction_of(r->turns + r->step_turns * (k * WIDTH + lane));
            sizes[lane] = r->growth == 0 ? 1 : (float)exp(r->growth * (k * WIDTH + lane));
        }
        gains[k] =
            times(phasor_of(turns), (phasors){sizes * crealf(r->gain), sizes * cimagf(r->gain)});
    }
    const double complex exact = (r->growth == 0 ? 1 : exp(r->growth * 2 * WIDTH)) *
                                 ent_phasor(ENT_TWO_PI * r->step_turns * 2 * WIDTH);
    const phasors stride = {all((float)creal(exact)), all((float)cimag(exact))};
    const phasors ray = {all(crealf(r->ray)), all(cimagf(r->ray))};
    for (size_t first = 0; first < ENT_CHUNK; first += 2 * (size_t)WIDTH) {
#pragma GCC unroll 2
        for (size_t k = 0; k < 2; k++) {
            const size_t i = first + k * WIDTH;
            const phasors last = {load(re + i - 1), load(im + i - 1)};
            const phasors z = {load(re + i) + ray.re * last.re - ray.im * last.im,
                               load(im + i) + ray.re * last.im + ray.im * last.re};
            store(out_re + i, load(out_re + i) + gains[k].re * z.re - gains[k].im * z.im);
            store(out_im + i, load(out_im + i) + gains[k].re * z.im + gains[k].im * z.re);
            gains[k] = times(gains[k], stride);
        }
    }
}

#endif
