#include "radio/sim.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#define MIN_GAIN_DB (-1.0)
#define MAX_GAIN_DB 73.0
/* Slips of one direction can lengthen or shorten the host's TX queue by this much. */
#define MAX_LAG_S 4e-3

typedef struct simulator simulator;

typedef struct {
    _Alignas(64) simulator *sim;
    size_t index;
    ent_tuning tunings[2];
    int64_t lag_samples; /* that slips have added to the loop delay */
    size_t late_samples; /* that the host has yet to drop, since its queue is full */
    bool slipped;
} sim_radio;

struct simulator {
    ent_channel *channel;
    ent_radio_set set;
    double lo_step_hz, now_s;
    uint64_t ticks;
    size_t reserve_samples; /* the part of the queue that an RX slip can use up */
    sim_radio radios[];
};

static int tune(void *priv, double want_hz, double *got_hz)
{
    sim_radio *r = priv;
    const double step_hz = r->sim->lo_step_hz;
    int status = want_hz > 0 ? 0 : -EINVAL;
    for (int direction = 0; direction < 2 && status == 0; direction++) {
        *got_hz = r->tunings[direction].lo_hz =
            step_hz > 0 ? step_hz * round(want_hz / step_hz) : want_hz;
        status = ent_channel_tune(r->sim->channel, r->index, direction, &r->tunings[direction]);
    }
    return status;
}

static int set_rx_gain(void *priv, double want_db, double *got_db)
{
    sim_radio *r = priv;
    *got_db = r->tunings[ENT_RX].gain_db = ent_clamp(round(want_db), MIN_GAIN_DB, MAX_GAIN_DB);
    return ent_channel_tune(r->sim->channel, r->index, ENT_RX, &r->tunings[ENT_RX]);
}

/* If the TX queue runs dry or overflows, the host brings it back to its usual length. */
static int make_slips(sim_radio *r)
{
    ent_channel *channel = r->sim->channel;
    const double rate_hz = r->sim->set.rate_hz;
    const ent_gap gap = ent_channel_take_gap(channel, r->index);
    if (gap.rx_s == 0 && gap.tx_s == 0)
        return 0;
    const int64_t lost = llrint(gap.rx_s * rate_hz);
    int64_t zeros = llrint(gap.tx_s * rate_hz);
    r->lag_samples += zeros - lost;
    if (r->lag_samples < -(int64_t)r->sim->reserve_samples) {
        zeros -= r->lag_samples;
        r->lag_samples = 0;
    } else if ((double)r->lag_samples > MAX_LAG_S * rate_hz) {
        r->late_samples += (size_t)r->lag_samples;
        r->lag_samples = 0;
    }
    r->slipped = true;
    ent_channel_queue(channel, r->index, ENT_RX)->read += (uint64_t)lost;
    return ent_queue_put(ent_channel_queue(channel, r->index, ENT_TX), NULL, (size_t)zeros);
}

static int read_block(void *priv, float complex *block, bool *slipped)
{
    sim_radio *r = priv;
    const simulator *sim = r->sim;
    if (make_slips(r) < 0)
        return -ENOMEM;
    ent_sample_queue *queue = ent_channel_queue(sim->channel, r->index, ENT_RX);
    const double arrived_s = ent_channel_own_s(sim->channel, r->index, sim->now_s) -
                             ent_channel_latency_s(sim->channel, r->index, ENT_RX);
    if ((double)(queue->read + sim->set.block) > arrived_s * sim->set.rate_hz + 1e-3 ||
        ent_queue_fill(queue) < sim->set.block)
        return -EAGAIN;
    ent_queue_take(queue, block, sim->set.block);
    *slipped = r->slipped;
    r->slipped = false;
    return 0;
}

static int write_block(void *priv, const float complex *block)
{
    sim_radio *r = priv;
    const size_t dropped = ent_min_size(r->late_samples, r->sim->set.block);
    r->late_samples -= dropped;
    return ent_queue_put(ent_channel_queue(r->sim->channel, r->index, ENT_TX), block + dropped,
                         r->sim->set.block - dropped);
}

/* A radio can be a block behind the last tick, and has not yet been served in this one. */
static int wait_block(void *priv, ent_pool *pool)
{
    simulator *sim = priv;
    const ent_radio_set *set = &sim->set;
    sim->now_s = (double)(++sim->ticks * set->block) / set->rate_hz;
    ent_channel_set_time(sim->channel, sim->now_s);
    const double lag_samples =
        (double)(2 * set->block + sim->reserve_samples) - (double)set->queue_samples;
    return ent_channel_run(sim->channel, lag_samples / set->rate_hz, pool);
}

static void start_clock(void *priv)
{
    ent_channel_start_clock(((simulator *)priv)->channel);
}

static void close_sim(void *priv)
{
    simulator *sim = priv;
    ent_channel_destroy(sim->channel);
    free(sim->set.radios);
    free(sim);
}

/* Sent sample m is at the antenna at the same time as received sample m + the loop delay. */
static int switch_on(simulator *sim, const ent_channel_config *config, size_t index)
{
    static const ent_radio_ops ops = {tune, set_rx_gain, read_block, write_block};
    sim_radio *r = &sim->radios[index];
    *r = (sim_radio){sim, .index = index};
    ent_radio *handle = &sim->set.radios[index];
    *handle = (ent_radio){.ops = &ops, .priv = r};
    if (config->radios)
        (void)snprintf(handle->serial, ENT_SERIAL_BYTES, "%s", config->radios[index].serial);
    else
        (void)snprintf(handle->serial, ENT_SERIAL_BYTES, "sim-%zu", index);
    double starts_s[2] = {[ENT_TX] = config->host_queue_s +
                                     ent_channel_latency_s(sim->channel, index, ENT_RX) +
                                     ent_channel_latency_s(sim->channel, index, ENT_TX)};
    int status = 0;
    for (int direction = 0; direction < 2 && status == 0; direction++) {
        r->tunings[direction] =
            index > 0 ? r[-1].tunings[direction]
                      : ent_usual_tuning(direction, config->rate_hz, config->carrier_hz);
        r->tunings[direction].gain_db += index == 0 && direction == ENT_TX ? config->tx_gain_db : 0;
        status = ent_channel_tune(sim->channel, index, direction, &r->tunings[direction]);
        if (status == 0)
            status = ent_channel_start(sim->channel, index, direction, &starts_s[direction]);
    }
    return status;
}

static size_t reserve_samples(const ent_channel_config *config)
{
    bool has_rx_slips = config->channel.rx_slips_per_s > 0;
    for (size_t k = 0; k < config->fault_count; k++)
        has_rx_slips |= config->faults[k].kind == ENT_FAULT_RX_GAP;
    const double blocks = ceil(MAX_LAG_S * config->rate_hz / (double)config->block);
    return has_rx_slips ? config->block * (size_t)blocks : 0;
}

/* A block is written only after a whole one is read, so the queue holds at least one. The channel
 * has to find each sender's samples already written, so short latencies need two blocks more. */
size_t ent_sim_queue_samples(const ent_channel_config *config)
{
    const double block = (double)config->block;
    const double margins = ENT_TX_MARGIN_SAMPLES + ENT_RX_MARGIN_SAMPLES + ENT_FRAME_HOP;
    const double min_samples = 2 * config->channel.latency_ms[0] * 1e-3 * config->rate_hz;
    const size_t blocks = min_samples > block + margins ? 1 : 1 + (size_t)ceil(1 + margins / block);
    return blocks * config->block + reserve_samples(config);
}

int ent_sim_open(ent_radio_set *set, const ent_channel_config *config)
{
    if (config->block == 0)
        return -EINVAL;
    simulator *sim =
        aligned_alloc(_Alignof(simulator), sizeof *sim + config->radio_count * sizeof(sim_radio));
    if (!sim)
        return -ENOMEM;
    *sim = (simulator){.lo_step_hz = config->channel.lo_step_hz,
                       .set = {.radios = calloc(config->radio_count, sizeof(ent_radio)),
                               .count = config->radio_count,
                               .rate_hz = config->rate_hz,
                               .block = config->block,
                               .converter_bits = config->channel.converter_bits,
                               .priv = sim,
                               .wait = wait_block,
                               .close = close_sim,
                               .start_clock = start_clock}};
    sim->reserve_samples = reserve_samples(config);
    sim->set.queue_samples = ent_sim_queue_samples(config);
    ent_channel_config own = *config;
    own.host_queue_s = (double)sim->set.queue_samples / config->rate_hz;
    int status = sim->set.radios ? ent_channel_create(&sim->channel, &own) : -ENOMEM;
    for (size_t i = 0; i < config->radio_count && status == 0; i++)
        status = switch_on(sim, &own, i);
    if (status < 0)
        close_sim(sim);
    else
        *set = sim->set;
    return status;
}

ent_channel *ent_sim_channel(const ent_radio_set *set)
{
    return ((const simulator *)set->priv)->channel;
}
