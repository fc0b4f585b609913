/* What hosts do with a channel: settings, streams and time. grid.c moves the samples. */
#include "radio/channel/channel_private.h"

#include <string.h>

static bool are_equal(const ent_tuning *a, const ent_tuning *b)
{
    return a->rate_hz == b->rate_hz && a->lo_hz == b->lo_hz && a->trim == b->trim &&
           a->gain_db == b->gain_db && a->decimation == b->decimation &&
           a->bandwidth_hz == b->bandwidth_hz && a->is_on == b->is_on &&
           a->tracks_dc == b->tracks_dc && ent_firs_are_equal(&a->fir, &b->fir);
}

static void filter_tones(ent_transceiver *radio)
{
    const ent_chain *tx = &radio->chains[ENT_TX];
    for (size_t k = 0; k < radio->tone_count; k++) {
        radio->tones[k] = radio->asked_tones[k];
        radio->tones[k].gain *=
            (double complex)ent_filters_at(&tx->filters, radio->tones[k].hz / tx->tuning.rate_hz);
    }
}

int ent_channel_tune(ent_channel *ch, size_t radio, int direction, const ent_tuning *tuning)
{
    ent_chain *c = &ch->radios[radio].chains[direction];
    if (are_equal(&c->asked, tuning))
        return 0;
    if (tuning->rate_hz != c->asked.rate_hz || tuning->trim != c->asked.trim)
        ent_channel_stop(ch, radio, direction);
    c->asked = *tuning;
    ch->has_changed = true;
    const int status = ent_chain_retune(c);
    if (direction == ENT_TX)
        filter_tones(&ch->radios[radio]);
    return status;
}

void ent_channel_set_tones(ent_channel *ch, size_t radio, const ent_steady_tone *tones,
                           size_t count)
{
    ent_transceiver *r = &ch->radios[radio];
    if (count == r->tone_count && memcmp(r->asked_tones, tones, count * sizeof *tones) == 0)
        return;
    memcpy(r->asked_tones, tones, count * sizeof *tones);
    r->tone_count = count;
    filter_tones(r);
}

/* A host can be some milliseconds late in starting a stream. */
void ent_channel_keep_history(ent_channel *ch)
{
    for (size_t i = 0; i < ch->config.radio_count; i++)
        ch->history_s = fmax(ch->history_s, ch->radios[i].chains[ENT_RX].latency_s + 3e-3);
}

int ent_channel_start(ent_channel *ch, size_t radio, int direction, double *own_s)
{
    ent_transceiver *r = &ch->radios[radio];
    ent_chain *c = &r->chains[direction];
    ent_channel_stop(ch, radio, direction);
    if (direction == ENT_RX) {
        const int status = ent_link_sum_plan(ch, r);
        if (status < 0)
            return status;
        const double first_s = ent_join_grid(ch, r, ent_crystal_true_s(&r->crystal, *own_s));
        *own_s = fmax(*own_s, ent_channel_own_s(ch, radio, first_s));
        r->is_receiving = false;
        r->next_chunk = 0;
    }
    c->start_s = *own_s;
    c->is_streaming = ch->has_changed = true;
    return 0;
}

void ent_channel_stop(ent_channel *ch, size_t radio, int direction)
{
    ent_chain *c = &ch->radios[radio].chains[direction];
    ch->has_changed |= c->is_streaming;
    c->is_streaming = false;
    ent_queue_free(&c->queue);
    ent_window_free(&c->antenna);
}

bool ent_channel_is_streaming(const ent_channel *ch, size_t radio, int direction)
{
    return ch->radios[radio].chains[direction].is_streaming;
}

ent_sample_queue *ent_channel_queue(ent_channel *ch, size_t radio, int direction)
{
    return &ch->radios[radio].chains[direction].queue;
}

double ent_channel_latency_s(const ent_channel *ch, size_t radio, int direction)
{
    return ch->radios[radio].chains[direction].latency_s;
}

double ent_channel_own_s(ent_channel *ch, size_t radio, double true_s)
{
    ent_crystal_advance(&ch->radios[radio].crystal, true_s);
    return true_s + ent_crystal_lead_s(&ch->radios[radio].crystal, true_s);
}

ent_gap ent_channel_take_gap(ent_channel *ch, size_t radio)
{
    ent_slips *slips = &ch->radios[radio].slips;
    ent_slips_advance(slips, &ch->config.channel, ch->now_s);
    const ent_gap gap = slips->due;
    slips->due = (ent_gap){0};
    return gap;
}

void ent_channel_slip(ent_channel *ch, size_t radio)
{
    ent_slip_both(&ch->radios[radio].slips);
}

void ent_channel_set_time(ent_channel *ch, double now_s)
{
    ch->now_s = now_s;
}

void ent_channel_start_clock(ent_channel *ch)
{
    ch->zero_s = fmin(ch->zero_s, ch->now_s);
}
