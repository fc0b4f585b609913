/* A run of the bare equation: step the solver from mark to mark, until the nodes are calm. */
#include "dsp/maths.h"
#include "hil/run/advice.h"
#include "hil/solve/equation.h"
#include "radio/clock.h"

#include <errno.h>
#include <float.h>
#include <stdlib.h>
#include <string.h>

#define EVEN_MARKS 100
#define MARK_GROWTH 0.02 /* of the time, after those */
#define CALM_SIGMA 1e-8
#define CALM_CLUSTERS 1e-6 /* of the readings' range, while the time doubles */
#define ONE_CLUSTER 1e-4   /* of that range */
#define NOISE_MARGIN 5
#define RUNAWAY 1e30
#define TRACE_VALUES 500000

/* One pass of the solver. Arrays go by node, then component. */
typedef struct {
    const ent_plan *plan;
    const ent_experiment *e;
    const ent_run_options *options;
    double wall_start_s;
    ent_equation equation;
    ent_trace *trace; /* or NULL */
    size_t size, unknowns;
    ent_vector sigma_rad_s, range_rad_s;

    double time_s, lock_time_s, disagreement_sigma;
    double *rates_rad_s, *theta_rad;
    double earlier_s, *earlier_rad_s; /* rates, to see that they have stopped moving */
    double start_s, *start_rad;       /* theta where the average starts */
} pass;

static bool is_stepped(const pass *p)
{
    return p->e->scenario.coupling.consensus == ENT_CONSENSUS_STATE;
}

/* How far noise alone parts a node from the rest, in an average over this long. */
static double noise_rad_s(const pass *p, double average_s)
{
    const ent_equation *q = &p->equation;
    if (is_stepped(p))
        return sqrt(q->noise_variance * (1 + p->plan->settle_s / q->interval_s / 9));
    return sqrt(q->noise_variance * fmin(1, q->interval_s / average_s));
}

/* Half the range of the rates, over what it may be: a share of sigma, or more under noise. */
static double disagreement(const pass *p, double share, double noise)
{
    double worst = 0;
    for (size_t k = 0; k < p->size; k++) {
        double least = HUGE_VAL;
        double most = -HUGE_VAL;
        for (size_t u = k; u < p->unknowns; u += p->size) {
            least = fmin(least, p->rates_rad_s[u]);
            most = fmax(most, p->rates_rad_s[u]);
        }
        const double rounding = 8 * DBL_EPSILON * (fabs(most) + p->range_rad_s.at[k]);
        const double allowed = fmax(share * p->sigma_rad_s.at[k], NOISE_MARGIN * noise) + rounding;
        worst = fmax(worst, (most - least) / 2 / allowed);
    }
    return worst;
}

static bool has_moved(const pass *p, double share, const ent_vector *of)
{
    for (size_t k = 0; k < p->size; k++)
        for (size_t u = k; u < p->unknowns; u += p->size)
            if (fabs(p->rates_rad_s[u] - p->earlier_rad_s[u]) >
                share * of->at[k] + 8 * DBL_EPSILON * fabs(p->rates_rad_s[u]))
                return true;
    return false;
}

/* Nodes that parted early and are now closing in keep their rates until they meet. */
static bool is_any_link_closing(const pass *p)
{
    const ent_graph *g = &p->plan->graph;
    for (size_t way = 0; p->plan->gain > 0 && way < g->edge_count * p->size; way++) {
        const size_t k = way % p->size;
        const size_t a = g->edges[way / p->size].ends[0] * p->size + k;
        const size_t b = g->edges[way / p->size].ends[1] * p->size + k;
        const double apart_rad_s = p->rates_rad_s[a] - p->rates_rad_s[b];
        if (fabs(apart_rad_s) > CALM_CLUSTERS * p->range_rad_s.at[k] &&
            apart_rad_s * (p->theta_rad[a] - p->theta_rad[b]) < 0)
            return true;
    }
    return false;
}

static bool is_calm(pass *p)
{
    const ent_plan *plan = p->plan;
    if (p->equation.noise_variance > 0 ||
        (plan->expects_clusters && !p->e->function.is_increasing) ||
        (plan->expects_clusters && p->time_s < 2 * p->earlier_s))
        return false;
    const bool is_still =
        plan->expects_clusters
            ? !has_moved(p, CALM_CLUSTERS, &p->range_rad_s) && !is_any_link_closing(p)
            : disagreement(p, CALM_SIGMA, 0) <= 1 && !has_moved(p, CALM_SIGMA, &p->sigma_rad_s);
    memcpy(p->earlier_rad_s, p->rates_rad_s, p->unknowns * sizeof(double));
    p->earlier_s = p->time_s;
    return is_still && p->time_s >= plan->settle_s;
}

/* Returns 0, -EINTR, or -EDOM if the solver is stuck. */
static int advance(pass *p, const ent_solver *solver, double until_s)
{
    int status = 0;
    while (status == 0 && p->time_s < until_s) {
        const double reached_s = solver->step(solver->priv, until_s);
        if (isnan(reached_s))
            return -EDOM;
        p->time_s = reached_s;
        const ent_progress progress = {isnan(p->lock_time_s) ? "settling" : "locked", p->time_s,
                                       ent_clock_s() - p->wall_start_s, p->disagreement_sigma};
        if (p->options->on_progress && !p->options->on_progress(p->options->context, &progress))
            status = -EINTR;
    }
    solver->read(solver->priv, p->rates_rad_s, p->theta_rad);
    p->disagreement_sigma = disagreement(p, 1, 0);
    if (disagreement(p, ENT_AGREEMENT_SIGMA, noise_rad_s(p, 0)) > 1)
        p->lock_time_s = (double)NAN;
    else if (isnan(p->lock_time_s))
        p->lock_time_s = p->time_s;
    return status;
}

/* The marks do not depend on where the run ends, so the resolved duration repeats an automatic one.
 */
static int solve(pass *p, double duration_s)
{
    const ent_plan *plan = p->plan;
    const double end_s = isnan(duration_s) ? plan->patience_s : duration_s;
    const double interval_s = is_stepped(p) ? p->equation.interval_s : 0;
    const double first_s = fmax(fmin(plan->settle_s, end_s) / EVEN_MARKS, interval_s);
    const bool is_noisy = p->equation.noise_variance > 0;
    const double average_from_s = is_noisy ? fmin(2 * plan->settle_s, end_s / 2) : end_s / 2;
    const ent_solver solver =
        (is_stepped(p) ? ent_consensus_open : ent_integrator_open)(&p->equation);
    solver.read(solver.priv, p->rates_rad_s, p->start_rad);
    if (p->trace)
        ent_trace_add(p->trace, 0, p->equation.sensors->numbers, false);
    int status = 0;
    for (bool is_over = false; !is_over;) {
        /* Noise is worth seeing evenly. */
        const double gap_s =
            fmax(first_s, fmin(MARK_GROWTH * p->time_s, is_noisy ? end_s / 1000 : end_s));
        double until_s = p->time_s + gap_s;
        if (is_stepped(p))
            until_s = interval_s * round(until_s / interval_s);
        status = advance(p, &solver, until_s < end_s - 1e-6 * gap_s ? until_s : end_s);
        is_over = status < 0 || p->time_s >= end_s || !(p->disagreement_sigma < RUNAWAY) ||
                  (isnan(duration_s) && is_calm(p));
        if (!is_over && p->time_s <= average_from_s) {
            p->start_s = p->time_s;
            memcpy(p->start_rad, p->theta_rad, p->unknowns * sizeof(double));
        }
        if (p->trace)
            ent_trace_add(p->trace, p->time_s, p->rates_rad_s, is_over);
    }
    solver.close(solver.priv);
    return status;
}

/* Rates that keep moving are averaged. Returns for how long. */
static double take_rates(pass *p)
{
    const bool is_smooth = p->e->function.is_increasing && p->plan->gain < p->plan->gain_stable;
    const bool is_locked = !isnan(p->lock_time_s) && !p->plan->expects_clusters;
    const double average_s = p->time_s - p->start_s;
    if (is_stepped(p) || average_s == 0 ||
        (p->equation.noise_variance == 0 && (is_smooth || is_locked)))
        return 0;
    for (size_t u = 0; u < p->unknowns; u++)
        p->rates_rad_s[u] = (p->theta_rad[u] - p->start_rad[u]) / average_s;
    p->disagreement_sigma = fmax(disagreement(p, 1, 0), is_locked ? 0 : p->disagreement_sigma);
    if (disagreement(p, ENT_AGREEMENT_SIGMA, noise_rad_s(p, average_s)) > 1)
        p->lock_time_s = (double)NAN;
    else if (p->equation.noise_variance > 0 && is_smooth && isnan(p->lock_time_s))
        p->lock_time_s = p->start_s; /* only the last instant's noise was wide */
    return average_s;
}

static void start_pass(pass *p, const ent_run *run, const ent_experiment *e,
                       const ent_run_options *options, const ent_sensors *oscillators)
{
    const ent_scenario *s = &e->scenario;
    const ent_plan *plan = &run->plan;
    const size_t n = oscillators->count * oscillators->dimension;
    double *room = ent_alloc(4 * n, sizeof *room);
    *p = (pass){plan,
                e,
                options,
                ent_clock_s(),
                .size = oscillators->dimension,
                .unknowns = n,
                .sigma_rad_s = ent_ml_sigma(oscillators),
                .lock_time_s = (double)NAN,
                .disagreement_sigma = (double)NAN,
                .rates_rad_s = room,
                .theta_rad = room + n,
                .earlier_rad_s = room + 2 * n,
                .start_rad = room + 3 * n};
    /* Long steps would damp the swing of a loop near its stability limit. */
    const bool may_swing = plan->gain > 0.9 * plan->gain_stable && plan->loop_delay_s > 0;
    p->equation = (ent_equation){
        .graph = &plan->graph,
        .sensors = oscillators,
        .function = &e->function,
        .gain = plan->gain,
        .is_local = s->coupling.reference == ENT_REFERENCE_LOCAL,
        .noise_variance = s->coupling.noise,
        .interval_s = s->coupling.noise_interval_s,
        .starts_at_random = s->coupling.start == ENT_START_RANDOM,
        .seed = s->seed,
        .tolerance = s->coupling.tolerance,
        .longest_step_s = may_swing ? plan->loop_delay_s / 2 : HUGE_VAL,
    };
    for (size_t k = 0; k < p->size; k++) {
        double least;
        double most;
        ent_sensors_range(oscillators, k, &least, &most);
        p->range_rad_s.at[k] = most - least;
        p->equation.least_rad.at[k] = 1e-3 * p->sigma_rad_s.at[k] * plan->settle_s;
    }
}

/* With a local reference, delays divide every rate by one factor, which a run with all omega_i = 1
 * shows to each node. Returns as solve does. */
static int divide_by_unit_run(pass *main, const ent_run *run)
{
    const ent_plan *plan = &run->plan;
    ent_sensors ones = ent_oscillators_of(&main->e->sensors, &plan->scale, &plan->offset);
    for (size_t u = 0; u < main->unknowns; u++)
        ones.numbers[u] = 1;
    pass p;
    start_pass(&p, run, main->e, main->options, &ones);
    p.equation.seed = ~p.equation.seed;
    for (size_t k = 0; k < p.size; k++) /* its error is multiplied by the readings */
        p.sigma_rad_s.at[k] /= fmax(plan->widest_rad_s, p.sigma_rad_s.at[k]);
    const int status = solve(&p, main->e->scenario.duration_s);
    (void)take_rates(&p);
    for (size_t u = 0; u < p.unknowns && status == 0; u++)
        main->rates_rad_s[u] /= p.rates_rad_s[u];
    free(p.rates_rad_s);
    ent_sensors_free(&ones);
    return status;
}

/* What noise adds to all nodes alike, and each one's distance from their mean. */
static void state_uncertainties(const pass *p, ent_run *run)
{
    const ent_equation *q = &p->equation;
    const double intervals =
        is_stepped(p) ? q->interval_s / p->time_s : fmax(1, run->verdict.average_s / q->interval_s);
    const ent_vector shared = ent_shared_noise(q->sensors);
    double *apart_rad_s = ent_duplicate(p->rates_rad_s, p->unknowns);
    (void)ent_sensors_centre(q->sensors, apart_rad_s);
    for (size_t u = 0; u < p->unknowns; u++)
        run->uncertainties[u] =
            hypot(shared.at[u % p->size] * sqrt(q->noise_variance / intervals), apart_rad_s[u]) /
            run->plan.scale.at[u % p->size];
    free(apart_rad_s);
}

/* Whether the rates are those of the run's last half. */
static bool has_settled(const pass *p)
{
    for (size_t u = 0; u < p->unknowns; u++)
        if (fabs(p->rates_rad_s[u] -
                 (p->theta_rad[u] - p->start_rad[u]) / (p->time_s - p->start_s)) >
            10 * ONE_CLUSTER * p->range_rad_s.at[u % p->size] +
                CALM_SIGMA * p->sigma_rad_s.at[u % p->size])
            return false;
    return true;
}

static void find_clusters(const pass *p, ent_run *run)
{
    const double average_s = run->verdict.average_s;
    const double wobble_rad_s = average_s > 0 ? p->e->function.knee_rad / average_s : 0;
    ent_vector tolerance_rad_s;
    for (size_t k = 0; k < p->size; k++)
        tolerance_rad_s.at[k] = fmax(ONE_CLUSTER * p->range_rad_s.at[k], wobble_rad_s);
    ent_run_find_clusters(run, &tolerance_rad_s);
}

static void conclude(const pass *p, ent_run *run, int status, ent_messages *m)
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

void ent_run_model(ent_run *run, const ent_experiment *e, ent_plan *plan,
                   const ent_run_options *options, ent_messages *m)
{
    ent_run_init(run, e);
    run->plan = *plan;
    *plan = (ent_plan){0};
    ent_advise(&run->plan, e, m);
    if (options->recording_folder)
        ent_warn(m, "--record has no effect on the model backend, which has no samples.");
    pass p;
    start_pass(&p, run, e, options, &run->plan.oscillators);
    p.trace = &run->trace;
    ent_trace_init(p.trace, e->sensors.count, p.size, TRACE_VALUES);
    int status = solve(&p, e->scenario.duration_s);
    run->loop_s = run->air_time_s = p.time_s;
    run->verdict.average_s = take_rates(&p);
    if (status == 0 && e->scenario.coupling.second_run == ENT_SECOND_UNIT)
        status = divide_by_unit_run(&p, run);
    conclude(&p, run, status, m);
    free(p.rates_rad_s);
    run->wall_time_s = ent_clock_s() - p.wall_start_s;
}
