/* Finds a steady beat whose tones may be far from their slot, as after a crystal has drifted. */
#ifndef ENT_DSP_FINDER_H
#define ENT_DSP_FINDER_H

#include <complex.h>
#include <stddef.h>

typedef struct ent_finder ent_finder;

typedef struct {
    double level;     /* of the beat, as a node measures it */
    double centre_hz; /* midway between its two tones */
} ent_sighting;

/* block is as for the detector, and beat_bins is even. Returns 0, -ENOMEM or -EINVAL. The caller
 * owns *out. One thread per object. */
int ent_finder_create(ent_finder **out, double rate_hz, size_t block, long beat_bins);
/* Add the frame that this block ends. Never allocates. */
void ent_finder_push(ent_finder *f, const float complex *block);
/* Forget the frames so far. */
void ent_finder_reset(ent_finder *f);
/* The strongest beat within reach_hz of centre_hz. */
ent_sighting ent_finder_search(const ent_finder *f, double centre_hz, double reach_hz);
/* The beat around centre_hz in the last frame alone. */
double complex ent_finder_beat(const ent_finder *f, double centre_hz);
/* The level that noise alone gives one place. */
double ent_finder_noise(const ent_finder *f);
void ent_finder_destroy(ent_finder *f); /* NULL is fine */

#endif
