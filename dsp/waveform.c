#include "dsp/waveform.h"

#include "dsp/kernel.h"
#include "dsp/maths.h"
#include "dsp/nco.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SEGMENT_FLOATS (2 * (size_t)ENT_WAVEFORM_SEGMENT)

/* One segment of a tone, interleaved, and the same times j: a complex product with it is then two
 * real ones. */
typedef struct {
    float direct[SEGMENT_FLOATS];
    float turned[SEGMENT_FLOATS];
} tone;

struct ent_waveform {
    ent_nco *nco;
    double rate_hz;
    ent_comb comb;
    double shift_rad;
};

int ent_waveform_create(ent_waveform **out, ent_waveform_kind kind, double rate_hz)
{
    ent_waveform *w = calloc(1, sizeof *w);
    if (!w || ent_nco_create(&w->nco) < 0) {
        free(w);
        return -ENOMEM;
    }
    w->rate_hz = rate_hz;
    const ent_harmonics sine = ent_sine_harmonics();
    w->comb = ent_comb_of(kind, &sine, 1, 0);
    *out = w;
    return 0;
}

void ent_waveform_shape(ent_waveform *w, const ent_comb *comb)
{
    w->comb = *comb;
}

static void make_tone(tone *t, double amplitude, double step_rad)
{
    const double complex step = ent_phasor(step_rad);
    double complex z = amplitude;
    for (size_t i = 0; i < SEGMENT_FLOATS; i += 2) {
        t->direct[i] = t->turned[i + 1] = (float)creal(z);
        t->direct[i + 1] = (float)cimag(z);
        t->turned[i] = (float)-cimag(z);
        z *= step;
    }
}

ENT_KERNEL static void add_tone(const tone *restrict t, float complex start, float *restrict out)
{
#pragma omp simd
    for (size_t i = 0; i < SEGMENT_FLOATS; i++)
        out[i] += crealf(start) * t->direct[i] + cimagf(start) * t->turned[i];
}

/* Phases at the first sample, and their steps from one sample to the next. */
typedef struct {
    double shift_rad, shift_step_rad, phase_rad, phase_step_rad;
} motion;

static void add_tones(ent_waveform *w, motion at, float complex *out, size_t n)
{
    const ent_comb *c = &w->comb;
    tone pilot;
    tone signals[ENT_MOST_HARMONICS];
    make_tone(&pilot, c->pilot, at.shift_step_rad);
    for (size_t h = 0; h < c->count; h++)
        make_tone(&signals[h], c->tones[h],
                  at.shift_step_rad + (double)(2 * h + 1) * at.phase_step_rad);

    const double complex segment_step = ent_phasor(at.shift_step_rad * ENT_WAVEFORM_SEGMENT);
    double complex shift = ent_phasor(at.shift_rad);
    for (size_t i = 0; i < n; i += ENT_WAVEFORM_SEGMENT) {
        const double complex p = ent_nco_at(w->nco, at.phase_rad + at.phase_step_rad * (double)i);
        add_tone(&pilot, (float complex)shift, (float *)(out + i));
        double complex start = shift * p;
        for (size_t h = 0; h < c->count; h++, start *= p * p)
            add_tone(&signals[h], (float complex)start, (float *)(out + i));
        shift *= segment_step;
    }
}

static void add_bursts(ent_waveform *w, motion at, float complex *out, size_t n)
{
    const double half_rad = ENT_PI / ENT_BURSTS_PER_BEAT;
    for (size_t i = 0; i < n;) {
        const double phase_rad =
            remainder(at.phase_rad + at.phase_step_rad * (double)i, ENT_TWO_PI);
        if (fabs(phase_rad) >= half_rad) {
            const double left_rad = (phase_rad > 0 ? ENT_TWO_PI : 0) - half_rad - phase_rad;
            i += (size_t)ent_clamp(left_rad / at.phase_step_rad, 1, (double)n);
            continue;
        }
        const double shape = (1 + creal(ent_nco_at(w->nco, ENT_BURSTS_PER_BEAT * phase_rad))) / 2;
        out[i] += (float complex)(w->comb.pilot * shape *
                                  ent_phasor(at.shift_rad + at.shift_step_rad * (double)i));
        i++;
    }
}

void ent_waveform_add(ent_waveform *w, double shift_hz, double phase_rad, double speed_rad_s,
                      float complex *out, size_t n)
{
    const motion at = {w->shift_rad, ENT_TWO_PI * shift_hz / w->rate_hz, phase_rad,
                       speed_rad_s / w->rate_hz};
    (w->comb.kind == ENT_WAVEFORM_PULSE ? add_bursts : add_tones)(w, at, out, n);
    w->shift_rad = remainder(w->shift_rad + at.shift_step_rad * (double)n, ENT_TWO_PI);
}

void ent_waveform_render(ent_waveform *w, double shift_hz, double phase_rad, double speed_rad_s,
                         float complex *out, size_t n)
{
    memset(out, 0, n * sizeof *out);
    ent_waveform_add(w, shift_hz, phase_rad, speed_rad_s, out, n);
}

void ent_waveform_destroy(ent_waveform *w)
{
    if (!w)
        return;
    ent_nco_destroy(w->nco);
    free(w);
}
