#include "radio/serve/bandpass.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>

#define TAPS 16
#define KAISER_BETA 7.4  /* the least error over the passband for so many */
#define ZEROS (TAPS / 2) /* of the sinc, to either side */
#define STEPS 512        /* between two of them */
#define MIN_OVERLAP 0.1  /* of the narrower band */

struct ent_bandpass {
    float sinc[ZEROS * STEPS + 2];
};

/* In turns per input sample, from the sender's LO. */
typedef struct {
    double centre, width;
} band;

static band overlap(const ent_crossing *c)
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
    const double inside = fmax(0, 1 - ent_square(2 * t / TAPS));
    const double sinc = t == 0 ? 1 : sin(ENT_PI * t) / (ENT_PI * t);
    return sinc * bessel_i0(KAISER_BETA * sqrt(inside)) / bessel_i0(KAISER_BETA);
}

int ent_bandpass_create(ent_bandpass **out)
{
    ent_bandpass *b = calloc(1, sizeof *b);
    if (!b)
        return -ENOMEM;
    for (int k = 0; k < ZEROS * STEPS; k++)
        b->sinc[k] = (float)windowed_sinc((double)k / STEPS);
    *out = b;
    return 0;
}

size_t ent_bandpass_reach(const ent_crossing *c)
{
    const double width = overlap(c).width;
    return width < MIN_OVERLAP * fmin(1, 1 / c->ratio) ? 0 : (size_t)(TAPS / width / 2) + 2;
}

/* The shared band is moved to 0 Hz, filtered at the output's instants, and moved to its place. */
void ent_bandpass_add(const ent_bandpass *b, const ent_crossing *c, float *in_re, float *in_im,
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
    const double half_span = TAPS / shared.width / 2;
    turn = c->gain * shared.width * ent_phasor(ENT_TWO_PI * shared.centre * c->start);
    for (size_t i = 0; i < ENT_CHUNK; i++, turn *= up) {
        const double instant = c->start + c->ratio * (double)i;
        float re = 0;
        float im = 0;
        for (size_t k = (size_t)ceil(instant - half_span); (double)k < instant + half_span; k++) {
            const double place = fabs((double)k - instant) * shared.width * STEPS;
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

void ent_bandpass_destroy(ent_bandpass *b)
{
    free(b);
}
