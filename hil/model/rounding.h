/* Rounding of automatic settings, so that a user can type in the printed value and get the same. */
#ifndef ENT_HIL_MODEL_ROUNDING_H
#define ENT_HIL_MODEL_ROUNDING_H

#include <math.h>

/* digits * 10^exponent, as the double that its decimal text reads as. Adding 0 turns -0 into 0. */
static inline double ent_decimal(double digits, double exponent)
{
    return (exponent < 0 ? digits / pow(10, -exponent) : digits * pow(10, exponent)) + 0.0;
}

/* Round a positive number down, or up, to two significant digits. */
static inline double ent_round_down(double x)
{
    const double exponent = floor(log10(x)) - 1;
    return ent_decimal(floor(x / pow(10, exponent) + 1e-9), exponent);
}

static inline double ent_round_up(double x)
{
    const double exponent = floor(log10(x)) - 1;
    return ent_decimal(ceil(x / pow(10, exponent) - 1e-9), exponent);
}

/* Round to a multiple of the greatest power of ten that is no more than step. */
static inline double ent_round_to(double x, double step)
{
    const double exponent = floor(log10(step));
    return ent_decimal(round(x / pow(10, exponent)), exponent);
}

#endif
