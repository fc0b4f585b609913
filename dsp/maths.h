/* Constants and small conversions shared by every layer. */
#ifndef ENT_DSP_MATHS_H
#define ENT_DSP_MATHS_H

#include <complex.h>
#include <math.h>
#include <stddef.h>

#define ENT_PI 3.14159265358979323846
#define ENT_TWO_PI (2 * ENT_PI)

static inline size_t ent_min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline double ent_db_to_power(double db)
{
    return pow(10, db / 10);
}

static inline double ent_db_to_amplitude(double db)
{
    return pow(10, db / 20);
}

static inline double ent_power_to_db(double power)
{
    return 10 * log10(power);
}

static inline double ent_square(double x)
{
    return x * x;
}

static inline double ent_power(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* Faster than cabs, for magnitudes far from a double's limits. */
static inline double ent_magnitude(double complex z)
{
    return sqrt(ent_power(z));
}

/* NAN gives low. */
static inline double ent_clamp(double x, double low, double high)
{
    const double raised = x > low ? x : low;
    return raised < high ? raised : high;
}

/* exp(j phase_rad) */
static inline double complex ent_phasor(double phase_rad)
{
    return cos(phase_rad) + I * sin(phase_rad);
}

#endif
