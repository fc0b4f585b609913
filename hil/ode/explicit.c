/* The method of Dormand and Prince, of order 5, with one of order 4 as its error estimate. */
#include "hil/ode/methods.h"

#include <string.h>

static const double weights[ENT_MAX_SLOPES][ENT_MAX_SLOPES] = {
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
    {71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40},
};

/* In one pass over the unknowns, once the row is known to the compiler. */
static inline __attribute__((always_inline)) void combine(const ent_stepper *s, size_t row,
                                                          double step_s, double *restrict out)
{
    const double *restrict theta = s->flow.theta;
    const double *slopes[ENT_MAX_SLOPES];
    memcpy(slopes, s->slopes, sizeof slopes);
    for (size_t u = 0, n = s->flow.unknowns; u < n; u++) {
        double mean = 0;
#pragma GCC unroll 7
        for (size_t k = 0; k <= row; k++)
            mean += weights[row][k] * slopes[k][u];
        out[u] = (row + 1 < ENT_MAX_SLOPES ? theta[u] : 0) + step_s * mean;
    }
}

double ent_try_explicit(ent_stepper *s, double step_s)
{
#pragma GCC unroll 7
    for (size_t stage = 1; stage < ENT_MAX_SLOPES; stage++) {
        combine(s, stage - 1, step_s, s->theta);
        ent_ode_rhs_rates(&s->flow, s->theta, s->rate = s->slopes[stage]);
    }
    combine(s, ENT_MAX_SLOPES - 1, step_s, s->error_rad);
    return ent_error_size(s, s->error_rad);
}
