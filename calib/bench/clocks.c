/* Crystal errors, from carrier offsets. An uncorrected neighbour can be anywhere in the band, so
 * radios are told apart by turn: those of one slot send while the rest listen. They send two tones,
 * since one alone could hide under a receiver's DC, or under another user's carrier. A turn in
 * which none sends shows where those are. */
#include "calib/bench/stages.h"

#include "dsp/detector.h"
#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define LOWER_TONE_BIN (-21)
#define TONE_GAP_BINS 64
#define DC_REACH_BINS 2
#define CLEAR_OF_BACKGROUND 20.0 /* DC beats with the LO's leak, and so comes and goes */
#define NO_SLOT ((size_t)-1)
#define LISTEN_FRAMES 8
#define MIN_PEAK 5.0 /* over the noise in a bin */

typedef struct {
    ent_tones *tones;
    ent_detector *detector;
    double *power; /* summed over frames, by bin */
    double frames;
    float *background; /* by bin: the strongest steady tone near it, or 0 */
} listener;

typedef struct {
    ent_calibration *cal;
    ent_stream *stream;
    const ent_radio_set *bench;
    listener *listeners;
    size_t slot;
    enum { FLUSHING, FILLING, LISTENING } part;
} turn;

static double bin_hz(const ent_radio_set *bench)
{
    return bench->rate_hz / (double)(2 * bench->block);
}

static void turn_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const turn *t = context;
    const size_t block = t->bench->block;
    listener *l = &t->listeners[radio];
    if (t->cal->radios[radio].slot == t->slot) {
        ent_tones_render(l->tones, LOWER_TONE_BIN * bin_hz(t->bench), 0,
                         ent_beat_rad_s(t->bench->rate_hz, block, TONE_GAP_BINS), tx, block);
        return;
    }
    memset(tx, 0, block * sizeof *tx);
    if (t->part != FLUSHING)
        ent_detector_push(l->detector, rx);
    if (t->part != LISTENING)
        return;
    for (size_t k = 0; k < 2 * block; k++)
        l->power[k] += ent_detector_power(l->detector, (long)k);
    l->frames++;
}

static double power_at(const turn *t, const listener *l, long bin)
{
    return l->power[(size_t)bin & (2 * t->bench->block - 1)] / l->frames;
}

static bool is_taken(const turn *t, const listener *l, long bin)
{
    return power_at(t, l, bin) <
           CLEAR_OF_BACKGROUND * (double)l->background[(size_t)bin & (2 * t->bench->block - 1)];
}

/* The geometric mean ignores the few strong bins. */
static double min_peak(const turn *t, const listener *l)
{
    double log_sum = 0;
    for (size_t k = 0; k < 2 * t->bench->block; k++)
        log_sum += log(power_at(t, l, (long)k) + 1e-30);
    return MIN_PEAK * exp(log_sum / (double)(2 * t->bench->block));
}

static void mark_taken(const turn *t, listener *l)
{
    const long size = 2 * (long)t->bench->block;
    const double min = min_peak(t, l);
    for (long k = 0; k < size; k++) {
        const double power = power_at(t, l, k);
        for (long beside = -DC_REACH_BINS; beside <= DC_REACH_BINS && power > min; beside++) {
            float *near = &l->background[(k + beside) & (size - 1)];
            *near = fmaxf(*near, (float)power);
        }
    }
}

/* What is there anyway must not pass for a tone, and may hide one. A pair with a member there is
 * marked down, so that a whole pair wins over it. That member may have been partly cancelled. */
static double pair_power(const turn *t, const listener *l, long bin)
{
    const double powers[] = {power_at(t, l, bin), power_at(t, l, bin + TONE_GAP_BINS)};
    const bool is_lower_taken = is_taken(t, l, bin);
    if (is_lower_taken == is_taken(t, l, bin + TONE_GAP_BINS))
        return is_lower_taken ? 0 : fmin(powers[0], powers[1]);
    return fmin(powers[is_lower_taken] / 4, powers[!is_lower_taken]);
}

/* Fills in one direction of a link; its clock ratio stays 0 if nothing was heard. */
static void find_sender(const turn *t, ent_calib_link *link, int end)
{
    const listener *l = &t->listeners[link->ends[end]];
    const long half = (long)t->bench->block;
    long lower = -half;
    for (long k = -half; k < half; k++)
        if (pair_power(t, l, k) > pair_power(t, l, lower))
            lower = k;
    if (!(pair_power(t, l, lower) > min_peak(t, l)))
        return;

    const long gap = is_taken(t, l, lower) ? TONE_GAP_BINS : 0;
    const double below = sqrt(power_at(t, l, lower + gap - 1));
    const double peak = sqrt(power_at(t, l, lower + gap));
    const double above = sqrt(power_at(t, l, lower + gap + 1));
    /* Exact for one tone under a Hann window. */
    const double found_bins =
        (double)(lower + gap) + 2 * (above - below) / (below + 2 * peak + above);
    const double heard_hz = t->cal->radios[link->ends[end]].lo_hz + found_bins * bin_hz(t->bench);
    const double sent_hz = t->cal->radios[link->ends[1 - end]].lo_hz +
                           (double)(LOWER_TONE_BIN + gap) * bin_hz(t->bench);
    link->clock_ratio[end] = heard_hz / sent_hz;
    link->level[end] = below * below + peak * peak + above * above;
}

static int take_turn(void *context)
{
    turn *t = context;
    ent_calibration *cal = t->cal;
    for (size_t i = 0; i < t->bench->count; i++) {
        memset(t->listeners[i].power, 0, 2 * t->bench->block * sizeof(double));
        t->listeners[i].frames = 0;
    }
    const size_t ticks[] = {
        [FLUSHING] = cal->settle_blocks, [FILLING] = 3, [LISTENING] = LISTEN_FRAMES};
    int status = 0;
    for (t->part = FLUSHING; t->part <= LISTENING && status == 0; t->part++)
        status = ent_stream_run(t->stream, ticks[t->part], turn_block, t);
    if (status == 0)
        status = ent_stream_confirm(t->stream);
    if (status < 0)
        return status;
    for (size_t i = 0; t->slot == NO_SLOT && i < t->bench->count; i++)
        mark_taken(t, &t->listeners[i]);
    for (size_t k = 0; k < cal->link_count; k++)
        for (int end = 0; end < 2; end++)
            if (cal->links[k].usable && cal->radios[cal->links[k].ends[1 - end]].slot == t->slot)
                find_sender(t, &cal->links[k], end);
    return 0;
}

static int listener_init(listener *l, const ent_radio_set *bench)
{
    l->power = calloc(2 * bench->block, sizeof *l->power);
    l->background = calloc(2 * bench->block, sizeof *l->background);
    if (!l->power || !l->background || ent_tones_create(&l->tones, bench->rate_hz) < 0)
        return -ENOMEM;
    return ent_detector_create(&l->detector, bench->block);
}

int ent_measure_clocks(ent_calibration *cal, ent_stream *stream)
{
    const ent_radio_set *bench = ent_stream_radios(stream);
    turn t = {.cal = cal,
              .stream = stream,
              .bench = bench,
              .listeners = calloc(bench->count, sizeof(listener))};
    if (!t.listeners)
        return -ENOMEM;
    int status = 0;
    size_t last_slot = 0;
    for (size_t i = 0; i < bench->count && status == 0; i++) {
        if (cal->radios[i].slot > last_slot)
            last_slot = cal->radios[i].slot;
        status = listener_init(&t.listeners[i], bench);
        if (status == 0)
            status = bench->radios[i].ops->tune(bench->radios[i].priv, cal->carrier_hz,
                                                &cal->radios[i].lo_hz);
    }
    t.slot = NO_SLOT;
    if (status == 0)
        status = ent_between_slips(stream, take_turn, &t);
    for (t.slot = 0; t.slot <= last_slot && status == 0; t.slot++)
        status = ent_between_slips(stream, take_turn, &t);
    for (size_t i = 0; i < bench->count; i++) {
        ent_tones_destroy(t.listeners[i].tones);
        ent_detector_destroy(t.listeners[i].detector);
        free(t.listeners[i].power);
        free(t.listeners[i].background);
    }
    free(t.listeners);
    return status < 0 ? status : ent_correct_los(cal, bench);
}
