/* Draws a simulated bench from its seed, and keeps its time. */
#include "radio/sim/channel_sim.h"

#include "dsp/maths.h"
#include "radio/sim/channel_private.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int wait_block(void *priv)
{
    ent_channel_sim *sim = priv;
    sim->now_samples += (double)sim->block;
    for (size_t i = 0; i < sim->count; i++)
        ent_sim_radio_advance(&sim->radios[i]);
    return 0;
}

static void close_sim(void *priv)
{
    ent_channel_sim *sim = priv;
    for (size_t i = 0; i < sim->count; i++) {
        ent_crystal_free(&sim->radios[i].crystal);
        free(sim->radios[i].ring.planes[0][0]);
    }
    free(sim->handles);
    free(sim->links);
    free(sim);
}

static int draw_radio(ent_channel_sim *sim, const ent_channel_sim_config *config, size_t index,
                      size_t queue_samples, size_t memory_samples)
{
    const ent_sim_radio_config *twin = config->radios ? &config->radios[index] : NULL;
    const ent_channel *channel = twin ? &twin->faults[1] : &sim->channel;
    const uint64_t seed = config->seed;
    ent_sim_radio *radio = &sim->radios[index];
    radio->sim = sim;
    radio->links = sim->links[index];
    radio->lo_hz = config->carrier_hz;
    radio->slip_random = ent_random_stream(seed, "slips", index);
    ent_frontend_init(&radio->tx, twin ? &twin->faults[0] : channel,
                      ent_random_stream(seed, "tx", index), sim->rate_hz);
    ent_frontend_init(&radio->rx, channel, ent_random_stream(seed, "rx", index), sim->rate_hz);
    radio->rx_mismatch = radio->rx.gain;

    ent_latencies latencies = ent_draw_latencies(config, index);
    if (twin) /* a measurement cannot tell TX from RX latency */
        latencies.rx_s = latencies.tx_s =
            fmax(0, twin->loop_delay_s - (double)queue_samples / sim->rate_hz) / 2;
    radio->rx_latency_samples = latencies.rx_s * sim->rate_hz;
    radio->loop_delay_samples =
        (double)queue_samples + (latencies.rx_s + latencies.tx_s) * sim->rate_hz;

    sim->handles[index] = (ent_radio){.ops = &ent_sim_radio_ops, .priv = radio};
    (void)snprintf(sim->handles[index].serial, sizeof sim->handles[index].serial, "sim-%zu", index);
    const int status =
        ent_crystal_init(&radio->crystal, channel, ent_random_stream(seed, "crystal", index),
                         sim->rate_hz, sim->block, memory_samples);
    if (twin) {
        memcpy(sim->handles[index].serial, twin->serial, ENT_SERIAL_BYTES);
        radio->crystal.fixed_ppm = twin->clock_ppm - twin->warmup_ppm;
        radio->crystal.warmup_ppm = twin->warmup_ppm;
    }
    return status;
}

/* A sender's ring holds what it has queued, and what its slowest receiver has yet to hear. A radio
 * can be a block behind the others, and a slip puts it further ahead. */
static int make_rings(ent_channel_sim *sim)
{
    for (const ent_sim_radio *to = sim->radios; to < sim->radios + sim->count; to++) {
        for (size_t k = 0; k < to->links.count; k++) {
            const ent_sim_link *link = &to->links.items[k];
            ent_sim_radio *from = &sim->radios[link->from];
            const double blocks = 2 + (sim->channel.slips_per_s > 0 ? 2 * ENT_SIM_SLIP_BLOCKS : 0);
            const double span = from->loop_delay_samples - from->rx_latency_samples +
                                to->rx_latency_samples + link->path.delay_s * sim->rate_hz +
                                blocks * (double)sim->block;
            const size_t size = ENT_CHUNK * (2 + (size_t)(span / ENT_CHUNK));
            from->ring_samples = size > from->ring_samples ? size : from->ring_samples;
        }
    }
    for (ent_sim_radio *radio = sim->radios; radio < sim->radios + sim->count; radio++) {
        const size_t size = radio->ring_samples + ENT_RING_SPARE;
        float *room = aligned_alloc(64, 4 * size * sizeof *room);
        if (!room)
            return -ENOMEM;
        memset(room, 0, 4 * size * sizeof *room);
        radio->ring = (ent_doubled){{{room, room + size}, {room + 2 * size, room + 3 * size}}};
    }
    return 0;
}

static bool is_valid(const ent_channel_sim_config *config)
{
    for (size_t k = 0; k < config->link_count; k++) {
        const ent_sim_link_config *link = &config->links[k];
        if (link->from >= config->radio_count || link->to >= config->radio_count ||
            link->from == link->to || !(link->weight >= 0) || link->distance_m < 0)
            return false;
    }
    return config->radio_count > 0 && config->rate_hz > 0 && config->block > 0 &&
           config->block % ENT_CHUNK == 0;
}

/* A block is written only after a whole one is read, so the queue holds at least one. Radios are
 * served once a tick and must find the others' samples already written: short latencies need two
 * blocks more. */
static size_t queue_length(const ent_channel_sim_config *config)
{
    const double min_samples = 2 * config->channel.latency_ms[0] * 1e-3 * config->rate_hz;
    return config->block * (min_samples > (double)config->block + ENT_CHUNK ? 1 : 3);
}

int ent_channel_sim_open(ent_radio_set *set, const ent_channel_sim_config *config)
{
    if (!is_valid(config))
        return -EINVAL;
    ent_channel_sim *sim = calloc(1, sizeof *sim + config->radio_count * sizeof(ent_sim_radio));
    if (!sim)
        return -ENOMEM;
    sim->channel = config->channel;
    sim->carrier_hz = config->carrier_hz;
    sim->rate_hz = config->rate_hz;
    sim->block = config->block;
    sim->count = config->radio_count;
    ent_resampler_init(&sim->resampler);
    sim->handles = calloc(sim->count, sizeof *sim->handles);
    double max_delay_s = 0;
    sim->links = ent_draw_links(config, &max_delay_s);
    const size_t queue_samples = queue_length(config);
    const double in_flight_samples =
        max_delay_s * sim->rate_hz + 2 * sim->channel.latency_ms[1] * 1e-3 * sim->rate_hz;
    const size_t memory_samples =
        (size_t)in_flight_samples + queue_samples + (ENT_SIM_SLIP_BLOCKS + 4) * sim->block;
    int status = sim->handles && sim->links ? 0 : -ENOMEM;
    for (size_t i = 0; i < sim->count && status == 0; i++)
        status = draw_radio(sim, config, i, queue_samples, memory_samples);
    if (status == 0)
        status = make_rings(sim);
    if (status < 0) {
        close_sim(sim);
        return status;
    }
    *set = (ent_radio_set){.radios = sim->handles,
                           .count = sim->count,
                           .rate_hz = sim->rate_hz,
                           .block = sim->block,
                           .queue_samples = queue_samples,
                           .converter_bits = sim->channel.converter_bits,
                           .priv = sim,
                           .wait = wait_block,
                           .close = close_sim};
    return 0;
}
