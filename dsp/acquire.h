/* Coarse frequency acquisition: finds a steady beat whose tones may be far from their slot. */
#ifndef ENT_DSP_ACQUIRE_H
#define ENT_DSP_ACQUIRE_H

#include <complex.h>
#include <stddef.h>

typedef struct ent_acquire ent_acquire;

typedef struct {
    double level;     /* the beat's magnitude, as a node's detector measures it */
    double centre_hz; /* midway between its two tones */
} ent_peak;

/* block is as for the detector, and beat_bins is even. Returns 0, -ENOMEM or -EINVAL. The caller
 * owns *out. One thread per object. */
int ent_acquire_create(ent_acquire **out, double rate_hz, size_t block, long beat_bins);
/* Integrate, coherently, the frame that ends with this block. Never allocates. */
void ent_acquire_push(ent_acquire *a, const float complex *block);
/* Forget the frames so far. */
void ent_acquire_reset(ent_acquire *a);
/* The strongest beat within half_width_hz of centre_hz. */
ent_peak ent_acquire_search(const ent_acquire *a, double centre_hz, double half_width_hz);
/* The beat around centre_hz in the last frame alone. */
double complex ent_acquire_beat(const ent_acquire *a, double centre_hz);
/* The noise floor: the level that a search finds at a frequency with no signal. */
double ent_acquire_noise(const ent_acquire *a);
void ent_acquire_destroy(ent_acquire *a); /* NULL is fine */

#endif
