#include "hil/run/pass.h"

#include "dsp/maths.h"
#include "radio/clock.h"

#include <errno.h>
#include <float.h>
#include <stdlib.h>
#include <string.h>

#define EVEN_MARKS 100 /* in the settling time; later, half as many while the time grows e-fold */
#define CALM_CLUSTERS 1e-6 /* of the readings' range, while the time doubles */
#define LARGE_UNKNOWNS 1e4
#define FEWEST_MARKS 12.0
#define USUAL_TOLERANCE 1e-5
#define LOOSEST_TOLERANCE 1e-2
#define NOISE_MARGIN 5
#define RUNAWAY 1e30

/* The greatest error among many nodes is many times the usual one, and their trace has room for
 * fewer instants. So a large network gets a looser tolerance, and fewer marks. */
static double largeness(size_t unknowns)
{
    return fmax(1, (double)unknowns / LARGE_UNKNOWNS);
}

bool ent_pass_is_stepped(const ent_pass *p)
{
    return p->e->scenario.coupling.consensus == ENT_CONSENSUS_STATE;
}

/* How far noise alone parts a node from the rest, in an average over this long. */
static double noise_rad_s(const ent_pass *p, double average_s)
{
    const ent_equation *q = &p->equation;
    if (ent_pass_is_stepped(p))
        return sqrt(q->noise.variance * (1 + p->plan->settle_s / q->noise.interval_s / 9));
    return sqrt(q->noise.variance * fmin(1, q->noise.interval_s / average_s));
}

/* Half the range of the rates, over what it may be: a share of sigma, or more under noise. */
static double disagreement(const ent_pass *p, double share, double noise)
{
    double worst = 0;
    for (size_t k = 0; k < p->size; k++) {
        double least = HUGE_VAL;
        double most = -HUGE_VAL;
        for (size_t i = 0, u = k; u < p->unknowns; i++, u += p->size) {
            if (p->timeline && p->timeline->is_off[i])
                continue;
            least = p->rates_rad_s[u] < least ? p->rates_rad_s[u] : least;
            most = p->rates_rad_s[u] > most ? p->rates_rad_s[u] : most;
        }
        const double rounding = 8 * DBL_EPSILON * (fabs(most) + p->range_rad_s.at[k]);
        const double allowed = fmax(share * p->sigma_rad_s.at[k], NOISE_MARGIN * noise) + rounding;
        worst = fmax(worst, (most - least) / 2 / allowed);
    }
    return worst;
}

static bool has_moved(const ent_pass *p, double share, const ent_vector *of)
{
    for (size_t k = 0; k < p->size; k++)
        for (size_t u = k; u < p->unknowns; u += p->size)
            if (fabs(p->rates_rad_s[u] - p->earlier_rad_s[u]) >
                share * of->at[k] + 8 * DBL_EPSILON * fabs(p->rates_rad_s[u]))
                return true;
    return false;
}

/* Nodes that parted early and are now closing in keep their rates until they meet. */
static bool is_any_link_closing(const ent_pass *p)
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

static bool is_calm(ent_pass *p)
{
    const ent_plan *plan = p->plan;
    if (p->equation.noise.variance > 0 ||
        (plan->expects_clusters && !p->e->function.is_increasing) ||
        (plan->expects_clusters && p->time_s < 2 * p->earlier_s))
        return false;
    const bool is_still =
        plan->expects_clusters
            ? !has_moved(p, CALM_CLUSTERS, &p->range_rad_s) && !is_any_link_closing(p)
            : disagreement(p, ENT_CALM_SIGMA, 0) <= 1 &&
                  !has_moved(p, ENT_CALM_SIGMA, &p->sigma_rad_s);
    memcpy(p->earlier_rad_s, p->rates_rad_s, p->unknowns * sizeof(double));
    p->earlier_s = p->time_s;
    return is_still && p->time_s >= ent_events_end_s(&p->e->events) + plan->settle_s;
}

static int advance(ent_pass *p, const ent_solver *solver, double until_s)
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

/* Returns when that is next due. */
static double follow_events(ent_pass *p, const ent_solver *solver)
{
    ent_timeline *t = p->timeline;
    if (!t)
        return HUGE_VAL;
    if (ent_timeline_advance(t, p->time_s)) {
        for (size_t way = 0; way < 2 * p->graph.edge_count; way++) {
            const ent_edge *given = &p->plan->graph.edges[way / 2];
            const bool is_out =
                t->is_cut[way / 2] || t->is_off[given->ends[0]] || t->is_off[given->ends[1]];
            p->graph.edges[way / 2].heard[way % 2] = is_out ? 0 : given->heard[way % 2];
        }
        for (size_t i = 0; i < t->sensors.count; i++)
            for (size_t k = 0; k < p->size; k++)
                p->oscillators.items[i].value[k] =
                    ent_plan_omega(p->plan, k, t->sensors.items[i].value[k]);
        solver->refresh(solver->priv);
        p->lock_time_s = (double)NAN;
    }
    return ent_timeline_next_s(t, p->time_s);
}

/* The marks do not depend on where the run ends, so the resolved duration repeats an automatic one.
 */
int ent_pass_solve(ent_pass *p, double duration_s)
{
    const ent_plan *plan = p->plan;
    const double end_s = isnan(duration_s) ? plan->patience_s : duration_s;
    const double interval_s = ent_pass_is_stepped(p) ? p->equation.noise.interval_s : 0;
    const double marks = fmax(FEWEST_MARKS, EVEN_MARKS / largeness(p->unknowns));
    const double first_s = fmax(fmin(plan->settle_s, end_s) / marks, interval_s);
    const bool is_noisy = p->equation.noise.variance > 0;
    const double last_s =
        ent_events_end_s(&p->e->events) < end_s ? ent_events_end_s(&p->e->events) : 0;
    const double average_from_s =
        last_s + fmin(is_noisy ? 2 * plan->settle_s : HUGE_VAL, (end_s - last_s) / 2);
    const ent_solver solver =
        (ent_pass_is_stepped(p) ? ent_consensus_open : ent_integrator_open)(&p->equation);
    solver.read(solver.priv, p->rates_rad_s, p->start_rad);
    if (p->trace)
        ent_trace_add(p->trace, 0, p->equation.sensors->numbers, false);
    int status = 0;
    for (bool is_over = false; !is_over;) {
        const double event_s = follow_events(p, &solver);
        const double calm_s = p->time_s - (p->timeline ? p->timeline->changed_s : 0);
        /* Noise is worth seeing evenly. */
        const double gap_s =
            fmax(first_s, fmin(2 / marks * calm_s, is_noisy ? end_s / 1000 : end_s));
        double until_s = event_s < p->time_s + 1.001 * gap_s ? event_s : p->time_s + gap_s;
        if (ent_pass_is_stepped(p))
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

double ent_pass_take_rates(ent_pass *p)
{
    const bool is_smooth = p->e->function.is_increasing && p->plan->gain < p->plan->gain_stable;
    const bool is_locked = !isnan(p->lock_time_s) && !p->plan->expects_clusters;
    const double average_s = p->time_s - p->start_s;
    if (ent_pass_is_stepped(p) || average_s == 0 ||
        (p->equation.noise.variance == 0 && (is_smooth || is_locked)))
        return 0;
    for (size_t u = 0; u < p->unknowns; u++)
        p->rates_rad_s[u] = (p->theta_rad[u] - p->start_rad[u]) / average_s;
    p->disagreement_sigma = fmax(disagreement(p, 1, 0), is_locked ? 0 : p->disagreement_sigma);
    if (disagreement(p, ENT_AGREEMENT_SIGMA, noise_rad_s(p, average_s)) > 1)
        p->lock_time_s = (double)NAN;
    else if (p->equation.noise.variance > 0 && is_smooth && isnan(p->lock_time_s))
        p->lock_time_s = p->start_s; /* only the last instant's noise was wide */
    return average_s;
}

void ent_pass_start(ent_pass *p, ent_run *run, const ent_experiment *e,
                    const ent_run_options *options, const ent_sensors *oscillators)
{
    const ent_scenario *s = &e->scenario;
    const ent_plan *plan = &run->plan;
    const size_t n = oscillators->count * oscillators->dimension;
    double *room = ent_alloc(4 * n, sizeof *room);
    *p = (ent_pass){plan,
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
        .noise = plan->noise,
        .starts_at_random = s->coupling.start == ENT_START_RANDOM,
        .seed = s->seed,
        .tolerance = isnan(s->coupling.tolerance)
                         ? fmin(LOOSEST_TOLERANCE, USUAL_TOLERANCE * pow(largeness(n), 1.5))
                         : s->coupling.tolerance,
        .fastest_per_s = plan->gain * e->function.steepest * plan->theory.fastest_mode,
        .longest_step_s = may_swing ? plan->loop_delay_s / 2 : HUGE_VAL,
    };
    if (e->events.count > 0) {
        p->timeline = &run->timeline;
        p->graph = ent_graph_copy(&plan->graph);
        p->oscillators = ent_oscillators_of(&e->sensors, &plan->scale, &plan->offset);
        p->equation.graph = &p->graph;
        p->equation.sensors = &p->oscillators;
    }
    for (size_t k = 0; k < p->size; k++) {
        double least;
        double most;
        ent_sensors_range(oscillators, k, &least, &most);
        p->range_rad_s.at[k] = most - least;
        p->equation.least_rad.at[k] = 1e-3 * p->sigma_rad_s.at[k] * plan->settle_s;
    }
}

void ent_pass_free(ent_pass *p)
{
    free(p->rates_rad_s);
    ent_graph_free(&p->graph);
    ent_sensors_free(&p->oscillators);
}
