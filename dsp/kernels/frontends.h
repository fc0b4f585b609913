/* Noise, and the two directions of a simulated radio. */
#ifndef ENT_DSP_KERNELS_FRONTENDS_H
#define ENT_DSP_KERNELS_FRONTENDS_H

#include "dsp/kernels/lanes.h"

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

/* -2 ln u, to 2e-6 relative, for a u in (0, 1] of 31 bits. */
INLINE floats squared_radius(words bits)
{
    const int32_t root_half = 0x3f3504f3;
    const ints above =
        (ints)(__builtin_convertvector((ints)(bits >> 1), floats) * 0x1p-31F + 0x1p-32F) -
        root_half;
    const floats z = (floats)((above & 0x007fffff) + root_half) - 1;
    const floats tail = 0.498406725F + z * (-0.410508872F + z * (0.371476803F - z * 0.233156123F));
    return z * (-2.00000205F + z * (1.00001755F + z * (-0.666271266F + z * tail))) -
           1.38629436F * __builtin_convertvector(above >> 23, floats);
}

/* In three passes, since one would be a longer chain than the processor can overlap. */
static void draw_normals(ent_noise *noise, float *out, size_t n)
{
    float *second = out + n / 2;
    for (size_t lane = 0; lane < ENT_LANES; lane += WIDTH) {
        words s[4];
        for (int k = 0; k < 4; k++)
            s[k] = (words)load(noise->state[k] + lane);
        for (size_t i = lane; i < n / 2; i += ENT_LANES) {
            store(out + i, (floats)next_words(s));
            store(second + i, __builtin_convertvector((ints)next_words(s), floats) * 0x1p-32F);
        }
        for (int k = 0; k < 4; k++)
            store(noise->state[k] + lane, (floats)s[k]);
    }
    for (size_t i = 0; i < n / 2; i += WIDTH)
        store(out + i, SQRT(squared_radius((words)load(out + i))));
    for (size_t i = 0; i < n / 2; i += WIDTH) {
        const floats radius = load(out + i);
        const phasors z = phasor_within(load(second + i));
        store(out + i, radius * z.re);
        store(second + i, radius * z.im);
    }
}

/* One series of draws makes both the walk and the white part. in may be out. */
static void add_phase_noise(ent_frontend *f, const float *re, const float *im, float *out_re,
                            float *out_im)
{
    _Alignas(64) float turns[ENT_CHUNK];
    draw_normals(&f->noise, turns, ENT_CHUNK);
    const floats walk = all(f->walk_turns);
    const floats white = all(f->white_turns);
    const floats start = all((float)f->phase_turns);
    floats walked = {0};
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        const floats draws = load(turns + i);
        const floats sums = running_sum(draws);
        const floats at = start + walk * (walked + sums) + white * draws;
        store(turns + i, at - nearest_whole(at));
        walked += all(sums[WIDTH - 1]);
    }
    f->phase_turns += (double)(f->walk_turns * walked[0]);
    f->phase_turns -= (double)(long)f->phase_turns;
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        const phasors z =
            times((phasors){load(re + i), load(im + i)}, phasor_within(load(turns + i)));
        store(out_re + i, z.re);
        store(out_im + i, z.im);
    }
}

/* The parts of a front end that do not change during a chunk. */
typedef struct {
    float steps, step;
    float matrix[2][3]; /* of gain (x + image conj(x) + dc) */
} faults;

INLINE faults faults_of(const ent_frontend *f, float gain)
{
    const float complex image = gain * f->image;
    return (faults){f->full_scale_steps,
                    f->full_scale_steps > 0 ? 1 / f->full_scale_steps : 0,
                    {{gain + crealf(image), cimagf(image), gain * crealf(f->dc)},
                     {cimagf(image), gain - crealf(image), gain * cimagf(f->dc)}}};
}

INLINE phasors unbalance(const faults *f, phasors z)
{
    return (phasors){f->matrix[0][2] + f->matrix[0][0] * z.re + f->matrix[0][1] * z.im,
                     f->matrix[1][2] + f->matrix[1][0] * z.re + f->matrix[1][1] * z.im};
}

INLINE phasors convert(const faults *f, phasors z)
{
    if (f->steps == 0)
        return z;
    return (phasors){
        nearest_whole(clamp(z.re * f->steps, all(-f->steps), all(f->steps - 1))) * f->step,
        nearest_whole(clamp(z.im * f->steps, all(-f->steps), all(f->steps - 1))) * f->step};
}

static void transmit(ent_frontend *f, const float complex *in, float *re, float *im)
{
    const faults fixed = faults_of(f, f->gain);
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        const phasors z = unbalance(&fixed, convert(&fixed, load_interleaved(in + i)));
        store(re + i, z.re);
        store(im + i, z.im);
    }
    if (f->walk_turns != 0 || f->white_turns != 0)
        add_phase_noise(f, re, im, re, im);
}

static void receive(ent_frontend *f, const float *re, const float *im, float complex *out)
{
    _Alignas(64) float turned[2][ENT_CHUNK];
    _Alignas(64) float draws[2 * ENT_CHUNK];
    if (f->walk_turns != 0 || f->white_turns != 0) {
        add_phase_noise(f, re, im, turned[0], turned[1]);
        re = turned[0];
        im = turned[1];
    }
    if (f->thermal_rms != 0)
        draw_normals(&f->noise, draws, 2 * (size_t)ENT_CHUNK);
    else
        memset(draws, 0, sizeof draws);
    /* x (1 - compression |x|^2) for small x, and unlike that cubic it never turns back. */
    const float rms = f->thermal_rms;
    const float gain = f->gain;
    const float knee = 2 * f->compression * gain * gain;
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        const phasors z = {load(re + i) + rms * load(draws + i),
                           load(im + i) + rms * load(draws + ENT_CHUNK + i)};
        const floats factor = gain / SQRT(1 + knee * (z.re * z.re + z.im * z.im));
        store(turned[0] + i, z.re * factor);
        store(turned[1] + i, z.im * factor);
    }
    const faults fixed = faults_of(f, 1);
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH)
        store_interleaved(out + i,
                          convert(&fixed, unbalance(&fixed, (phasors){load(turned[0] + i),
                                                                      load(turned[1] + i)})));
}

#endif
