#include "hil/run/twin.h"

#include <stdio.h>

#define LONGEST_DELAY_S 1e-4

/* A level that did not stand out of the noise is taken as none. */
static double level_db(double value_db, double most_db)
{
    return isnan(value_db) ? -HUGE_VAL : fmin(value_db, most_db);
}

static void take_survey(ent_air_radio *radio, const ent_saved *twin, size_t index)
{
    const ent_surveyed_radio *r = &twin->survey.radios[index];
    ent_channel *c = radio->faults;
    const double count = (double)twin->nodes.count;
    const double thermal =
        ent_db_to_power(r->noise_dbfs.value) - ent_quantisation_power(c->converter_bits);
    c->snr_db =
        fmax(-100, ent_power_to_db(2 * ent_nominal_level(twin->cal.radios[index].rx_gain_db) /
                                   fmax(0, thermal)));
    c->echo_db = isnan(r->echo_db.value) ? c->echo_db : r->echo_db.value;
    c->linewidth_hz = fmax(0, r->linewidth_hz.value);
    c->phase_floor_dbc = level_db(r->phase_floor_dbc.value, -50);
    c->im3_dbc = level_db(r->im3_dbc.value, 0);
    /* Against their mean, the clocks seem to wander less. */
    c->drift_ppm = ent_clamp(r->wander_ppm.value * sqrt(count / fmax(1, count - 1)), 0, 10);
    radio->warmup_ppm = isnan(r->drift_ppm_s.value)
                            ? 0
                            : ent_clamp(-ENT_WARMUP_S * r->drift_ppm_s.value, -100, 100);
    c[1] = c[0];
    c[0].image_dbc = level_db(r->tx_image_dbc.value, 0);
    c[1].image_dbc = level_db(r->rx_image_dbc.value, 0);
    c[1].dc_dbfs = level_db(r->dc_dbfs.value, 0);
}

static void make_radio(ent_air_radio *radio, const ent_air_config *air, const ent_saved *twin,
                       size_t index)
{
    const ent_calib_radio *r = &twin->cal.radios[index];
    *radio = (ent_air_radio){.faults = {air->channel},
                             .clock_ppm = ent_clamp(r->clock_ppm, -400, 400),
                             .loop_delay_s = fmin(r->loop_delay_s, 0.8)};
    (void)snprintf(radio->serial, sizeof radio->serial, "%s", twin->serials[index]);
    radio->faults->echo_db =
        level_db(ent_power_to_db(r->echo_level / ent_nominal_level(r->rx_gain_db)), 100);
    take_survey(radio, twin, index);
}

static ent_air_link make_link(const ent_experiment *e, size_t k, size_t end)
{
    const ent_saved *twin = &e->twin;
    const ent_calib_link *link = &twin->cal.links[k];
    const double surveyed_db = twin->survey.links[k].gain_db[end].value;
    const double sounded =
        link->level[end] / ent_nominal_level(twin->cal.radios[link->ends[end]].rx_gain_db);
    return (ent_air_link){e->twin_nodes[link->ends[1 - end]], e->twin_nodes[link->ends[end]],
                          isnan(surveyed_db) ? sounded : ent_db_to_power(fmin(surveyed_db, 100)),
                          (double)NAN, ent_clamp(link->delay_s, 1e-15, LONGEST_DELAY_S)};
}

void ent_make_twin(ent_air_config *air, const ent_experiment *e)
{
    const ent_saved *twin = &e->twin;
    ent_channel *c = &air->channel;
    /* The links' gains already have these in them. */
    c->gain_mismatch_db = c->selectivity_db = c->path_loss = 0;
    c->latency_ms[0] = HUGE_VAL;
    c->latency_ms[1] = 0;
    ent_air_radio *radios = ent_alloc(twin->nodes.count, sizeof *radios);
    for (size_t i = 0; i < twin->nodes.count; i++) {
        ent_air_radio *radio = &radios[e->twin_nodes[i]];
        make_radio(radio, air, twin, i);
        c->latency_ms[0] = ent_clamp(
            500 * (radio->loop_delay_s - (double)air->block / air->rate_hz), 0, c->latency_ms[0]);
        c->latency_ms[1] = fmax(c->latency_ms[1], 500 * radio->loop_delay_s);
    }
    air->link_count = 2 * twin->cal.link_count;
    ent_air_link *links = ent_alloc(air->link_count, sizeof *links);
    for (size_t way = 0; way < air->link_count; way++)
        links[way] = make_link(e, way / 2, way % 2);
    air->radios = radios;
    air->links = links;
}
