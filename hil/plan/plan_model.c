/* The plan for the bare equation, where only a delay bounds K. */
#include "hil/plan/plan_private.h"

#include "dsp/maths.h"
#include "hil/model/rounding.h"

#include <stdlib.h>

#define DEFAULT_RATE_PER_S 25.0 /* of the slowest mode: settled well within the paper's second */
/* With a periodic f, a ring that starts with a whole turn of phase around it settles this much more
 * slowly. */
#define TWIST_MARGIN 10
#define MAX_STIFFNESS 1e11 /* the ratio of fastest to slowest mode that doubles can resolve */
/* Timeouts, in settling times. With an increasing f and no delay the solver's steps grow as the
 * network settles, so a long one costs little. */
#define SMOOTH_TIMEOUT 1e6
#define ROUGH_TIMEOUT 30
/* Unlocked nodes with a periodic f are averaged until the fastest pair has slipped by this. */
#define SLIPPING_RAD 2000
#define MAX_AVERAGE_INTERVALS 30000
#define MAX_FIXED_STEPS 1e9

static int check_keys(const ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    const char *place = ent_plan_place(plan, "coupling.second_run");
    if (c->coupling.reference_run == ENT_REFERENCE_RUN_UNIT &&
        plan->problem->sensors.dimension > 1 && plan->problem->statistic.kind == ENT_STATISTIC_ML)
        return ENT_FAIL(m, "%s: a unit run cannot correct a vector. Use reference: echo.", place);
    if (c->coupling.consensus == ENT_CONSENSUS_STATE &&
        ent_graph_longest_delay_s(&plan->problem->graph) > 0)
        return ENT_FAIL(m, "%s: consensus: state has no delays. Remove them, or that key.",
                        ent_plan_place(plan, "coupling.consensus"));
    return 0;
}

static void choose_units(ent_plan *plan, bool balance)
{
    ent_plan_units(plan, &(ent_vector){0}, balance);
    ent_graph_free(&plan->graph);
    plan->graph = ent_graph_copy(&plan->problem->graph);
    plan->is_matched = plan->config.coupling.links == ENT_LINKS_MATCHED;
    if (plan->is_matched)
        ent_match_links(&plan->graph, &plan->oscillators);
    plan->theory = ent_theory_of(&plan->graph, &plan->oscillators);
}

/* The theory takes each link at the mean of its two directions. A node that hears less than it
 * sends needs this factor more gain. */
static double imbalance(const ent_graph *g)
{
    double *degrees = ent_graph_degrees(g);
    double *heard = ent_alloc(g->node_count, sizeof *heard);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        heard[g->edges[arc / 2].ends[arc % 2]] += g->edges[arc / 2].heard[arc % 2];
    double max = 1;
    for (size_t i = 0; i < g->node_count; i++)
        max = fmax(max, heard[i] > 0 ? degrees[i] / heard[i] : 1);
    free(heard);
    free(degrees);
    return max;
}

/* The gain that locks a directed graph even if its weakest link has to carry the weighted residuals
 * of all nodes. */
static double directed_gain(const ent_plan *plan, const ent_function *f)
{
    const ent_sensors *s = &plan->oscillators;
    double precision = 0;
    for (size_t c = 0; c < s->count * s->dimension * s->dimension; c++)
        precision += fabs(s->items->precision[c]);
    double weakest = HUGE_VAL;
    for (size_t arc = 0; arc < 2 * plan->graph.edge_count; arc++) {
        const double heard = plan->graph.edges[arc / 2].heard[arc % 2];
        weakest = heard > 0 ? fmin(weakest, heard) : weakest;
    }
    return isinf(f->max) ? 0 : precision * ent_widest_range(s) / (weakest * f->target_coupling);
}

static int choose_gain(ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    const ent_function *f = &plan->problem->function;
    const ent_theory *t = &plan->theory;
    const double fastest_mode = t->fastest_mode * f->steepest;
    const bool is_stepped = c->coupling.consensus == ENT_CONSENSUS_STATE;
    const bool is_echo = c->coupling.reference == ENT_REFERENCE_ECHO;
    plan->gain_stable = is_stepped
                            ? 2 / (fastest_mode * c->coupling.noise_interval_s)
                            : ENT_PI / 2 / (fastest_mode * (is_echo ? plan->loop_delay_s : 0));
    if (!isnan(plan->gain))
        return 0;
    if (fastest_mode == 0) {
        plan->gain = 1;
        return 0;
    }
    if (is_stepped) { /* the best constant weight, of Xiao and Boyd */
        plan->gain = ent_round_down(plan->gain_stable / (1 + t->slowest_mode / t->fastest_mode));
        return 0;
    }
    const double rate_per_s = DEFAULT_RATE_PER_S * (f->is_increasing ? 1 : TWIST_MARGIN);
    double wanted = rate_per_s / (t->slowest_mode * f->slope);
    double needed = isfinite(f->max) ? 2 * t->widest_angle / f->target_coupling : 0;
    if (!ent_graph_is_symmetric(&plan->graph)) {
        wanted *= imbalance(&plan->graph);
        needed = fmax(needed * imbalance(&plan->graph), directed_gain(plan, f));
    }
    wanted = fmax(wanted, needed);
    plan->gain = ent_round_down(wanted);
    /* A local reference is stable at any gain, but its bias grows with it. */
    const double default_gain = ENT_DEFAULT_LOOP_GAIN / (fastest_mode * plan->loop_delay_s);
    if (!is_echo && isfinite(f->max))
        plan->gain = fmin(plan->gain, ent_round_down(fmax(default_gain, needed)));
    else if (wanted > default_gain)
        return ent_plan_delayed_gain(plan, default_gain, f->max, m);
    return 0;
}

/* The averaging time that brings the noise common to all nodes down to its target. */
static double averaging_s(const ent_plan *plan)
{
    const ent_vector sigma = ent_ml_sigma(&plan->oscillators);
    double intervals = 100;
    for (size_t k = 0; k < plan->oscillators.dimension; k++)
        intervals = fmax(intervals, ent_square(plan->noise.shared_rad_s.at[k] /
                                               fmax(ENT_TARGET_NOISE_SIGMA * sigma.at[k],
                                                    plan->noise.bias_rad_s.at[k] / 2)));
    return fmin(intervals, MAX_AVERAGE_INTERVALS) * plan->config.coupling.noise_interval_s;
}

static void choose_timeouts(ent_plan *plan)
{
    const ent_plan_config *c = &plan->config;
    const ent_function *f = &plan->problem->function;
    const ent_theory *t = &plan->theory;
    const bool is_stepped = c->coupling.consensus == ENT_CONSENSUS_STATE;
    const bool is_local = c->coupling.reference == ENT_REFERENCE_LOCAL;
    const double rate_per_s = plan->gain * f->slope * t->slowest_mode;
    const double slowdown = is_local ? 1 + plan->gain * t->fastest_mode * plan->loop_delay_s : 1;
    plan->expects_clusters = plan->gain == 0 || plan->gain < t->gain_critical;
    plan->settle_s = rate_per_s > 0 ? ENT_SETTLING_TIME_CONSTANTS * slowdown / rate_per_s : 1;
    plan->settle_s = fmax(plan->settle_s, is_stepped ? 3 * c->coupling.noise_interval_s : 0);
    const double spread_rad_s = ent_widest_range(&plan->oscillators);
    const double slipping_s = SLIPPING_RAD * f->knee_rad / spread_rad_s;
    if (plan->expects_clusters && (!f->is_increasing || plan->noise.variance > 0))
        plan->settle_s = fmin(plan->settle_s, slipping_s / 4);

    if (plan->noise.variance > 0)
        plan->lock_timeout_s = 2 * plan->settle_s + fmax(plan->settle_s, averaging_s(plan));
    else if (plan->expects_clusters && !f->is_increasing)
        plan->lock_timeout_s = plan->gain > 0 && spread_rad_s > 0 ? slipping_s : plan->settle_s;
    else if (is_stepped) /* a bounded f moves the states at a bounded speed */
        plan->lock_timeout_s = ROUGH_TIMEOUT * plan->settle_s * (1 + spread_rad_s / f->max);
    else if (f->is_increasing && plan->gain < plan->gain_stable)
        plan->lock_timeout_s = (plan->loop_delay_s > 0 ? 1e3 : SMOOTH_TIMEOUT) * plan->settle_s;
    else
        plan->lock_timeout_s = ROUGH_TIMEOUT * plan->settle_s;
}

static int plan_unbounded(ent_plan *plan, ent_messages *m)
{
    const ent_theory *t = &plan->theory;
    choose_units(plan, false);
    if (plan->problem->sensors.dimension > 1 &&
        !(t->fastest_mode <= MAX_STIFFNESS * t->slowest_mode))
        choose_units(plan, true);
    if (ent_plan_check_weights(plan, m) < 0)
        return -1;
    ent_plan_for_events(plan);
    ent_plan_scale(plan, 1);
    plan->gain = plan->config.coupling.gain;
    return 0;
}

/* The effect of measured link noise goes with K over the scale, so both are chosen as on radios. */
static int plan_as_radios(ent_plan *plan, ent_messages *m)
{
    plan->series = ent_fourier_series_of(&plan->problem->function);
    plan->loop_delay_s = plan->allowed_delay_s = plan->config.link_noise.loop_delay_s;
    const int status = ent_plan_coupling(plan, NULL, m);
    plan->series = (ent_fourier_series){0};
    return status;
}

int ent_plan_model(ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    ent_theory *t = &plan->theory;
    if (check_keys(plan, m) < 0)
        return -1;
    if ((c->coupling.noise_from ? plan_as_radios : plan_unbounded)(plan, m) < 0)
        return -1;
    for (size_t arc = 0; plan->is_matched && arc < 2 * plan->graph.edge_count; arc++) {
        ent_edge *edge = &plan->graph.edges[arc / 2];
        edge->heard[arc % 2] = edge->weight;
    }
    plan->loop_delay_s = plan->allowed_delay_s = ent_graph_longest_delay_s(&plan->graph);
    const bool is_stepped = c->coupling.consensus == ENT_CONSENSUS_STATE;
    if (is_stepped)
        t->gain_lower = t->gain_critical = t->gain_upper = 0; /* states meet at any gain */
    else if (isfinite(plan->problem->function.max) && !ent_graph_is_symmetric(&plan->graph))
        t->gain_lower = t->gain_critical = t->gain_upper = (double)NAN;
    if (choose_gain(plan, m) < 0)
        return -1;
    ent_plan_noise(plan);
    choose_timeouts(plan);
    plan->lock_timeout_s += ent_events_end_s(&plan->problem->events);
    const double steps =
        (isnan(c->duration_s) ? plan->settle_s : c->duration_s) / c->coupling.noise_interval_s;
    if ((is_stepped || plan->noise.variance > 0) && steps > MAX_FIXED_STEPS)
        return ENT_FAIL(m,
                        "%s: that would take %.2g steps of coupling.noise_interval. Give a shorter "
                        "duration, or a longer interval or a higher gain.",
                        plan->config.places.path, steps);
    return 0;
}
