/* Brings earlier clocks up to date. They put every radio near its slot at any carrier, so all can
 * send at once, with no turns, and each is looked for around its slot. */
#include "calib/bench/stages.h"

#include "dsp/acquire.h"

#include <errno.h>
#include <stdlib.h>

#define LISTEN_FRAMES 16
#define MIN_LEVEL 8.0 /* over the noise */

typedef struct {
    ent_tones *tones;
    ent_acquire *acquire;
    double noise;
} station;

typedef struct {
    const ent_calibration *cal;
    ent_stream *stream;
    station *stations;
    bool is_listening;
} survey;

static void survey_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const survey *s = context;
    if (s->is_listening)
        ent_acquire_push(s->stations[radio].acquire, rx);
    ent_send_beat(s->stations[radio].tones, ent_stream_radios(s->stream),
                  s->cal->radios[radio].slot_hz, ENT_BEAT_BINS, 0, tx);
}

static int listen_to_all(void *context)
{
    survey *s = context;
    for (size_t i = 0; i < ent_stream_radios(s->stream)->count; i++)
        ent_acquire_reset(s->stations[i].acquire);
    s->is_listening = false;
    int status = ent_stream_run(s->stream, s->cal->settle_blocks, survey_block, s);
    s->is_listening = true;
    if (status == 0)
        status = ent_stream_run(s->stream, LISTEN_FRAMES, survey_block, s);
    return status < 0 ? status : ent_stream_confirm(s->stream);
}

static void find_sender(const survey *s, ent_calib_link *link, int end)
{
    const ent_calib_radio *sender = &s->cal->radios[link->ends[1 - end]];
    const station *listener = &s->stations[link->ends[end]];
    const ent_peak seen = ent_acquire_search(listener->acquire, sender->slot_hz, s->cal->search_hz);
    if (!(seen.level > MIN_LEVEL * listener->noise))
        return;
    link->level[end] = seen.level;
    link->clock_ratio[end] = (s->cal->radios[link->ends[end]].lo_hz + seen.centre_hz) /
                             (sender->lo_hz + sender->slot_hz);
}

/* Works on a copy of the links, so that the turns can start from the same ones if this fails. */
static int adopt(ent_calibration *cal, const survey *s)
{
    ent_calibration trial = *cal;
    trial.links = calloc(cal->link_count + 1, sizeof *trial.links);
    if (!trial.links)
        return -ENOMEM;
    for (size_t k = 0; k < cal->link_count; k++) {
        trial.links[k] = cal->links[k];
        for (int end = 0; end < 2; end++)
            find_sender(s, &trial.links[k], end);
    }
    const int status = ent_correct_los(&trial, ent_stream_radios(s->stream));
    cal->has_clocks = status == 0;
    for (size_t k = 0; k < cal->link_count && status == 0; k++)
        cal->links[k] = trial.links[k];
    cal->tree_depth = trial.tree_depth;
    free(trial.links);
    return status == -EHOSTUNREACH ? 0 : status;
}

int ent_refresh_clocks(ent_calibration *cal, ent_stream *stream)
{
    const ent_radio_set *bench = ent_stream_radios(stream);
    survey s = {.cal = cal, .stream = stream, .stations = calloc(bench->count, sizeof(station))};
    if (!s.stations)
        return -ENOMEM;
    int status = ent_tune_to_clocks(cal, bench);
    for (station *at = s.stations; at < s.stations + bench->count && status == 0; at++) {
        status = ent_tones_create(&at->tones, bench->rate_hz);
        if (status == 0)
            status = ent_acquire_create(&at->acquire, bench->rate_hz, bench->block, ENT_BEAT_BINS);
    }
    if (status == 0)
        status = ent_between_slips(stream, listen_to_all, &s);
    for (size_t i = 0; i < bench->count && status == 0; i++)
        s.stations[i].noise = ent_acquire_noise(s.stations[i].acquire);
    if (status == 0)
        status = adopt(cal, &s);
    for (size_t i = 0; i < bench->count; i++) {
        ent_tones_destroy(s.stations[i].tones);
        ent_acquire_destroy(s.stations[i].acquire);
    }
    free(s.stations);
    return status;
}
