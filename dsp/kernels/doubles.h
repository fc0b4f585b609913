/* The bare equation's arithmetic, in loops that the compiler vectorises itself. */
#ifndef ENT_DSP_KERNELS_DOUBLES_H
#define ENT_DSP_KERNELS_DOUBLES_H

#include "dsp/kernels/lanes.h"

/* From expm1(2 |x|), which keeps its digits near 0. */
INLINE double tanh_of(double x)
{
    const double shift = 0x1.8p52 + 1023;
    const double y = 2 * (fabs(x) > 20 ? 20 : fabs(x));
    const double shifted = y * 1.4426950408889634 + shift;
    const double halvings = shifted - shift;
    const double r = y - halvings * 0x1.62e42fefa38p-1 - halvings * 0x1.ef35793c7673p-45;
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
    uint64_t bits;
    double power;
    memcpy(&bits, &shifted, sizeof bits);
    bits <<= 52;
    memcpy(&power, &bits, sizeof power);
    const double rise = power * (r + square * (even + r * odd)) + (power - 1);
    return copysign(rise / (rise + 2), x);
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

#endif
