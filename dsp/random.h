/* Seeded random numbers with no shared state, so that threaded runs repeat. */
#ifndef ENT_DSP_RANDOM_H
#define ENT_DSP_RANDOM_H

#include "dsp/kernels.h"

/* SplitMix64. Stored sweep journals are signed with its output, so that must never change. */
typedef struct {
    uint64_t state;
} ent_random;

/* A stream that depends on all three arguments. Giving each use its own purpose and index keeps
 * its draws the same when other settings change. */
ent_random ent_random_stream(uint64_t seed, const char *purpose, uint64_t index);
uint64_t ent_random_bits(ent_random *r);
double ent_random_uniform(ent_random *r, double low, double high);
double ent_random_normal(ent_random *r);

/* Seed the generators that the draw_normals kernel uses for noise at the sample rate. */
void ent_noise_init(ent_noise *noise, ent_random *source);

#endif
