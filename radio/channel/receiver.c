/* What reaches a radio's antenna, from the grid and from elsewhere, through its front end into its
 * RX queue. */
#include "radio/channel/channel_private.h"

#include <errno.h>
#include <string.h>

static const ent_interference *const interference[] = {&ent_interferer_effect, &ent_bursts_effect};
enum { INTERFERENCE_COUNT = sizeof interference / sizeof(void *) };

/* Each step starts on the sample at which the last one ended. */
void ent_prepare_receiver(ent_transceiver *radio, const ent_grid_step *step)
{
    ent_chain *rx = &radio->chains[ENT_RX];
    double span[2];
    radio->timing = ent_place_on_grid(&radio->place, rx, step, 0, span);
    if (!radio->is_receiving)
        rx->antenna.first = rx->antenna.end = llrint(fmin(0, span[0]));
    radio->is_receiving = true;
    radio->timing.advance_samples += (float)(span[0] - (double)rx->antenna.end);
    radio->step_end = llrint(span[1]);
    ent_link_sum_prepare(step->channel, radio);
}

static int take_from_grid(ent_transceiver *radio, const ent_grid_step *step)
{
    ent_sample_window *w = &radio->chains[ENT_RX].antenna;
    const size_t room = ENT_FRAMES * ENT_FRAME_HOP + ENT_FRAME_SPARE;
    if (ent_window_reserve(w, radio->next_chunk, w->end + (int64_t)room) < 0)
        return -ENOMEM;
    float *re = w->re + (w->end - w->first);
    float *im = w->im + (w->end - w->first);
    w->end = radio->step_end;
    if (!radio->chains[ENT_RX].tuning.is_on) {
        memset(re, 0, room * sizeof *re);
        memset(im, 0, room * sizeof *im);
        return 0;
    }
    ent_spectrum own;
    ent_spectrum *heard = radio->heard ? radio->heard : &own;
    const ent_link_group alone = {
        radio->sum.senders, radio->sum.count, 1, {radio->sum.responses}, {heard}};
    for (size_t bin = 0; bin < ENT_BINS && !radio->heard; bin += ENT_BIN_BLOCK)
        ent_kernels()->sum_links(&alone, bin, step->frames);
    const int status = ent_add_moving(radio, step, heard);
    ent_kernels()->synthesise(&radio->timing, heard, re, im);
    return status;
}

static int add_the_rest(const ent_channel *ch, ent_transceiver *radio, ent_heard_chunk *chunk)
{
    bool is_any = ch->has_off_grid;
    for (size_t k = 0; k < INTERFERENCE_COUNT; k++)
        is_any |= interference[k]->is_present(&ch->config.channel);
    if (!is_any || !chunk->rx->tuning.is_on)
        return 0;
    const double end_s = ent_chain_time_of(chunk->rx, (double)(radio->next_chunk + ENT_CHUNK));
    chunk->first_s = ent_chain_time_of(chunk->rx, (double)radio->next_chunk);
    chunk->step_s = (end_s - chunk->first_s) / ENT_CHUNK;
    chunk->lo = ent_chain_lo(chunk->rx, chunk->first_s, end_s);
    for (size_t k = 0; k < INTERFERENCE_COUNT; k++)
        if (interference[k]->is_present(&ch->config.channel))
            interference[k]->add(chunk);
    return ch->has_off_grid ? ent_add_off_grid(ch, radio, chunk) : 0;
}

/* The kernel adds white noise, so filters that shape it need it added before them. */
static void run_front_end(const ent_heard_chunk *chunk, float complex *out)
{
    ent_frontend *front = &chunk->rx->front;
    const float thermal_rms = front->thermal_rms;
    if (chunk->rx->filters.sample_filters[0]) {
        ent_add_noise(chunk, thermal_rms, 0, ENT_CHUNK);
        ent_filters_run(&chunk->rx->filters, chunk->re, chunk->im);
        front->thermal_rms = 0;
    }
    ent_kernels()->receive(front, chunk->re, chunk->im, out);
    front->thermal_rms = thermal_rms;
}

int ent_receive(ent_transceiver *radio, const ent_grid_step *step)
{
    ent_chain *rx = &radio->chains[ENT_RX];
    const ent_sample_window *w = &rx->antenna;
    int status = take_from_grid(radio, step);
    radio->hop += (int64_t)step->frames;
    for (; status == 0 && radio->next_chunk + ENT_CHUNK <= w->end; radio->next_chunk += ENT_CHUNK) {
        const int64_t at = radio->next_chunk - w->first;
        ent_heard_chunk chunk = {rx, &radio->place.response, .zero_s = step->channel->zero_s,
                                 .re = w->re + at, .im = w->im + at};
        float complex *out = ent_queue_put_chunk(&rx->queue);
        status = out ? add_the_rest(step->channel, radio, &chunk) : -ENOMEM;
        if (status == 0)
            run_front_end(&chunk, out);
    }
    return status;
}
