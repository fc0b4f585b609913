/* The transmitted waveform p. */
#ifndef ENT_DSP_WAVEFORM_H
#define ENT_DSP_WAVEFORM_H

#include <complex.h>
#include <stddef.h>

/* Every waveform goes out at this level, with full scale at 1. */
#define ENT_TX_RMS 0.5
/* The NCO runs once in this many samples; blocks are multiples of it. */
#define ENT_WAVEFORM_SEGMENT 64

typedef enum {
    ENT_WAVEFORM_ENVELOPE, /* exp(j 2 pi shift t) (1 + exp(j phase)) */
    ENT_WAVEFORM_CARRIER,  /* exp(j 2 pi shift t) exp(j phase) */
} ent_waveform_kind;

typedef struct ent_waveform ent_waveform;

/* Returns 0 or -ENOMEM. The caller owns *out. One thread per object. */
int ent_waveform_create(ent_waveform **out, ent_waveform_kind kind, double rate_hz);
/* Write n samples whose phase starts at phase_rad and turns at speed_rad_s. The shift's own phase
 * carries across calls. Never allocates. */
void ent_waveform_render(ent_waveform *w, double shift_hz, double phase_rad, double speed_rad_s,
                         float complex *out, size_t n);
void ent_waveform_destroy(ent_waveform *w); /* NULL is fine */

#endif
