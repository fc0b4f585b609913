/* The square-law detector. The component of |x|^2 that lies B bins up is the sum over k of
 * X[k + B] conj(X[k]); working from the FFT lets that sum be split by frequency slot. */
#ifndef ENT_DSP_DETECTOR_H
#define ENT_DSP_DETECTOR_H

#include <complex.h>
#include <stddef.h>

typedef struct ent_detector ent_detector;

typedef struct {
    /* a b exp(j phase) for two tones of amplitudes a and b, with the phase of the upper over the
     * lower taken at the middle of the frame (for an even beat_bins). */
    double complex beat;
    /* The same sum, with each term times its bin's distance from the centre. The real part of
     * moment / beat is where the lower tone lies. */
    double complex moment_bins;
} ent_beat;

/* A frame is the last two blocks under a Hann window; block is a power of two.
 * Returns 0, -ENOMEM or -EINVAL. The caller owns *out. One thread per object. */
int ent_detector_create(ent_detector **out, size_t block);
/* Take the next block and transform the frame, which holds until this thread pushes to any
 * detector. Never allocates. */
void ent_detector_push(ent_detector *d, const float complex *block);
/* Sum over lower tones within reach_bins of centre_bin. Negative bins lie below 0 Hz. */
ent_beat ent_detector_beat(const ent_detector *d, long centre_bin, long reach_bins, long beat_bins);
/* A tone of amplitude a gives powers that add up to a^2. */
double ent_detector_power(const ent_detector *d, long bin);
void ent_detector_destroy(ent_detector *d); /* NULL is fine */

#endif
