/* FFTs of WIDTH signals at once, one in each element of a vector, so that no butterfly needs a
 * shuffle. docs/performance.md compares the detector's with FFTW. */
#ifndef ENT_DSP_KERNELS_FFT_H
#define ENT_DSP_KERNELS_FFT_H

#include "dsp/kernels/simd.h"

INLINE phasors plus(phasors a, phasors b)
{
    return (phasors){a.re + b.re, a.im + b.im};
}

INLINE phasors minus(phasors a, phasors b)
{
    return (phasors){a.re - b.re, a.im - b.im};
}

INLINE phasors times_minus_j(phasors z)
{
    return (phasors){z.im, -z.re};
}

/* An inverse FFT is a forward one with I and Q exchanged before and after. */
INLINE phasors exchanged(phasors z)
{
    return (phasors){z.im, z.re};
}

INLINE void butterfly_3(phasors x[3])
{
    const phasors sum = plus(x[1], x[2]);
    const phasors across = times_minus_j(minus(x[1], x[2]));
    const phasors middle = {x[0].re - 0.5F * sum.re, x[0].im - 0.5F * sum.im};
    const float sine = 0.866025404F;
    x[0] = plus(x[0], sum);
    x[1] = (phasors){middle.re + sine * across.re, middle.im + sine * across.im};
    x[2] = (phasors){middle.re - sine * across.re, middle.im - sine * across.im};
}

INLINE void butterfly_4(phasors x[4])
{
    const phasors even[2] = {plus(x[0], x[2]), minus(x[0], x[2])};
    const phasors odd[2] = {plus(x[1], x[3]), times_minus_j(minus(x[1], x[3]))};
    BOTH(k)
    {
        x[k] = plus(even[k], odd[k]);
        x[k + 2] = minus(even[k], odd[k]);
    }
}

INLINE void butterfly_8(phasors x[8])
{
    phasors even[4] = {x[0], x[2], x[4], x[6]};
    phasors odd[4] = {x[1], x[3], x[5], x[7]};
    butterfly_4(even);
    butterfly_4(odd);
    odd[1] = plus(odd[1], times_minus_j(odd[1]));
    odd[2] = times_minus_j(odd[2]);
    odd[3] = minus(times_minus_j(odd[3]), odd[3]);
    UNROLLED(k, 4)
    {
        const float size = k % 2 ? 0.707106781F : 1;
        x[k] = (phasors){even[k].re + size * odd[k].re, even[k].im + size * odd[k].im};
        x[k + 4] = (phasors){even[k].re - size * odd[k].re, even[k].im - size * odd[k].im};
    }
}

/* A row that is loaded once, though a butterfly uses it twice. */
INLINE phasors held(const phasors *row)
{
    return (phasors){in_register(row->re), in_register(row->im)};
}

/* Store a butterfly's outputs stride rows apart, output k times roots[k root_step]. */
INLINE void store_twiddled(const phasors x[8], const float complex *roots, size_t root_step,
                           phasors *rows, size_t stride)
{
    rows[0] = x[0];
    UNROLLED(k, 7)
    rows[(k + 1) * stride] = multiply(x[k + 1], broadcast_complex(roots[(k + 1) * root_step]));
}

/* One radix-8 stage of decimation in frequency, in place, on 8 stride rows. Root k root_step is
 * exp(-j 2 pi k / (8 stride)). */
INLINE void decimate_by_8(phasors *rows, size_t stride, const float complex *roots,
                          size_t root_step)
{
    for (size_t i = 0; i < stride; i++) {
        phasors x[8];
        UNROLLED(k, 8) x[k] = held(rows + i + k * stride);
        butterfly_8(x);
        if (i == 0)
            UNROLLED(k, 8) rows[k * stride] = x[k];
        else
            store_twiddled(x, roots, i * root_step, rows + i, stride);
    }
}

/* Exchange element k of x[i] with element i of x[k]. */
INLINE void transpose(floats x[WIDTH])
{
#if WIDTH > 1
/* The first two stages stay within groups of four, where shuffles are fast. */
#define SINGLES_LOW(k) ((k) / 4 * 4 + (k) % 4 / 2 + (k) % 2 * WIDTH)
#define SINGLES_HIGH(k) (SINGLES_LOW(k) + 2)
#define RUNS_LOW(k, run) ((k) / (run) % 2 ? WIDTH + (k) - (run) : (k))
#define RUNS_HIGH(k, run) (RUNS_LOW(k, run) + (run))
#define PAIRS_LOW(k) RUNS_LOW(k, 2)
#define PAIRS_HIGH(k) RUNS_HIGH(k, 2)
#define FOURS_LOW(k) RUNS_LOW(k, 4)
#define FOURS_HIGH(k) RUNS_HIGH(k, 4)
#define EIGHTS_LOW(k) RUNS_LOW(k, 8)
#define EIGHTS_HIGH(k) RUNS_HIGH(k, 8)
    UNROLLED(group, WIDTH / 4)
    {
        floats *four = x + 4 * group;
        const floats low[2] = {SHUFFLE(four[0], four[1], SINGLES_LOW),
                               SHUFFLE(four[2], four[3], SINGLES_LOW)};
        const floats high[2] = {SHUFFLE(four[0], four[1], SINGLES_HIGH),
                                SHUFFLE(four[2], four[3], SINGLES_HIGH)};
        four[0] = SHUFFLE(low[0], low[1], PAIRS_LOW);
        four[1] = SHUFFLE(low[0], low[1], PAIRS_HIGH);
        four[2] = SHUFFLE(high[0], high[1], PAIRS_LOW);
        four[3] = SHUFFLE(high[0], high[1], PAIRS_HIGH);
    }
#else
    (void)x;
#endif
#if WIDTH > 4
    UNROLLED(k, WIDTH / 2)
    {
        floats *first = x + k / 4 * 8 + k % 4;
        const floats low = SHUFFLE(first[0], first[4], FOURS_LOW);
        first[4] = SHUFFLE(first[0], first[4], FOURS_HIGH);
        first[0] = low;
    }
#endif
#if WIDTH > 8
    UNROLLED(k, 8)
    {
        const floats low = SHUFFLE(x[k], x[k + 8], EIGHTS_LOW);
        x[k + 8] = SHUFFLE(x[k], x[k + 8], EIGHTS_HIGH);
        x[k] = low;
    }
#endif
}

#endif
