/* Steps the grids through time. Within a step each job writes only its own radio or its own bins,
 * so results do not depend on the threads. */
#include "radio/channel/channel_private.h"

#include <errno.h>
#include <stdlib.h>

static double time_of(const ent_grid *grid)
{
    return (double)(grid->hop * ENT_FRAME_HOP) / grid->rate_hz;
}

static void find_earliest_grid(ent_channel *ch)
{
    for (size_t k = 0; k < ch->grid_count; k++)
        ch->reached_s = k == 0 ? time_of(ch->grids) : fmin(ch->reached_s, time_of(&ch->grids[k]));
}

static void drop_unused_grids(ent_channel *ch)
{
    for (size_t k = ch->grid_count; k-- > 0;) {
        bool is_used = false;
        for (size_t i = 0; i < ch->config.radio_count && !is_used; i++)
            is_used = ent_receives_at(&ch->radios[i], ch->grids[k].rate_hz);
        if (!is_used)
            ch->grids[k] = ch->grids[--ch->grid_count];
    }
}

/* The earliest true time whose samples the senders still have. */
static double kept_since_s(const ent_channel *ch)
{
    return fmin(ch->reached_s, ch->now_s - ch->history_s);
}

double ent_join_grid(ent_channel *ch, ent_transceiver *radio, double true_s)
{
    const double rate_hz = radio->chains[ENT_RX].tuning.rate_hz;
    drop_unused_grids(ch);
    ent_grid *grid = ch->grids;
    while (grid < ch->grids + ch->grid_count && grid->rate_hz != rate_hz)
        grid++;
    if (grid == ch->grids + ch->grid_count) {
        *grid = (ent_grid){rate_hz, (int64_t)ceil(ch->reached_s * rate_hz / ENT_FRAME_HOP)};
        ch->grid_count++;
    }
    const double hop = fmax(floor(true_s * rate_hz / ENT_FRAME_HOP),
                            ceil(kept_since_s(ch) * rate_hz / ENT_FRAME_HOP));
    radio->hop = (int64_t)fmin(hop, (double)grid->hop);
    return time_of(&(ent_grid){rate_hz, radio->hop});
}

static int follow_changes(ent_channel *ch)
{
    drop_unused_grids(ch);
    double max_rate_hz = 0;
    ch->min_rate_hz = HUGE_VAL;
    ch->has_off_grid = ch->has_changed = false;
    for (size_t k = 0; k < 2 * ch->config.radio_count; k++) {
        const ent_chain *c = &ch->radios[k / 2].chains[k % 2];
        ch->has_off_grid |= c->direction == ENT_TX && c->tuning.is_on && !c->is_streaming;
        ch->min_rate_hz =
            c->is_streaming ? fmin(ch->min_rate_hz, c->tuning.rate_hz) : ch->min_rate_hz;
        max_rate_hz = c->is_streaming ? fmax(max_rate_hz, c->tuning.rate_hz) : max_rate_hz;
    }
    if (max_rate_hz <= ch->min_rate_hz)
        return 0;
    ch->has_off_grid = true;
    if (!ch->bandpass && (ch->bandpass = calloc(1, sizeof *ch->bandpass)))
        ent_bandpass_init(ch->bandpass);
    return ch->bandpass ? 0 : -ENOMEM;
}

static void note_status(const ent_grid_step *step, int status)
{
    if (status < 0)
        step->channel->status = status;
}

static void transmit(void *context, size_t index, size_t thread)
{
    (void)thread;
    const ent_grid_step *step = context;
    note_status(step, ent_transmit(&step->channel->radios[index], step));
}

static void prepare(void *context, size_t index, size_t thread)
{
    (void)thread;
    const ent_grid_step *step = context;
    if (ent_takes_part(&step->channel->radios[index], step))
        ent_prepare_receiver(&step->channel->radios[index], step);
}

static void receive(void *context, size_t index, size_t thread)
{
    const ent_grid_step *step = context;
    if (!step->channel->is_dense)
        prepare(context, index, thread);
    if (ent_takes_part(&step->channel->radios[index], step))
        note_status(step, ent_receive(&step->channel->radios[index], step));
}

/* A step of no frames only drops the samples that nobody has received. */
static ent_grid_step step_from(ent_channel *ch, ent_grid from, size_t frames)
{
    const double end_s = time_of(&(ent_grid){from.rate_hz, from.hop + (int64_t)frames});
    return (ent_grid_step){
        ch,
        frames > 0 ? from.rate_hz : 0,
        from.hop,
        frames,
        time_of(&from),
        end_s,
        .keep_s = kept_since_s(ch) - ch->max_delay_s - ENT_TX_MARGIN_SAMPLES / ch->min_rate_hz,
        .until_s = end_s + (ENT_TX_MARGIN_SAMPLES - ENT_CHUNK) / ch->min_rate_hz};
}

static void run_step(ent_grid_step *step, ent_pool *pool)
{
    ent_channel *ch = step->channel;
    ent_pool_run(pool, ch->config.radio_count, transmit, step);
    if (ch->status < 0)
        return;
    if (ch->is_dense) {
        ent_pool_run(pool, ch->config.radio_count, prepare, step);
        ent_sum_densely(step, pool);
    }
    ent_pool_run(pool, ch->config.radio_count, receive, step);
}

/* A receiver that has started behind its grid goes through the hops that it has missed. */
static void catch_up(ent_channel *ch, const ent_grid *grid, ent_pool *pool)
{
    for (size_t i = 0; i < ch->config.radio_count; i++) {
        const ent_transceiver *radio = &ch->radios[i];
        while (ch->status == 0 && ent_receives_at(radio, grid->rate_hz) && radio->hop < grid->hop) {
            const size_t frames = ent_min_size(ENT_FRAMES, (size_t)(grid->hop - radio->hop));
            ent_grid_step step = step_from(ch, (ent_grid){grid->rate_hz, radio->hop}, frames);
            run_step(&step, pool);
        }
    }
}

/* A grid steps only when it has to, and then as far as it can, since a step costs nearly the same
 * for any number of frames. */
int ent_channel_run(ent_channel *ch, double lag_s, ent_pool *pool)
{
    if (ch->has_changed && ch->status == 0) {
        ch->status = follow_changes(ch);
        for (size_t k = 0; k < ch->grid_count; k++)
            catch_up(ch, &ch->grids[k], pool);
    }
    const double needed_s = ch->now_s - ch->min_latency_s[ENT_RX];
    const double known_s =
        ch->now_s + ch->min_latency_s[ENT_TX] - lag_s - ENT_TX_MARGIN_SAMPLES / ch->min_rate_hz;
    if (ch->grid_count == 0 && ch->status == 0) {
        ch->reached_s = fmax(ch->reached_s, fmin(needed_s, known_s));
        ch->status = ent_apply_faults(ch, ch->reached_s);
        ent_grid_step step = step_from(ch, (ent_grid){1, 0}, 0);
        ent_pool_run(NULL, ch->config.radio_count, transmit, &step);
    }
    for (ent_grid *grid = ch->grids; grid < ch->grids + ch->grid_count; grid++) {
        while (ch->status == 0 &&
               time_of(grid) < needed_s + ENT_RX_MARGIN_SAMPLES / grid->rate_hz) {
            const double frames =
                fmin(ENT_FRAMES, (known_s - time_of(grid)) * grid->rate_hz / ENT_FRAME_HOP);
            if (frames < 1)
                break;
            ent_grid_step step = step_from(ch, *grid, (size_t)frames);
            ch->status = ent_apply_faults(ch, (step.first_s + step.end_s) / 2);
            run_step(&step, pool);
            grid->hop += (int64_t)step.frames;
            find_earliest_grid(ch);
        }
    }
    return ch->status;
}
