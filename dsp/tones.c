/* The tones come from complex multiplication, a segment of ENT_TONE_SAMPLES at a time, and only the
 * phase of each run of segments comes from an NCO. cexpj.h says why it does not make every sample.
 */
#include "dsp/tones.h"

#include "dsp/cexpj.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SEGMENTS_PER_RUN 32

struct ent_tones {
    nco_crcf nco;
    double rate_hz;
    double pilot_rad;
};

int ent_tones_create(ent_tones **out, double rate_hz)
{
    ent_tones *t = calloc(1, sizeof *t);
    if (!t)
        return -ENOMEM;
    *t = (ent_tones){.nco = nco_crcf_create(LIQUID_NCO), .rate_hz = rate_hz};
    *out = t;
    return 0;
}

void ent_tones_destroy(ent_tones *t)
{
    if (t)
        nco_crcf_destroy(t->nco);
    free(t);
}

/* One segment of a tone, as the products of eight coarse and eight fine phasors, so that each
 * sample is rounded only a few times. Returns the phasor by which it advances over the segment. */
static double complex make_segment(ent_tone *t, double amplitude, double step_rad)
{
    const double complex step = ent_phasor(step_rad);
    float direct[16];
    float times_j[16];
    double complex fine = 1;
    for (size_t i = 0; i < 8; i++, fine *= step) {
        direct[2 * i] = times_j[2 * i + 1] = (float)(amplitude * creal(fine));
        direct[2 * i + 1] = (float)(amplitude * cimag(fine));
        times_j[2 * i] = -direct[2 * i + 1];
    }
    double complex coarse = 1;
    for (size_t first = 0; first < 2 * (size_t)ENT_TONE_SAMPLES; first += 16, coarse *= fine) {
        const float re = (float)creal(coarse);
        const float im = (float)cimag(coarse);
        for (size_t i = 0; i < 16; i++) {
            t->direct[first + i] = re * direct[i] + im * times_j[i];
            t->times_j[first + i] = re * times_j[i] - im * direct[i];
        }
    }
    return coarse;
}

static void add_run(double complex start, double amplitude, double step_rad, size_t segments,
                    float complex *out)
{
    ent_tone tone;
    const double complex step = make_segment(&tone, amplitude, step_rad);
    float complex starts[SEGMENTS_PER_RUN];
    for (size_t s = 0; s < segments; s++, start *= step)
        starts[s] = (float complex)start;
    ent_kernels()->add_tone(&tone, starts, segments, out);
}

void ent_tones_add_one(ent_tones *t, double amplitude, double phase_rad, double rad_s,
                       float complex *out, size_t n)
{
    const double step_rad = rad_s / t->rate_hz;
    const size_t run = SEGMENTS_PER_RUN * (size_t)ENT_TONE_SAMPLES;
    for (size_t first = 0; first < n; first += run)
        add_run(ent_cexpj(t->nco, phase_rad + step_rad * (double)first), amplitude, step_rad,
                ent_min_size(n - first, run) / ENT_TONE_SAMPLES, out + first);
}

void ent_tones_add(ent_tones *t, const ent_comb *comb, double pilot_hz, double phase_rad,
                   double beat_rad_s, float complex *out, size_t n)
{
    const double pilot_step_rad = ENT_TWO_PI * pilot_hz / t->rate_hz;
    const double beat_step_rad = beat_rad_s / t->rate_hz;
    const size_t run = SEGMENTS_PER_RUN * (size_t)ENT_TONE_SAMPLES;
    for (size_t first = 0; first < n; first += run) {
        const size_t segments = ent_min_size(n - first, run) / ENT_TONE_SAMPLES;
        const double complex beat = ent_cexpj(t->nco, phase_rad + beat_step_rad * (double)first);
        double complex start = ent_phasor(t->pilot_rad + pilot_step_rad * (double)first);
        for (size_t k = 0; k <= comb->count; start *= k == 0 ? beat : beat * beat, k++)
            add_run(start, k == 0 ? comb->pilot : comb->tones[k - 1],
                    pilot_step_rad + (k == 0 ? 0 : (double)(2 * k - 1)) * beat_step_rad, segments,
                    out + first);
    }
    t->pilot_rad = remainder(t->pilot_rad + pilot_step_rad * (double)n, ENT_TWO_PI);
}

void ent_tones_render(ent_tones *t, double pilot_hz, double phase_rad, double beat_rad_s,
                      float complex *out, size_t n)
{
    const ent_comb two = {1, ENT_TX_RMS / sqrt(2), {ENT_TX_RMS / sqrt(2)}};
    memset(out, 0, n * sizeof *out);
    ent_tones_add(t, &two, pilot_hz, phase_rad, beat_rad_s, out, n);
}
