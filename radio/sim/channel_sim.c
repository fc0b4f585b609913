/* Simulated radios: first the operations of radio.h, and then drawing a set from its seed. */
#include "dsp/maths.h"
#include "radio/sim/channel_private.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define RING_SPARE ENT_RESAMPLER_SPAN /* samples after the end of a ring */
#define MAX_SLIP_BLOCKS 2
#define MIN_GAIN_DB (-1.0)
#define MAX_GAIN_DB 73.0

static int tune(void *priv, double want_hz, double *got_hz)
{
    ent_sim_radio *radio = priv;
    if (!(want_hz > 0))
        return -EINVAL;
    const double step_hz = radio->sim->channel.lo_step_hz;
    *got_hz = radio->lo_hz = step_hz > 0 ? step_hz * round(want_hz / step_hz) : want_hz;
    return 0;
}

static int set_rx_gain(void *priv, double want_db, double *got_db)
{
    ent_sim_radio *radio = priv;
    *got_db = ent_clamp(round(want_db), MIN_GAIN_DB, MAX_GAIN_DB);
    radio->rx.gain =
        radio->rx_mismatch * (float)ent_db_to_amplitude(*got_db - ENT_RADIO_DEFAULT_GAIN_DB);
    return 0;
}

/* A received sample's true time, and how far the receiver's crystal is ahead then. */
typedef struct {
    double true_samples, lead_samples;
} instant;

static instant instant_of(const ent_sim_radio *radio, uint64_t sample)
{
    const double true_samples = ent_crystal_true_time(&radio->crystal, (double)sample);
    return (instant){true_samples, ent_crystal_lead(&radio->crystal, true_samples)};
}

/* Each LO follows its own radio's crystal, as each sample clock does. */
static ent_arrival arrival_at(const ent_sim_radio *to, const ent_sim_link *link, instant at)
{
    const ent_sim_radio *from = &to->sim->radios[link->from];
    if (from == to)
        return (ent_arrival){at.true_samples + at.lead_samples - to->loop_delay_samples, 0};
    const double left_samples = at.true_samples - link->path.delay_s * to->sim->set.rate_hz;
    const double lead_samples = ent_crystal_lead(&from->crystal, left_samples);
    const double cycles = (from->lo_hz - to->lo_hz) * at.true_samples + from->lo_hz * lead_samples -
                          to->lo_hz * at.lead_samples;
    return (ent_arrival){left_samples + lead_samples - from->loop_delay_samples,
                         cycles / to->sim->set.rate_hz};
}

static void add_link(const ent_sim_radio *to, ent_sim_link *link, const instant ends[2], float *re,
                     float *im)
{
    const ent_sim_radio *from = &to->sim->radios[link->from];
    ent_arrival *at = &link->arrival;
    const ent_arrival first = *at;
    *at = arrival_at(to, link, ends[1]);
    /* Instants before the first sent sample fall on the ring's end, which is still silent. */
    const size_t shift = from->ring_samples + ENT_MIDPOINT_TAPS / 2 - ENT_RESAMPLER_LEAD;
    const double place = first.sample + (double)shift;
    ent_path path = {place - (double)(size_t)place, (at->sample - first.sample) / ENT_CHUNK - 1,
                     link->rotation};
    path.rotation.turns += first.turns - (double)(long)first.turns;
    path.rotation.step_turns = (at->turns - first.turns) / ENT_CHUNK;
    if (fabs(path.rotation.step_turns) >= 0.5)
        return; /* tuned out of the band */
    if (link->path.fades)
        ent_fade(&path.rotation, &link->path,
                 (double[]){ends[0].true_samples / to->sim->set.rate_hz,
                            ends[1].true_samples / to->sim->set.rate_hz});
    ent_resampler_add(&to->sim->resampler, &path, &from->ring, (size_t)place % from->ring_samples,
                      re, im);
}

static void add_interferer(const ent_sim_radio *to, const instant ends[2], float *re, float *im)
{
    const ent_channel_sim *sim = to->sim;
    ent_chunk_span span;
    for (int k = 0; k < 2; k++) {
        span.true_s[k] = ends[k].true_samples / sim->set.rate_hz;
        span.lo_turns[k] = (to->lo_hz - sim->carrier_hz) * span.true_s[k] +
                           to->lo_hz * ends[k].lead_samples / sim->set.rate_hz;
    }
    ent_add_interferer(&sim->channel.interferer, &span, re, im);
}

static int read_block(void *priv, float complex *block, bool *slipped)
{
    ent_sim_radio *radio = priv;
    const ent_channel_sim *sim = radio->sim;
    const double own_now = sim->now_samples + ent_crystal_lead(&radio->crystal, sim->now_samples);
    if ((double)(radio->received + sim->set.block) + radio->rx_latency_samples > own_now)
        return -EAGAIN;
    *slipped = radio->slipped;
    radio->slipped = false;

    instant ends[2] = {[1] = instant_of(radio, radio->received)};
    for (size_t i = 0; i < radio->links.count; i++) {
        ent_sim_link *link = &radio->links.items[i];
        const ent_sim_radio *from = &sim->radios[link->from];
        const double lo_hz = from->lo_hz * (1 + 1e-6 * from->crystal.error_ppm);
        link->rotation = ent_path_rotation(&link->path, lo_hz - sim->carrier_hz, sim->set.rate_hz);
        link->arrival = arrival_at(radio, link, ends[1]);
    }
    for (size_t done = 0; done < sim->set.block; done += ENT_CHUNK) {
        _Alignas(64) float re[ENT_CHUNK] = {0};
        _Alignas(64) float im[ENT_CHUNK] = {0};
        radio->received += ENT_CHUNK;
        ends[0] = ends[1];
        ends[1] = instant_of(radio, radio->received);
        for (size_t i = 0; i < radio->links.count; i++)
            add_link(radio, &radio->links.items[i], ends, re, im);
        if (!isnan(sim->channel.interferer.level_db))
            add_interferer(radio, ends, re, im);
        ent_kernels()->receive(&radio->rx, re, im, block + done);
    }
    return 0;
}

/* Keep the ring's start and its repetition alike, after n samples were written at a place. */
static void repeat(float *plane, size_t size, size_t at, size_t n)
{
    if (at + n > size)
        memcpy(plane, plane + size, (at + n - size) * sizeof *plane);
    if (at < RING_SPARE)
        memcpy(plane + size + at, plane + at, ent_min_size(n, RING_SPARE - at) * sizeof *plane);
}

/* New samples, after room for the recent ones. */
typedef struct {
    _Alignas(64) float planes[2][3 * ENT_MAX_SIMD + ENT_CHUNK];
} staging;

static void send(ent_sim_radio *radio, staging *s, size_t n)
{
    const size_t at = radio->sent % radio->ring_samples;
    for (int k = 0; k < 2; k++) {
        float *first = s->planes[k] + 2 * ENT_MAX_SIMD - ENT_MIDPOINT_TAPS;
        float *const *planes = radio->ring.planes[k];
        memcpy(first, radio->recent[k], sizeof radio->recent[k]);
        memcpy(radio->recent[k], first + n, sizeof radio->recent[k]);
        memcpy(planes[0] + at, first + 1 + ENT_MIDPOINT_LEAD, n * sizeof(float));
        ent_kernels()->find_midpoints(radio->sim->resampler.midpoint, first + 1, planes[1] + at,
                                      ENT_CHUNK);
        repeat(planes[0], radio->ring_samples, at, n);
        repeat(planes[1], radio->ring_samples, at, n);
    }
    radio->sent += n;
}

static int write_block(void *priv, const float complex *block)
{
    ent_sim_radio *radio = priv;
    for (size_t done = 0; done < radio->sim->set.block; done += ENT_CHUNK) {
        staging s;
        ent_kernels()->transmit(&radio->tx, block + done, s.planes[0] + 2 * ENT_MAX_SIMD,
                                s.planes[1] + 2 * ENT_MAX_SIMD);
        send(radio, &s, ENT_CHUNK);
    }
    return 0;
}

/* The host stalls: received samples are dropped, and zeros go out until it writes again. */
static void slip(ent_sim_radio *radio)
{
    const double block = (double)radio->sim->set.block;
    const size_t lost = (size_t)(block * ent_random_uniform(&radio->slip_random, 0.5, 1.5));
    const size_t lag = (size_t)(block * ent_random_uniform(&radio->slip_random, 0, 0.5));
    for (size_t i = radio->slip_lag_samples; i < lost + lag; i += ENT_CHUNK)
        send(radio, &(staging){0}, ent_min_size(lost + lag - i, ENT_CHUNK));
    radio->received += lost;
    radio->slip_lag_samples = lag;
    radio->slipped = true;
}

static int wait_block(void *priv)
{
    ent_channel_sim *sim = priv;
    sim->now_samples += (double)sim->set.block;
    const double chance = sim->channel.slips_per_s * (double)sim->set.block / sim->set.rate_hz;
    for (ent_sim_radio *radio = sim->radios; radio < sim->radios + sim->set.count; radio++) {
        ent_crystal_advance(&radio->crystal);
        if (ent_random_uniform(&radio->slip_random, 0, 1) < chance && !radio->slipped)
            slip(radio);
    }
    return 0;
}

static void close_sim(void *priv)
{
    ent_channel_sim *sim = priv;
    for (size_t i = 0; i < sim->set.count; i++) {
        free(sim->radios[i].crystal.lead_samples);
        free(sim->radios[i].ring.planes[0][0]);
    }
    free(sim->set.radios);
    free(sim->links);
    free(sim);
}

static int draw_radio(ent_channel_sim *sim, const ent_channel_config *config, size_t index,
                      size_t memory_samples)
{
    static const ent_radio_ops ops = {tune, set_rx_gain, read_block, write_block};
    const ent_twin_radio *twin = config->radios ? &config->radios[index] : NULL;
    const ent_impairments *channel = twin ? &twin->impairments[1] : &sim->channel;
    const uint64_t seed = config->seed;
    ent_sim_radio *radio = &sim->radios[index];
    radio->sim = sim;
    radio->links = sim->links[index];
    radio->lo_hz = config->carrier_hz;
    radio->slip_random = ent_random_stream(seed, "slips", index);
    ent_frontend_init(&radio->tx, twin ? &twin->impairments[0] : channel,
                      ent_random_stream(seed, "tx", index), sim->set.rate_hz);
    ent_frontend_init(&radio->rx, channel, ent_random_stream(seed, "rx", index), sim->set.rate_hz);
    radio->rx_mismatch = radio->rx.gain;

    ent_latencies latencies = ent_draw_latencies(config, index);
    if (twin) /* a measurement cannot tell TX from RX latency */
        latencies.rx_s = latencies.tx_s =
            fmax(0, twin->loop_delay_s - (double)sim->set.queue_samples / sim->set.rate_hz) / 2;
    radio->rx_latency_samples = latencies.rx_s * sim->set.rate_hz;
    radio->loop_delay_samples =
        (double)sim->set.queue_samples + (latencies.rx_s + latencies.tx_s) * sim->set.rate_hz;

    ent_radio *handle = &sim->set.radios[index];
    *handle = (ent_radio){.ops = &ops, .priv = radio};
    (void)snprintf(handle->serial, sizeof handle->serial, "sim-%zu", index);
    const int status =
        ent_crystal_init(&radio->crystal, channel, ent_random_stream(seed, "crystal", index),
                         sim->set.rate_hz, sim->set.block, memory_samples);
    if (twin) {
        memcpy(handle->serial, twin->serial, ENT_SERIAL_BYTES);
        radio->crystal.fixed_ppm = twin->clock_ppm - twin->warmup_ppm;
        radio->crystal.warmup_ppm = twin->warmup_ppm;
    }
    return status;
}

/* A sender's ring holds what it has queued, and what its slowest receiver has yet to hear. A radio
 * can be a block behind the others, and a slip puts it further ahead. */
static int make_rings(ent_channel_sim *sim)
{
    for (const ent_sim_radio *to = sim->radios; to < sim->radios + sim->set.count; to++) {
        for (size_t k = 0; k < to->links.count; k++) {
            const ent_sim_link *link = &to->links.items[k];
            ent_sim_radio *from = &sim->radios[link->from];
            const double blocks = 2 + (sim->channel.slips_per_s > 0 ? 2 * MAX_SLIP_BLOCKS : 0);
            const double span = from->loop_delay_samples - from->rx_latency_samples +
                                to->rx_latency_samples + link->path.delay_s * sim->set.rate_hz +
                                blocks * (double)sim->set.block;
            const size_t size = ENT_CHUNK * (2 + (size_t)(span / ENT_CHUNK));
            from->ring_samples = size > from->ring_samples ? size : from->ring_samples;
        }
    }
    for (ent_sim_radio *radio = sim->radios; radio < sim->radios + sim->set.count; radio++) {
        const size_t size = radio->ring_samples + RING_SPARE;
        float *room = aligned_alloc(64, 4 * size * sizeof *room);
        if (!room)
            return -ENOMEM;
        memset(room, 0, 4 * size * sizeof *room);
        radio->ring = (ent_doubled){{{room, room + size}, {room + 2 * size, room + 3 * size}}};
    }
    return 0;
}

static bool is_valid(const ent_channel_config *config)
{
    for (size_t k = 0; k < config->link_count; k++) {
        const ent_link_config *link = &config->links[k];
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
static size_t queue_length(const ent_channel_config *config)
{
    const double min_samples = 2 * config->channel.latency_ms[0] * 1e-3 * config->rate_hz;
    return config->block * (min_samples > (double)config->block + ENT_CHUNK ? 1 : 3);
}

int ent_channel_sim_open(ent_radio_set *set, const ent_channel_config *config)
{
    if (!is_valid(config))
        return -EINVAL;
    ent_channel_sim *sim = calloc(1, sizeof *sim + config->radio_count * sizeof(ent_sim_radio));
    if (!sim)
        return -ENOMEM;
    sim->channel = config->channel;
    sim->carrier_hz = config->carrier_hz;
    sim->set = (ent_radio_set){.radios = calloc(config->radio_count, sizeof(ent_radio)),
                               .count = config->radio_count,
                               .rate_hz = config->rate_hz,
                               .block = config->block,
                               .queue_samples = queue_length(config),
                               .converter_bits = config->channel.converter_bits,
                               .priv = sim,
                               .wait = wait_block,
                               .close = close_sim};
    ent_resampler_init(&sim->resampler);
    double max_delay_s = 0;
    sim->links = ent_draw_links(config, &max_delay_s);
    const double in_flight_samples =
        max_delay_s * sim->set.rate_hz + 2 * sim->channel.latency_ms[1] * 1e-3 * sim->set.rate_hz;
    const size_t memory_samples =
        (size_t)in_flight_samples + sim->set.queue_samples + (MAX_SLIP_BLOCKS + 4) * sim->set.block;
    int status = sim->set.radios && sim->links ? 0 : -ENOMEM;
    for (size_t i = 0; i < sim->set.count && status == 0; i++)
        status = draw_radio(sim, config, i, memory_samples);
    if (status == 0)
        status = make_rings(sim);
    if (status < 0)
        close_sim(sim);
    else
        *set = sim->set;
    return status;
}
