#include "dsp/waveform.h"

#include "dsp/kernel.h"
#include "dsp/maths.h"
#include "dsp/nco.h"

#include <errno.h>
#include <stdlib.h>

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
    double pilot_amplitude, signal_amplitude;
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
    w->pilot_amplitude = kind == ENT_WAVEFORM_ENVELOPE ? ENT_TX_RMS / sqrt(2) : 0;
    w->signal_amplitude = kind == ENT_WAVEFORM_ENVELOPE ? w->pilot_amplitude : ENT_TX_RMS;
    *out = w;
    return 0;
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

ENT_KERNEL static void add_tones(const tone *restrict a, float complex a_start,
                                 const tone *restrict b, float complex b_start, float *restrict out)
{
#pragma omp simd
    for (size_t i = 0; i < SEGMENT_FLOATS; i++)
        out[i] = crealf(a_start) * a->direct[i] + cimagf(a_start) * a->turned[i] +
                 crealf(b_start) * b->direct[i] + cimagf(b_start) * b->turned[i];
}

void ent_waveform_render(ent_waveform *w, double shift_hz, double phase_rad, double speed_rad_s,
                         float complex *out, size_t n)
{
    const double shift_step_rad = ENT_TWO_PI * shift_hz / w->rate_hz;
    const double phase_step_rad = speed_rad_s / w->rate_hz;
    tone pilot;
    tone signal;
    make_tone(&pilot, w->pilot_amplitude, shift_step_rad);
    make_tone(&signal, w->signal_amplitude, shift_step_rad + phase_step_rad);

    const double complex segment_step = ent_phasor(shift_step_rad * ENT_WAVEFORM_SEGMENT);
    double complex shift = ent_phasor(w->shift_rad);
    for (size_t i = 0; i < n; i += ENT_WAVEFORM_SEGMENT) {
        const double complex p = ent_nco_at(w->nco, phase_rad + phase_step_rad * (double)i);
        add_tones(&pilot, (float complex)shift, &signal, (float complex)(shift * p),
                  (float *)(out + i));
        shift *= segment_step;
    }
    w->shift_rad = remainder(w->shift_rad + shift_step_rad * (double)n, ENT_TWO_PI);
}

void ent_waveform_destroy(ent_waveform *w)
{
    if (!w)
        return;
    ent_nco_destroy(w->nco);
    free(w);
}
