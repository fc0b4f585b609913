/* A generator of a pilot tone with further tones at odd multiples of a beat above it. It makes the
 * envelope waveform, and calibration's two-tone test signal. */
#ifndef ENT_DSP_TONES_H
#define ENT_DSP_TONES_H

#include "dsp/waveform.h"

/* The magnitude of the beat of two equal tones at ENT_TX_RMS. */
#define ENT_TWO_TONE_LEVEL (ENT_TX_RMS * ENT_TX_RMS / 2)

/* The amplitudes of the pilot, and of the tones 1, 3, 5 and 7 beats above it. */
typedef struct {
    size_t count; /* of tones beside the pilot */
    double pilot, tones[ENT_MAX_HARMONICS];
} ent_comb;

typedef struct ent_tones ent_tones;

/* Returns 0 or -ENOMEM. The caller owns *out. One thread per object. */
int ent_tones_create(ent_tones **out, double rate_hz);
void ent_tones_destroy(ent_tones *t); /* NULL is fine */
/* Add n samples to out; n is a multiple of ENT_TONE_SAMPLES. The beat's phase starts at phase_rad,
 * and advances at beat_rad_s. The pilot's phase carries across calls. Never allocates. */
void ent_tones_add(ent_tones *t, const ent_comb *comb, double pilot_hz, double phase_rad,
                   double beat_rad_s, float complex *out, size_t n);
/* Add one tone, which starts at phase_rad. */
void ent_tones_add_one(ent_tones *t, double amplitude, double phase_rad, double rad_s,
                       float complex *out, size_t n);
/* The same as the first for two equal tones at ENT_TX_RMS, which replace what is in out. */
void ent_tones_render(ent_tones *t, double pilot_hz, double phase_rad, double beat_rad_s,
                      float complex *out, size_t n);

#endif
