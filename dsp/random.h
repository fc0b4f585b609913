/* Seeded random numbers with no shared state, so that threaded runs repeat. */
#ifndef ENT_DSP_RANDOM_H
#define ENT_DSP_RANDOM_H

#include "dsp/kernel.h"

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

/* Gaussian noise at the sample rate (xoshiro128+ in each lane, then Box-Muller). */
typedef struct {
    uint32_t state[4][ENT_LANES];
} ent_noise;

void ent_noise_init(ent_noise *noise, ent_random *source);
/* n independent draws of variance 1; n is a multiple of 2 * ENT_LANES. */
void ent_noise_fill(ent_noise *noise, float *out, size_t n);

#endif
