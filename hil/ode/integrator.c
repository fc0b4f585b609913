/* Runge-Kutta integration of equation (4) with step-size control. Steps are explicit while that is
 * cheaper, and implicit where the equation is stiff, has delays, or is on an asymmetric graph.
 * GSL's implicit methods need a dense Jacobian, and none of its methods takes delays. */
#include "hil/ode/ode_rhs.h"

#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <stdlib.h>
#include <string.h>

#define MAX_REJECTIONS 200
#define NOISE_TOLERANCE 0.01 /* the error allowed, over the phase noise of one interval */
/* The longest explicit step, times the fastest decay rate. It is well inside the stability limit of
 * 3.3, so that fast modes are damped and leave no error in the rates. */
#define STABILITY_LIMIT 2.8
#define IMPLICIT_COST 4.0 /* of an implicit step, in explicit steps */
#define STIFF_STEPS 40    /* explicit steps at that limit, after which an implicit one is tried */

/* The explicit method: Dormand and Prince's 5(4). The last row gives the error estimate. */
#define STAGES 7
static const double explicit_tableau[STAGES][STAGES] = {
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
    {71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40},
};

/* The implicit method: Kvaerno's L-stable ESDIRK 3(2), with G on the diagonal. Its last stage is
 * the new state, so that stage's slope is d theta / dt even where the problem is stiff. */
#define IMPLICIT_STAGES 3
#define G 0.43586652150845900
#define MAX_NEWTON_ITERATIONS 7
#define NEWTON_TOLERANCE 0.03 /* over the error allowed in a step */
#define LINEAR_TOLERANCE 3e-3 /* later Newton iterations remove what this leaves */
static const double implicit_times[IMPLICIT_STAGES] = {2 * G, 1, 1};
static const double implicit_tableau[IMPLICIT_STAGES][IMPLICIT_STAGES] = {
    {G},
    {(-4 * G * G + 6 * G - 1) / (4 * G), (1 - 2 * G) / (4 * G)},
    {(6 * G - 1) / (12 * G), -1 / ((24 * G - 12) * G), (-6 * G * G + 6 * G - 1) / (6 * G - 3)},
};

typedef struct {
    ent_ode ode;
    double step_s; /* proposed for the next step */
    bool is_implicit;
    int stiff_steps;        /* explicit steps in a row that stability has limited */
    ent_vector allowed_rad; /* the local error allowed in each component */
    double *theta;          /* the trial state */
    double *slopes[STAGES]; /* d theta / dt at each stage; the first is ode.rate */
    double *error_rad;
    ent_system jacobian; /* zeros until the first implicit step */
    double contraction;  /* the last convergence rate of Newton's method */
} integrator;

static void set_allowed_error(integrator *it)
{
    const ent_equation *eq = &it->ode.eq;
    const double *theta = it->ode.theta;
    const size_t size = eq->sensors->dimension;
    const double knee_rad =
        eq->function->kind == ENT_FUNCTION_LINEAR ? HUGE_VAL : eq->function->knee_rad;
    for (size_t k = 0; k < size; k++) {
        double spread_rad = eq->min_rad.at[k];
        for (size_t u = k; u < it->ode.unknowns; u += size)
            spread_rad = fabs(theta[u]) > spread_rad ? fabs(theta[u]) : spread_rad;
        it->allowed_rad.at[k] = eq->tolerance * fmin(spread_rad, knee_rad) + 1e-13 * spread_rad +
                                NOISE_TOLERANCE * sqrt(eq->noise.variance) * eq->noise.interval_s;
    }
}

/* The maximum norm of a change in theta, in units of the error allowed. A NAN gives infinity. */
static double error_norm(const integrator *it, const double *error_rad)
{
    const size_t size = it->ode.eq.sensors->dimension;
    double norm = 0;
    for (size_t k = 0; k < size; k++) {
        const double per_rad = 1 / it->allowed_rad.at[k];
        for (size_t u = k; u < it->ode.unknowns; u += size) {
            const double ratio = fabs(error_rad[u]) * per_rad;
            if (isnan(ratio))
                return HUGE_VAL;
            norm = ratio > norm ? ratio : norm;
        }
    }
    return norm;
}

/* Apply a row of the explicit tableau. Once inlined, row is constant and the loop vectorises. */
static inline __attribute__((always_inline)) void combine(const integrator *it, size_t row,
                                                          double step_s, double *restrict out)
{
    const double *restrict theta = it->ode.theta;
    const double *slopes[STAGES];
    memcpy(slopes, it->slopes, sizeof slopes);
    for (size_t u = 0, n = it->ode.unknowns; u < n; u++) {
        double mean = 0;
#pragma GCC unroll 7
        for (size_t k = 0; k <= row; k++)
            mean += explicit_tableau[row][k] * slopes[k][u];
        out[u] = (row + 1 < STAGES ? theta[u] : 0) + step_s * mean;
    }
}

/* Each try_ function sets the trial state, and returns the norm of its local error. */
static double try_explicit(integrator *it, double step_s)
{
#pragma GCC unroll 7
    for (size_t stage = 1; stage < STAGES; stage++) {
        combine(it, stage - 1, step_s, it->theta);
        ent_ode_rates(&it->ode, it->theta, it->slopes[stage]);
    }
    combine(it, STAGES - 1, step_s, it->error_rad);
    return error_norm(it, it->error_rad);
}

/* Find an implicit stage's slope by simplified Newton iteration. Returns whether that converged. */
static bool solve_stage(integrator *it, size_t stage, double step_s)
{
    const size_t n = it->ode.unknowns;
    double *slope = it->slopes[stage + 1];
    double *correction = it->error_rad;
    for (size_t u = 0; u < n; u++) {
        slope[u] = it->slopes[stage][u];
        double mean = G * slope[u];
        for (size_t earlier = 0; earlier <= stage; earlier++)
            mean += implicit_tableau[stage][earlier] * it->slopes[earlier][u];
        it->theta[u] = it->ode.theta[u] + step_s * mean;
    }
    double previous = 0;
    it->contraction =
        fmax(pow(fmax(it->contraction, 1e-9), 0.8), it->jacobian.is_direct ? 0 : LINEAR_TOLERANCE);
    for (int iteration = 0; iteration < MAX_NEWTON_ITERATIONS; iteration++) {
        ent_ode_residual(&it->ode, implicit_times[stage] * step_s, it->theta, slope, correction);
        if (!ent_system_solve(&it->jacobian, correction, LINEAR_TOLERANCE))
            return false;
        for (size_t u = 0; u < n; u++) {
            slope[u] += correction[u];
            it->theta[u] += correction[u] *= G * step_s;
        }
        const double norm = error_norm(it, correction);
        if (iteration > 0)
            it->contraction = fmin(norm / previous, 1);
        if (norm * it->contraction <= NEWTON_TOLERANCE * fmax(1 - it->contraction, 0.1))
            return true;
        if (iteration > 0 && it->contraction > 0.9)
            return false;
        previous = norm;
    }
    return false;
}

static double try_implicit(integrator *it, double step_s)
{
    const ent_ode *ode = &it->ode;
    if (!it->jacobian.blocks)
        it->jacobian =
            ent_system_make(ode->eq.graph, ode->eq.sensors->dimension, ode->bands.weights != NULL);
    for (size_t u = 0; u < ode->unknowns; u++)
        it->theta[u] = ode->theta[u] + step_s * ode->rate[u];
    ent_ode_jacobian(ode, step_s, it->theta, G * step_s, &it->jacobian);
    double *embedded = it->slopes[IMPLICIT_STAGES + 1]; /* gets theta of the last stage but one */
    for (size_t stage = 0; stage < IMPLICIT_STAGES; stage++) {
        memcpy(embedded, it->theta, ode->unknowns * sizeof *embedded);
        if (!solve_stage(it, stage, step_s)) {
            it->contraction = 1;
            return HUGE_VAL;
        }
    }
    for (size_t u = 0; u < ode->unknowns; u++)
        it->error_rad[u] = it->theta[u] - embedded[u];
    return error_norm(it, it->error_rad);
}

static void draw_noise(ent_ode *ode)
{
    const ent_model_noise *noise = &ode->eq.noise;
    const size_t size = ode->eq.sensors->dimension;
    for (size_t u = 0; u < ode->unknowns; u += size) {
        ent_vector draws;
        ent_vector v;
        for (size_t k = 0; k < size; k++) {
            draws.at[k] = ent_random_normal(&ode->random);
            v.at[k] =
                noise->factors ? noise->offsets_rad_s[u + k] : sqrt(noise->variance) * draws.at[k];
        }
        if (noise->factors)
            ent_matrix_apply_add(size, 1, noise->factors + u * size, draws.at, v.at);
        for (size_t k = 0; k < size; k++) {
            ode->rate[u + k] += v.at[k] - ode->noise[u + k];
            ode->noise[u + k] = v.at[k];
        }
    }
}

/* Draw new noise if an interval has ended. Returns when the present one ends, or infinity. */
static double update_noise(ent_ode *ode)
{
    if (ode->eq.noise.variance == 0)
        return HUGE_VAL;
    if (ode->time_s >= ode->intervals * ode->eq.noise.interval_s * (1 - 1e-12)) {
        ode->intervals++;
        draw_noise(ode);
    }
    return ode->intervals * ode->eq.noise.interval_s;
}

/* Set is_implicit for the next step, with left_s still to go. Returns the longest step to try. */
static double choose_method(integrator *it, double left_s)
{
    const ent_equation *eq = &it->ode.eq;
    const double stable_s = it->ode.bands.weights ? STABILITY_LIMIT / eq->max_decay_per_s : 0;
    if (!it->is_implicit && it->stiff_steps >= STIFF_STEPS && left_s > IMPLICIT_COST * stable_s)
        it->step_s = fmax(it->step_s, 2 * IMPLICIT_COST * stable_s);
    else if (!it->is_implicit && stable_s > 0)
        it->step_s = fmin(it->step_s, stable_s);
    const bool is_implicit = fmin(it->step_s, left_s) > IMPLICIT_COST * stable_s;
    it->stiff_steps =
        !is_implicit && !it->is_implicit && it->step_s >= stable_s ? it->stiff_steps + 1 : 0;
    it->is_implicit = is_implicit;
    return fmin(it->step_s, is_implicit ? eq->longest_step_s : stable_s);
}

static double step(void *priv, double until_s)
{
    integrator *it = priv;
    ent_ode *ode = &it->ode;
    const double change_s = update_noise(ode);
    until_s = change_s < until_s * (1 - 1e-12) ? change_s : until_s;
    set_allowed_error(it);
    for (int rejections = 0; rejections < MAX_REJECTIONS; rejections++) {
        /* Equal steps up to until_s leave no tiny last step, whose slope would be all rounding. */
        const double left_s = until_s - ode->time_s;
        const double steps = ceil(left_s / choose_method(it, left_s));
        const double end_s = steps > 1 ? ode->time_s + left_s / steps : until_s;
        const double step_s = end_s - ode->time_s;
        if (!(step_s > 0))
            break;
        const double error = (it->is_implicit ? try_implicit : try_explicit)(it, step_s);
        it->step_s = step_s * ent_clamp(0.9 * pow(error, it->is_implicit ? -1.0 / 3 : -0.2), 0.2,
                                        rejections > 0 ? 1 : 5);
        if (error <= 1) {
            const size_t last_stage = it->is_implicit ? IMPLICIT_STAGES : STAGES - 1;
            ent_ode_advance(ode, end_s, it->theta, it->slopes[last_stage]);
            return end_s;
        }
    }
    return (double)NAN;
}

static void close_integrator(void *priv)
{
    integrator *it = priv;
    ent_system_free(&it->jacobian);
    free(it->theta);
    ent_ode_close(it);
}

ent_solver ent_integrator_open(const ent_equation *eq)
{
    integrator *it = ent_alloc(1, sizeof *it);
    ent_ode_init(&it->ode, eq);
    ent_ode_start(&it->ode);
    const size_t n = it->ode.unknowns;
    it->contraction = 1;
    it->theta = ent_alloc((1 + STAGES) * n, sizeof *it->theta);
    it->error_rad = it->theta + n;
    for (size_t k = 0; k < STAGES; k++)
        it->slopes[k] = k == 0 ? it->ode.rate : it->theta + (1 + k) * n;
    set_allowed_error(it);
    it->step_s = 1 / (error_norm(it, it->ode.rate) + 1e-9);
    return (ent_solver){it, step, ent_ode_read, ent_ode_refresh, close_integrator};
}
