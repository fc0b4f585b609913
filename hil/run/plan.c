#include "hil/run/plan.h"

#include "dsp/maths.h"

#include <stdlib.h>

/* Two latencies of 12 ms. Planning for it even on a quicker bench makes check and run agree. */
#define LATENCY_BUDGET_S 0.024
/* K lambda_max tau, where pi / 2 is the limit: as preferred, and when a given scale needs more. */
#define USUAL_LOOP_GAIN 0.8
#define HIGHEST_LOOP_GAIN 1.3
/* A wide angle between neighbours makes phase errors count for less, until sin flattens. */
#define WIDEST_ANGLE_RAD 0.6
#define USUAL_OMEGA_RAD_S 40.0
#define MOST_OMEGA_BINS 0.25
#define MOST_SIGMA_RAD_S 5.0
#define SETTLING_TIME_CONSTANTS 9
#define SLOW_SETTLING_S 30.0
#define LONGEST_SETTLING_S 600.0

bool ent_is_levelled(const ent_scenario *s)
{
    return s->radio.calibrate.is_on && s->radio.waveform == ENT_WAVEFORM_ENVELOPE;
}

double ent_most_omega_rad_s(double rate_hz)
{
    return MOST_OMEGA_BINS * ent_beat_rad_s(rate_hz, ent_block_at(rate_hz), 1);
}

size_t ent_radio_count(const ent_experiment *e)
{
    const size_t uris = e->scenario.radio.uris.count;
    const bool are_fewer = e->scenario.backend == ENT_BACKEND_PLUTO && uris < e->sensors.count;
    return are_fewer ? uris : e->sensors.count;
}

bool ent_has_own_links(const ent_experiment *e)
{
    return e->scenario.backend == ENT_BACKEND_PLUTO && !e->scenario.network.is_given &&
           ent_radio_count(e) == e->sensors.count;
}

/* Each link's power gain, as the mean of both ways and without the RX gains, over the strongest. */
static void weigh_as_heard(ent_graph *g, const ent_calibration *measured)
{
    double strongest = 0;
    for (size_t k = 0; k < g->edge_count; k++) {
        const ent_calib_link *link = &measured->links[k];
        const double gains_db =
            measured->radios[link->ends[0]].rx_gain_db + measured->radios[link->ends[1]].rx_gain_db;
        g->edges[k].weight *= sqrt(link->level[0] * link->level[1] / ent_db_to_power(gains_db));
        strongest = fmax(strongest, g->edges[k].weight);
    }
    for (size_t k = 0; k < g->edge_count; k++)
        g->edges[k].weight /= strongest;
}

static void copy_graph(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured)
{
    plan->graph.node_count = e->graph.node_count;
    for (size_t k = 0; k < e->graph.edge_count; k++) {
        ent_edge *edge = ent_graph_add(&plan->graph, 0, 0);
        *edge = e->graph.edges[k];
        if (e->scenario.radio.waveform == ENT_WAVEFORM_CARRIER)
            edge->weight = sqrt(edge->weight); /* it couples by amplitude, not by power */
        if (measured && measured->link_count > 0 && !measured->links[k].usable)
            edge->weight = 0;
    }
}

/* Metropolis weights: no node is pulled harder than its precision can bear, so K need not be held
 * down for the least precise one. Any symmetric weights give the same estimate. */
static void match_links(ent_graph *g, const ent_sensors *s)
{
    double *degrees = ent_graph_degrees(g);
    double largest = 0;
    for (ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        const size_t *ends = edge->ends;
        edge->weight *= fmin(s->items[ends[0]].precision / degrees[ends[0]],
                             s->items[ends[1]].precision / degrees[ends[1]]);
        largest = fmax(largest, edge->weight);
    }
    for (size_t k = 0; k < g->edge_count; k++)
        g->edges[k].weight /= largest;
    free(degrees);
}

static double usual_settling_s(const ent_theory *t, double delay_s)
{
    return SETTLING_TIME_CONSTANTS * delay_s * t->fastest_mode /
           (USUAL_LOOP_GAIN * t->slowest_mode);
}

static void choose_links(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured,
                         double delay_s)
{
    const ent_scenario *s = &e->scenario;
    copy_graph(plan, e, measured);
    if (measured && measured->link_count > 0 && ent_has_own_links(e))
        weigh_as_heard(&plan->graph, measured);
    plan->theory = ent_theory_of(&plan->graph, &e->sensors);
    const double settle_s = usual_settling_s(&plan->theory, delay_s);
    const bool is_asked = s->coupling.links == ENT_LINKS_MATCHED;
    const bool may_help = s->coupling.links == ENT_LINKS_AUTO && isnan(s->coupling.gain) &&
                          settle_s > SLOW_SETTLING_S;
    if (!ent_is_levelled(s) || !(is_asked || may_help))
        return;
    ent_plan matched = {0};
    copy_graph(&matched, e, measured);
    match_links(&matched.graph, &e->sensors);
    matched.theory = ent_theory_of(&matched.graph, &e->sensors);
    plan->is_matched = is_asked || 3 * usual_settling_s(&matched.theory, delay_s) < settle_s;
    ent_graph_free(plan->is_matched ? &plan->graph : &matched.graph);
    if (plan->is_matched) {
        plan->graph = matched.graph;
        plan->theory = matched.theory;
    }
}

/* digits * 10^exponent, as the double that its decimal text reads as. */
static double decimal(double digits, double exponent)
{
    return exponent < 0 ? digits / pow(10, -exponent) : digits * pow(10, exponent);
}

/* To two digits. */
static double round_down(double x)
{
    const double exponent = floor(log10(x)) - 1;
    return decimal(floor(x / pow(10, exponent) + 1e-9), exponent);
}

/* Returns the largest |reading - offset|. */
static double choose_offset(ent_plan *plan, const ent_experiment *e)
{
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
    for (size_t i = 0; i < e->sensors.count; i++) {
        lowest = fmin(lowest, e->sensors.items[i].value);
        highest = fmax(highest, e->sensors.items[i].value);
    }
    plan->offset = e->scenario.coupling.offset;
    if (isnan(plan->offset)) {
        const double exponent = floor(log10(fmax(highest - lowest, 4 * ent_ml_sigma(&e->sensors))));
        plan->offset = decimal(round((lowest + highest) / 2 / pow(10, exponent)), exponent) + 0.0;
    }
    return fmax(highest - plan->offset, plan->offset - lowest);
}

static int choose_scale(ent_plan *plan, const ent_experiment *e, double usual_gain, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const double farthest = choose_offset(plan, e);
    double best = fmin(MOST_SIGMA_RAD_S / ent_ml_sigma(&e->sensors), USUAL_OMEGA_RAD_S / farthest);
    if (plan->theory.widest_angle > 0)
        best = fmin(best, WIDEST_ANGLE_RAD * usual_gain / plan->theory.widest_angle);
    plan->scale = isnan(s->coupling.scale) ? round_down(best) : s->coupling.scale;
    const double most_rad_s = ent_most_omega_rad_s(s->radio.rate_hz);
    if (plan->scale * farthest > most_rad_s)
        return ENT_FAIL(m,
                        "%s: with scale %g and offset %g a reading becomes %.4g rad/s, and the "
                        "detector follows %.0f at most. Set coupling.scale and coupling.offset "
                        "to auto.",
                        ent_scenario_place(s, "coupling.scale"), plan->scale, plan->offset,
                        plan->scale * farthest, most_rad_s);
    plan->widest_rad_s = plan->scale * farthest;
    ent_theory_scale(&plan->theory, plan->scale);
    return 0;
}

static int choose_gain(ent_plan *plan, const ent_scenario *s, double usual_gain, ent_messages *m)
{
    const ent_theory *t = &plan->theory;
    plan->gain = s->coupling.gain;
    if (!isnan(plan->gain))
        return 0;
    const double highest_gain = usual_gain * HIGHEST_LOOP_GAIN / USUAL_LOOP_GAIN;
    const double needed_gain = t->widest_angle / (1.1 * WIDEST_ANGLE_RAD);
    plan->gain = round_down(ent_clamp(needed_gain, usual_gain, highest_gain));
    if (plan->gain >= 1.05 * t->gain_critical)
        return 0;
    return ENT_FAIL(m,
                    "%s: no gain can work. At scale %g the network needs more than %.4g to lock, "
                    "and a loop delay of %.0f ms leaves it safely stable only up to %.4g. Lower "
                    "coupling.scale to %g, or set it to auto.",
                    ent_scenario_place(s, "coupling.scale"), plan->scale, t->gain_critical,
                    1e3 * plan->loop_delay_s, highest_gain,
                    round_down(plan->scale * usual_gain / needed_gain));
}

static int choose_patience(ent_plan *plan, const ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    plan->expects_clusters = plan->gain == 0 || plan->gain < plan->theory.gain_critical;
    const bool settles = e->sensors.count > 1 && !plan->expects_clusters;
    plan->settle_s =
        settles ? SETTLING_TIME_CONSTANTS / (plan->gain * plan->theory.slowest_mode) : 0;
    /* A random start can linger near an unstable point. */
    const double spare_s = s->coupling.start == ENT_START_RANDOM ? 10 : 5;
    plan->patience_s = spare_s + 2 * plan->settle_s;
    if (plan->settle_s <= LONGEST_SETTLING_S || !isnan(s->duration_s))
        return 0;
    return ENT_FAIL(m,
                    "%s: the network would take about %.3g s to settle, over the %.0f s that "
                    "duration: auto allows. %s, or give a duration.",
                    s->path, plan->settle_s, LONGEST_SETTLING_S,
                    isnan(s->coupling.gain)
                        ? "Add links, above all between the most precise sensors"
                        : "Raise coupling.gain");
}

int ent_plan_make(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured,
                  ent_messages *m)
{
    *plan = (ent_plan){0};
    const ent_scenario *s = &e->scenario;
    if (ent_radio_count(e) < e->sensors.count && !ent_is_levelled(s))
        return ENT_FAIL(m,
                        "%s: %zu nodes can share %zu radio%s only with the envelope waveform and "
                        "calibration. Restore those, or give a radio for each node.",
                        ent_scenario_place(s, "radio.uris"), e->sensors.count, ent_radio_count(e),
                        ent_radio_count(e) > 1 ? "s" : "");
    if (ent_slots_plan(&plan->slots, e, m) < 0)
        return -1;
    /* A block waits one block in the queue, and its middle half a block more. */
    const double block_s = (double)plan->slots.block / s->radio.rate_hz;
    const double queue_s = s->backend == ENT_BACKEND_PLUTO ? 1e-3 * s->radio.queue_ms : 0;
    const double budget_s = LATENCY_BUDGET_S + queue_s + 1.5 * block_s;
    plan->loop_delay_s = measured ? 0 : budget_s;
    for (size_t i = 0; measured && i < e->sensors.count; i++)
        plan->loop_delay_s =
            fmax(plan->loop_delay_s, measured->radios[i].loop_delay_s + block_s / 2);
    const double delay_s = plan->allowed_delay_s = fmax(plan->loop_delay_s, budget_s);

    choose_links(plan, e, measured, delay_s);
    const double fastest_mode = plan->theory.fastest_mode;
    plan->gain_stable = ENT_PI / 2 / (fastest_mode * plan->loop_delay_s);
    const double usual_gain = fastest_mode > 0 ? USUAL_LOOP_GAIN / (fastest_mode * delay_s) : 1;
    if (isinf(plan->theory.widest_angle))
        return ENT_FAIL(m,
                        "%s: the links' weights differ too much to compute with. Drop the "
                        "weakest, or set coupling.links to given.",
                        s->path);
    if (choose_scale(plan, e, usual_gain, m) < 0 || choose_gain(plan, s, usual_gain, m) < 0)
        return -1;
    return choose_patience(plan, e, m);
}

void ent_plan_free(ent_plan *plan)
{
    ent_slots_free(&plan->slots);
    ent_graph_free(&plan->graph);
}
