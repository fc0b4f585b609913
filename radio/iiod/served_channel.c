/* Keeps the channel's time for all virtual Plutos, and makes their slips. */
#include "radio/iiod/served_channel.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define LINKS_PER_THREAD 256

size_t ent_tick_samples(const ent_ad9361_state *chip, int direction)
{
    return (size_t)(1.001 * ENT_TICK_S * ent_ad9361_rate_hz(chip, direction)) + ENT_CHUNK + 1;
}

static void play(void *context, size_t index, size_t thread)
{
    (void)thread;
    ent_served_channel *ch = context;
    ent_served_radio *radio = &ch->radios[index];
    const ent_gap gap = ent_channel_take_gap(ch->channel, index);
    radio->chip.dma[ENT_RX].gap += (size_t)(gap.rx_s * radio->streams[ENT_RX].rate_hz);
    radio->chip.dma[ENT_TX].gap += (size_t)(gap.tx_s * radio->streams[ENT_TX].rate_hz);
    if (ent_served_radio_play(ch, index) < 0)
        ch->status = -ENOMEM;
}

static void capture(void *context, size_t index, size_t thread)
{
    (void)thread;
    ent_served_radio_capture(context, index);
}

/* Make the next radio that is streaming slip. */
static void slip_in_turn(ent_served_channel *ch)
{
    for (size_t tried = 0; tried < ch->radio_count; tried++) {
        const size_t index = (size_t)(ch->slips++ % ch->radio_count);
        const ent_stream_state *streams = ch->radios[index].streams;
        if (streams[ENT_RX].rate_hz > 0 || streams[ENT_TX].rate_hz > 0) {
            ent_channel_slip(ch->channel, index);
            return;
        }
    }
}

int ent_served_channel_tick(ent_served_channel *ch)
{
    ent_channel_set_time(ch->channel, (double)++ch->ticks * ENT_TICK_S);
    for (size_t i = 0; i < ch->radio_count && ch->status == 0; i++)
        ch->status = ent_served_radio_follow(ch, i);
    if (ch->status < 0)
        return ch->status;
    if (ch->slip_every_s > 0 && ch->ticks % (uint64_t)ceil(ch->slip_every_s / ENT_TICK_S) == 0)
        slip_in_turn(ch);
    ent_pool_run(ch->pool, ch->radio_count, play, ch);
    if (ch->status == 0)
        ch->status = ent_channel_run(ch->channel, 0, ch->pool);
    if (ch->status == 0)
        ent_pool_run(ch->pool, ch->radio_count, capture, ch);
    return ch->status;
}

void ent_served_channel_skip(ent_served_channel *ch, uint64_t ticks)
{
    if (ticks == 0)
        return;
    ch->ticks += ticks;
    ent_channel_set_time(ch->channel, (double)ch->ticks * ENT_TICK_S);
    for (size_t i = 0; i < ch->radio_count; i++) {
        ent_served_radio *radio = &ch->radios[i];
        (void)ent_channel_take_gap(ch->channel, i);
        for (int direction = 0; direction < 2; direction++) {
            ent_channel_stop(ch->channel, i, direction);
            radio->streams[direction].rate_hz = 0;
            radio->chip.dma[direction].has_slipped |= radio->chip.dma[direction].ring != NULL;
        }
    }
    if (ch->status == 0)
        ch->status = ent_channel_run(ch->channel, 0, NULL);
}

int ent_served_channel_create(ent_served_channel **out, const ent_channel_config *config,
                              double slip_every_s, size_t threads)
{
    ent_served_channel *ch = calloc(1, sizeof *ch + config->radio_count * sizeof(ent_served_radio));
    if (!ch)
        return -ENOMEM;
    ch->radio_count = config->radio_count;
    ch->slip_every_s = slip_every_s;
    for (size_t i = 0; i < config->radio_count; i++) {
        ent_ad9361_state *chip = &ch->radios[i].chip;
        ent_ad9361_boot(chip, config->seed, i, config->channel.lo_step_hz);
        if (config->radios)
            memcpy(chip->serial, config->radios[i].serial, ENT_SERIAL_BYTES);
    }
    int status = ent_channel_create(&ch->channel, config);
    if (status == 0)
        ent_channel_keep_history(ch->channel);
    /* Idle threads spin, which would starve the clients of a small bench. */
    const size_t useful = 1 + config->link_count / LINKS_PER_THREAD;
    if (status == 0)
        status = ent_pool_create(&ch->pool, ent_min_size(threads, useful));
    if (status < 0)
        ent_served_channel_destroy(ch);
    else
        *out = ch;
    return status;
}

void ent_served_channel_destroy(ent_served_channel *ch)
{
    if (!ch)
        return;
    ent_pool_destroy(ch->pool);
    ent_channel_destroy(ch->channel);
    for (size_t i = 0; i < ch->radio_count; i++)
        ent_queue_free(&ch->radios[i].looped);
    free(ch);
}
