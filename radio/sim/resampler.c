#include "radio/sim/resampler.h"

#include "dsp/maths.h"
#include "radio/radio.h"

#define BAND (1.02 * ENT_RADIO_PASSBAND) /* wider, since the fit is worst at its edge */
/* How far the delay may slide under one set of taps; the error goes with its square. */
#define MAX_SLIDE_SAMPLES 0.03
#define KAISER_BETA 7.4 /* gives the least error over the passband, for this many taps */
#define MIN_OVERLAP 0.1 /* of the narrower band */

static double sinc(double x)
{
    return x == 0 ? 1 : sin(x) / x;
}

/* The least-squares taps that interpolate at place, for frequencies up to width cycles a sample. */
static void fit_taps(double *out, int count, double width, double place)
{
    double rows[ENT_MIDPOINT_TAPS][ENT_MIDPOINT_TAPS + 1];
    for (int k = 0; k < count; k++)
        for (int l = 0; l <= count; l++)
            rows[k][l] = sinc(ENT_TWO_PI * width * (k - (l < count ? l : place)));
    for (int pivot = 0; pivot < count; pivot++)
        for (int k = 0; k < count; k++)
            for (int l = count; k != pivot && l >= pivot; l--)
                rows[k][l] -= rows[k][pivot] / rows[pivot][pivot] * rows[pivot][l];
    for (int k = 0; k < count; k++)
        out[k] = rows[k][count] / rows[k][k];
}

void ent_resampler_init(ent_resampler *r)
{
    double fits[3][ENT_MIDPOINT_TAPS];
    fit_taps(fits[0], ENT_MIDPOINT_TAPS, BAND, (ENT_MIDPOINT_TAPS - 1) / 2.0);
    for (int k = 0; k < ENT_MIDPOINT_TAPS; k++)
        r->midpoint[k] = (float)fits[0][k];
    const double nudge = 1e-3;
    for (int phase = 0; phase <= ENT_RESAMPLER_PHASES; phase++) {
        for (int side = 0; side < 3; side++)
            fit_taps(fits[side], ENT_PATH_TAPS, BAND / 2,
                     ENT_PATH_TAPS / 2.0 - 1 + (double)phase / ENT_RESAMPLER_PHASES +
                         (side - 1) * nudge);
        for (int k = 0; k < ENT_PATH_TAPS; k++) {
            r->phases[phase].value[k] = (float)fits[1][k];
            r->phases[phase].slope[k] = (float)((fits[2][k] - fits[0][k]) / (2 * nudge));
        }
    }
}

/* Interpolation starts ENT_MAX_SIMD samples early, for the second ray. Places are in half samples.
 */
void ent_resampler_add(const ent_resampler *r, const ent_path *path, const ent_doubled *in,
                       size_t first, float *out_re, float *out_im)
{
    enum { COUNT = ENT_MAX_SIMD + ENT_CHUNK };
    _Alignas(64) float re[COUNT];
    _Alignas(64) float im[COUNT];
    const ent_kernel_set *kernels = ent_kernels();
    const double size = fabs(path->slide);
    const int piece = size * COUNT < MAX_SLIDE_SAMPLES
                          ? COUNT
                          : ENT_MAX_SIMD * (int)fmax(1, MAX_SLIDE_SAMPLES / size / ENT_MAX_SIMD);
    for (int done = 0; done < COUNT; done += piece) {
        const int n = COUNT - done < piece ? COUNT - done : piece;
        const double start =
            2 * (ENT_RESAMPLER_LEAD + path->fraction + (1 + path->slide) * (done - ENT_MAX_SIMD));
        const double middle = start + path->slide * n;
        const size_t whole = (size_t)middle;
        const int phase = (int)((middle - (double)whole) * ENT_RESAMPLER_PHASES +
                                0.5); // NOLINT(bugprone-incorrect-roundings)
        const float late = (float)(start - (double)whole - (double)phase / ENT_RESAMPLER_PHASES);
        ent_sliding_filter filter;
        for (size_t k = 0; k < ENT_PATH_TAPS; k++) {
            filter.taps[k] = r->phases[phase].value[k] + late * r->phases[phase].slope[k];
            filter.steps[k] = (float)(2 * path->slide) * r->phases[phase].slope[k];
        }
        for (size_t k = 0; k < 4; k++) {
            const size_t place = whole + 1 - ENT_PATH_TAPS / 2 + k % 2;
            filter.inputs[k / 2][k % 2] = in->planes[k / 2][place % 2] + first + place / 2;
        }
        kernels->interpolate(&filter, re + done, im + done, (size_t)n);
    }
    kernels->rotate_and_add(&path->rotation, re + ENT_MAX_SIMD, im + ENT_MAX_SIMD, out_re, out_im);
}

/* In cycles per input sample, from the sender's LO. */
typedef struct {
    double centre, width;
} band;

static band overlap(const ent_bandpass_link *c)
{
    const double low = fmax(-0.5, (-0.5 - c->step_turns) / c->ratio);
    const double high = fmin(0.5, (0.5 - c->step_turns) / c->ratio);
    return (band){(low + high) / 2, high - low};
}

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

static double windowed_sinc(double t)
{
    const double inside = fmax(0, 1 - ent_square(2 * t / ENT_BANDPASS_TAPS));
    return sinc(ENT_PI * t) * bessel_i0(KAISER_BETA * sqrt(inside)) / bessel_i0(KAISER_BETA);
}

void ent_bandpass_init(ent_bandpass *b)
{
    for (int k = 0; k < ENT_BANDPASS_TAPS / 2 * ENT_BANDPASS_STEPS; k++)
        b->sinc[k] = (float)windowed_sinc((double)k / ENT_BANDPASS_STEPS);
}

size_t ent_bandpass_margin(const ent_bandpass_link *c)
{
    const double width = overlap(c).width;
    return width < MIN_OVERLAP * fmin(1, 1 / c->ratio)
               ? 0
               : (size_t)(ENT_BANDPASS_TAPS / width / 2) + 2;
}

/* The shared band is moved to 0 Hz, filtered at the output's instants, and moved to its place. */
void ent_bandpass_add(const ent_bandpass *b, const ent_bandpass_link *c, float *in_re, float *in_im,
                      size_t n, float *out_re, float *out_im)
{
    const band shared = overlap(c);
    const double complex down = ent_phasor(-ENT_TWO_PI * shared.centre);
    double complex turn = 1;
    for (size_t k = 0; k < n; k++, turn *= down) {
        const double complex x = turn * ((double)in_re[k] + I * (double)in_im[k]);
        in_re[k] = (float)creal(x);
        in_im[k] = (float)cimag(x);
    }

    const double complex up = ent_phasor(ENT_TWO_PI * (c->step_turns + shared.centre * c->ratio));
    const double half_span = ENT_BANDPASS_TAPS / shared.width / 2;
    turn = c->gain * shared.width * ent_phasor(ENT_TWO_PI * shared.centre * c->start);
    for (size_t i = 0; i < ENT_CHUNK; i++, turn *= up) {
        const double instant = c->start + c->ratio * (double)i;
        float re = 0;
        float im = 0;
        for (size_t k = (size_t)ceil(instant - half_span); (double)k < instant + half_span; k++) {
            const double place = fabs((double)k - instant) * shared.width * ENT_BANDPASS_STEPS;
            const float *at = b->sinc + (size_t)place;
            const float tap = at[0] + (float)(place - (double)(size_t)place) * (at[1] - at[0]);
            re += tap * in_re[k];
            im += tap * in_im[k];
        }
        const double complex y = turn * ((double)re + I * (double)im);
        out_re[i] += (float)creal(y);
        out_im[i] += (float)cimag(y);
    }
}
