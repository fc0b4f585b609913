/* The impairments of a simulated radio's transmitter and receiver. */
#ifndef ENT_DSP_KERNELS_FRONTENDS_H
#define ENT_DSP_KERNELS_FRONTENDS_H

#include "dsp/kernels/noise.h"
#include "dsp/maths.h"

/* Under this RMS phase, short series for sin and cos are good to 1e-6 out to 5 sigma. */
#define SMALL_ANGLE_TURNS 0.015F

/* An LO's phase noise during a chunk, in turns or in rad. The same draws make its random walk and
 * its white part. The phase counts from that at the start of the chunk, which lo_phasor gives. */
typedef struct {
    floats walk, white, walked;
    struct {
        floats now, before, factor; /* of the recurrence of sines */
    } spurs[ENT_SPURS];
} phase_noise;

/* About the largest RMS phase that a chunk reaches. */
INLINE float phase_noise_turns(const ent_frontend *f)
{
    return f->walk_turns * sqrtf(ENT_CHUNK) + f->white_turns + f->spurs[0].peak_turns +
           f->spurs[1].peak_turns;
}

INLINE void start_phase_noise(phase_noise *p, ent_frontend *f, bool is_small, size_t spurs)
{
    const float unit = is_small ? (float)ENT_TWO_PI : 1;
    *p = (phase_noise){broadcast(unit * f->walk_turns), broadcast(unit * f->white_turns),
                       .walked = {0}};
    UNROLLED(k, spurs)
    {
        ent_spur *spur = &f->spurs[k];
        const phasors first =
            phasor_of((float)spur->turns + (float)spur->step_turns * element_indices());
        const phasors step = phasor_of(broadcast(fraction_of(spur->step_turns * WIDTH)));
        p->spurs[k].now = unit * spur->peak_turns * first.im;
        p->spurs[k].before = unit * spur->peak_turns * (first.im * step.re - first.re * step.im);
        p->spurs[k].factor = 2 * step.re;
        spur->turns += spur->step_turns * ENT_CHUNK;
        spur->turns -= (double)(long)spur->turns;
    }
}

INLINE phasors next_phasor(phase_noise *p, floats draws, bool is_small, size_t spurs)
{
    const floats sums = prefix_sum(draws);
    floats angle = p->white * draws + p->walk * (p->walked + sums);
    p->walked += broadcast(sums[WIDTH - 1]);
    UNROLLED(k, spurs)
    {
        const floats now = p->spurs[k].now;
        angle += now;
        p->spurs[k].now = p->spurs[k].factor * now - p->spurs[k].before;
        p->spurs[k].before = now;
    }
    if (!is_small)
        return phasor_of(angle);
    const floats y = angle * angle;
    return (phasors){1 + y * (-0.49999F + y * 0.04139F),
                     angle * (1 + y * (-0.166665F + y * 0.008294F))};
}

INLINE void end_phase_noise(const phase_noise *p, ent_frontend *f)
{
    f->phase_turns += (double)(f->walk_turns * p->walked[0]);
    f->phase_turns -= (double)(long)f->phase_turns;
}

/* n draws, or zeros if nothing would use them. */
INLINE void draw_if(bool is_needed, ent_noise *noise, float *out, size_t n)
{
    if (is_needed)
        draw_normals(noise, out, n);
    else
        memset(out, 0, n * sizeof *out);
}

/* The impairments that are constant during a chunk: quantisation, IQ imbalance and DC offset. */
typedef struct {
    float low, high;    /* the converter's range */
    float rounder;      /* adding and subtracting this rounds to one of its steps */
    float matrix[2][3]; /* of direct x + mirrored conj(x) + dc */
} impairments;

INLINE impairments impairments_of(const ent_frontend *f, float complex direct,
                                  float complex mirrored, float complex dc)
{
    const float step = f->full_scale_steps > 0 ? 1 / f->full_scale_steps : 0;
    const float full_scale = step > 0 ? 1 : INFINITY;
    return (impairments){-full_scale,
                         full_scale - step,
                         12582912.0F * step,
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
    const floats low = broadcast(f->low);
    const floats high = broadcast(f->high);
    return (phasors){(clamp(z.re, low, high) + f->rounder) - f->rounder,
                     (clamp(z.im, low, high) + f->rounder) - f->rounder};
}

INLINE void transmit_chunk(ent_frontend *f, const float complex *in, const float *draws, float *re,
                           float *im, bool is_small)
{
    const float complex lo = f->gain * lo_phasor(f);
    const impairments fixed = impairments_of(f, lo, lo * f->image, lo * f->dc);
    const float compression = f->compression;
    phase_noise p;
    start_phase_noise(&p, f, is_small, ENT_SPURS);
#pragma GCC unroll 4
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        const phasors x = quantise(&fixed, load_interleaved(in + i));
        const floats factor = 1 - compression * (x.re * x.re + x.im * x.im);
        const phasors z = multiply(iq_imbalance(&fixed, (phasors){factor * x.re, factor * x.im}),
                                   next_phasor(&p, load(draws + i), is_small, ENT_SPURS));
        store(re + i, z.re);
        store(im + i, z.im);
    }
    end_phase_noise(&p, f);
}

/* The samples have waited in a queue for milliseconds, so they are fetched during the draws. */
static void transmit(ent_frontend *f, const float complex *in, float *re, float *im)
{
    _Alignas(64) float draws[ENT_CHUNK];
    for (size_t i = 0; i < ENT_CHUNK; i += 64 / sizeof *in)
        __builtin_prefetch(in + i);
    draw_if(f->walk_turns != 0 || f->white_turns != 0, &f->noise, draws, ENT_CHUNK);
    if (phase_noise_turns(f) < SMALL_ANGLE_TURNS)
        transmit_chunk(f, in, draws, re, im, true);
    else
        transmit_chunk(f, in, draws, re, im, false);
}

/* DC tracking, given the sum of a chunk under a parabolic window. Without a window, strong signals
 * far from DC would leak into the correction. What is left is the offset f->dc. */
INLINE void track_dc(ent_frontend *f, phasors sums)
{
    const float weight = (float)ENT_CHUNK * ((float)ENT_CHUNK * ENT_CHUNK - 1) / 6;
    const float complex mean =
        (prefix_sum(sums.re)[WIDTH - 1] + I * prefix_sum(sums.im)[WIDTH - 1]) / weight;
    f->untracked_dc -= f->tracking_share * (mean - f->dc);
    /* An offset that decays for ever would end in subnormal numbers, which are slow. */
    if (fabsf(crealf(f->untracked_dc)) + fabsf(cimagf(f->untracked_dc)) < 1e-20F)
        f->untracked_dc = 0;
}

/* The draws are those for I, for Q and for the phase. The first two become the noisy samples. */
INLINE void add_noise(ent_frontend *f, const float *re, const float *im, float *draws,
                      bool is_small)
{
    const float rms = f->thermal_rms;
    phase_noise p;
    start_phase_noise(&p, f, is_small, 0);
#pragma GCC unroll 4
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH) {
        float *at = draws + i;
        const phasors z = multiply((phasors){load(re + i), load(im + i)},
                                   next_phasor(&p, load(at + 2 * (size_t)ENT_CHUNK), is_small, 0));
        store(at, z.re + rms * load(at));
        store(at + ENT_CHUNK, z.im + rms * load(at + ENT_CHUNK));
    }
    end_phase_noise(&p, f);
}

static void receive(ent_frontend *f, const float *re, const float *im, float complex *out)
{
    _Alignas(64) float noisy[3 * ENT_CHUNK];
    for (size_t i = 0; i < ENT_CHUNK; i += 64 / sizeof *out)
        __builtin_prefetch(out + i, 1);
    /* A constant phase affects neither noise nor compression, so the LO's is applied last. */
    const float complex lo = f->gain * lo_phasor(f);
    const impairments fixed = impairments_of(f, lo, f->image * conjf(lo), f->dc + f->untracked_dc);
    draw_if(f->thermal_rms != 0 || phase_noise_turns(f) != 0, &f->noise, noisy,
            3 * (size_t)ENT_CHUNK);
    if (phase_noise_turns(f) < SMALL_ANGLE_TURNS)
        add_noise(f, re, im, noisy, true);
    else
        add_noise(f, re, im, noisy, false);
    /* Compression: x (1 - compression |x|^2) for small x, but monotonic, unlike that cubic. */
    const float knee = 2 * f->compression * f->gain * f->gain;
    phasors sums = {0};
    floats index = element_indices();
#pragma GCC unroll 4
    for (size_t i = 0; i < ENT_CHUNK; i += WIDTH, index += WIDTH) {
        const phasors x = {load(noisy + i), load(noisy + ENT_CHUNK + i)};
        const floats factor = 1 / SQRT(1 + knee * (x.re * x.re + x.im * x.im));
        const phasors z = iq_imbalance(&fixed, (phasors){factor * x.re, factor * x.im});
        const floats weight = index * (ENT_CHUNK - index);
        sums = (phasors){sums.re + weight * z.re, sums.im + weight * z.im};
        store_interleaved(out + i, quantise(&fixed, z));
    }
    track_dc(f, sums);
}

#endif
