/* The backend with no radios: a solver integrates the equation, and is read at sample times that
 * spread out as the network settles. Arrays go by node, then component. */
#include "hil/run/backend.h"

#include <stdlib.h>
#include <string.h>

#define SAMPLES_PER_SETTLING 100 /* later, half as many while the time grows by a factor e */
#define MIN_SAMPLES 12.0
#define LARGE_UNKNOWNS 1e4
#define DEFAULT_TOLERANCE 1e-5
#define MAX_TOLERANCE 1e-2
#define RUNAWAY_SIGMA 1e30
#define CLUSTER_WIDTH 1e-4 /* of the readings' range */
#define TRACE_VALUES 500000

typedef struct {
    ent_equation equation;
    ent_solver solver;
    ent_graph graph;         /* the solver's own copy, for events to change; or zeros */
    ent_sensors oscillators; /* likewise, also for a unit run */
    ent_exact_rates rates;
    ent_steady_state steady;
    bool is_stepped; /* average consensus, which takes one step in each noise interval */
    bool is_over;
    double end_s, average_from_s;
    double *theta_rad;
    double start_s, *start_rad; /* theta where the average starts */
} model;

/* The worst error among many nodes is many times the typical one, and their trace has room for
 * fewer instants. So a large network gets a looser tolerance and fewer samples, by this factor. */
static double size_factor(const model *s)
{
    return fmax(1, (double)s->rates.count / LARGE_UNKNOWNS);
}

/* The standard deviation by which noise alone separates a node from the rest, in an average. */
static double noise_rad_s(const ent_run_loop *l, double average_s)
{
    const model *s = l->state;
    const ent_model_noise *noise = &s->equation.noise;
    if (s->is_stepped)
        return sqrt(noise->variance *
                    (1 + l->plan->settle_s / noise->interval_s / ENT_SETTLING_TIME_CONSTANTS));
    return sqrt(noise->variance * fmin(1, noise->interval_s / average_s));
}

static int open_model(ent_run_loop *l)
{
    ent_advise(l->plan, l->m);
    if (l->options->recording_folder)
        ent_warn(l->m, "--record has no effect on the model backend, which has no samples.");
    return 0;
}

static void make_equation(const ent_run_loop *l, model *s, const ent_sensors *oscillators)
{
    const ent_plan *plan = l->plan;
    const ent_coupling_config *c = &plan->config.coupling;
    /* Long steps would damp the oscillation of a loop near its stability limit. */
    const bool may_oscillate = plan->gain > 0.9 * plan->gain_stable && plan->loop_delay_s > 0;
    s->equation = (ent_equation){
        .graph = s->graph.node_count > 0 ? &s->graph : &plan->graph,
        .sensors = oscillators,
        .function = &plan->problem->function,
        .gain = plan->gain,
        .is_local = c->reference == ENT_REFERENCE_LOCAL,
        .noise = plan->noise,
        .starts_at_random = c->start == ENT_START_RANDOM,
        .seed = l->in_reference_run ? ~plan->config.seed : plan->config.seed,
        .tolerance = isnan(c->tolerance)
                         ? fmin(MAX_TOLERANCE, DEFAULT_TOLERANCE * pow(size_factor(s), 1.5))
                         : c->tolerance,
        .max_decay_per_s =
            plan->gain * plan->problem->function.steepest * plan->theory.fastest_mode,
        .longest_step_s = may_oscillate ? plan->loop_delay_s / 2 : HUGE_VAL,
    };
    for (size_t k = 0; k < oscillators->dimension; k++) {
        double *sigma_rad_s = &s->rates.sigma_rad_s.at[k];
        s->equation.min_rad.at[k] = 1e-3 * *sigma_rad_s * plan->settle_s;
        if (l->in_reference_run) /* a unit run's error is multiplied by the readings */
            *sigma_rad_s /= fmax(plan->widest_rad_s, *sigma_rad_s);
    }
}

static void release(model *s)
{
    free(s->theta_rad);
    ent_graph_free(&s->graph);
    ent_sensors_free(&s->oscillators);
}

static int start(ent_run_loop *l)
{
    model *s = l->state;
    const ent_plan *plan = l->plan;
    const ent_timeline *timeline = &l->run->timeline;
    const size_t count = plan->oscillators.count * plan->oscillators.dimension;
    release(s);
    double *arrays = ent_alloc(3 * count, sizeof *arrays);
    *s = (model){.steady = {.earlier_rad_s = arrays + count},
                 .is_stepped = plan->config.coupling.consensus == ENT_CONSENSUS_STATE,
                 .end_s = isnan(l->duration_s) ? plan->lock_timeout_s : l->duration_s,
                 .theta_rad = arrays,
                 .start_rad = arrays + 2 * count};
    if (timeline->events)
        s->graph = ent_graph_copy(&plan->graph);
    const ent_sensors *oscillators = &plan->oscillators;
    if (timeline->events || l->in_reference_run) {
        ent_sensors copy = ent_oscillators_of(&plan->problem->sensors, &plan->scale, &plan->offset);
        for (size_t u = 0; l->in_reference_run && u < count; u++)
            copy.numbers[u] = 1;
        s->oscillators = copy;
        oscillators = &s->oscillators;
    }
    s->rates = ent_exact_rates_of(oscillators, l->rates_rad_s, timeline->is_off);
    make_equation(l, s, oscillators);
    for (size_t k = 0; k < oscillators->dimension; k++)
        l->cluster_width_rad_s.at[k] = CLUSTER_WIDTH * s->rates.range_rad_s.at[k];

    const double events_s = ent_events_end_s(&plan->problem->events);
    const double last_s = events_s < s->end_s ? events_s : 0;
    s->average_from_s = last_s + fmin(plan->noise.variance > 0 ? 2 * plan->settle_s : HUGE_VAL,
                                      (s->end_s - last_s) / 2);
    s->solver = (s->is_stepped ? ent_consensus_open : ent_integrator_open)(&s->equation);
    s->solver.read(s->solver.priv, l->rates_rad_s, s->start_rad);
    if (!l->in_reference_run) {
        ent_trace_init(&l->run->trace, oscillators->count, oscillators->dimension, TRACE_VALUES);
        ent_trace_add(&l->run->trace, 0, oscillators->numbers, false);
    }
    return 0;
}

static void apply_events(ent_run_loop *l)
{
    model *s = l->state;
    const ent_timeline *t = &l->run->timeline;
    for (size_t arc = 0; arc < 2 * s->graph.edge_count; arc++) {
        const ent_edge *given = &l->plan->graph.edges[arc / 2];
        const bool is_out =
            t->is_cut[arc / 2] || t->is_off[given->ends[0]] || t->is_off[given->ends[1]];
        s->graph.edges[arc / 2].heard[arc % 2] = is_out ? 0 : given->heard[arc % 2];
    }
    for (size_t i = 0; i < t->sensors.count; i++)
        for (size_t k = 0; k < t->sensors.dimension; k++)
            s->oscillators.items[i].value[k] =
                ent_plan_omega(l->plan, k, t->sensors.items[i].value[k]);
    s->solver.refresh(s->solver.priv);
    l->run->lock.lock_time_s = (double)NAN;
}

/* Sample times do not depend on when an automatic run ends, so a run of that fixed duration repeats
 * it. With noise they stay dense, so that the trace shows it. */
static double next_sample_s(const ent_run_loop *l)
{
    const model *s = l->state;
    const ent_timeline *t = &l->run->timeline;
    const double now_s = l->run->loop_s;
    const double interval_s = s->is_stepped ? s->equation.noise.interval_s : 0;
    const double samples = fmax(MIN_SAMPLES, SAMPLES_PER_SETTLING / size_factor(s));
    const double min_gap_s = fmax(fmin(l->plan->settle_s, s->end_s) / samples, interval_s);
    const double max_gap_s = s->equation.noise.variance > 0 ? s->end_s / 1000 : s->end_s;
    const double gap_s = fmax(min_gap_s, fmin(2 / samples * (now_s - t->changed_s), max_gap_s));
    const double event_s = t->events ? ent_timeline_next_s(t, now_s) : HUGE_VAL;
    double next_s = event_s < now_s + 1.001 * gap_s ? event_s : now_s + gap_s;
    if (s->is_stepped)
        next_s = interval_s * round(next_s / interval_s);
    return next_s < s->end_s - 1e-6 * gap_s ? next_s : s->end_s;
}

static int advance(ent_run_loop *l, double until_s)
{
    const model *s = l->state;
    ent_result *run = l->run;
    int status = 0;
    while (status == 0 && run->loop_s < until_s) {
        const double reached_s = s->solver.step(s->solver.priv, until_s);
        if (isnan(reached_s)) {
            ent_set_error(l->m,
                          "the solver cannot go on after %.3g s: the gain or the spread of the "
                          "sigmas is too large for doubles. Lower coupling.gain, or set "
                          "coupling.links to matched.",
                          run->loop_s);
            return -EDOM;
        }
        run->loop_s = run->air_time_s = l->progress.air_time_s = reached_s;
        l->progress.stage = run->lock.is_locked ? "locked" : "settling";
        status = ent_report_progress(l);
    }
    s->solver.read(s->solver.priv, l->rates_rad_s, s->theta_rad);
    l->progress.disagreement_sigma = ent_rate_spread(&s->rates, 1, 0);
    ent_lock_detect_exact(&run->lock, &s->rates, noise_rad_s(l, 0), run->loop_s);
    return status;
}

static int step(ent_run_loop *l)
{
    model *s = l->state;
    const int status = advance(l, next_sample_s(l));
    const double now_s = l->run->loop_s;
    s->is_over = status < 0 || now_s >= s->end_s ||
                 !(l->progress.disagreement_sigma < RUNAWAY_SIGMA) ||
                 (isnan(l->duration_s) &&
                  ent_is_steady(&s->steady, l->plan, &s->rates, s->theta_rad, now_s));
    if (!s->is_over && now_s <= s->average_from_s) {
        s->start_s = now_s;
        memcpy(s->start_rad, s->theta_rad, s->rates.count * sizeof(double));
    }
    if (!l->in_reference_run)
        ent_trace_add(&l->run->trace, now_s, l->rates_rad_s, s->is_over);
    return status;
}

static bool is_done(ent_run_loop *l)
{
    return ((const model *)l->state)->is_over;
}

static double mean_rate_rad_s(const model *s, size_t index, double average_s)
{
    return (s->theta_rad[index] - s->start_rad[index]) / average_s;
}

static void warn_if_still_clustering(const ent_run_loop *l, double average_s)
{
    const model *s = l->state;
    bool has_moved = false;
    for (size_t u = 0; u < s->rates.count; u++)
        has_moved |= fabs(l->rates_rad_s[u] - mean_rate_rad_s(s, u, average_s)) >
                     10 * l->cluster_width_rad_s.at[u % s->rates.components] +
                         ENT_STEADY_SIGMA * s->rates.sigma_rad_s.at[u % s->rates.components];
    if (has_moved)
        ent_warn(l->m,
                 "the clusters were still forming after %.3g s. duration: auto waits for them.",
                 l->run->loop_s);
}

/* Steady rates are taken as they are. Rates that keep moving, with noise or as phases slip past
 * each other, are averaged. */
static int stop(ent_run_loop *l, int status)
{
    model *s = l->state;
    const ent_plan *plan = l->plan;
    ent_lock_status *lock = &l->run->lock;
    s->solver.close(s->solver.priv);
    const bool is_noisy = plan->noise.variance > 0;
    const bool is_smooth = plan->problem->function.is_increasing && plan->gain < plan->gain_stable;
    const bool was_locked = lock->is_locked && !plan->expects_clusters;
    const double average_s = l->run->loop_s - s->start_s;
    double spread_sigma = l->progress.disagreement_sigma;
    if (!s->is_stepped && average_s > 0 && (is_noisy || !(is_smooth || was_locked))) {
        lock->average_s = average_s;
        for (size_t u = 0; u < s->rates.count; u++)
            l->rates_rad_s[u] = mean_rate_rad_s(s, u, average_s);
        spread_sigma = fmax(ent_rate_spread(&s->rates, 1, 0), was_locked ? 0 : spread_sigma);
        /* Averages that agree restore a lock that only the last sample's noise had broken. */
        if (lock->is_locked || (is_noisy && is_smooth))
            ent_lock_detect_exact(lock, &s->rates, noise_rad_s(l, average_s), s->start_s);
    }
    lock->disagreement_rad_s = spread_sigma * s->rates.sigma_rad_s.at[0];
    if (status == 0 && plan->expects_clusters && !isnan(l->duration_s) && !l->in_reference_run)
        warn_if_still_clustering(l, average_s);
    l->has_rates = true;
    return status;
}

static double rate_rad_s(const ent_run_loop *l, size_t index)
{
    return l->rates_rad_s[index];
}

/* The root sum of squares of the noise and the bias that all nodes share, and the node's own
 * distance from their mean. */
static void state_uncertainties(ent_run_loop *l)
{
    const model *s = l->state;
    const ent_plan *plan = l->plan;
    const ent_model_noise *noise = &plan->noise;
    const double intervals = s->is_stepped ? noise->interval_s / l->run->loop_s
                                           : fmax(1, l->run->lock.average_s / noise->interval_s);
    double *residuals_rad_s = ent_duplicate(l->rates_rad_s, s->rates.count);
    for (size_t u = 0; l->reference_rad_s && u < s->rates.count; u++)
        residuals_rad_s[u] /= l->reference_rad_s[u];
    ent_sensors remaining =
        ent_oscillators_of(ent_result_sensors(l->run), &plan->scale, &plan->offset);
    (void)ent_sensors_centre(&remaining, residuals_rad_s);
    ent_sensors_free(&remaining);
    for (size_t u = 0; u < s->rates.count; u++) {
        const size_t k = u % s->rates.components;
        const double shared_rad_s =
            hypot(noise->shared_rad_s.at[k] / sqrt(intervals), noise->bias_rad_s.at[k]);
        l->run->uncertainties[u] = hypot(shared_rad_s, residuals_rad_s[u]) / plan->scale.at[k];
    }
    free(residuals_rad_s);
}

static int close_model(ent_run_loop *l, int status)
{
    release(l->state);
    return status;
}

const ent_backend_ops ent_model_backend = {
    .size = sizeof(model),
    .open = open_model,
    .start = start,
    .apply_events = apply_events,
    .step = step,
    .is_done = is_done,
    .stop = stop,
    .rate_rad_s = rate_rad_s,
    .state_uncertainties = state_uncertainties,
    .close = close_model,
};
