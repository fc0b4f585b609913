#include "radio/samples.h"

static inline int16_t pack(float value, int step)
{
    float steps = value * ENT_RX_FULL_SCALE;
    steps = steps > -ENT_RX_FULL_SCALE ? steps : -ENT_RX_FULL_SCALE;
    steps = steps < ENT_RX_FULL_SCALE - 1 ? steps : ENT_RX_FULL_SCALE - 1;
    /* Adding 1.5 * 2^23 rounds to an integer; unlike rintf, that vectorises on any processor. */
    return (int16_t)((int)((steps + 12582912.0F) - 12582912.0F) * step);
}

void ent_pack_samples(const float complex *in, int step, ent_sample *out, size_t n)
{
    for (size_t k = 0; k < n; k++)
        out[k] = (ent_sample){pack(crealf(in[k]), step), pack(cimagf(in[k]), step)};
}

void ent_unpack_samples(const ent_sample *in, int step, float complex *out, size_t n)
{
    const float scale = 1 / (float)(step * ENT_RX_FULL_SCALE);
    float *parts = (float *)out;
    for (size_t k = 0; k < n; k++) {
        parts[2 * k] = scale * (float)in[k].i;
        parts[2 * k + 1] = scale * (float)in[k].q;
    }
}
