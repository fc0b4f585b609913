#include "radio/channel/resampler.h"

#include "dsp/maths.h"

#define KAISER_BETA 7.4 /* gives the least error over the passband, for this many taps */
#define MIN_OVERLAP 0.1 /* of the narrower band */

static double sinc(double x)
{
    return x == 0 ? 1 : sin(x) / x;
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
