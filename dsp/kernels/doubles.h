/* The bare equation's arithmetic, in loops that the compiler vectorises itself. */
#ifndef ENT_DSP_KERNELS_DOUBLES_H
#define ENT_DSP_KERNELS_DOUBLES_H

#include "dsp/kernels/simd.h"

#define ROUNDER                                                                                    \
    (0x1.8p52 + 1023) /* adding it leaves a whole number, plus a double's bias, in the low bits */

/* y is doublings ln 2 + r. Returns expm1(r). */
INLINE double reduce(double y, double *doublings)
{
    *doublings = (y * 1.4426950408889634 + ROUNDER) - ROUNDER;
    const double r = y - *doublings * 0x1.62e42feep-1 - *doublings * 0x1.a39ef35793c76p-33;
    const double square = r * r;
    const double even =
        1.0 / 2 +
        square *
            (1.0 / 24 +
             square * (1.0 / 720 + square * (1.0 / 40320 + square * (1.0 / 3628800 +
                                                                     square * (1.0 / 479001600)))));
    const double odd =
        1.0 / 6 +
        square * (1.0 / 120 +
                  square * (1.0 / 5040 + square * (1.0 / 362880 + square * (1.0 / 39916800))));
    return r + square * (even + r * odd);
}

INLINE double two_to_the(double whole)
{
    double power = whole + ROUNDER;
    uint64_t bits;
    memcpy(&bits, &power, sizeof bits);
    bits <<= 52;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* From expm1(2 |x|), which keeps its digits near 0. */
INLINE double tanh_of(double x)
{
    double doublings;
    const double rest = reduce(2 * (fabs(x) > 20 ? 20 : fabs(x)), &doublings);
    const double power = two_to_the(doublings);
    const double rise = power * rest + (power - 1);
    return copysign(rise / (rise + 2), x);
}

static void raise_twice(const double *restrict x, double *restrict rests,
                        double *restrict doublings, size_t n)
{
    for (size_t i = 0; i < n; i++)
        rests[i] = reduce(2 * x[i], &doublings[i]);
}

/* As (exp 2 a - exp 2 b) / (exp 2 a + exp 2 b), which keeps its digits if both are near 0. Short
 * loops overlap better than one long one. */
static void pull_band(const double *restrict rests, const double *restrict doublings, size_t offset,
                      const double *restrict weights, double *restrict terms, double *restrict out,
                      size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const double apart = doublings[i + offset] - doublings[i];
        terms[i] = two_to_the(fabs(apart) < 100 ? apart : copysign(100, apart));
    }
    for (size_t i = 0; i < n; i++) {
        const double ahead = terms[i] * rests[i + offset];
        terms[i] = ((ahead - rests[i]) + (terms[i] - 1)) / ((ahead + rests[i]) + (terms[i] + 1));
    }
    for (size_t i = 0; i < n; i++)
        out[i] += terms[i] *= weights[i];
}

static void take_off(const double *restrict terms, double *restrict out, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] -= terms[i];
}

static void add_tanh_band(const double *rests, const double *doublings, size_t offset,
                          const double *weights, double *out, size_t n)
{
    enum { TILE = 512 };
    _Alignas(64) double terms[TILE];
    for (size_t i = 0; i < n; i += TILE) {
        const size_t count = n - i < TILE ? n - i : TILE;
        pull_band(rests + i, doublings + i, offset, weights + i, terms, out + i, count);
        take_off(terms, out + i + offset, count);
    }
}

static void take_tanh(double *x, size_t n)
{
    for (size_t i = 0; i < n; i++)
        x[i] = WIDTH > 1 ? tanh_of(x[i]) : tanh(x[i]);
}

static void subtract(const double *restrict a, const double *restrict b, double *restrict out,
                     size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] = a[i] - b[i];
}

static void add_products(double factor, const double *restrict a, const double *restrict b,
                         double *restrict out, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] += factor * a[i] * b[i];
}

static void cross_band(const double *restrict weights, size_t offset, const double *restrict x,
                       double *restrict out, size_t n)
{
    const size_t edge = offset < n ? offset : n;
    for (size_t i = 0; i < edge; i++)
        out[i] -= weights[i] * x[i + offset];
    for (size_t i = edge; i < n; i++)
        out[i] -= weights[i] * x[i + offset] + weights[i - offset] * x[i - offset];
    for (size_t i = n - edge; i < n; i++)
        out[i + offset] -= weights[i] * x[i];
}

#endif
