/* Gaussian noise, and the impairments of a simulated radio's transmitter and receiver. */
#ifndef ENT_DSP_KERNELS_FRONTENDS_H
#define ENT_DSP_KERNELS_FRONTENDS_H

#include "dsp/kernels/simd.h"
#include "dsp/maths.h"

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

/* Apply phase noise. The same draws make its random walk and its white part. The phase counts from
 * that at the start of the chunk, which the caller applies. re may be out_re. */
INLINE void rotate_by_noise(ent_frontend *f, const float *re, const float *im, float *out_re,
                            float *out_im, bool is_small_angle)
{
    _Alignas(64) float angles[ENT_CHUNK];
    draw_normals(&f->noise, angles, ENT_CHUNK);
    const float unit = is_small_angle ? (float)ENT_TWO_PI : 1;
    const floats walk = broadcast(unit * f->walk_turns);
    const floats white = broadcast(unit * f->white_turns);
    floats walked = {0};
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        const floats draws = load(angles + i);
        const floats sums = prefix_sum(draws);
        store(angles + i, white * draws + walk * (walked + sums));
        walked += broadcast(sums[WIDTH - 1]);
    }
    f->phase_turns += (double)(f->walk_turns * walked[0]);
    f->phase_turns -= (double)(long)f->phase_turns;
    for (size_t i = 0; i < ENT_CHUNK; i += 2 * (size_t)WIDTH) {
        floats squares[2];
        floats cosines[2];
        floats sines[2];
        BOTH(u) squares[u] = load(angles + i + u * WIDTH) * load(angles + i + u * WIDTH);
        polynomial((const float[]){1, -0.49999F, 0.04139F}, 3, squares, cosines);
        polynomial((const float[]){1, -0.166665F, 0.008294F}, 3, squares, sines);
        BOTH(u)
        {
            const size_t at = i + u * WIDTH;
            const phasors turn = is_small_angle
                                     ? (phasors){cosines[u], sines[u] * load(angles + at)}
                                     : phasor_of(load(angles + at));
            const phasors z = multiply((phasors){load(re + at), load(im + at)}, turn);
            store(out_re + at, z.re);
            store(out_im + at, z.im);
        }
    }
}

static void add_phase_noise(ent_frontend *f, const float *re, const float *im, float *out_re,
                            float *out_im)
{
    /* Under this RMS phase, short series for sin and cos are good to 1e-6 out to 5 sigma. */
    if (f->walk_turns * sqrtf(ENT_CHUNK) + f->white_turns < 0.015F)
        rotate_by_noise(f, re, im, out_re, out_im, true);
    else
        rotate_by_noise(f, re, im, out_re, out_im, false);
}

/* The impairments that are constant during a chunk: quantisation, IQ imbalance and DC offset. */
typedef struct {
    float steps, step;
    float matrix[2][3]; /* of direct x + mirrored conj(x) + dc */
} impairments;

INLINE impairments impairments_of(const ent_frontend *f, float complex direct,
                                  float complex mirrored, float complex dc)
{
    return (impairments){f->full_scale_steps,
                         f->full_scale_steps > 0 ? 1 / f->full_scale_steps : 0,
                         {{crealf(direct + mirrored), cimagf(mirrored - direct), crealf(dc)},
                          {cimagf(direct + mirrored), crealf(direct - mirrored), cimagf(dc)}}};
}

INLINE float complex lo_phasor(const ent_frontend *f)
{
    const phasors z = phasor_of(broadcast((float)f->phase_turns));
    return f->phase_turns == 0 ? 1 : z.re[0] + I * z.im[0];
}

INLINE phasors iq_imbalance(const impairments *f, phasors z)
{
    return (phasors){f->matrix[0][2] + f->matrix[0][0] * z.re + f->matrix[0][1] * z.im,
                     f->matrix[1][2] + f->matrix[1][0] * z.re + f->matrix[1][1] * z.im};
}

INLINE phasors quantise(const impairments *f, phasors z)
{
    if (f->steps == 0)
        return z;
    return (phasors){
        round_nearest(clamp(z.re * f->steps, broadcast(-f->steps), broadcast(f->steps - 1))) *
            f->step,
        round_nearest(clamp(z.im * f->steps, broadcast(-f->steps), broadcast(f->steps - 1))) *
            f->step};
}

static void transmit(ent_frontend *f, const float complex *in, float *re, float *im)
{
    const float complex lo = f->gain * lo_phasor(f);
    const impairments fixed = impairments_of(f, lo, lo * f->image, lo * f->dc);
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        const phasors z = iq_imbalance(&fixed, quantise(&fixed, load_interleaved(in + i)));
        store(re + i, z.re);
        store(im + i, z.im);
    }
    if (f->walk_turns != 0 || f->white_turns != 0)
        add_phase_noise(f, re, im, re, im);
}

static void receive(ent_frontend *f, const float *re, const float *im, float complex *out)
{
    _Alignas(64) float rotated[2][ENT_CHUNK];
    _Alignas(64) float draws[2 * ENT_CHUNK];
    /* A constant phase affects neither noise nor compression, so the LO's is applied last. */
    const float complex lo = lo_phasor(f);
    const impairments fixed = impairments_of(f, lo, f->image * conjf(lo), f->dc);
    if (f->walk_turns != 0 || f->white_turns != 0) {
        add_phase_noise(f, re, im, rotated[0], rotated[1]);
        re = rotated[0];
        im = rotated[1];
    }
    if (f->thermal_rms != 0)
        draw_normals(&f->noise, draws, 2 * (size_t)ENT_CHUNK);
    else
        memset(draws, 0, sizeof draws);
    /* Compression: x (1 - compression |x|^2) for small x, but monotonic, unlike that cubic. */
    const float rms = f->thermal_rms;
    const float gain = f->gain;
    const float knee = 2 * f->compression * gain * gain;
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        const phasors z = {load(re + i) + rms * load(draws + i),
                           load(im + i) + rms * load(draws + ENT_CHUNK + i)};
        const floats factor = gain / SQRT(1 + knee * (z.re * z.re + z.im * z.im));
        store(rotated[0] + i, z.re * factor);
        store(rotated[1] + i, z.im * factor);
    }
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH)
        store_interleaved(out + i,
                          quantise(&fixed, iq_imbalance(&fixed, (phasors){load(rotated[0] + i),
                                                                          load(rotated[1] + i)})));
}

#endif
