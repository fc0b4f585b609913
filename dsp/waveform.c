#include "dsp/waveform.h"

#include "dsp/maths.h"
#include "dsp/nco.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SEGMENTS_PER_NCO 32 /* between which the phases go on by multiplication */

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

/* Doubling what is there keeps the chain of products short. Returns the turn over a segment. */
static double complex make_tone(ent_tone *t, double amplitude, double step_rad)
{
    double complex step = ent_phasor(step_rad);
    double complex z[ENT_TONE_SAMPLES];
    z[0] = amplitude;
    for (size_t known = 1; known < ENT_TONE_SAMPLES; known *= 2, step *= step)
        for (size_t i = 0; i < known; i++)
            z[known + i] = z[i] * step;
    for (size_t i = 0; i < ENT_TONE_SAMPLES; i++) {
        t->direct[2 * i] = t->turned[2 * i + 1] = (float)creal(z[i]);
        t->direct[2 * i + 1] = (float)cimag(z[i]);
        t->turned[2 * i] = (float)-cimag(z[i]);
    }
    return step;
}

/* Phases at the first sample, and their steps from one sample to the next. */
typedef struct {
    double shift_rad, shift_step_rad, phase_rad, phase_step_rad;
} motion;

static void add_tones(ent_waveform *w, motion at, float complex *out, size_t n)
{
    const ent_comb *c = &w->comb;
    const size_t stretch = SEGMENTS_PER_NCO * (size_t)ENT_WAVEFORM_SEGMENT;
    for (size_t first = 0; first < n; first += stretch) {
        const size_t segments = (n - first < stretch ? n - first : stretch) / ENT_WAVEFORM_SEGMENT;
        const double complex p =
            ent_nco_at(w->nco, at.phase_rad + at.phase_step_rad * (double)first);
        double complex start = ent_phasor(at.shift_rad + at.shift_step_rad * (double)first);
        for (size_t k = 0; k <= c->count; start *= k == 0 ? p : p * p, k++) {
            ent_tone tone;
            const double complex step = make_tone(
                &tone, k == 0 ? c->pilot : c->tones[k - 1],
                at.shift_step_rad + (k == 0 ? 0 : (double)(2 * k - 1)) * at.phase_step_rad);
            float complex starts[SEGMENTS_PER_NCO];
            double complex z = start;
            for (size_t s = 0; s < segments; s++, z *= step)
                starts[s] = (float complex)z;
            ent_kernels()->add_tone(&tone, starts, segments, out + first);
        }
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
