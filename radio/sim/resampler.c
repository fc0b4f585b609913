#include "radio/sim/resampler.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>

#define TAPS ENT_RESAMPLER_TAPS
#define PHASES 256
#define KAISER_BETA 7.4 /* the least error over the passband for 16 taps */
/* How far the delay may slide under one set of taps; the error goes with its square. */
#define MOST_SLIDE_SAMPLES 0.03

typedef struct {
    float value[TAPS], slope[TAPS];
} taps;

struct ent_resampler {
    taps phases[PHASES + 1];
};

static double bessel_i0(double x)
{
    double sum = 1;
    double term = 1;
    for (int k = 1; k < 30; k++) {
        term *= ent_square(x / (2 * k));
        sum += term;
    }
    return sum;
}

double ent_windowed_sinc(double t)
{
    const double inside = fmax(0, 1 - ent_square(2 * t / TAPS));
    const double sinc = t == 0 ? 1 : sin(ENT_PI * t) / (ENT_PI * t);
    return sinc * bessel_i0(KAISER_BETA * sqrt(inside)) / bessel_i0(KAISER_BETA);
}

int ent_resampler_create(ent_resampler **out)
{
    ent_resampler *r = malloc(sizeof *r);
    if (!r)
        return -ENOMEM;
    const double nudge = 1e-4;
    for (int phase = 0; phase <= PHASES; phase++) {
        for (int k = 0; k < TAPS; k++) {
            const double t = (double)phase / PHASES + TAPS / 2.0 - 1 - k;
            r->phases[phase].value[k] = (float)ent_windowed_sinc(t);
            r->phases[phase].slope[k] =
                (float)((ent_windowed_sinc(t + nudge) - ent_windowed_sinc(t - nudge)) /
                        (2 * nudge));
        }
    }
    *out = r;
    return 0;
}

/* out[i] is the input at late + slide * i after the instant that the taps were made for. */
ENT_KERNEL ENT_CHECKED_WHOLE static void interpolate(const taps *restrict t, float late,
                                                     float slide, const float *restrict in,
                                                     float *restrict out, int n)
{
    ent_check_floats(t->value, 2 * TAPS);
    ent_check_floats(in, (size_t)n + TAPS - 1);
    ent_check_floats(out, (size_t)n);
#pragma omp simd
    for (int i = 0; i < n; i++) {
        const float *window = in + i;
        float value = 0;
        float slope = 0;
#pragma GCC unroll 16
        for (int k = 0; k < TAPS; k++) {
            value += t->value[k] * window[k];
            slope += t->slope[k] * window[k];
        }
        out[i] = value + (late + slide * (float)i) * slope;
    }
}

/* re and im start ENT_LANES samples early, for the second ray. */
ENT_KERNEL ENT_CHECKED_WHOLE static void
turn_and_add(const ent_path *path, const float *restrict re, const float *restrict im,
             float *restrict out_re, float *restrict out_im)
{
    ent_check_floats(re, ENT_LANES + ENT_CHUNK);
    ent_check_floats(im, ENT_LANES + ENT_CHUNK);
    ent_check_floats(out_re, ENT_CHUNK);
    ent_check_floats(out_im, ENT_CHUNK);
    float gain_re[ENT_LANES];
    float gain_im[ENT_LANES];
    const double complex step =
        (path->growth == 0 ? 1 : exp(path->growth)) * ent_phasor(path->step_rad);
    double complex turned = 1;
    for (size_t lane = 0; lane < ENT_LANES; lane++) {
        gain_re[lane] = (float)creal(path->gain * turned);
        gain_im[lane] = (float)cimag(path->gain * turned);
        turned *= step;
    }
    const float stride_re = (float)creal(turned);
    const float stride_im = (float)cimag(turned);
    const float ray_re = crealf(path->ray);
    const float ray_im = cimagf(path->ray);
    for (size_t start = 0; start < ENT_CHUNK; start += ENT_LANES) {
#pragma omp simd
        for (size_t lane = 0; lane < ENT_LANES; lane++) {
            const size_t i = start + lane + ENT_LANES;
            const float x = re[i] + ray_re * re[i - 1] - ray_im * im[i - 1];
            const float y = im[i] + ray_re * im[i - 1] + ray_im * re[i - 1];
            const float c = gain_re[lane];
            const float s = gain_im[lane];
            out_re[start + lane] += c * x - s * y;
            out_im[start + lane] += s * x + c * y;
            gain_re[lane] = c * stride_re - s * stride_im;
            gain_im[lane] = c * stride_im + s * stride_re;
        }
    }
}

void ent_resampler_add(const ent_resampler *r, const ent_path *path, const float *in_re,
                       const float *in_im, float *out_re, float *out_im)
{
    enum { COUNT = ENT_LANES + ENT_CHUNK };
    _Alignas(64) float re[COUNT];
    _Alignas(64) float im[COUNT];
    const double most = MOST_SLIDE_SAMPLES / fmax(fabs(path->slide), 1e-6);
    const int piece = ENT_LANES * (int)fmax(1, most / ENT_LANES);
    for (int first = 0; first < COUNT; first += piece) {
        const int n = COUNT - first < piece ? COUNT - first : piece;
        const double start = path->fraction + path->slide * (first - ENT_LANES);
        const double middle = start + path->slide * n / 2;
        const double whole = floor(middle);
        const long phase = lrint((middle - whole) * PHASES);
        const float late = (float)(start - whole - (double)phase / PHASES);
        const int offset = first + (int)whole + 1;
        interpolate(&r->phases[phase], late, (float)path->slide, in_re + offset, re + first, n);
        interpolate(&r->phases[phase], late, (float)path->slide, in_im + offset, im + first, n);
    }
    turn_and_add(path, re, im, out_re, out_im);
}

void ent_resampler_destroy(ent_resampler *r)
{
    free(r);
}
