/* Starts radios together that share nothing but the air, however far apart their hosts start them.
 *
 * A radio stays silent until it hears all its children in the tree, and then sends a wide beat. So
 * when the root hears its children, everyone is there. The root then starts its node, and each
 * radio starts its own when it hears its parent's. A node of many tones cannot be found like that,
 * so it first announces itself with a plain beat.
 *
 * The wide beat's phase is keyed with a signature. A radio that follows another plan would lock
 * too, on a wrong value, so its parent does not count it as there. */
#include "calib/bench/calibration.h"

#include "dsp/acquire.h"
#include "dsp/link_agc.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LISTEN_FRAMES 16
#define ANNOUNCING_FRAMES 96
#define SIGNATURE_BITS 48
#define BLOCKS_PER_BIT 4
#define SIGNATURE_FRAMES (SIGNATURE_BITS * BLOCKS_PER_BIT)
#define KEYING_RAD 0.6    /* leaves enough of a steady beat to find */
#define MIN_LIKENESS 0.7  /* which another signature reaches once in ten thousand */
#define MAX_MISREADINGS 6 /* in a row; a slip can spoil one */

typedef struct {
    size_t radio;
    double min_level, centre_hz;
    bool has_signed;
    double complex beats[SIGNATURE_FRAMES];
} child;

typedef struct {
    ent_calibration *cal;
    ent_stream *stream;
    uint64_t signature;
    double slot_hz;
    ent_tones *tones;
    ent_acquire *ready, *running;
    child *children;
    size_t child_count;
    size_t blocks;
    bool is_ready;
} roll_call;

static double keying(const roll_call *call, size_t block)
{
    return (call->signature >> (block / BLOCKS_PER_BIT % SIGNATURE_BITS)) & 1 ? 1 : -1;
}

static void call_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    (void)radio;
    roll_call *call = context;
    const ent_radio_set *bench = ent_stream_radios(call->stream);
    ent_acquire_push(call->is_ready ? call->running : call->ready, rx);
    call->blocks++;
    if (call->is_ready) {
        ent_send_beat(call->tones, bench, call->slot_hz, ENT_WIDE_BEAT_BINS,
                      KEYING_RAD * keying(call, call->blocks), tx);
        return;
    }
    memset(tx, 0, bench->block * sizeof *tx);
    for (child *c = call->children; c < call->children + call->child_count; c++)
        c->beats[call->blocks % SIGNATURE_FRAMES] = ent_acquire_beat(call->ready, c->centre_hz);
}

/* The best correlation, over all delays, of a child's phases with the signature. */
static double likeness(const roll_call *call, const child *c)
{
    double complex mean = 0;
    double key_mean = 0;
    for (size_t k = 0; k < SIGNATURE_FRAMES; k++) {
        mean += c->beats[k];
        key_mean += keying(call, k) / SIGNATURE_FRAMES;
    }
    double power = 0;
    double best = 0;
    for (size_t delay = 0; delay < SIGNATURE_FRAMES; delay++) {
        double sum = 0;
        for (size_t k = 0; k < SIGNATURE_FRAMES; k++)
            sum += cimag(c->beats[k] * conj(mean)) * keying(call, k + delay);
        best = fmax(best, sum);
        power += pow(cimag(c->beats[delay] * conj(mean)), 2);
    }
    return best / sqrt(power * SIGNATURE_FRAMES * (1 - key_mean * key_mean));
}

static int listen_to(ent_acquire *acquire, roll_call *call, size_t frames)
{
    ent_acquire_reset(acquire);
    return ent_stream_run(call->stream, frames, call_block, call);
}

static bool hears_children(roll_call *call)
{
    for (child *c = call->children; c < call->children + call->child_count; c++) {
        const ent_peak seen = ent_acquire_search(call->ready, call->cal->radios[c->radio].slot_hz,
                                                 call->cal->search_hz);
        c->centre_hz = seen.centre_hz;
        call->cal->faulty_radio = c->radio;
        if (!(seen.level > c->min_level))
            return false;
    }
    return true;
}

static bool have_signed(roll_call *call)
{
    bool have_all = true;
    for (child *c = call->children; c < call->children + call->child_count; c++) {
        c->has_signed = c->has_signed || likeness(call, c) > MIN_LIKENESS;
        have_all &= c->has_signed;
        call->cal->faulty_radio = c->has_signed ? call->cal->faulty_radio : c->radio;
    }
    return have_all;
}

static int wait_for_children(roll_call *call)
{
    for (int misreadings = 0; misreadings < MAX_MISREADINGS;) {
        int status = listen_to(call->ready, call, LISTEN_FRAMES);
        if (status == 0 && !hears_children(call)) {
            misreadings = 0;
            continue;
        }
        if (status == 0)
            status = listen_to(call->ready, call, SIGNATURE_FRAMES);
        if (status < 0 || have_signed(call))
            return status;
        misreadings++;
    }
    return -EPROTO;
}

static int wait_for_parent(roll_call *call, size_t radio)
{
    ent_calibration *cal = call->cal;
    ent_calib_radio *own = &cal->radios[radio];
    const ent_calib_link *link = &cal->links[own->parent_link];
    cal->faulty_radio = ent_parent_radio(cal, radio);
    const double slot_hz = cal->radios[cal->faulty_radio].slot_hz;
    call->is_ready = true;
    ent_peak seen = {0};
    while (!(seen.level > link->level[ent_link_end(link, radio)] / ENT_GAP_FADE)) {
        const int status = listen_to(call->running, call, LISTEN_FRAMES);
        if (status < 0)
            return status;
        seen = ent_acquire_search(call->running, slot_hz, cal->search_hz);
    }
    own->clock_ppm = 1e6 * (cal->carrier_hz / (own->lo_hz + seen.centre_hz - slot_hz) - 1);
    return 0;
}

static int list_children(roll_call *call, size_t radio)
{
    const ent_calibration *cal = call->cal;
    for (size_t k = 0; k < cal->link_count; k++) {
        const ent_calib_link *link = &cal->links[k];
        const int end = ent_link_end(link, radio);
        if (end < 0 || cal->radios[link->ends[1 - end]].parent_link != k)
            continue;
        child *more = realloc(call->children, (call->child_count + 1) * sizeof *more);
        if (!more)
            return -ENOMEM;
        call->children = more;
        more[call->child_count++] =
            (child){.radio = link->ends[1 - end], .min_level = link->level[end] / ENT_GAP_FADE};
    }
    return 0;
}

int ent_join(ent_calibration *cal, size_t radio, uint64_t signature, ent_stream *stream)
{
    const ent_radio_set *bench = ent_stream_radios(stream);
    roll_call call = {cal, stream, signature, .slot_hz = cal->radios[radio].slot_hz};
    int status = list_children(&call, radio);
    if (status == 0)
        status = ent_tones_create(&call.tones, bench->rate_hz);
    if (status == 0)
        status = ent_acquire_create(&call.ready, bench->rate_hz, bench->block, ENT_WIDE_BEAT_BINS);
    if (status == 0)
        status = ent_acquire_create(&call.running, bench->rate_hz, bench->block, ENT_BEAT_BINS);
    if (status == 0 && call.child_count > 0) {
        cal->faulty_radio = call.children->radio;
        status = wait_for_children(&call);
    }
    if (status == 0 && cal->radios[radio].parent_link != ENT_NO_NEIGHBOUR)
        status = wait_for_parent(&call, radio);
    ent_tones_destroy(call.tones);
    ent_acquire_destroy(call.ready);
    ent_acquire_destroy(call.running);
    free(call.children);
    return status;
}

static void announce_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    (void)radio;
    (void)rx;
    const roll_call *call = context;
    ent_send_beat(call->tones, ent_stream_radios(call->stream), call->slot_hz, ENT_BEAT_BINS, 0,
                  tx);
}

int ent_announce(const ent_calibration *cal, size_t radio, ent_stream *stream)
{
    const ent_calib_radio *own = &cal->radios[radio];
    roll_call call = {.stream = stream,
                      .slot_hz = (cal->carrier_hz + own->slot_hz) / (1 + own->clock_ppm * 1e-6) -
                                 own->lo_hz};
    int status = ent_tones_create(&call.tones, ent_stream_radios(stream)->rate_hz);
    if (status == 0)
        status = ent_stream_run(stream, ANNOUNCING_FRAMES, announce_block, &call);
    ent_tones_destroy(call.tones);
    return status;
}
