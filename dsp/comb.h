/* What one component of a node looks like in the spectrum, and the harmonics that make f of it. */
#ifndef ENT_DSP_COMB_H
#define ENT_DSP_COMB_H

#include <stddef.h>

/* Every plain waveform goes out at this level, with full scale at 1. */
#define ENT_TX_RMS 0.5
#define ENT_MOST_VOICES 8
#define ENT_MOST_HARMONICS 4
#define ENT_BURSTS_PER_BEAT 16 /* would fill it */

typedef enum {
    ENT_WAVEFORM_ENVELOPE, /* exp(j 2 pi shift t) (1 + exp(j phase) + odd harmonics of that) */
    ENT_WAVEFORM_CARRIER,  /* exp(j 2 pi shift t) exp(j phase) */
    ENT_WAVEFORM_PULSE,    /* exp(j 2 pi shift t) times a Hann burst around phase 0 */
} ent_waveform_kind;

/* f(x) = sum over h of weights[h] sin((2 h + 1) 2 pi x / period). */
typedef struct {
    size_t count;
    double period_rad;
    double weights[ENT_MOST_HARMONICS];
} ent_harmonics;

typedef struct {
    ent_waveform_kind kind;
    size_t count; /* of harmonics */
    double pilot; /* the amplitude of the tone at the shift, or a burst's peak */
    double tones[ENT_MOST_HARMONICS];
    double levels[ENT_MOST_HARMONICS]; /* of each harmonic of the power, over a plain beat's */
    double print_ratio; /* of what compression prints on others, to the harmonic that it adds */
    long low_bins, high_bins; /* that it fills, from the shift */
    long pitch_bins;          /* from one component to the next */
    long width_bins;          /* of all components together */
} ent_comb;

ent_harmonics ent_sine_harmonics(void);
double ent_harmonics_at(const ent_harmonics *f, double x_rad);
ent_comb ent_comb_of(ent_waveform_kind kind, const ent_harmonics *f, size_t voices, long beat_bins);

#endif
