/* The steps that plans for radios and for the model have in common. */
#include "hil/plan/plan_private.h"

#include "hil/model/rounding.h"
#include "hil/plan/declared.h"

#include <stdlib.h>

ent_vector ent_given_or(const ent_numbers *given, ent_vector values)
{
    for (size_t k = 0; given->count > 0 && k < ENT_MAX_COMPONENTS; k++)
        values.at[k] = given->at[k < given->count ? k : 0];
    return values;
}

bool ent_follows_declared(const ent_plan *plan)
{
    return plan->config.declared.range.count > 0 && plan->config.backend->has_radios &&
           plan->problem->statistic.kind < ENT_STATISTIC_MAX;
}

static double widest_declared_rad_s(const ent_plan *plan)
{
    const ent_declared d = ent_declared_of(plan->problem, &plan->config.declared);
    double widest_rad_s = 0;
    for (size_t k = 0; k < d.dimension; k++)
        widest_rad_s = fmax(widest_rad_s, fabs(ent_plan_omega(plan, k, d.centre.at[k])) +
                                              plan->scale.at[k] * d.half_range.at[k]);
    return widest_rad_s;
}

static void make_oscillators(ent_plan *plan)
{
    const ent_sensors *s = &plan->problem->sensors;
    const ent_events *events = &plan->problem->events;
    ent_sensors_free(&plan->oscillators);
    plan->oscillators = ent_oscillators_of(s, &plan->scale, &plan->offset);
    if (ent_follows_declared(plan)) {
        plan->widest_rad_s = widest_declared_rad_s(plan);
        return;
    }
    plan->widest_rad_s = 0;
    for (size_t u = 0; u < s->count * s->dimension; u++)
        plan->widest_rad_s = fmax(plan->widest_rad_s, fabs(plan->oscillators.numbers[u]));
    for (const ent_event *event = events->items; event < events->items + events->count; event++)
        for (size_t k = 0; event->kind == ENT_EVENT_READING && k < s->dimension; k++)
            plan->widest_rad_s =
                fmax(plan->widest_rad_s, fabs(ent_plan_omega(plan, k, event->value.at[k])));
}

void ent_plan_units(ent_plan *plan, const ent_vector *offset, bool balance)
{
    const size_t size = plan->problem->sensors.dimension;
    ent_vector totals = {0};
    for (size_t i = 0; i < plan->problem->sensors.count; i++)
        for (size_t k = 0; k < size; k++)
            totals.at[k] += plan->problem->sensors.items[i].precision[k * size + k];
    ent_vector scale = ent_vector_of(1);
    for (size_t k = 0; balance && k < size; k++)
        scale.at[k] = exp2(round(log2(totals.at[k] / totals.at[0]) / 2));
    scale = ent_given_or(&plan->config.coupling.scale, scale);
    for (size_t k = 0; k < size; k++)
        plan->scale.at[k] = scale.at[k] / scale.at[0];
    plan->offset = ent_given_or(&plan->config.coupling.offset, *offset);
    make_oscillators(plan);
}

void ent_plan_scale(ent_plan *plan, double scale)
{
    for (size_t k = 0; k < plan->problem->sensors.dimension; k++)
        plan->scale.at[k] *= scale;
    plan->scale = ent_given_or(&plan->config.coupling.scale, plan->scale);
    make_oscillators(plan);
    ent_theory_scale(&plan->theory, plan->scale.at[0], plan->problem->function.max);
}

void ent_plan_for_events(ent_plan *plan)
{
    const ent_events *events = &plan->problem->events;
    if (events->count == 0)
        return;
    ent_sensors moved = ent_oscillators_of(&plan->problem->sensors, &plan->scale, &plan->offset);
    for (const ent_event *event = events->items; event < events->items + events->count; event++) {
        if (event->kind != ENT_EVENT_READING)
            continue;
        for (size_t k = 0; k < moved.dimension; k++)
            moved.items[event->node].value[k] = ent_plan_omega(plan, k, event->value.at[k]);
        plan->theory.widest_angle =
            fmax(plan->theory.widest_angle, ent_theory_of(&plan->graph, &moved).widest_angle);
    }
    ent_sensors_free(&moved);
}

void ent_match_links(ent_graph *g, const ent_sensors *s)
{
    double *precision_per_degree = ent_graph_degrees(g);
    for (size_t i = 0; i < s->count; i++)
        precision_per_degree[i] = ent_matrix_min_eigenvalue(s->dimension, s->items[i].precision) /
                                  precision_per_degree[i];
    double largest = 0;
    for (ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        edge->weight *=
            fmin(precision_per_degree[edge->ends[0]], precision_per_degree[edge->ends[1]]);
        largest = fmax(largest, edge->weight);
    }
    for (size_t k = 0; k < g->edge_count; k++)
        g->edges[k].weight /= largest;
    free(precision_per_degree);
}

int ent_plan_delayed_gain(ent_plan *plan, double default_gain, double f_max, ent_messages *m)
{
    const ent_theory *t = &plan->theory;
    const double highest_gain = default_gain * ENT_MAX_LOOP_GAIN / ENT_DEFAULT_LOOP_GAIN;
    const double needed_gain =
        isinf(f_max) ? 0 : t->widest_angle / (1.1 * plan->problem->function.target_coupling);
    const bool knows_critical = t->gain_critical > 0 && !ent_follows_declared(plan);
    const double min_gain = knows_critical ? t->gain_critical : t->widest_angle / f_max;
    plan->gain = ent_round_down(fmin(fmax(needed_gain, default_gain), highest_gain));
    if (plan->gain >= 1.05 * min_gain)
        return 0;
    return ENT_FAIL(m,
                    "%s: no gain can work. At scale %g the network needs more than %.4g to lock, "
                    "and a loop delay of %.3g ms leaves it safely stable only up to %.4g. Lower "
                    "coupling.scale to %g%s.",
                    ent_plan_place(plan, "coupling.scale"), plan->scale.at[0], min_gain,
                    1e3 * plan->loop_delay_s, highest_gain,
                    ent_round_down(plan->scale.at[0] * default_gain / needed_gain),
                    plan->config.backend->has_radios ? ", or set it to auto" : "");
}

int ent_plan_check_weights(const ent_plan *plan, ent_messages *m)
{
    if (isfinite(plan->theory.widest_angle + plan->theory.fastest_mode))
        return 0;
    return ENT_FAIL(m,
                    "%s: the links' weights differ too much to compute with. Drop the weakest, or "
                    "set coupling.links to given.",
                    plan->config.places.path);
}

double ent_plan_value(const ent_plan *plan, size_t component, double rate_rad_s)
{
    return plan->offset.at[component] + rate_rad_s / plan->scale.at[component];
}

double ent_plan_omega(const ent_plan *plan, size_t component, double value)
{
    return plan->scale.at[component] * (value - plan->offset.at[component]);
}
