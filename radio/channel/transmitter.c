/* A radio's samples from its TX queue, through its front end, onto the grid. */
#include "radio/channel/channel_private.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

ent_source *ent_hold_source(ent_transceiver *radio, size_t delay_steps)
{
    if (delay_steps >= radio->source_count) {
        ent_source **larger = realloc(radio->sources, (delay_steps + 1) * sizeof(ent_source *));
        if (!larger)
            return NULL;
        radio->sources = larger;
        while (radio->source_count <= delay_steps)
            larger[radio->source_count++] = NULL;
    }
    ent_source **source = &radio->sources[delay_steps];
    if (!*source) {
        *source = aligned_alloc(_Alignof(ent_source), sizeof **source);
        if (!*source)
            return NULL;
        memset(*source, 0, sizeof **source);
    }
    (*source)->users++;
    return *source;
}

void ent_release_source(ent_transceiver *radio, size_t delay_steps)
{
    if (--radio->sources[delay_steps]->users > 0)
        return;
    free(radio->sources[delay_steps]);
    radio->sources[delay_steps] = NULL;
}

/* Samples that no receiver needs are skipped, and before the first one there is silence. */
static int run_front_end(ent_chain *tx, const ent_grid_step *step)
{
    ent_sample_window *w = &tx->antenna;
    const int64_t keep = (int64_t)floor(ent_chain_sample_at(tx, step->keep_s));
    const int64_t until = (int64_t)ceil(ent_chain_sample_at(tx, step->until_s));
    if (w->first == w->end || w->end < keep) {
        /* The margin grows when a slower stream starts, but the queue cannot go back. */
        const double read = tx->queue.read > 0 ? (double)tx->queue.read : -HUGE_VAL;
        w->first = w->end = (int64_t)fmax(read, floor((double)keep / ENT_CHUNK) * ENT_CHUNK);
        tx->queue.read = w->end > 0 ? (uint64_t)w->end : 0;
    }
    if (step->frames == 0)
        return 0;
    const int64_t unused = (int64_t)(ENT_FRAMES - step->frames) * ENT_FRAME_HOP;
    if (ent_window_reserve(w, keep, until + ENT_CHUNK + unused) < 0)
        return -ENOMEM;
    for (; w->end < until; w->end += ENT_CHUNK) {
        float *re = w->re + (w->end - w->first);
        float *im = w->im + (w->end - w->first);
        if (w->end < 0) {
            memset(re, 0, ENT_CHUNK * sizeof *re);
            memset(im, 0, ENT_CHUNK * sizeof *im);
            continue;
        }
        float complex scratch[ENT_CHUNK];
        ent_kernels()->transmit(&tx->front, ent_queue_take_chunk(&tx->queue, scratch), re, im);
        ent_filters_run(&tx->filters, re, im);
    }
    return 0;
}

int ent_transmit(ent_transceiver *radio, const ent_grid_step *step)
{
    ent_chain *tx = &radio->chains[ENT_TX];
    ent_crystal_advance(&radio->crystal, fmax(step->keep_s, step->until_s));
    if (tx->is_streaming && run_front_end(tx, step) < 0)
        return -ENOMEM;
    const bool is_on_grid =
        tx->is_streaming && tx->tuning.is_on && tx->tuning.rate_hz == step->rate_hz;
    for (size_t k = 0; k < radio->source_count; k++) {
        ent_source *source = radio->sources[k];
        if (!source)
            continue;
        const double delay_s = (double)(k * ENT_DELAY_STEP) / tx->tuning.rate_hz;
        /* A source that is later than any path belongs to a receiver of a higher rate. One sample
         * more allows for rounding, when a path is a whole number of steps long. */
        source->is_on_grid =
            is_on_grid && delay_s <= step->channel->max_delay_s + 1 / step->rate_hz;
        if (!source->is_on_grid)
            continue;
        double span[2];
        ent_frame_timing timing = ent_place_on_grid(&source->place, tx, step, delay_s, span);
        const int64_t first = llrint(span[0]);
        timing.advance_samples += (float)(span[0] - (double)first);
        const int64_t at = first - ENT_FRAME_LEAD - tx->antenna.first;
        ent_kernels()->analyse(&timing, tx->antenna.re + at, tx->antenna.im + at,
                               &source->spectrum);
    }
    return 0;
}
