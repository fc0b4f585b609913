/* Finds a steady beat whose tones may be far from their slot, as after a crystal has drifted. */
#ifndef ENT_DSP_ACQUIRE_H
#define ENT_DSP_ACQUIRE_H

#include <complex.h>
#include <stddef.h>

typedef struct ent_acquire ent_acquire;

typedef struct {
    double level;     /* of the beat, as a node measures it */
    double centre_hz; /* midway between its two tones */
} ent_peak;

/* block is as for the detector, and beat_bins is even. Returns 0, -ENOMEM or -EINVAL. The caller
 * owns *out. One thread per object. */
int ent_acquire_create(ent_acquire **out, double rate_hz, size_t block, long beat_bins);
/* Add the frame that this block ends. Never allocates. */
void ent_acquire_push(ent_acquire *f, const float complex *block);
/* Forget the frames so far. */
void ent_acquire_reset(ent_acquire *f);
/* The strongest beat within reach_hz of centre_hz. */
ent_peak ent_acquire_search(const ent_acquire *f, double centre_hz, double reach_hz);
/* The beat around centre_hz in the last frame alone. */
double complex ent_acquire_beat(const ent_acquire *f, double centre_hz);
/* The level that noise alone gives one place. */
double ent_acquire_noise(const ent_acquire *f);
void ent_acquire_destroy(ent_acquire *f); /* NULL is fine */

#endif
