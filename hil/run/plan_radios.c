/* The plan for radios, whose loop delay bounds K, so that the scale has to fit. */
#include "hil/run/planning.h"

#include "dsp/blanker.h"
#include "dsp/maths.h"
#include "hil/model/rounding.h"

#include <stdlib.h>

/* Two latencies of 12 ms. Planning for it even on a quicker bench makes check and run agree. */
#define LATENCY_BUDGET_S 0.024
#define USUAL_OMEGA_RAD_S 40.0
#define MOST_OMEGA_BINS 0.25
#define MOST_SIGMA_RAD_S 5.0
#define SLOW_SETTLING_S 30.0
#define CLUSTERING_S 20.0 /* so that rates 0.1 rad/s apart can be told apart */
#define LONGEST_SETTLING_S 600.0

bool ent_is_levelled(const ent_scenario *s)
{
    return s->radio.calibrate.is_on && s->radio.waveform != ENT_WAVEFORM_CARRIER;
}

double ent_most_omega_rad_s(double rate_hz, const ent_harmonics *f)
{
    return MOST_OMEGA_BINS * ent_beat_rad_s(rate_hz, ent_block_at(rate_hz), 1) *
           (f->period_rad / ENT_TWO_PI) / (double)(2 * f->count - 1);
}

size_t ent_radio_count(const ent_experiment *e)
{
    const size_t uris = e->scenario.radio.uris.count;
    const bool are_fewer = e->scenario.backend == ENT_BACKEND_PLUTO && uris < e->sensors.count;
    return are_fewer ? uris : e->sensors.count;
}

bool ent_has_own_links(const ent_experiment *e)
{
    return ent_is_on_a_bench(&e->scenario) && !e->scenario.network.is_given &&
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
    plan->graph = ent_graph_copy(&e->graph);
    for (size_t k = 0; k < e->graph.edge_count; k++) {
        ent_edge *edge = &plan->graph.edges[k];
        if (e->scenario.radio.waveform == ENT_WAVEFORM_CARRIER)
            edge->weight = sqrt(edge->weight); /* it couples by amplitude, not by power */
        if (measured && measured->link_count > 0 && !measured->links[k].usable)
            edge->weight = 0;
    }
}

static double usual_settling_s(const ent_theory *t, double delay_s)
{
    return ENT_SETTLING_TIME_CONSTANTS * delay_s * t->fastest_mode /
           (ENT_USUAL_LOOP_GAIN * t->slowest_mode);
}

static void choose_links(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured,
                         double delay_s)
{
    const ent_scenario *s = &e->scenario;
    copy_graph(plan, e, measured);
    if (measured && measured->link_count > 0 && ent_has_own_links(e))
        weigh_as_heard(&plan->graph, measured);
    plan->theory = ent_theory_of(&plan->graph, &plan->oscillators);
    const double settle_s = usual_settling_s(&plan->theory, delay_s);
    const bool is_asked = s->coupling.links == ENT_LINKS_MATCHED;
    const bool may_help = s->coupling.links == ENT_LINKS_AUTO && isnan(s->coupling.gain) &&
                          settle_s > SLOW_SETTLING_S;
    if (!ent_is_levelled(s) || !(is_asked || may_help))
        return;
    ent_plan matched = {0};
    copy_graph(&matched, e, measured);
    ent_match_links(&matched.graph, &plan->oscillators);
    matched.theory = ent_theory_of(&matched.graph, &plan->oscillators);
    /* A vector's weakest direction makes most networks slow, and any saving is then worth having.
     */
    const double least_saving = e->sensors.dimension > 1 ? 1.2 : 3;
    plan->is_matched =
        is_asked || least_saving * usual_settling_s(&matched.theory, delay_s) < settle_s;
    ent_graph_free(plan->is_matched ? &plan->graph : &matched.graph);
    if (plan->is_matched) {
        plan->graph = matched.graph;
        plan->theory = matched.theory;
    }
}

static ent_vector round_offset(const ent_sensors *s)
{
    const ent_vector sigma = ent_ml_sigma(s);
    ent_vector offset = {0};
    for (size_t k = 0; k < s->dimension; k++) {
        double least;
        double most;
        ent_sensors_range(s, k, &least, &most);
        offset.at[k] = ent_round_to((least + most) / 2, fmax(most - least, 4 * sigma.at[k]));
    }
    return offset;
}

/* A wide angle between neighbours makes phase errors count for less, until f flattens. */
static int choose_scale(ent_plan *plan, const ent_experiment *e, double usual_gain, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const double knee_rad = e->function.knee_rad;
    double best = knee_rad * fmin(MOST_SIGMA_RAD_S / ent_ml_sigma(&plan->oscillators).at[0],
                                  USUAL_OMEGA_RAD_S / plan->widest_rad_s);
    if (plan->theory.widest_angle > 0)
        best = fmin(best, e->function.easy * usual_gain / plan->theory.widest_angle);
    ent_plan_scale(plan, e, ent_round_down(best));
    const double most_rad_s = ent_most_omega_rad_s(s->radio.rate_hz, &plan->series.harmonics);
    if (plan->widest_rad_s > most_rad_s)
        return ENT_FAIL(m,
                        "%s: with scale %g and offset %g a reading becomes %.4g rad/s, and the "
                        "detector follows %.0f at most. Set coupling.scale and coupling.offset "
                        "to auto.",
                        ent_scenario_place(s, "coupling.scale"), plan->scale.at[0],
                        plan->offset.at[0], plan->widest_rad_s, most_rad_s);
    return 0;
}

static int choose_patience(ent_plan *plan, const ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    plan->expects_clusters = plan->gain == 0 || plan->gain < plan->theory.gain_critical;
    const bool settles = e->sensors.count > 1 && !plan->expects_clusters;
    const double rate_per_s = plan->gain * e->function.slope * plan->theory.slowest_mode;
    plan->settle_s = settles ? ENT_SETTLING_TIME_CONSTANTS / rate_per_s : 0;
    /* A random start can linger near an unstable point, and a blanked node where it hears none. */
    const bool may_linger =
        s->coupling.start == ENT_START_RANDOM || s->radio.duplex == ENT_DUPLEX_HALF;
    const double spare_s = may_linger ? 10 : 5;
    plan->patience_s =
        plan->expects_clusters && plan->gain > 0 ? CLUSTERING_S : spare_s + 2 * plan->settle_s;
    /* What is left of a network can be slower, and a silent link is first held for a while. */
    if (e->events.count > 0)
        plan->patience_s += ent_events_end_s(&e->events) + spare_s + 4 * plan->settle_s;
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

/* Returns what the radios cannot do, or NULL. */
static const char *find_misfit(const ent_experiment *e, const char **key)
{
    const ent_scenario *s = &e->scenario;
    const bool is_pulse = s->radio.waveform == ENT_WAVEFORM_PULSE;
    const bool is_vector = e->sensors.dimension > 1;
    *key = "radio.waveform";
    if (e->sensors.dimension > ENT_MOST_VOICES)
        return "radios carry 8 components or bins at most. Use fewer, or backend: model";
    if (s->radio.duplex == ENT_DUPLEX_HALF && !is_pulse)
        return "half duplex needs radio.waveform: pulse, since the others never stop sending";
    if (is_pulse && is_vector)
        return "pulses carry one component. Use the envelope waveform, in full duplex";
    if (s->radio.waveform != ENT_WAVEFORM_CARRIER)
        *key = "radio.calibrate";
    if (!ent_is_levelled(s) && (is_pulse || is_vector || e->function.kind != ENT_FUNCTION_SIN))
        return "pulses, vectors and any function but sin need calibration, and cannot use the "
               "carrier waveform. Remove that key";
    *key = "coupling.second_run";
    return s->coupling.second_run == ENT_SECOND_UNIT
               ? "second_run: unit is for the model backend. Radios take zero or mirror"
               : NULL;
}

int ent_plan_coupling(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured,
                      ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const double delay_s = plan->allowed_delay_s;
    const ent_vector offset = round_offset(&e->sensors);
    ent_plan_units(plan, e, &offset, true);
    choose_links(plan, e, measured, delay_s);
    ent_plan_for_events(plan, e);
    const double fastest_mode = plan->theory.fastest_mode * e->function.steepest *
                                (s->radio.duplex == ENT_DUPLEX_HALF ? ENT_BLANKED_STEEPNESS : 1);
    plan->gain_stable = ENT_PI / 2 / (fastest_mode * plan->loop_delay_s);
    const double usual_gain = fastest_mode > 0 ? ENT_USUAL_LOOP_GAIN / (fastest_mode * delay_s) : 1;
    plan->gain = s->coupling.gain;
    if (ent_plan_check_weights(plan, s, m) < 0 || choose_scale(plan, e, usual_gain, m) < 0 ||
        (isnan(plan->gain) && ent_plan_delayed_gain(plan, e, usual_gain, plan->series.most, m) < 0))
        return -1;
    return 0;
}

int ent_plan_radios(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured,
                    ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const char *key;
    const char *misfit = find_misfit(e, &key);
    if (misfit)
        return ENT_FAIL(m, "%s: %s.", ent_scenario_place(s, key), misfit);
    if (ent_radio_count(e) < e->sensors.count && !ent_is_levelled(s))
        return ENT_FAIL(m,
                        "%s: %zu nodes can share %zu radio%s only with the envelope waveform and "
                        "calibration. Restore those, or give a radio for each node.",
                        ent_scenario_place(s, "radio.uris"), e->sensors.count, ent_radio_count(e),
                        ent_radio_count(e) > 1 ? "s" : "");
    plan->series = ent_series_of(&e->function);
    if (ent_slots_plan(&plan->slots, e, &plan->series.harmonics, m) < 0)
        return -1;
    /* A block waits one block in the queue, and its middle half a block more. */
    const double block_s = (double)plan->slots.block / s->radio.rate_hz;
    const double queue_s = s->backend == ENT_BACKEND_PLUTO ? 1e-3 * s->radio.queue_ms : 0;
    const double budget_s =
        fmax(LATENCY_BUDGET_S + queue_s + 1.5 * block_s, e->twin.plan.loop_delay_s);
    plan->loop_delay_s = measured ? 0 : budget_s;
    for (size_t i = 0; measured && i < e->sensors.count; i++)
        plan->loop_delay_s =
            fmax(plan->loop_delay_s, measured->radios[i].loop_delay_s + block_s / 2);
    plan->allowed_delay_s = fmax(plan->loop_delay_s, budget_s);
    return ent_plan_coupling(plan, e, measured, m) < 0 ? -1 : choose_patience(plan, e, m);
}
