/* Kvaerno's L-stable ESDIRK method of order 3, with its second-order stage as the error estimate.
 * The last stage is the new state, so its slope is d theta / dt even where the problem is stiff. */
#include "hil/ode/methods.h"

#include <math.h>
#include <string.h>

#define STAGES 3 /* after the explicit one */
#define G 0.43586652150845900
#define MAX_ITERATIONS 7
#define NEWTON_TOLERANCE 0.03 /* of a step's */
#define LINEAR_TOLERANCE 3e-3 /* Newton's method mends the rest */

static const double ends[STAGES] = {2 * G, 1, 1};
static const double weights[STAGES][STAGES] = {
    {G},
    {(-4 * G * G + 6 * G - 1) / (4 * G), (1 - 2 * G) / (4 * G)},
    {(6 * G - 1) / (12 * G), -1 / ((24 * G - 12) * G), (-6 * G * G + 6 * G - 1) / (6 * G - 3)},
};

static bool solve_stage(ent_stepper *s, size_t stage, double step_s)
{
    const size_t n = s->flow.unknowns;
    double *slope = s->slopes[stage + 1];
    for (size_t u = 0; u < n; u++) {
        slope[u] = s->slopes[stage][u];
        double mean = G * slope[u];
        for (size_t earlier = 0; earlier <= stage; earlier++)
            mean += weights[stage][earlier] * s->slopes[earlier][u];
        s->theta[u] = s->flow.theta[u] + step_s * mean;
    }
    double previous = 0;
    s->contraction = fmax(pow(fmax(s->contraction, 1e-9), 0.8),
                          ent_system_is_direct(&s->system) ? 0 : LINEAR_TOLERANCE);
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        ent_ode_rhs_residual(&s->flow, ends[stage] * step_s, s->theta, slope, s->error_rad);
        if (!ent_system_solve(&s->system, s->error_rad, LINEAR_TOLERANCE))
            return false;
        for (size_t u = 0; u < n; u++) {
            slope[u] += s->error_rad[u];
            s->theta[u] += s->error_rad[u] *= G * step_s;
        }
        const double moved = ent_error_size(s, s->error_rad);
        if (iteration > 0)
            s->contraction = fmin(moved / previous, 1);
        if (moved * s->contraction <= NEWTON_TOLERANCE * fmax(1 - s->contraction, 0.1))
            return true;
        if (iteration > 0 && s->contraction > 0.9)
            return false;
        previous = moved;
    }
    return false;
}

double ent_try_implicit(ent_stepper *s, double step_s)
{
    const ent_ode_rhs *f = &s->flow;
    if (!s->system.work)
        s->system = ent_system_make(f->q.graph, f->q.sensors->dimension, f->wiring.weights != NULL);
    s->rate = s->slopes[STAGES];
    for (size_t u = 0; u < f->unknowns; u++)
        s->theta[u] = f->theta[u] + step_s * f->rate[u];
    ent_ode_rhs_jacobian(f, step_s, s->theta, G * step_s, &s->system);
    for (size_t stage = 0; stage < STAGES; stage++) {
        memcpy(s->slopes[STAGES + 1], s->theta, f->unknowns * sizeof *s->theta);
        if (!solve_stage(s, stage, step_s)) {
            s->contraction = 1;
            return HUGE_VAL;
        }
    }
    for (size_t u = 0; u < f->unknowns; u++)
        s->error_rad[u] = s->theta[u] - s->slopes[STAGES + 1][u];
    return ent_error_size(s, s->error_rad);
}
