/* The transmitted waveform p. */
#ifndef ENT_DSP_WAVEFORM_H
#define ENT_DSP_WAVEFORM_H

#include "dsp/comb.h"
#include "dsp/kernels.h"

#include <complex.h>

/* Blocks are multiples of this. */
#define ENT_WAVEFORM_SEGMENT ENT_TONE_SAMPLES

typedef struct ent_waveform ent_waveform;

/* Returns 0 or -ENOMEM. The caller owns *out. One thread per object. */
int ent_waveform_create(ent_waveform **out, ent_waveform_kind kind, double rate_hz);
/* In place of the plain one, which has one component and f = sin. */
void ent_waveform_shape(ent_waveform *w, const ent_comb *comb);
/* Write n samples whose phase starts at phase_rad and turns at speed_rad_s. The shift's own phase
 * carries across calls. Never allocates. */
void ent_waveform_render(ent_waveform *w, double shift_hz, double phase_rad, double speed_rad_s,
                         float complex *out, size_t n);
/* The same, on top of what is there. */
void ent_waveform_add(ent_waveform *w, double shift_hz, double phase_rad, double speed_rad_s,
                      float complex *out, size_t n);
void ent_waveform_destroy(ent_waveform *w); /* NULL is fine */

#endif
