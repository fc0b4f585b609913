/* The model backend's coupling sums, in loops that the compiler vectorises. With AVX2, the tanh
 * here is about ten times as fast as libm's. */
#ifndef ENT_DSP_KERNELS_COUPLING_H
#define ENT_DSP_KERNELS_COUPLING_H

#include "dsp/kernels/simd.h"

/* Adding this rounds to an integer, and leaves it in the low bits with a double's exponent bias. */
#define ROUNDER (0x1.8p52 + 1023)

/* Range reduction: y = exponent ln 2 + r, with an integer exponent. Returns expm1(r). */
INLINE double reduce(double y, double *exponent)
{
    *exponent = (y * 1.4426950408889634 + ROUNDER) - ROUNDER;
    const double r = y - *exponent * 0x1.62e42feep-1 - *exponent * 0x1.a39ef35793c76p-33;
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

INLINE double exp2_of_integer(double exponent)
{
    double power = exponent + ROUNDER;
    uint64_t bits;
    memcpy(&bits, &power, sizeof bits);
    bits <<= 52;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* tanh x = expm1(2 x) / (expm1(2 x) + 2), which stays accurate near 0. */
INLINE double tanh_of(double x)
{
    double exponent;
    const double fraction = reduce(2 * (fabs(x) > 20 ? 20 : fabs(x)), &exponent);
    const double power = exp2_of_integer(exponent);
    const double numerator = power * fraction + (power - 1);
    return copysign(numerator / (numerator + 2), x);
}

static void exp_2x(const double *restrict x, double *restrict fractions, double *restrict exponents,
                   size_t n)
{
    for (size_t i = 0; i < n; i++)
        fractions[i] = reduce(2 * x[i], &exponents[i]);
}

/* tanh(a - b) = (exp 2 a - exp 2 b) / (exp 2 a + exp 2 b), arranged to stay accurate if both are
 * near 0. Three short loops pipeline better than one long one. */
static void add_tanh_tile(const double *restrict fractions, const double *restrict exponents,
                          size_t offset, const double *restrict weights, double *restrict terms,
                          double *restrict out, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const double difference = exponents[i + offset] - exponents[i];
        terms[i] = exp2_of_integer(fabs(difference) < 100 ? difference : copysign(100, difference));
    }
    for (size_t i = 0; i < n; i++) {
        const double scaled = terms[i] * fractions[i + offset];
        terms[i] =
            ((scaled - fractions[i]) + (terms[i] - 1)) / ((scaled + fractions[i]) + (terms[i] + 1));
    }
    for (size_t i = 0; i < n; i++)
        out[i] += terms[i] *= weights[i];
}

static void subtract_tile(const double *restrict terms, double *restrict out, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] -= terms[i];
}

static void add_tanh_band(const double *fractions, const double *exponents, size_t offset,
                          const double *weights, double *out, size_t n)
{
    enum { TILE = 512 };
    _Alignas(64) double terms[TILE];
    for (size_t i = 0; i < n; i += TILE) {
        const size_t count = n - i < TILE ? n - i : TILE;
        add_tanh_tile(fractions + i, exponents + i, offset, weights + i, terms, out + i, count);
        subtract_tile(terms, out + i + offset, count);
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

static void subtract_band(const double *restrict weights, size_t offset, const double *restrict x,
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
