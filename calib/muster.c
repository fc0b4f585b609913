/* Starts radios together that share nothing but the air, however far apart their hosts start them.
 *
 * A radio stays silent until it hears all its children in the tree, and then sends a wide beat. So
 * when the root hears its children, everyone is there. The root then starts its node, and each
 * radio starts its own when it hears its parent's. */
#include "calib/calibration.h"

#include "dsp/finder.h"

#include <string.h>

#define LISTEN_FRAMES 16
#define MOST_FADE 4 /* since calibration; beyond it a node would not level the link */

typedef struct {
    const ent_bench *bench;
    double slot_hz;
    ent_waveform *tones;
    ent_finder *ready, *running;
    bool is_ready;
} roll_call;

static void call_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    (void)radio;
    const roll_call *call = context;
    ent_finder_push(call->is_ready ? call->running : call->ready, rx);
    if (call->is_ready)
        ent_send_beat(call->tones, call->bench, call->slot_hz, ENT_WIDE_BEAT_BINS, tx);
    else
        memset(tx, 0, call->bench->block * sizeof *tx);
}

static bool hears(const ent_calibration *cal, const ent_finder *finder, const ent_calib_link *link,
                  int end, double *offset_hz)
{
    const double slot_hz = cal->radios[link->ends[1 - end]].slot_hz;
    const ent_sighting seen = ent_finder_search(finder, slot_hz, cal->search_hz);
    *offset_hz = seen.centre_hz - slot_hz;
    return seen.level > link->level[end] / MOST_FADE;
}

/* ENT_NO_NEIGHBOUR if all are heard. */
static size_t missing_child(const ent_calibration *cal, size_t radio, const roll_call *call)
{
    for (size_t k = 0; k < cal->link_count; k++) {
        const int end = ent_link_end(&cal->links[k], radio);
        double offset_hz;
        if (end >= 0 && cal->radios[cal->links[k].ends[1 - end]].parent_link == k &&
            !hears(cal, call->ready, &cal->links[k], end, &offset_hz))
            return cal->links[k].ends[1 - end];
    }
    return ENT_NO_NEIGHBOUR;
}

static int listen_to(ent_finder *finder, roll_call *call, ent_stream *stream)
{
    ent_finder_reset(finder);
    return ent_stream_run(stream, LISTEN_FRAMES, call_block, call);
}

static int wait_for_all(ent_calibration *cal, size_t radio, roll_call *call, ent_stream *stream)
{
    int status = 0;
    while (status == 0 && (cal->faulty_radio = missing_child(cal, radio, call)) != ENT_NO_NEIGHBOUR)
        status = listen_to(call->ready, call, stream);
    ent_calib_radio *own = &cal->radios[radio];
    if (status < 0 || own->parent_link == ENT_NO_NEIGHBOUR)
        return status;

    call->is_ready = true;
    cal->faulty_radio = ent_parent_radio(cal, radio);
    const ent_calib_link *link = &cal->links[own->parent_link];
    double offset_hz;
    while (status == 0 && !hears(cal, call->running, link, ent_link_end(link, radio), &offset_hz))
        status = listen_to(call->running, call, stream);
    if (status == 0)
        own->clock_ppm = 1e6 * (cal->carrier_hz / (own->lo_hz + offset_hz) - 1);
    return status;
}

int ent_muster(ent_calibration *cal, size_t radio, ent_stream *stream)
{
    const ent_bench *bench = ent_stream_bench(stream);
    roll_call call = {.bench = bench, .slot_hz = cal->radios[radio].slot_hz};
    int status = ent_waveform_create(&call.tones, ENT_WAVEFORM_ENVELOPE, bench->rate_hz);
    if (status == 0)
        status = ent_finder_create(&call.ready, bench->rate_hz, bench->block, ENT_WIDE_BEAT_BINS);
    if (status == 0)
        status = ent_finder_create(&call.running, bench->rate_hz, bench->block, ENT_BEAT_BINS);
    if (status == 0)
        status = wait_for_all(cal, radio, &call, stream);
    ent_waveform_destroy(call.tones);
    ent_finder_destroy(call.ready);
    ent_finder_destroy(call.running);
    return status;
}
