#include "dsp/random.h"

#include "dsp/maths.h"

uint64_t ent_random_bits(ent_random *r)
{
    r->state += 0x9e3779b97f4a7c15U;
    uint64_t z = r->state;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
}

static void absorb(ent_random *r, uint64_t value)
{
    r->state = ent_random_bits(r) ^ value;
}

ent_random ent_random_stream(uint64_t seed, const char *purpose, uint64_t index)
{
    ent_random r = {seed};
    for (const char *c = purpose; *c; c++)
        absorb(&r, (unsigned char)*c);
    absorb(&r, index);
    absorb(&r, 0);
    return r;
}

double ent_random_uniform(ent_random *r, double low, double high)
{
    return low + (high - low) * (double)(ent_random_bits(r) >> 11) * 0x1p-53;
}

double ent_random_normal(ent_random *r)
{
    const double radius = sqrt(-2 * log(1 - ent_random_uniform(r, 0, 1)));
    return radius * cos(ent_random_uniform(r, 0, ENT_TWO_PI));
}

void ent_noise_init(ent_noise *noise, ent_random *source)
{
    for (size_t word = 0; word < 4; word++)
        for (size_t lane = 0; lane < ENT_MAX_SIMD; lane++)
            noise->state[word][lane] = (uint32_t)ent_random_bits(source);
}
