/* A run of the bare equation. */
#include "dsp/maths.h"
#include "hil/run/advice.h"
#include "hil/run/pass.h"
#include "radio/clock.h"

#include <errno.h>
#include <stdlib.h>

#define ONE_CLUSTER 1e-4 /* of the readings' range */
#define TRACE_VALUES 500000

/* With a local reference, delays divide every rate by one factor, which a run with all omega_i = 1
 * shows to each node. Returns as solve does. */
static int divide_by_unit_run(ent_pass *main, ent_run *run)
{
    const ent_plan *plan = &run->plan;
    ent_sensors ones = ent_oscillators_of(&main->e->sensors, &plan->scale, &plan->offset);
    for (size_t u = 0; u < main->unknowns; u++)
        ones.numbers[u] = 1;
    ent_pass p;
    ent_pass_start(&p, run, main->e, main->options, &ones);
    p.equation.seed = ~p.equation.seed;
    for (size_t k = 0; k < p.size; k++) /* its error is multiplied by the readings */
        p.sigma_rad_s.at[k] /= fmax(plan->widest_rad_s, p.sigma_rad_s.at[k]);
    const int status = ent_pass_solve(&p, main->e->scenario.duration_s);
    (void)ent_pass_take_rates(&p);
    for (size_t u = 0; u < p.unknowns && status == 0; u++)
        main->rates_rad_s[u] /= p.rates_rad_s[u];
    ent_pass_free(&p);
    ent_sensors_free(&ones);
    return status;
}

/* What noise adds to all nodes alike, and each one's distance from their mean. */
static void state_uncertainties(const ent_pass *p, ent_run *run)
{
    const ent_equation *q = &p->equation;
    const double intervals = ent_pass_is_stepped(p)
                                 ? q->noise.interval_s / p->time_s
                                 : fmax(1, run->verdict.average_s / q->noise.interval_s);
    double *apart_rad_s = ent_duplicate(p->rates_rad_s, p->unknowns);
    ent_sensors remaining =
        ent_oscillators_of(ent_run_sensors(run, p->e), &run->plan.scale, &run->plan.offset);
    (void)ent_sensors_centre(&remaining, apart_rad_s);
    ent_sensors_free(&remaining);
    for (size_t u = 0; u < p->unknowns; u++) {
        const size_t k = u % p->size;
        run->uncertainties[u] =
            hypot(hypot(q->noise.shared_rad_s.at[k] / sqrt(intervals), q->noise.bias_rad_s.at[k]),
                  apart_rad_s[u]) /
            run->plan.scale.at[k];
    }
    free(apart_rad_s);
}

/* Whether the rates are those of the run's last half. */
static bool has_settled(const ent_pass *p)
{
    for (size_t u = 0; u < p->unknowns; u++)
        if (fabs(p->rates_rad_s[u] -
                 (p->theta_rad[u] - p->start_rad[u]) / (p->time_s - p->start_s)) >
            10 * ONE_CLUSTER * p->range_rad_s.at[u % p->size] +
                ENT_CALM_SIGMA * p->sigma_rad_s.at[u % p->size])
            return false;
    return true;
}

static void find_clusters(const ent_pass *p, ent_run *run)
{
    const double average_s = run->verdict.average_s;
    const double wobble_rad_s = average_s > 0 ? p->e->function.knee_rad / average_s : 0;
    ent_vector tolerance_rad_s;
    for (size_t k = 0; k < p->size; k++)
        tolerance_rad_s.at[k] = fmax(ONE_CLUSTER * p->range_rad_s.at[k], wobble_rad_s);
    ent_run_find_clusters(run, &tolerance_rad_s);
}

static void conclude(const ent_pass *p, ent_run *run, int status, ent_messages *m)
{
    ent_verdict *v = &run->verdict;
    for (size_t u = 0; u < p->unknowns; u++)
        run->estimates[u] = ent_plan_value(&run->plan, u % p->size, p->rates_rad_s[u]);
    v->is_locked = !isnan(p->lock_time_s) && !run->plan.expects_clusters;
    v->lock_time_s = v->is_locked ? p->lock_time_s : (double)NAN;
    v->disagreement_rad_s = p->disagreement_sigma * p->sigma_rad_s.at[0];
    if (v->is_locked && !ent_source_of_bias(p->e))
        state_uncertainties(p, run);
    if (run->plan.expects_clusters)
        find_clusters(p, run);
    ent_run_forget_dropped(run);

    if (status < 0)
        run->status = status == -EINTR ? ENT_RUN_INTERRUPTED : ENT_RUN_FAILED;
    else if (run->plan.expects_clusters)
        run->status = ENT_RUN_CLUSTERED;
    else
        run->status = v->is_locked ? ENT_RUN_LOCKED : ENT_RUN_NOT_LOCKED;
    if (run->status == ENT_RUN_CLUSTERED && !isnan(p->e->scenario.duration_s) && !has_settled(p))
        ent_warn(m, "the clusters were still forming after %.3g s. duration: auto waits for them.",
                 p->time_s);
    if (run->status == ENT_RUN_NOT_LOCKED)
        ent_explain_no_lock(run, p->e, m);
    if (run->status == ENT_RUN_FAILED)
        ent_set_error(m,
                      "the solver cannot go on after %.3g s: the gain or the spread of the sigmas "
                      "is too large for doubles. Lower coupling.gain, or set coupling.links to "
                      "matched.",
                      p->time_s);
}

static double present_rate_rad_s(const void *pass, size_t unknown)
{
    return ((const ent_pass *)pass)->rates_rad_s[unknown];
}

void ent_run_model(ent_run *run, const ent_experiment *e, ent_plan *plan,
                   const ent_run_options *options, ent_messages *m)
{
    ent_run_init(run, e);
    run->plan = *plan;
    *plan = (ent_plan){0};
    ent_advise(&run->plan, e, m);
    if (options->recording_folder)
        ent_warn(m, "--record has no effect on the model backend, which has no samples.");
    ent_pass p;
    ent_pass_start(&p, run, e, options, &run->plan.oscillators);
    p.trace = &run->trace;
    ent_trace_init(p.trace, e->sensors.count, p.size, TRACE_VALUES);
    run->now = (ent_glimpse){present_rate_rad_s, &p};
    int status = ent_pass_solve(&p, e->scenario.duration_s);
    run->now = (ent_glimpse){0};
    run->loop_s = run->air_time_s = p.time_s;
    run->verdict.average_s = ent_pass_take_rates(&p);
    if (status == 0 && e->scenario.coupling.second_run == ENT_SECOND_UNIT)
        status = divide_by_unit_run(&p, run);
    conclude(&p, run, status, m);
    ent_pass_free(&p);
    run->wall_time_s = ent_clock_s() - p.wall_start_s;
}
