/* Simulated radios for a network: drawn from the `channel` keys, or a twin of a measured bench. */
#include "hil/run/testbed/testbed.h"

#include "calib/measure/probe.h"
#include "radio/samples.h"
#include "radio/sim.h"

#include <gsl/gsl_statistics.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_DELAY_S 1e-4
#define MAX_TX_IM3_DBC (-35.0) /* as for the key */

/* A level that did not stand out of the noise is taken as none. */
static double level_db(double value_db, double max_db)
{
    return isnan(value_db) ? -HUGE_VAL : fmin(value_db, max_db);
}

/* What refers a level that a twin's bench had at its own TX gain to the default TX gain. */
static double to_default_gain_db(const ent_calib_file *twin)
{
    return ENT_RADIO_DEFAULT_TX_GAIN_DB - twin->tx_gain_db;
}

/* A survey that has no TX products counts them with those of the RX. */
static double tx_im3_dbc(const ent_calib_file *twin, size_t radio)
{
    return level_db(twin->survey.radios[radio].tx_im3_dbc.value, MAX_TX_IM3_DBC);
}

/* What a surveyed level has lost in the filters of both ends, which the channel applies again. A
 * slot outside the passband, which no survey has, counts as at its edge. */
static double droop_db(const ent_impairments *levels, const ent_calib_file *twin, size_t sender,
                       size_t receiver)
{
    const double edge_hz = ENT_RADIO_PASSBAND * twin->rate_hz;
    double sum_db = 0;
    for (int direction = ENT_RX; direction <= ENT_TX && levels->has_filters; direction++) {
        const double hz = ent_slot_hz(&twin->cal, sender, direction == ENT_TX ? sender : receiver);
        sum_db -= ent_usual_filters_db(direction, twin->rate_hz, fmin(fabs(hz), edge_hz));
    }
    return sum_db;
}

/* The same for the sender's compression. With products of a relative amplitude p, each tone is
 * weaker by 3 p, and each product beats against a tone. */
static double compression_db(const ent_calib_file *twin, size_t sender)
{
    const double p = ent_db_to_amplitude(tx_im3_dbc(twin, sender));
    return -ent_power_to_db((1 - 3 * p) * (1 - 5 * p));
}

static void take_survey(ent_twin_radio *radio, const ent_calib_file *twin, size_t index)
{
    const ent_surveyed_radio *r = &twin->survey.radios[index];
    ent_impairments *c = radio->impairments;
    const double count = (double)twin->nodes.count;
    const double thermal =
        ent_db_to_power(r->noise_dbfs.value) - ent_quantisation_power(c->converter_bits);
    c->snr_db =
        fmax(-100, ent_power_to_db(2 * ent_nominal_level(twin->cal.radios[index].rx_gain_db) /
                                   fmax(0, thermal)));
    if (c->has_noise_figure) /* the channel adds the rise again at that gain */
        c->snr_db += ent_noise_rise_db(twin->cal.radios[index].rx_gain_db);
    c->echo_db = (isnan(r->echo_db.value) ? c->echo_db : r->echo_db.value) +
                 to_default_gain_db(twin) + droop_db(c, twin, index, index) +
                 compression_db(twin, index);
    c->linewidth_hz = fmax(0, r->linewidth_hz.value);
    c->phase_floor_dbc = level_db(r->phase_floor_dbc.value, -50);
    c->im3_dbc = level_db(r->im3_dbc.value, 0);
    c->tx_im3_dbc = tx_im3_dbc(twin, index);

    /* The wander was measured against the clocks' mean, which hides a part of it. */
    c->drift_ppm = ent_clamp(r->wander_ppm.value * sqrt(count / fmax(1, count - 1)), 0, 10);
    radio->warmup_ppm = isnan(r->drift_ppm_s.value)
                            ? 0
                            : ent_clamp(-ENT_WARMUP_S * r->drift_ppm_s.value, -100, 100);
    c[1] = c[0];
    c[0].image_dbc = level_db(r->tx_image_dbc.value, 0);
    c[1].image_dbc = level_db(r->rx_image_dbc.value, 0);
    c[1].dc_dbfs = level_db(r->dc_dbfs.value, 0);
}

static void make_radio(ent_twin_radio *radio, const ent_channel_config *config,
                       const ent_calib_file *twin, size_t index)
{
    const ent_calib_radio *r = &twin->cal.radios[index];
    *radio = (ent_twin_radio){.impairments = {config->channel},
                              .clock_ppm = ent_clamp(r->clock_ppm, -400, 400),
                              .loop_delay_s = fmin(r->loop_delay_s, 0.8)};
    (void)snprintf(radio->serial, sizeof radio->serial, "%s", twin->serials[index]);
    radio->impairments->echo_db =
        level_db(ent_power_to_db(r->echo_level / ent_nominal_level(r->rx_gain_db)), 100);
    take_survey(radio, twin, index);
}

static ent_link_config make_link(const ent_sim_config *sim, size_t k, size_t end)
{
    const ent_calib_file *twin = sim->twin;
    const ent_calib_link *link = &twin->cal.links[k];
    const double surveyed_db = twin->survey.links[k].gain_db[end].value;
    const double sounded =
        link->level[end] / ent_nominal_level(twin->cal.radios[link->ends[end]].rx_gain_db);
    const double measured = isnan(surveyed_db) ? sounded : ent_db_to_power(fmin(surveyed_db, 100));
    const double added_db = to_default_gain_db(twin) +
                            droop_db(sim->channel, twin, link->ends[1 - end], link->ends[end]) +
                            compression_db(twin, link->ends[1 - end]);
    return (ent_link_config){sim->twin_nodes[link->ends[1 - end]], sim->twin_nodes[link->ends[end]],
                             measured * ent_db_to_power(added_db), (double)NAN,
                             ent_clamp(link->delay_s, 1e-15, LONGEST_DELAY_S)};
}

static void make_twin(ent_channel_config *config, const ent_sim_config *sim)
{
    const ent_calib_file *twin = sim->twin;
    ent_impairments *c = &config->channel;
    /* The measured link gains already include these effects. */
    c->gain_mismatch_db = c->selectivity_db = c->path_loss = 0;
    c->latency_ms[0] = HUGE_VAL;
    c->latency_ms[1] = 0;
    ent_twin_radio *radios = ent_alloc(twin->nodes.count, sizeof *radios);
    for (size_t i = 0; i < twin->nodes.count; i++) {
        ent_twin_radio *radio = &radios[sim->twin_nodes[i]];
        make_radio(radio, config, twin, i);
        c->latency_ms[0] =
            ent_clamp(500 * (radio->loop_delay_s - (double)config->block / config->rate_hz), 0,
                      c->latency_ms[0]);
        c->latency_ms[1] = fmax(c->latency_ms[1], 500 * radio->loop_delay_s);
    }
    config->link_count = 2 * twin->cal.link_count;
    ent_link_config *links = ent_alloc(config->link_count, sizeof *links);
    for (size_t arc = 0; arc < config->link_count; arc++)
        links[arc] = make_link(sim, arc / 2, arc % 2);
    config->radios = radios;
    config->links = links;
}

static double median_distance_m(const ent_graph *g)
{
    double *distances_m = ent_alloc(g->edge_count, sizeof *distances_m);
    size_t count = 0;
    for (size_t k = 0; k < g->edge_count; k++)
        if (!isnan(g->edges[k].distance_m))
            distances_m[count++] = g->edges[k].distance_m;
    const double median_m = gsl_stats_median(distances_m, 1, count);
    free(distances_m);
    return median_m;
}

ent_channel_config ent_channel_config_of(const ent_graph *g, const ent_plan_config *config,
                                         const ent_sim_config *sim, size_t block)
{
    ent_channel_config out = {.channel = *sim->channel,
                              .seed = config->seed,
                              .radio_count = g->node_count,
                              .carrier_hz = config->radio.carrier_hz,
                              .rate_hz = config->radio.rate_hz,
                              .block = block,
                              .tx_gain_db = config->radio.tx_gain_db - ENT_RADIO_DEFAULT_TX_GAIN_DB,
                              .routes = sim->routes,
                              .faults = sim->faults.items,
                              .fault_count = sim->faults.count,
                              .trace = sim->trace};
    if (sim->twin) {
        make_twin(&out, sim);
        return out;
    }
    ent_link_config *links = ent_alloc(2 * g->edge_count, sizeof *links);
    out.links = links;
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++)
        for (int end = 0; end < 2; end++)
            if (edge->heard[end] > 0)
                links[out.link_count++] = (ent_link_config){edge->ends[1 - end], edge->ends[end],
                                                            edge->heard[end], edge->distance_m, 0};
    if (isnan(out.channel.reference_m))
        out.channel.reference_m = median_distance_m(g);
    return out;
}

int ent_open_simulated(ent_testbed *t, const ent_plan *plan, const ent_sim_config *sim)
{
    const ent_channel_config config =
        ent_channel_config_of(&plan->problem->graph, &plan->config, sim, plan->slots.block);
    const int status = ent_sim_open(&t->bench, &config);
    free((void *)config.links);
    free((void *)config.radios);
    ent_pluto_info *facts = ent_alloc(t->bench.count, sizeof *facts);
    t->radios = (ent_radio_log){t->bench.count, .log = {.radios = facts}};
    for (size_t i = 0; i < t->bench.count; i++) {
        /* Balances are kept by serial, and another seed draws other radios. */
        if (plan->config.radio.access == ENT_ACCESS_SHARED && !sim->twin)
            (void)snprintf(t->bench.radios[i].serial, ENT_SERIAL_BYTES, "sim-%" PRIu64 "-%zu",
                           plan->config.seed, i);
        facts[i] =
            (ent_pluto_info){.model = "A Pluto simulated by entrain", .temperature_c = (double)NAN};
        memcpy(facts[i].serial, t->bench.radios[i].serial, ENT_SERIAL_BYTES);
    }
    return status;
}
