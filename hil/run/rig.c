#include "hil/run/rig.h"

#include "dsp/maths.h"
#include "dsp/random.h"
#include "radio/sim/air.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static int explain(int status, const char *doing, ent_messages *m)
{
    if (status < 0 && status != -EINTR)
        ent_set_error(m, "cannot %s: %s.", doing, strerror(-status));
    return status;
}

static int open_air(ent_bench *bench, const ent_experiment *e, size_t block)
{
    ent_air_link *links = ent_alloc(2 * e->graph.edge_count, sizeof *links);
    ent_air_config config = {.channel = e->scenario.channel,
                             .seed = e->scenario.seed,
                             .radio_count = e->sensors.count,
                             .links = links,
                             .carrier_hz = e->scenario.radio.carrier_hz,
                             .rate_hz = e->scenario.radio.rate_hz,
                             .block = block};
    for (size_t k = 0; k < e->graph.edge_count; k++) {
        const ent_edge *edge = &e->graph.edges[k];
        for (int end = 0; end < 2; end++)
            if (edge->heard[end] > 0)
                links[config.link_count++] = (ent_air_link){edge->ends[1 - end], edge->ends[end],
                                                            edge->heard[end], edge->distance_m};
    }
    const int status = ent_air_open(bench, &config);
    free(links);
    return status;
}

int ent_rig_open(ent_rig *rig, const ent_experiment *e, const ent_slots *slots, size_t threads,
                 ent_messages *m)
{
    ent_calibration *cal = &rig->calibration;
    *cal = (ent_calibration){
        .carrier_hz = e->scenario.radio.carrier_hz,
        .sounding_beat_bins = slots->sounding_beat_bins,
        .radios = ent_alloc(e->sensors.count, sizeof *cal->radios),
        .link_count = ent_is_levelled(&e->scenario) ? e->graph.edge_count : 0,
    };
    cal->links = ent_alloc(cal->link_count, sizeof *cal->links);
    for (size_t k = 0; k < cal->link_count; k++) {
        memcpy(cal->links[k].ends, e->graph.edges[k].ends, sizeof cal->links[k].ends);
        cal->links[k].usable = e->graph.edges[k].weight > 0;
    }
    int status = open_air(&rig->bench, e, slots->block);
    for (size_t i = 0; i < e->sensors.count && status == 0; i++) {
        const ent_radio *radio = &rig->bench.radios[i];
        cal->radios[i] = (ent_calib_radio){
            .slot = slots->of_node[i],
            .slot_hz = slots->centre_hz[slots->of_node[i]],
            .loop_delay_s = (double)rig->bench.queue_samples / rig->bench.rate_hz,
            .parent_link = ENT_NO_NEIGHBOUR,
        };
        status = radio->ops->tune(radio->priv, cal->carrier_hz, &cal->radios[i].lo_hz);
    }
    if (status == 0)
        status = ent_stream_create(&rig->stream, &rig->bench, threads);
    return explain(status, "open the radios", m);
}

static void warn_of_lost_links(const ent_calibration *cal, const ent_experiment *e, ent_messages *m)
{
    ent_name_list lost = {0};
    for (size_t k = 0; k < cal->link_count; k++)
        if (!cal->links[k].usable && e->graph.edges[k].weight > 0)
            ent_name_list_add_pair(&lost, e->sensors.items[cal->links[k].ends[0]].id, "-",
                                   e->sensors.items[cal->links[k].ends[1]].id);
    if (lost.count > 0)
        ent_warn(m, "too weak or noisy to level, so left out: link%s %s.",
                 lost.count > 1 ? "s" : "", lost.text);
}

int ent_rig_calibrate(ent_rig *rig, const ent_experiment *e, ent_messages *m)
{
    ent_calibration *cal = &rig->calibration;
    const int status = ent_is_levelled(&e->scenario) ? ent_calibrate(cal, rig->stream)
                                                     : ent_calibrate_delays(cal, rig->stream);
    const char *id =
        cal->faulty_radio < e->sensors.count ? e->sensors.items[cal->faulty_radio].id : "";
    if (status == 0)
        warn_of_lost_links(cal, e, m);
    if (status == -ETIMEDOUT)
        ent_set_error(m,
                      "node '%s' does not hear its own echo. Raise channel.echo_db or "
                      "channel.snr_db.",
                      id);
    if (status == -ERANGE)
        ent_set_error(m,
                      "node '%s' is overloaded at its lowest gain. Lower channel.echo_db or the "
                      "weights of its links, or raise channel.snr_db.",
                      id);
    if (status == -EHOSTUNREACH)
        ent_set_error(m,
                      "no chain of links clear enough to use joins node '%s' to node '%s'. Both "
                      "ways, a link has to stand out from the thermal noise (raise "
                      "channel.snr_db) and from the echo's phase noise (lower channel.echo_db), "
                      "and lie in the band (channel.clock_ppm).",
                      id, e->sensors.items[0].id);
    if (status == -EIO)
        ent_set_error(m, "the streams slip too often to calibrate. Lower channel.slips_per_s.");
    return explain(status, "calibrate", m);
}

int ent_rig_make_nodes(ent_rig *rig, const ent_experiment *e, const ent_plan *plan, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    ent_calibration *cal = &rig->calibration;
    if (!s->radio.calibrate)
        cal->flush_blocks = ent_flush_blocks(&rig->bench, plan->loop_delay_s);
    double *weights = ent_alloc(cal->link_count, sizeof *weights);
    for (size_t k = 0; k < cal->link_count; k++)
        weights[k] = plan->graph.edges[k].weight;
    const bool is_random = s->coupling.start == ENT_START_RANDOM;
    rig->nodes = ent_alloc(e->sensors.count, sizeof(ent_node *));
    int status = 0;
    for (size_t i = 0; i < e->sensors.count && status == 0; i++) {
        const ent_sensor *own = &e->sensors.items[i];
        ent_random random = ent_random_stream(s->seed, "start", i);
        const ent_node_config config = {
            .waveform = (ent_waveform_kind)s->radio.waveform,
            .reference = (ent_reference)s->coupling.reference,
            .rate_hz = rig->bench.rate_hz,
            .block = rig->bench.block,
            .beat_bins = ENT_BEAT_BINS,
            .omega_rad_s = plan->scale * (own->value - plan->offset),
            .gain_rad_s = e->sensors.count > 1 ? plan->gain / own->precision : 0,
            .start_rad = is_random ? ent_random_uniform(&random, 0, ENT_TWO_PI) : 0,
            .nominal_link_gain = ENT_RADIO_NOMINAL_LINK_GAIN,
        };
        status = ent_calibrated_node_create(&rig->nodes[i], cal, i, weights,
                                            !is_random && ent_is_levelled(s), config);
    }
    free(weights);
    return explain(status, "make the nodes", m);
}

static void step_node(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    ent_node_step(((ent_rig *)context)->nodes[radio], rx, tx);
}

int ent_rig_step(ent_rig *rig, ent_messages *m)
{
    return explain(ent_stream_run(rig->stream, 1, step_node, rig), "keep the radios streaming", m);
}

void ent_rig_close(ent_rig *rig)
{
    ent_stream_destroy(rig->stream);
    for (size_t i = 0; rig->nodes && i < rig->bench.count; i++)
        ent_node_destroy(rig->nodes[i]);
    if (rig->bench.close)
        rig->bench.close(rig->bench.priv);
    free(rig->nodes);
    free(rig->calibration.radios);
    free(rig->calibration.links);
    *rig = (ent_rig){0};
}
