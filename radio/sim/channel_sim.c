/* Draws a simulated bench from its seed, and keeps its time. */
#include "radio/sim/channel_sim.h"

#include "dsp/maths.h"
#include "radio/sim/channel_private.h"
#include "radio/sim/draws.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int wait_block(void *priv)
{
    ent_channel_sim *air = priv;
    air->now_samples += (double)air->block;
    for (size_t i = 0; i < air->count; i++)
        ent_sim_radio_advance(&air->radios[i]);
    return 0;
}

static void close_air(void *priv)
{
    ent_channel_sim *air = priv;
    for (size_t i = 0; air->radios && i < air->count; i++) {
        ent_crystal_free(&air->radios[i].crystal);
        free(air->radios[i].ring.planes[0][0]);
    }
    ent_resampler_destroy(air->resampler);
    free(air->radios);
    free(air->handles);
    free(air->links);
    free(air);
}

/* Returns the longest path's delay in samples. */
static double draw_links(ent_channel_sim *air, const ent_channel_sim_config *config)
{
    const size_t taps = ent_tap_count(&config->channel);
    for (size_t k = 0; k < config->link_count; k++)
        air->radios[config->links[k].to].link_count += taps;
    ent_sim_link *unused = air->links;
    for (size_t i = 0; i < air->count; i++) {
        ent_sim_radio *radio = &air->radios[i];
        radio->links = unused;
        unused += radio->link_count + 1;
        radio->links[0] = (ent_sim_link){radio, .path = ent_draw_echo(config, i)};
        radio->link_count = 1;
    }
    double longest_samples = 0;
    for (size_t k = 0; k < config->link_count * taps; k++) {
        const ent_sim_link_config *link = &config->links[k / taps];
        const ent_drawn_path path = ent_draw_path(config, link, k % taps);
        ent_sim_radio *radio = &air->radios[link->to];
        radio->links[radio->link_count++] = (ent_sim_link){&air->radios[link->from], .path = path};
        longest_samples = fmax(longest_samples, path.delay_s * air->rate_hz);
    }
    return longest_samples;
}

static int draw_radio(ent_channel_sim *air, const ent_channel_sim_config *config, size_t index,
                      size_t queue_samples, size_t memory_samples)
{
    const ent_sim_radio_config *given = config->radios ? &config->radios[index] : NULL;
    const ent_channel *channel = given ? &given->faults[1] : &air->channel;
    const uint64_t seed = config->seed;
    ent_sim_radio *radio = &air->radios[index];
    radio->air = air;
    radio->lo_hz = config->carrier_hz;
    radio->slip_random = ent_random_stream(seed, "slips", index);
    ent_frontend_init(&radio->tx, given ? &given->faults[0] : channel,
                      ent_random_stream(seed, "tx", index), air->rate_hz);
    ent_frontend_init(&radio->rx, channel, ent_random_stream(seed, "rx", index), air->rate_hz);
    radio->rx_mismatch = radio->rx.gain;

    ent_latencies latencies = ent_draw_latencies(config, index);
    if (given) /* nothing shows how the two share it */
        latencies.rx_s = latencies.tx_s =
            fmax(0, given->loop_delay_s - (double)queue_samples / air->rate_hz) / 2;
    radio->rx_latency_samples = latencies.rx_s * air->rate_hz;
    radio->loop_delay_samples =
        (double)queue_samples + (latencies.rx_s + latencies.tx_s) * air->rate_hz;

    air->handles[index] = (ent_radio){.ops = &ent_sim_radio_ops, .priv = radio};
    (void)snprintf(air->handles[index].serial, sizeof air->handles[index].serial, "sim-%zu", index);
    const int status =
        ent_crystal_init(&radio->crystal, channel, ent_random_stream(seed, "crystal", index),
                         air->rate_hz, air->block, memory_samples);
    if (given) {
        memcpy(air->handles[index].serial, given->serial, ENT_SERIAL_BYTES);
        radio->crystal.fixed_ppm = given->clock_ppm - given->warmup_ppm;
        radio->crystal.warmup_ppm = given->warmup_ppm;
    }
    return status;
}

/* A sender's ring holds what it has queued, and what its slowest listener has yet to hear. A radio
 * can be a block behind the others, and a slip puts it further ahead. */
static int make_rings(ent_channel_sim *air)
{
    for (const ent_sim_radio *to = air->radios; to < air->radios + air->count; to++) {
        for (const ent_sim_link *link = to->links; link < to->links + to->link_count; link++) {
            ent_sim_radio *from = &air->radios[link->from - air->radios];
            const double blocks = 2 + (air->channel.slips_per_s > 0 ? 2 * ENT_SIM_SLIP_BLOCKS : 0);
            const double span = from->loop_delay_samples - from->rx_latency_samples +
                                to->rx_latency_samples + link->path.delay_s * air->rate_hz +
                                blocks * (double)air->block;
            const size_t size = ENT_CHUNK * (2 + (size_t)(span / ENT_CHUNK));
            from->ring_samples = size > from->ring_samples ? size : from->ring_samples;
        }
    }
    for (ent_sim_radio *radio = air->radios; radio < air->radios + air->count; radio++) {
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

/* A block is answered only once it is whole, so the queue holds at least one. Radios are served
 * once a tick and must find the others' samples already written: short latencies need two blocks
 * more. */
static size_t queue_length(const ent_channel_sim_config *config)
{
    const double min_samples = 2 * config->channel.latency_ms[0] * 1e-3 * config->rate_hz;
    return config->block * (min_samples > (double)config->block + ENT_CHUNK ? 1 : 3);
}

int ent_channel_sim_open(ent_radio_set *bench, const ent_channel_sim_config *config)
{
    if (!is_valid(config))
        return -EINVAL;
    ent_channel_sim *air = calloc(1, sizeof *air);
    if (!air)
        return -ENOMEM;
    air->channel = config->channel;
    air->carrier_hz = config->carrier_hz;
    air->rate_hz = config->rate_hz;
    air->block = config->block;
    air->radios = calloc(config->radio_count, sizeof *air->radios);
    air->handles = calloc(config->radio_count, sizeof *air->handles);
    air->links = calloc(config->radio_count + config->link_count * ent_tap_count(&config->channel),
                        sizeof *air->links);
    int status =
        air->radios && air->handles && air->links ? ent_resampler_create(&air->resampler) : -ENOMEM;
    const size_t queue_samples = queue_length(config);
    size_t memory_samples = 0;
    if (status == 0) {
        air->count = config->radio_count;
        const double in_flight_samples =
            draw_links(air, config) + 2 * air->channel.latency_ms[1] * 1e-3 * air->rate_hz;
        memory_samples =
            (size_t)in_flight_samples + queue_samples + (ENT_SIM_SLIP_BLOCKS + 4) * air->block;
    }
    for (size_t i = 0; i < air->count && status == 0; i++)
        status = draw_radio(air, config, i, queue_samples, memory_samples);
    if (status == 0)
        status = make_rings(air);
    if (status < 0) {
        close_air(air);
        return status;
    }
    *bench = (ent_radio_set){.radios = air->handles,
                             .count = air->count,
                             .rate_hz = air->rate_hz,
                             .block = air->block,
                             .queue_samples = queue_samples,
                             .converter_bits = air->channel.converter_bits,
                             .priv = air,
                             .wait = wait_block,
                             .close = close_air};
    return 0;
}
