/* Kvaerno's L-stable ESDIRK method of order 3, with its second-order stage as the error estimate.
 * The last stage is the new state, so its slope is d theta / dt even where the problem is stiff. */
#include "hil/solve/flow.h"

#include "dsp/maths.h"
#include "dsp/random.h"
#include "hil/base/memory.h"

#include <stdlib.h>
#include <string.h>

#define STAGES 3 /* after the explicit one */
#define G 0.43586652150845900
#define MOST_ITERATIONS 7
#define NEWTON_TOLERANCE 0.03 /* of a step's */
#define LINEAR_TOLERANCE 1e-7
#define MOST_REJECTIONS 200
#define NOISE_SHARE 0.01 /* of an interval's noise, that a step may err by */

static const double ends[STAGES] = {2 * G, 1, 1};
static const double weights[STAGES][STAGES] = {
    {G},
    {(-4 * G * G + 6 * G - 1) / (4 * G), (1 - 2 * G) / (4 * G)},
    {(6 * G - 1) / (12 * G), -1 / ((24 * G - 12) * G), (-6 * G * G + 6 * G - 1) / (6 * G - 3)},
};

typedef struct {
    ent_flow flow;
    ent_system system;
    double step_s;
    double contraction; /* of Newton's method, as last seen */
    ent_vector allowed_rad;
    double intervals; /* of noise, drawn so far */
    ent_random noise;
    double *slopes[STAGES + 1]; /* the first is the flow's */
    double *theta, *lower_order, *change;
} integrator;

static void allow_errors(integrator *it)
{
    const ent_flow *f = &it->flow;
    const size_t size = f->q.sensors->dimension;
    const double knee_rad =
        f->q.function->kind == ENT_FUNCTION_LINEAR ? HUGE_VAL : f->q.function->knee_rad;
    for (size_t k = 0; k < size; k++) {
        double spread_rad = f->q.least_rad.at[k];
        for (size_t u = k; u < f->unknowns; u += size)
            spread_rad = fabs(f->theta[u]) > spread_rad ? fabs(f->theta[u]) : spread_rad;
        it->allowed_rad.at[k] = f->q.tolerance * fmin(spread_rad, knee_rad) + 1e-13 * spread_rad +
                                NOISE_SHARE * sqrt(f->q.noise.variance) * f->q.noise.interval_s;
    }
}

/* In units of what is allowed. NAN counts as too much. */
static double size_of(const integrator *it, const double *error_rad)
{
    const size_t size = it->flow.q.sensors->dimension;
    double worst = 0;
    for (size_t k = 0; k < size; k++) {
        const double per_rad = 1 / it->allowed_rad.at[k];
        for (size_t u = k; u < it->flow.unknowns; u += size) {
            const double share = fabs(error_rad[u]) * per_rad;
            if (isnan(share))
                return HUGE_VAL;
            worst = share > worst ? share : worst;
        }
    }
    return worst;
}

static bool solve_stage(integrator *it, size_t stage, double step_s)
{
    const size_t n = it->flow.unknowns;
    double *slope = it->slopes[stage + 1];
    for (size_t u = 0; u < n; u++) {
        slope[u] = it->slopes[stage][u];
        double mean = G * slope[u];
        for (size_t earlier = 0; earlier <= stage; earlier++)
            mean += weights[stage][earlier] * it->slopes[earlier][u];
        it->theta[u] = it->flow.theta[u] + step_s * mean;
    }
    double previous = 0;
    it->contraction = pow(fmax(it->contraction, 1e-9), 0.8);
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        ent_flow_residual(&it->flow, ends[stage] * step_s, it->theta, slope, it->change);
        if (!ent_system_solve(&it->system, it->change, LINEAR_TOLERANCE))
            return false;
        for (size_t u = 0; u < n; u++) {
            slope[u] += it->change[u];
            it->theta[u] += it->change[u] *= G * step_s;
        }
        const double moved = size_of(it, it->change);
        if (iteration > 0)
            it->contraction = fmin(moved / previous, 1);
        if (moved * it->contraction <= NEWTON_TOLERANCE * fmax(1 - it->contraction, 0.1))
            return true;
        if (iteration > 0 && it->contraction > 0.9)
            return false;
        previous = moved;
    }
    return false;
}

/* Returns the step's error. */
static double try_step(integrator *it, double step_s)
{
    const ent_flow *f = &it->flow;
    for (size_t u = 0; u < f->unknowns; u++)
        it->theta[u] = f->theta[u] + step_s * f->rate[u];
    ent_flow_jacobian(f, step_s, it->theta, G * step_s, &it->system);
    for (size_t stage = 0; stage < STAGES; stage++) {
        memcpy(it->lower_order, it->theta, f->unknowns * sizeof *it->theta);
        if (!solve_stage(it, stage, step_s)) {
            it->contraction = 1;
            return HUGE_VAL;
        }
    }
    for (size_t u = 0; u < f->unknowns; u++)
        it->change[u] = it->theta[u] - it->lower_order[u];
    return size_of(it, it->change);
}

static void draw_noise(integrator *it)
{
    ent_flow *f = &it->flow;
    const ent_model_noise *noise = &f->q.noise;
    const size_t size = f->q.sensors->dimension;
    for (size_t u = 0; u < f->unknowns; u += size) {
        ent_vector draws;
        ent_vector v;
        for (size_t k = 0; k < size; k++) {
            draws.at[k] = ent_random_normal(&it->noise);
            v.at[k] =
                noise->factors ? noise->offsets_rad_s[u + k] : sqrt(noise->variance) * draws.at[k];
        }
        if (noise->factors)
            ent_block_add(size, 1, noise->factors + u * size, draws.at, v.at);
        for (size_t k = 0; k < size; k++) {
            f->rate[u + k] += v.at[k] - f->noise[u + k];
            f->noise[u + k] = v.at[k];
        }
    }
}

/* Returns when the noise next changes. */
static double hold_noise(integrator *it)
{
    ent_flow *f = &it->flow;
    if (f->q.noise.variance == 0)
        return HUGE_VAL;
    if (f->time_s >= it->intervals * f->q.noise.interval_s * (1 - 1e-12)) {
        it->intervals++;
        draw_noise(it);
    }
    return it->intervals * f->q.noise.interval_s;
}

static double step(void *priv, double until_s)
{
    integrator *it = priv;
    ent_flow *f = &it->flow;
    const double change_s = hold_noise(it);
    until_s = change_s < until_s * (1 - 1e-12) ? change_s : until_s;
    allow_errors(it);
    for (int rejections = 0; rejections < MOST_REJECTIONS; rejections++) {
        /* Equal steps to the end leave no sliver, whose slope would be all rounding. */
        const double left_s = until_s - f->time_s;
        const double steps = ceil(left_s / fmin(it->step_s, f->q.longest_step_s));
        const double end_s = steps > 1 ? f->time_s + left_s / steps : until_s;
        const double step_s = end_s - f->time_s;
        if (!(step_s > 0))
            break;
        const double error = try_step(it, step_s);
        it->step_s = step_s * ent_clamp(0.9 / cbrt(error), 0.2, rejections > 0 ? 1 : 5);
        if (error <= 1) {
            ent_flow_advance(f, end_s, it->theta, it->slopes[STAGES]);
            return end_s;
        }
    }
    return (double)NAN;
}

static void read_state(const void *priv, double *rates_rad_s, double *theta_rad)
{
    const ent_flow *f = &((const integrator *)priv)->flow;
    const size_t size = f->q.sensors->dimension;
    for (size_t k = 0; k < size; k++) {
        for (size_t u = k; u < f->unknowns; u += size) {
            rates_rad_s[u] = f->frame_rad_s.at[k] + f->rate[u];
            theta_rad[u] = f->frame_rad.at[k] + f->theta[u];
        }
    }
}

static void refresh(void *priv)
{
    ent_flow_refresh(&((integrator *)priv)->flow);
}

static void close_integrator(void *priv)
{
    integrator *it = priv;
    ent_flow_free(&it->flow);
    ent_system_free(&it->system);
    free(it->theta);
    free(it);
}

ent_solver ent_integrator_open(const ent_equation *q)
{
    integrator *it = ent_alloc(1, sizeof *it);
    ent_flow_init(&it->flow, q);
    const size_t n = it->flow.unknowns;
    it->system = ent_system_make(q->graph, q->sensors->dimension,
                                 ent_graph_is_symmetric(q->graph) && it->flow.past.keep_s == 0);
    it->contraction = 1;
    it->noise = ent_random_stream(q->seed, "noise", 0);
    it->theta = ent_alloc((3 + STAGES) * n, sizeof *it->theta);
    it->lower_order = it->theta + n;
    it->change = it->theta + 2 * n;
    it->slopes[0] = it->flow.rate;
    for (size_t stage = 1; stage <= STAGES; stage++)
        it->slopes[stage] = it->theta + (2 + stage) * n;
    allow_errors(it);
    it->step_s = 1 / (size_of(it, it->flow.rate) + 1e-9);
    return (ent_solver){it, step, read_state, refresh, close_integrator};
}
