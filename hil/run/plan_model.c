/* The plan for the bare equation, where only a delay bounds K. */
#include "hil/run/planning.h"

#include "dsp/maths.h"
#include "hil/model/rounding.h"

#include <stdlib.h>

#define USUAL_RATE_PER_S 25.0 /* of the slowest mode: settled well within the paper's second */
/* A periodic f can leave a ring near a twist, which it leaves or settles into far more slowly. */
#define TWIST_MARGIN 10
#define MOST_STIFFNESS 1e11 /* beyond it, doubles lose the slow components among the fast */
#define SMOOTH_PATIENCE 1e6 /* settling times, where the steps grow as the network calms */
#define ROUGH_PATIENCE 30
#define SLIPPING_RAD 2000 /* that the fastest pair slips by, for an average of periodic rates */
#define ENOUGH_SIGMA 0.0025
#define MOST_AVERAGE_INTERVALS 30000
#define MOST_FIXED_STEPS 1e9

static int refuse_misfits(const ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const char *place = ent_scenario_place(s, "coupling.second_run");
    if (s->coupling.second_run == ENT_SECOND_UNIT && e->sensors.dimension > 1 &&
        s->sensors.statistic == ENT_STATISTIC_ML)
        return ENT_FAIL(m, "%s: a unit run cannot correct a vector. Use reference: echo.", place);
    if (s->coupling.consensus == ENT_CONSENSUS_STATE && ent_graph_longest_delay_s(&e->graph) > 0)
        return ENT_FAIL(m, "%s: consensus: state has no delays. Remove them, or that key.",
                        ent_scenario_place(s, "coupling.consensus"));
    return 0;
}

static void choose_units(ent_plan *plan, const ent_experiment *e, bool balance)
{
    const ent_scenario *s = &e->scenario;
    ent_plan_units(plan, e, &(ent_vector){0}, balance);
    ent_graph_free(&plan->graph);
    plan->graph = ent_graph_copy(&e->graph);
    plan->is_matched = s->coupling.links == ENT_LINKS_MATCHED;
    if (plan->is_matched)
        ent_match_links(&plan->graph, &plan->oscillators);
    plan->theory = ent_theory_of(&plan->graph, &plan->oscillators);
}

/* The theory is that of the links' mean weights. A node that hears less than it sends needs more
 * gain than that says. */
static double imbalance(const ent_graph *g)
{
    double *degrees = ent_graph_degrees(g);
    double *heard = ent_alloc(g->node_count, sizeof *heard);
    for (size_t way = 0; way < 2 * g->edge_count; way++)
        heard[g->edges[way / 2].ends[way % 2]] += g->edges[way / 2].heard[way % 2];
    double most = 1;
    for (size_t i = 0; i < g->node_count; i++)
        most = fmax(most, heard[i] > 0 ? degrees[i] / heard[i] : 1);
    free(heard);
    free(degrees);
    return most;
}

/* Over one-way links, one of them may have to carry all that the nodes behind it pull. */
static double directed_gain(const ent_plan *plan, const ent_function *f)
{
    const ent_sensors *s = &plan->oscillators;
    double precision = 0;
    for (size_t c = 0; c < s->count * s->dimension * s->dimension; c++)
        precision += fabs(s->items->precision[c]);
    double weakest = HUGE_VAL;
    for (size_t way = 0; way < 2 * plan->graph.edge_count; way++) {
        const double heard = plan->graph.edges[way / 2].heard[way % 2];
        weakest = heard > 0 ? fmin(weakest, heard) : weakest;
    }
    return isinf(f->most) ? 0 : precision * ent_widest_range(s) / (weakest * f->easy);
}

static int choose_gain(ent_plan *plan, const ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const ent_function *f = &e->function;
    const ent_theory *t = &plan->theory;
    const double fastest_mode = t->fastest_mode * f->steepest;
    const bool is_stepped = s->coupling.consensus == ENT_CONSENSUS_STATE;
    const bool is_echo = s->coupling.reference == ENT_REFERENCE_ECHO;
    plan->gain_stable = is_stepped
                            ? 2 / (fastest_mode * s->coupling.noise_interval_s)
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
    const double rate_per_s = USUAL_RATE_PER_S * (f->is_increasing ? 1 : TWIST_MARGIN);
    double wanted = rate_per_s / (t->slowest_mode * f->slope);
    double needed = isfinite(f->most) ? 2 * t->widest_angle / f->easy : 0;
    if (!ent_graph_is_symmetric(&plan->graph)) {
        wanted *= imbalance(&plan->graph);
        needed = fmax(needed * imbalance(&plan->graph), directed_gain(plan, f));
    }
    wanted = fmax(wanted, needed);
    plan->gain = ent_round_down(wanted);
    /* A local reference is stable at any gain, but its bias grows with it. */
    const double usual_gain = ENT_USUAL_LOOP_GAIN / (fastest_mode * plan->loop_delay_s);
    if (!is_echo && isfinite(f->most))
        plan->gain = fmin(plan->gain, ent_round_down(fmax(usual_gain, needed)));
    else if (wanted > usual_gain)
        return ent_plan_delayed_gain(plan, e, usual_gain, f->most, m);
    return 0;
}

/* How long the noise that all nodes share takes to average down, within reason. */
static double averaging_s(const ent_plan *plan, const ent_scenario *s)
{
    const ent_vector sigma = ent_ml_sigma(&plan->oscillators);
    double intervals = 100;
    for (size_t k = 0; k < plan->oscillators.dimension; k++)
        intervals =
            fmax(intervals,
                 ent_square(plan->noise.shared_rad_s.at[k] /
                            fmax(ENOUGH_SIGMA * sigma.at[k], plan->noise.bias_rad_s.at[k] / 2)));
    return fmin(intervals, MOST_AVERAGE_INTERVALS) * s->coupling.noise_interval_s;
}

static void choose_patience(ent_plan *plan, const ent_experiment *e)
{
    const ent_scenario *s = &e->scenario;
    const ent_function *f = &e->function;
    const ent_theory *t = &plan->theory;
    const bool is_stepped = s->coupling.consensus == ENT_CONSENSUS_STATE;
    const bool is_local = s->coupling.reference == ENT_REFERENCE_LOCAL;
    const double rate_per_s = plan->gain * f->slope * t->slowest_mode;
    const double drag = is_local ? 1 + plan->gain * t->fastest_mode * plan->loop_delay_s : 1;
    plan->expects_clusters = plan->gain == 0 || plan->gain < t->gain_critical;
    plan->settle_s = rate_per_s > 0 ? ENT_SETTLING_TIME_CONSTANTS * drag / rate_per_s : 1;
    plan->settle_s = fmax(plan->settle_s, is_stepped ? 3 * s->coupling.noise_interval_s : 0);
    const double spread_rad_s = ent_widest_range(&plan->oscillators);
    const double slipping_s = SLIPPING_RAD * f->knee_rad / spread_rad_s;
    if (plan->expects_clusters && (!f->is_increasing || plan->noise.variance > 0))
        plan->settle_s = fmin(plan->settle_s, slipping_s / 4);

    if (plan->noise.variance > 0)
        plan->patience_s = 2 * plan->settle_s + fmax(plan->settle_s, averaging_s(plan, s));
    else if (plan->expects_clusters && !f->is_increasing)
        plan->patience_s = plan->gain > 0 && spread_rad_s > 0 ? slipping_s : plan->settle_s;
    else if (is_stepped) /* a bounded f moves the states at a bounded speed */
        plan->patience_s = ROUGH_PATIENCE * plan->settle_s * (1 + spread_rad_s / f->most);
    else if (f->is_increasing && plan->gain < plan->gain_stable)
        plan->patience_s = (plan->loop_delay_s > 0 ? 1e3 : SMOOTH_PATIENCE) * plan->settle_s;
    else
        plan->patience_s = ROUGH_PATIENCE * plan->settle_s;
}

static int plan_freely(ent_plan *plan, const ent_experiment *e, ent_messages *m)
{
    const ent_theory *t = &plan->theory;
    choose_units(plan, e, false);
    if (e->sensors.dimension > 1 && !(t->fastest_mode <= MOST_STIFFNESS * t->slowest_mode))
        choose_units(plan, e, true);
    if (ent_plan_check_weights(plan, &e->scenario, m) < 0)
        return -1;
    ent_plan_for_events(plan, e);
    ent_plan_scale(plan, e, 1);
    plan->gain = e->scenario.coupling.gain;
    return 0;
}

/* A link's noise counts with K over the scale, so those have to be what radios would get. */
static int plan_as_radios(ent_plan *plan, const ent_experiment *e, ent_messages *m)
{
    plan->series = ent_series_of(&e->function);
    plan->loop_delay_s = plan->allowed_delay_s = e->link_noise.loop_delay_s;
    const int status = ent_plan_coupling(plan, e, NULL, m);
    plan->series = (ent_series){0};
    return status;
}

int ent_plan_model(ent_plan *plan, const ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    ent_theory *t = &plan->theory;
    if (refuse_misfits(e, m) < 0)
        return -1;
    if ((s->coupling.noise_from ? plan_as_radios : plan_freely)(plan, e, m) < 0)
        return -1;
    for (size_t way = 0; plan->is_matched && way < 2 * plan->graph.edge_count; way++) {
        ent_edge *edge = &plan->graph.edges[way / 2];
        edge->heard[way % 2] = edge->weight;
    }
    plan->loop_delay_s = plan->allowed_delay_s = ent_graph_longest_delay_s(&plan->graph);
    const bool is_stepped = s->coupling.consensus == ENT_CONSENSUS_STATE;
    if (is_stepped)
        t->gain_lower = t->gain_critical = t->gain_upper = 0; /* states meet at any gain */
    else if (isfinite(e->function.most) && !ent_graph_is_symmetric(&plan->graph))
        t->gain_lower = t->gain_critical = t->gain_upper = (double)NAN;
    if (choose_gain(plan, e, m) < 0)
        return -1;
    ent_plan_noise(plan, e);
    choose_patience(plan, e);
    plan->patience_s += ent_events_end_s(&e->events);
    const double steps =
        (isnan(s->duration_s) ? plan->settle_s : s->duration_s) / s->coupling.noise_interval_s;
    if ((is_stepped || plan->noise.variance > 0) && steps > MOST_FIXED_STEPS)
        return ENT_FAIL(m,
                        "%s: that would take %.2g steps of coupling.noise_interval. Give a shorter "
                        "duration, or a longer interval or a higher gain.",
                        s->path, steps);
    return 0;
}
