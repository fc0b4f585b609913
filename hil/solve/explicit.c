/* The method of Dormand and Prince, of order 5, with one of order 4 as its error estimate. */
#include "hil/solve/methods.h"

static const double weights[ENT_MOST_SLOPES][ENT_MOST_SLOPES] = {
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
    {71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40},
};

static void combine(const ent_stepper *s, size_t row, double step_s, const double *start,
                    double *restrict out)
{
    const size_t n = s->flow.unknowns;
    for (size_t u = 0; u < n; u++)
        out[u] = (start ? start[u] : 0) + step_s * weights[row][0] * s->slopes[0][u];
    for (size_t k = 1; k <= row; k++)
        for (size_t u = 0; u < n && weights[row][k] != 0; u++)
            out[u] += step_s * weights[row][k] * s->slopes[k][u];
}

double ent_try_explicit(ent_stepper *s, double step_s)
{
    for (size_t stage = 1; stage < ENT_MOST_SLOPES; stage++) {
        combine(s, stage - 1, step_s, s->flow.theta, s->theta);
        ent_flow_rates(&s->flow, s->theta, s->rate = s->slopes[stage]);
    }
    combine(s, ENT_MOST_SLOPES - 1, step_s, NULL, s->error_rad);
    return ent_error_size(s, s->error_rad);
}
