/* Seeded random numbers with no shared state, so that threaded runs repeat. */
#ifndef ENT_DSP_RANDOM_H
#define ENT_DSP_RANDOM_H

#include "dsp/kernels.h"

#include <stddef.h>
#include <stdint.h>

/* Single draws (SplitMix64). */
typedef struct {
    uint64_t state;
} ent_random;

/* A stream that depends on all three arguments. Giving each use its own purpose and index keeps
 * its draws the same when other settings change. */
ent_random ent_random_stream(uint64_t seed, const char *purpose, uint64_t index);
uint64_t ent_random_bits(ent_random *r);
double ent_random_uniform(ent_random *r, double low, double high);
double ent_random_normal(ent_random *r);

/* For draws at the sample rate, which a kernel makes. */
void ent_noise_init(ent_noise *noise, ent_random *source);

#endif
