/* The square-law detector. The component of |x|^2 that lies B bins up is the sum over k of
 * X[k + B] conj(X[k]); working from the FFT lets that sum be split by frequency slot. */
#ifndef ENT_DSP_DETECTOR_H
#define ENT_DSP_DETECTOR_H

#include <complex.h>
#include <stddef.h>

/* A tone is still summed this far from where its slot should put it. */
#define ENT_SLOT_HALF_WIDTH_BINS 7
/* Frames overlap by half. This is the correlation between the noise of a beat in two successive
 * frames, and the factor by which that raises the variance of a long average. */
#define ENT_FRAME_CORRELATION (3.0 / 70)
#define ENT_FRAME_OVERLAP (1 + 2 * ENT_FRAME_CORRELATION)

typedef struct ent_detector ent_detector;

/* The bins k of such a sum, and its B. */
typedef struct {
    long centre, half_width, beat_bins;
} ent_bin_range;

typedef struct {
    /* a b exp(j phase) for two tones of amplitudes a and b. The phase is the upper tone's less the
     * lower one's, at the middle of the frame (for an even beat_bins). */
    double complex beat;
    /* The same sum, with each term times its bin's distance from the centre. The real part of
     * moment_bins / beat is the lower tone's offset from the centre. */
    double complex moment_bins;
} ent_beat;

/* A frame is the last two blocks under a Hann window; block is a power of two.
 * Returns 0, -ENOMEM or -EINVAL. The caller owns *out. One thread per object. */
int ent_detector_create(ent_detector **out, size_t block);
/* Take the next block and transform the frame. The spectrum is valid until this thread pushes to
 * any detector, since they share a buffer. Never allocates. */
void ent_detector_push(ent_detector *d, const float complex *block);
/* Sum over lower tones within half_width of centre_bin. Negative bins lie below 0 Hz. */
ent_beat ent_detector_beat(const ent_detector *d, long centre_bin, long half_width, long beat_bins);
/* The beat alone, over all bins within half_band of 0 Hz. beat_bins is at most half_band. */
double complex ent_detector_band_beat(const ent_detector *d, long half_band, long beat_bins);
/* Clear the bins from first to last of the present frame. */
void ent_detector_blank(ent_detector *d, long first, long last);
/* The power in one bin. The bins of a tone of amplitude a add up to a^2. */
double ent_detector_power(const ent_detector *d, long bin);
void ent_detector_destroy(ent_detector *d); /* NULL is fine */

#endif
