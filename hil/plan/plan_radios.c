/* The plan for radios. Their loop delay limits K, so the scale is chosen to suit that K. */
#include "hil/plan/plan_private.h"

#include "dsp/maths.h"
#include "hil/model/rounding.h"
#include "hil/plan/declared.h"

#include <gsl/gsl_statistics.h>

/* Two latencies of 12 ms. Planning for it even on a quicker bench makes check and run agree. */
#define LATENCY_BUDGET_S 0.024
/* An automatic scale keeps every |omega|, and the ML estimate's sigma, within these. */
#define AUTO_OMEGA_RAD_S 40.0
#define AUTO_SIGMA_RAD_S 5.0
/* What is declared is a limit that readings seldom reach, so the plan allows it more: this share of
 * the |omega| that the detector follows, and this many times f's working value. */
#define DECLARED_OMEGA_SHARE 0.5
#define DECLARED_COUPLING 1.4
#define MAX_OMEGA_BINS 0.25  /* by which a reading may move the highest harmonic of the beat */
#define SLOW_SETTLING_S 30.0 /* beyond which matched link weights are tried */
#define CLUSTERING_S 20.0    /* of a run below the critical gain: it resolves 0.1 rad/s */
#define LONGEST_SETTLING_S 600.0

bool ent_uses_link_agc(const ent_radio_config *radio)
{
    return radio->access == ENT_ACCESS_SLOTS && radio->calibrate.is_on &&
           ent_waveform_at(radio->waveform)->has_slots;
}

double ent_max_omega_rad_s(double rate_hz, const ent_harmonics *f)
{
    return MAX_OMEGA_BINS * ent_beat_rad_s(rate_hz, ent_block_at(rate_hz), 1) *
           (f->period_rad / ENT_TWO_PI) / (double)(2 * f->count - 1);
}

size_t ent_own_node_count(const ent_plan *plan)
{
    return plan->is_one_node ? 1 : plan->problem->sensors.count;
}

size_t ent_radio_count(const ent_plan *plan)
{
    const size_t uris = plan->config.radio.uris.count;
    const bool are_fewer = plan->config.backend->is_hardware && uris < plan->problem->sensors.count;
    return are_fewer ? uris : plan->problem->sensors.count;
}

ent_node_config ent_plan_node_config(const ent_plan *plan)
{
    const ent_plan_config *c = &plan->config;
    return (ent_node_config){
        .waveform = c->radio.waveform,
        .reference = (ent_reference)c->coupling.reference,
        .rate_hz = c->radio.rate_hz,
        .block = ent_block_at(c->radio.rate_hz),
        .beat_bins = ENT_BEAT_BINS,
        .components = plan->problem->sensors.dimension,
        .harmonics = plan->series.harmonics,
        .is_half_duplex = c->radio.duplex == ENT_DUPLEX_HALF,
        .carrier_hz = c->radio.carrier_hz,
        .nominal_link_gain = ENT_RADIO_NOMINAL_LINK_GAIN,
    };
}

double ent_plan_bandwidth_hz(const ent_plan *plan)
{
    if (!plan->config.backend->has_radios)
        return (double)NAN;
    if (ent_shares_band(plan))
        return ent_shared_bandwidth_hz(&plan->band);
    const ent_node_config node = ent_plan_node_config(plan);
    if (!plan->waveform->has_slots)
        return 2 * ENT_RADIO_PASSBAND * node.rate_hz;
    const ent_calib_file *stored = plan->stored;
    double lowest_hz = HUGE_VAL;
    double highest_hz = -HUGE_VAL;
    for (size_t k = 0; k < (stored ? stored->nodes.count : plan->slots.count); k++) {
        const double hz = stored ? stored->cal.radios[k].slot_hz : plan->slots.centre_hz[k];
        lowest_hz = fmin(lowest_hz, hz);
        highest_hz = fmax(highest_hz, hz);
    }
    const long slot_bins = ent_waveform_describe(&node).width_bins + 2L * ENT_SLOT_HALF_WIDTH_BINS;
    return highest_hz - lowest_hz + (double)slot_bins * node.rate_hz / (double)(2 * node.block);
}

bool ent_uses_measured_links(const ent_plan *plan)
{
    return !ent_shares_band(plan) && plan->config.is_on_a_bench &&
           !plan->config.has_given_network && ent_radio_count(plan) == plan->problem->sensors.count;
}

/* Weigh each link by its measured power gain: the geometric mean of its two directions, without the
 * RX gains, relative to the strongest link. */
static void weigh_as_measured(ent_graph *g, const ent_calibration *measured)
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

static ent_graph usable_graph(const ent_plan *plan, const ent_calibration *measured)
{
    ent_graph g = ent_graph_copy(&plan->problem->graph);
    for (size_t k = 0; k < g.edge_count; k++) {
        if (plan->waveform->couples_by_amplitude)
            g.edges[k].weight = sqrt(g.edges[k].weight);
        if (measured && measured->link_count > 0 && !measured->links[k].usable)
            g.edges[k].weight = 0;
    }
    return g;
}

static double default_settling_s(const ent_theory *t, double delay_s)
{
    return ENT_SETTLING_TIME_CONSTANTS * delay_s * t->fastest_mode /
           (ENT_DEFAULT_LOOP_GAIN * t->slowest_mode);
}

static void choose_links(ent_plan *plan, const ent_calibration *measured, double delay_s)
{
    const ent_plan_config *c = &plan->config;
    plan->graph = usable_graph(plan, measured);
    if (measured && measured->link_count > 0 && ent_uses_measured_links(plan))
        weigh_as_measured(&plan->graph, measured);
    plan->theory = ent_theory_of(&plan->graph, &plan->oscillators);
    const double settle_s = default_settling_s(&plan->theory, delay_s);
    const bool is_asked = c->coupling.links == ENT_LINKS_MATCHED;
    const bool may_help = c->coupling.links == ENT_LINKS_AUTO && isnan(c->coupling.gain) &&
                          settle_s > SLOW_SETTLING_S;
    if (!ent_uses_link_agc(&c->radio) || !(is_asked || may_help))
        return;
    ent_graph matched = usable_graph(plan, measured);
    ent_match_links(&matched, &plan->oscillators);
    const ent_theory theory = ent_theory_of(&matched, &plan->oscillators);
    /* A vector's least precise direction makes most networks slow, so a small speed-up counts. */
    const double min_speedup = plan->oscillators.dimension > 1 ? 1.2 : 3;
    plan->is_matched = is_asked || min_speedup * default_settling_s(&theory, delay_s) < settle_s;
    ent_graph_free(plan->is_matched ? &plan->graph : &matched);
    if (plan->is_matched) {
        plan->graph = matched;
        plan->theory = theory;
    }
}

static ent_vector round_offset(const ent_sensors *s)
{
    const ent_vector sigma = ent_ml_sigma(s);
    ent_vector offset = {0};
    for (size_t k = 0; k < s->dimension; k++) {
        double min;
        double max;
        gsl_stats_minmax(&min, &max, s->numbers + k, s->dimension, s->count);
        offset.at[k] = ent_round_to((min + max) / 2, fmax(max - min, 4 * sigma.at[k]));
    }
    return offset;
}

/* In place of the readings' widest angle: that of the worst readings that `declared` allows. */
static void plan_for_declared(ent_plan *plan)
{
    const ent_declared d = ent_declared_of(plan->problem, &plan->config.declared);
    ent_vector spread_rad_s = {0};
    for (size_t k = 0; k < d.dimension; k++)
        spread_rad_s.at[k] = plan->scale.at[k] * fmin(d.spread.at[k], 2 * d.half_range.at[k]);
    plan->theory.widest_angle =
        ent_widest_angle_within(&plan->graph, &plan->oscillators, &spread_rad_s) /
        DECLARED_COUPLING;
}

/* The largest scale that the ML estimate's sigma and the widest |omega| allow. */
static double max_scale(const ent_plan *plan, double max_rad_s)
{
    const double knee_rad = plan->problem->function.knee_rad;
    if (!ent_follows_declared(plan))
        return knee_rad * fmin(AUTO_SIGMA_RAD_S / ent_ml_sigma(&plan->oscillators).at[0],
                               AUTO_OMEGA_RAD_S / plan->widest_rad_s);
    /* A statistic's own unit_sigma comes from the readings. */
    const ent_declared d = ent_declared_of(plan->problem, &plan->config.declared);
    ent_sensors declared = plan->oscillators;
    declared.unit_sigma = ent_vector_of(d.sigma.at[0] * sqrt(d.precision.at[0]));
    return fmin(knee_rad * AUTO_SIGMA_RAD_S / ent_ml_sigma(&declared).at[0],
                DECLARED_OMEGA_SHARE * max_rad_s / plan->widest_rad_s);
}

/* A larger scale makes each phase error count for less, until the phase differences between
 * neighbours reach the flat part of f. */
static int choose_scale(ent_plan *plan, double default_gain, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    const double max_rad_s = ent_max_omega_rad_s(c->radio.rate_hz, &plan->series.harmonics);
    double best = max_scale(plan, max_rad_s);
    if (plan->theory.widest_angle > 0)
        best = fmin(best, plan->problem->function.target_coupling * default_gain /
                              plan->theory.widest_angle);
    ent_plan_scale(plan, ent_round_down(best));
    if (plan->widest_rad_s > max_rad_s)
        return ENT_FAIL(m,
                        "%s: with scale %g and offset %g a reading becomes %.4g rad/s, and the "
                        "detector follows %.0f at most. Set coupling.scale and coupling.offset "
                        "to auto.",
                        ent_plan_place(plan, "coupling.scale"), plan->scale.at[0],
                        plan->offset.at[0], plan->widest_rad_s, max_rad_s);
    return 0;
}

static int choose_timeouts(ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    plan->expects_clusters =
        plan->gain == 0 || (plan->gain < plan->theory.gain_critical && !ent_follows_declared(plan));
    const bool settles = plan->problem->sensors.count > 1 && !plan->expects_clusters;
    const double rate_per_s =
        plan->gain * plan->problem->function.slope * plan->theory.slowest_mode;
    plan->settle_s = settles ? ENT_SETTLING_TIME_CONSTANTS / rate_per_s : 0;
    /* A random start can stay long near an unstable equilibrium, and a half-duplex node at a phase
     * where it blanks all of its neighbours. */
    const bool may_linger =
        c->coupling.start == ENT_START_RANDOM || c->radio.duplex == ENT_DUPLEX_HALF;
    const double spare_s = may_linger ? 10 : 5;
    plan->lock_timeout_s =
        plan->expects_clusters && plan->gain > 0 ? CLUSTERING_S : spare_s + 2 * plan->settle_s;
    /* After a dropout the network can be slower, and the lost links first go through holdover. */
    if (plan->problem->events.count > 0)
        plan->lock_timeout_s +=
            ent_events_end_s(&plan->problem->events) + spare_s + 4 * plan->settle_s;
    if (plan->settle_s <= LONGEST_SETTLING_S || !isnan(c->duration_s))
        return 0;
    return ENT_FAIL(m,
                    "%s: the network would take about %.3g s to settle, over the %.0f s that "
                    "duration: auto allows. %s, or give a duration.",
                    plan->config.places.path, plan->settle_s, LONGEST_SETTLING_S,
                    isnan(c->coupling.gain)
                        ? "Add links, above all between the most precise sensors"
                        : "Raise coupling.gain");
}

/* Refuse what the waveform or the radios cannot do. */
static int check_keys(const ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    const ent_waveform_ops *w = plan->waveform;
    const size_t size = plan->problem->sensors.dimension;
    const size_t radios = ent_radio_count(plan);
    const bool is_sin = plan->problem->function.kind == ENT_FUNCTION_SIN;
    const struct {
        bool fails;
        const char *key, *text;
    } rules[] = {
        {size > ENT_MAX_AIR_COMPONENTS, "radio.waveform",
         "radios carry 8 components or bins at most. Use fewer, or backend: model"},
        {c->radio.duplex == ENT_DUPLEX_HALF && w->half_duplex_steepness == 0, "radio.waveform",
         "half duplex needs radio.waveform: pulse, since this one never stops sending"},
        {size > 1 && !w->carries_vectors, "radio.waveform",
         "this waveform carries one component. Use the envelope waveform, in full duplex"},
        {!is_sin && !w->shapes_f, "radio.waveform",
         "this waveform can only make f = sin. Use the envelope waveform, or function: sin"},
        {w->has_slots && !c->radio.calibrate.is_on && (!w->sends_two_tones || size > 1 || !is_sin),
         "radio.calibrate",
         "this waveform, function or number of components needs calibration. Remove "
         "radio.calibrate: false"},
        {c->coupling.reference_run == ENT_REFERENCE_RUN_UNIT, "coupling.second_run",
         "second_run: unit is for the model backend. Radios take zero or mirror"},
    };
    for (size_t k = 0; k < ENT_COUNT(rules); k++)
        if (rules[k].fails)
            return ENT_FAIL(m, "%s: %s.", ent_plan_place(plan, rules[k].key), rules[k].text);
    if (radios < plan->problem->sensors.count && !ent_uses_link_agc(&c->radio))
        return ENT_FAIL(m,
                        "%s: %zu nodes can share %zu radio%s only with the envelope waveform and "
                        "calibration. Restore those, or give a radio for each node.",
                        ent_plan_place(plan, "radio.uris"), plan->problem->sensors.count, radios,
                        radios > 1 ? "s" : "");
    return 0;
}

int ent_plan_coupling(ent_plan *plan, const ent_calibration *measured, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    const double delay_s = plan->allowed_delay_s;
    const bool is_declared = ent_follows_declared(plan);
    const ent_vector offset = is_declared ? ent_declared_of(plan->problem, &c->declared).centre
                                          : round_offset(&plan->problem->sensors);
    ent_plan_units(plan, &offset, true);
    choose_links(plan, measured, delay_s);
    (is_declared ? plan_for_declared : ent_plan_for_events)(plan);
    const double fastest_mode =
        plan->theory.fastest_mode * plan->problem->function.steepest *
        (c->radio.duplex == ENT_DUPLEX_HALF ? fmax(1, plan->waveform->half_duplex_steepness) : 1);
    plan->gain_stable = ENT_PI / 2 / (fastest_mode * plan->loop_delay_s);
    const double default_gain =
        fastest_mode > 0 ? ENT_DEFAULT_LOOP_GAIN / (fastest_mode * delay_s) : 1;
    plan->gain = c->coupling.gain;
    if (ent_plan_check_weights(plan, m) < 0 || choose_scale(plan, default_gain, m) < 0 ||
        (isnan(plan->gain) && ent_plan_delayed_gain(plan, default_gain, plan->series.max, m) < 0))
        return -1;
    return 0;
}

int ent_plan_radios(ent_plan *plan, const ent_calibration *measured, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    if (check_keys(plan, m) < 0)
        return -1;
    plan->series = ent_fourier_series_of(&plan->problem->function);
    const ent_slots_config slots = {
        .graph = &plan->problem->graph,
        .all_hear_all = c->is_on_a_bench,
        .node = ent_plan_node_config(plan),
        .place = ent_plan_place(plan, "radio.sample_rate"),
    };
    if (ent_slots_plan(&plan->slots, slots, m) < 0)
        return -1;
    /* A block spends one block's time in the queue, and its middle comes half a block later. */
    const double block_s = (double)plan->slots.block / c->radio.rate_hz;
    const double queue_s = c->backend->is_hardware ? 1e-3 * c->radio.queue_ms : 0;
    const double budget_s = fmax(LATENCY_BUDGET_S + queue_s + 1.5 * block_s, c->twin_delay_s);
    plan->loop_delay_s = measured ? 0 : budget_s;
    for (size_t i = 0; measured && i < plan->problem->sensors.count; i++)
        plan->loop_delay_s =
            fmax(plan->loop_delay_s, measured->radios[i].loop_delay_s + block_s / 2);
    plan->allowed_delay_s = fmax(plan->loop_delay_s, budget_s);
    return ent_plan_coupling(plan, measured, m) < 0 ? -1 : choose_timeouts(plan, m);
}
