/* What plans for radios and for the model have in common. */
#include "hil/run/planning.h"

#include "hil/model/rounding.h"

#include <stdlib.h>

/* One number stands for every component. */
static ent_vector given_or(const ent_numbers *given, ent_vector usual)
{
    for (size_t k = 0; given->count > 0 && k < ENT_MOST_COMPONENTS; k++)
        usual.at[k] = given->at[k < given->count ? k : 0];
    return usual;
}

static void make_oscillators(ent_plan *plan, const ent_experiment *e)
{
    ent_sensors_free(&plan->oscillators);
    plan->oscillators = ent_oscillators_of(&e->sensors, &plan->scale, &plan->offset);
    plan->widest_rad_s = 0;
    for (size_t u = 0; u < e->sensors.count * e->sensors.dimension; u++)
        plan->widest_rad_s = fmax(plan->widest_rad_s, fabs(plan->oscillators.numbers[u]));
    for (const ent_event *event = e->events.items; event < e->events.items + e->events.count;
         event++)
        for (size_t k = 0; event->kind == ENT_EVENT_READING && k < e->sensors.dimension; k++)
            plan->widest_rad_s =
                fmax(plan->widest_rad_s, fabs(ent_plan_omega(plan, k, event->value.at[k])));
}

void ent_plan_units(ent_plan *plan, const ent_experiment *e, const ent_vector *offset, bool balance)
{
    const size_t size = e->sensors.dimension;
    ent_vector totals = {0};
    for (size_t i = 0; i < e->sensors.count; i++)
        for (size_t k = 0; k < size; k++)
            totals.at[k] += e->sensors.items[i].precision[k * size + k];
    ent_vector scale = ent_vector_of(1);
    for (size_t k = 0; balance && k < size; k++)
        scale.at[k] = exp2(round(log2(totals.at[k] / totals.at[0]) / 2));
    scale = given_or(&e->scenario.coupling.scale, scale);
    for (size_t k = 0; k < size; k++)
        plan->scale.at[k] = scale.at[k] / scale.at[0];
    plan->offset = given_or(&e->scenario.coupling.offset, *offset);
    make_oscillators(plan, e);
}

void ent_plan_scale(ent_plan *plan, const ent_experiment *e, double scale)
{
    for (size_t k = 0; k < e->sensors.dimension; k++)
        plan->scale.at[k] *= scale;
    plan->scale = given_or(&e->scenario.coupling.scale, plan->scale);
    make_oscillators(plan, e);
    ent_theory_scale(&plan->theory, plan->scale.at[0], e->function.most);
}

void ent_plan_for_events(ent_plan *plan, const ent_experiment *e)
{
    if (e->events.count == 0)
        return;
    ent_sensors moved = ent_oscillators_of(&e->sensors, &plan->scale, &plan->offset);
    for (const ent_event *event = e->events.items; event < e->events.items + e->events.count;
         event++) {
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
    double *bearable = ent_graph_degrees(g);
    for (size_t i = 0; i < s->count; i++)
        bearable[i] = ent_block_least_eigenvalue(s->dimension, s->items[i].precision) / bearable[i];
    double largest = 0;
    for (ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        edge->weight *= fmin(bearable[edge->ends[0]], bearable[edge->ends[1]]);
        largest = fmax(largest, edge->weight);
    }
    for (size_t k = 0; k < g->edge_count; k++)
        g->edges[k].weight /= largest;
    free(bearable);
}

int ent_plan_delayed_gain(ent_plan *plan, const ent_experiment *e, double usual_gain, double most,
                          ent_messages *m)
{
    const ent_theory *t = &plan->theory;
    const double highest_gain = usual_gain * ENT_HIGHEST_LOOP_GAIN / ENT_USUAL_LOOP_GAIN;
    const double needed_gain = isinf(most) ? 0 : t->widest_angle / (1.1 * e->function.easy);
    const double least_gain =
        fmax(t->gain_critical, t->gain_critical > 0 ? 0 : t->widest_angle / most);
    plan->gain = ent_round_down(fmin(fmax(needed_gain, usual_gain), highest_gain));
    if (plan->gain >= 1.05 * least_gain)
        return 0;
    return ENT_FAIL(m,
                    "%s: no gain can work. At scale %g the network needs more than %.4g to lock, "
                    "and a loop delay of %.3g ms leaves it safely stable only up to %.4g. Lower "
                    "coupling.scale to %g%s.",
                    ent_scenario_place(&e->scenario, "coupling.scale"), plan->scale.at[0],
                    least_gain, 1e3 * plan->loop_delay_s, highest_gain,
                    ent_round_down(plan->scale.at[0] * usual_gain / needed_gain),
                    e->scenario.backend == ENT_BACKEND_MODEL ? "" : ", or set it to auto");
}

int ent_plan_check_weights(const ent_plan *plan, const ent_scenario *s, ent_messages *m)
{
    if (isfinite(plan->theory.widest_angle + plan->theory.fastest_mode))
        return 0;
    return ENT_FAIL(m,
                    "%s: the links' weights differ too much to compute with. Drop the weakest, or "
                    "set coupling.links to given.",
                    s->path);
}

static int check_count(const ent_experiment *e, const char *key, const ent_numbers *given,
                       ent_messages *m)
{
    if (given->count <= 1 || given->count == e->sensors.dimension)
        return 0;
    return ENT_FAIL(
        m, "%s: %s has %zu numbers, for %zu component%s. Give one for each, or one for all.",
        ent_scenario_place(&e->scenario, key), key, given->count, e->sensors.dimension,
        e->sensors.dimension > 1 ? "s" : "");
}

int ent_plan_make(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured,
                  ent_messages *m)
{
    *plan = (ent_plan){0};
    const ent_scenario *s = &e->scenario;
    if (check_count(e, "coupling.scale", &s->coupling.scale, m) < 0 ||
        check_count(e, "coupling.offset", &s->coupling.offset, m) < 0)
        return -1;
    return s->backend == ENT_BACKEND_MODEL ? ent_plan_model(plan, e, m)
                                           : ent_plan_radios(plan, e, measured, m);
}

double ent_plan_value(const ent_plan *plan, size_t component, double rate_rad_s)
{
    return plan->offset.at[component] + rate_rad_s / plan->scale.at[component];
}

double ent_plan_omega(const ent_plan *plan, size_t component, double value)
{
    return plan->scale.at[component] * (value - plan->offset.at[component]);
}

void ent_plan_free(ent_plan *plan)
{
    free(plan->noise.factors);
    free(plan->noise.offsets_rad_s);
    plan->noise = (ent_model_noise){0};
    ent_slots_free(&plan->slots);
    ent_graph_free(&plan->graph);
    ent_sensors_free(&plan->oscillators);
}
