/* Gaussian noise at the sample rate. */
#ifndef ENT_DSP_KERNELS_NOISE_H
#define ENT_DSP_KERNELS_NOISE_H

#include "dsp/kernels/simd.h"

/* One step of xoshiro128+. */
INLINE words next_words(words s[4])
{
    const words result = s[0] + s[3];
    const words shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = (s[3] << 11) | (s[3] >> 21);
    return result;
}

/* Box-Muller radii: replace two vectors of random bits with sqrt(-2 ln u), for u in (0, 1]. */
INLINE void make_radii(float *at)
{
    static const float terms[] = {-1.9999243F, 0.99900422F, -0.67337563F, 0.54020457F,
                                  -0.34697263F};
    const int32_t root_half = 0x3f3504f3;
    ints above[2];
    floats z[2];
    floats logs[2];
    BOTH(u)
    above[u] = (ints)(__builtin_convertvector((ints)((words)load(at + u * WIDTH) >> 1), floats) *
                          0x1p-31F +
                      0x1p-32F) -
               root_half;
    BOTH(u) z[u] = (floats)((above[u] & 0x007fffff) + root_half) - 1;
    polynomial(terms, 5, z, logs);
    BOTH(u)
    store(at + u * WIDTH,
          SQRT(z[u] * logs[u] - 1.38629436F * __builtin_convertvector(above[u] >> 23, floats)));
}

/* Replace radius and angle with I and Q. The method is that of phasor_of, with shorter series. */
INLINE void polar_to_iq(float *radii, float *turns)
{
    static const float sine_terms[] = {4.4428795F, -7.3078153F, 3.5977596F, -0.79116057F};
    static const float cosine_terms[] = {1.4142039F, -6.9776326F, 5.7151373F, -1.7280791F};
    floats squares[2];
    floats sines[2];
    floats cosines[2];
    BOTH(u) squares[u] = load(turns + u * WIDTH) * load(turns + u * WIDTH);
    polynomial(sine_terms, 4, squares, sines);
    polynomial(cosine_terms, 4, squares, cosines);
    BOTH(u)
    {
        const floats radius = load(radii + u * WIDTH);
        const floats sine = sines[u] * load(turns + u * WIDTH);
        const floats scaled = radius * sine;
        store(radii + u * WIDTH, radius - scaled * sine);
        store(turns + u * WIDTH, scaled * cosines[u]);
    }
}

/* Each draw is within 1e-4 of its exact value, relative to its radius. Two angles share a word. */
static void draw_normals(ent_noise *noise, float *out, size_t n)
{
    float *second = out + n / 2;
    for (size_t element = 0; element < ENT_MAX_SIMD; element += WIDTH) {
        words s[4];
        for (int k = 0; k < 4; k++)
            s[k] = (words)load(noise->state[k] + element);
        for (size_t i = element; i < n / 2; i += 2 * (size_t)ENT_MAX_SIMD) {
            const words angles = next_words(s);
            BOTH(u)
            {
                store(out + i + u * ENT_MAX_SIMD, (floats)next_words(s));
                store(second + i + u * ENT_MAX_SIMD,
                      __builtin_convertvector((ints)(angles << (16 * u)), floats) * 0x1p-32F);
            }
        }
        for (int k = 0; k < 4; k++)
            store(noise->state[k] + element, (floats)s[k]);
    }
    for (size_t i = 0; i < n / 2; i += 2 * (size_t)WIDTH)
        make_radii(out + i);
    for (size_t i = 0; i < n / 2; i += 2 * (size_t)WIDTH)
        polar_to_iq(out + i, second + i);
}

#endif
