/* Steps the flow with error control: explicitly while that is cheaper, and otherwise implicitly. */
#include "hil/ode/methods.h"

#include "dsp/maths.h"
#include "dsp/random.h"
#include "hil/base/memory.h"

#include <stdlib.h>

#define MAX_REJECTIONS 200
#define NOISE_SHARE 0.01 /* of an interval's noise, that a step may err by */
/* An explicit step stays well inside its stability limit of 3.3, so that fast modes die away in it
 * and leave no error in the rates. */
#define EXPLICIT_REACH 2.8
#define IMPLICIT_COST 4.0 /* in explicit steps */
#define EXPLICIT_SPELL 40 /* steps, before the implicit method is tried again */

typedef struct {
    ent_stepper stepper;
    double step_s;
    bool is_implicit;
    int explicit_steps; /* in a row that stability has held back */
    double intervals;   /* of noise, drawn so far */
    ent_random noise;
} integrator;

static void allow_errors(ent_stepper *s)
{
    const ent_ode_rhs *f = &s->flow;
    const size_t size = f->q.sensors->dimension;
    const double knee_rad =
        f->q.function->kind == ENT_FUNCTION_LINEAR ? HUGE_VAL : f->q.function->knee_rad;
    for (size_t k = 0; k < size; k++) {
        double spread_rad = f->q.min_rad.at[k];
        for (size_t u = k; u < f->unknowns; u += size)
            spread_rad = fabs(f->theta[u]) > spread_rad ? fabs(f->theta[u]) : spread_rad;
        s->allowed_rad.at[k] = f->q.tolerance * fmin(spread_rad, knee_rad) + 1e-13 * spread_rad +
                               NOISE_SHARE * sqrt(f->q.noise.variance) * f->q.noise.interval_s;
    }
}

double ent_error_size(const ent_stepper *s, const double *error_rad)
{
    const size_t size = s->flow.q.sensors->dimension;
    double worst = 0;
    for (size_t k = 0; k < size; k++) {
        const double per_rad = 1 / s->allowed_rad.at[k];
        for (size_t u = k; u < s->flow.unknowns; u += size) {
            const double share = fabs(error_rad[u]) * per_rad;
            if (isnan(share))
                return HUGE_VAL;
            worst = share > worst ? share : worst;
        }
    }
    return worst;
}

static void draw_noise(integrator *it)
{
    ent_ode_rhs *f = &it->stepper.flow;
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
            ent_matrix_apply_add(size, 1, noise->factors + u * size, draws.at, v.at);
        for (size_t k = 0; k < size; k++) {
            f->rate[u + k] += v.at[k] - f->noise[u + k];
            f->noise[u + k] = v.at[k];
        }
    }
}

/* Returns when the noise next changes. */
static double hold_noise(integrator *it)
{
    ent_ode_rhs *f = &it->stepper.flow;
    if (f->q.noise.variance == 0)
        return HUGE_VAL;
    if (f->time_s >= it->intervals * f->q.noise.interval_s * (1 - 1e-12)) {
        it->intervals++;
        draw_noise(it);
    }
    return it->intervals * f->q.noise.interval_s;
}

/* Returns the longest step of the method that it picks. */
static double choose_method(integrator *it, double left_s)
{
    const ent_ode_rhs *f = &it->stepper.flow;
    const double stable_s = f->wiring.weights ? EXPLICIT_REACH / f->q.fastest_per_s : 0;
    if (!it->is_implicit && it->explicit_steps >= EXPLICIT_SPELL &&
        left_s > IMPLICIT_COST * stable_s)
        it->step_s = fmax(it->step_s, 2 * IMPLICIT_COST * stable_s);
    else if (!it->is_implicit && stable_s > 0)
        it->step_s = fmin(it->step_s, stable_s);
    const bool is_implicit = fmin(it->step_s, left_s) > IMPLICIT_COST * stable_s;
    it->explicit_steps =
        !is_implicit && !it->is_implicit && it->step_s >= stable_s ? it->explicit_steps + 1 : 0;
    it->is_implicit = is_implicit;
    return fmin(it->step_s, is_implicit ? f->q.longest_step_s : stable_s);
}

static double step(void *priv, double until_s)
{
    integrator *it = priv;
    ent_stepper *s = &it->stepper;
    ent_ode_rhs *f = &s->flow;
    const double change_s = hold_noise(it);
    until_s = change_s < until_s * (1 - 1e-12) ? change_s : until_s;
    allow_errors(s);
    for (int rejections = 0; rejections < MAX_REJECTIONS; rejections++) {
        /* Equal steps to the end leave no sliver, whose slope would be all rounding. */
        const double left_s = until_s - f->time_s;
        const double steps = ceil(left_s / choose_method(it, left_s));
        const double end_s = steps > 1 ? f->time_s + left_s / steps : until_s;
        const double step_s = end_s - f->time_s;
        if (!(step_s > 0))
            break;
        const double error = (it->is_implicit ? ent_try_implicit : ent_try_explicit)(s, step_s);
        it->step_s = step_s * ent_clamp(0.9 * pow(error, it->is_implicit ? -1.0 / 3 : -0.2), 0.2,
                                        rejections > 0 ? 1 : 5);
        if (error <= 1) {
            ent_ode_rhs_advance(f, end_s, s->theta, s->rate);
            return end_s;
        }
    }
    return (double)NAN;
}

static void read_state(const void *priv, double *rates_rad_s, double *theta_rad)
{
    const ent_ode_rhs *f = &((const integrator *)priv)->stepper.flow;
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
    ent_ode_rhs_refresh(&((integrator *)priv)->stepper.flow);
}

static void close_integrator(void *priv)
{
    ent_stepper *s = &((integrator *)priv)->stepper;
    ent_ode_rhs_free(&s->flow);
    if (s->system.work)
        ent_system_free(&s->system);
    free(s->theta);
    free(priv);
}

ent_solver ent_integrator_open(const ent_equation *q)
{
    integrator *it = ent_alloc(1, sizeof *it);
    ent_stepper *s = &it->stepper;
    ent_ode_rhs_init(&s->flow, q);
    const size_t n = s->flow.unknowns;
    s->contraction = 1;
    s->theta = ent_alloc((1 + ENT_MAX_SLOPES) * n, sizeof *s->theta);
    s->error_rad = s->theta + n;
    for (size_t k = 0; k < ENT_MAX_SLOPES; k++)
        s->slopes[k] = k == 0 ? s->flow.rate : s->theta + (1 + k) * n;
    allow_errors(s);
    it->noise = ent_random_stream(q->seed, "noise", 0);
    it->step_s = 1 / (ent_error_size(s, s->flow.rate) + 1e-9);
    return (ent_solver){it, step, read_state, refresh, close_integrator};
}
