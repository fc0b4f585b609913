/* Crystal errors, from the carrier offsets at both ends of each link. They are added up along a
 * shallow spanning tree of strong links, along which phases are later aligned too. */
#include "calib/bench/calibration.h"

#include <errno.h>
#include <stdlib.h>

#define TURN_FRAMES 8     /* a turn is the time in which one slot's radios send */
#define TURN_FILL_TICKS 3 /* a turn waits this long beyond settle_blocks */
#define REACQUIRE_FRAMES 16
#define MIN_OVER_NOISE 8.0 /* the least ratio of a reacquired beat's level to noise */

static double weaker_level(const ent_calib_link *link)
{
    return fmin(link->level[0], link->level[1]);
}

/* One pass of Bellman-Ford. A link 20 dB under the strongest costs as much as one more hop. */
static bool shorten_routes(ent_calibration *cal, double *costs, double strongest)
{
    bool changed = false;
    for (size_t k = 0; k < cal->link_count; k++) {
        const ent_calib_link *link = &cal->links[k];
        for (int end = 0; end < 2 && link->usable; end++) {
            const double cost =
                costs[link->ends[1 - end]] + 1 + 0.01 * strongest / weaker_level(link);
            if (cost < costs[link->ends[end]]) {
                costs[link->ends[end]] = cost;
                cal->radios[link->ends[end]].parent_link = k;
                changed = true;
            }
        }
    }
    return changed;
}

int ent_build_spanning_tree(ent_calibration *cal, size_t radio_count)
{
    double *costs = calloc(radio_count, sizeof *costs); /* of each radio's route to the root */
    if (!costs)
        return -ENOMEM;
    for (size_t i = 0; i < radio_count; i++) {
        costs[i] = i == 0 ? 0 : HUGE_VAL;
        cal->radios[i].parent_link = ENT_NO_NEIGHBOUR;
    }
    double strongest = 0;
    for (size_t k = 0; k < cal->link_count; k++)
        strongest = fmax(strongest, weaker_level(&cal->links[k]));
    while (shorten_routes(cal, costs, strongest))
        continue;

    int status = 0;
    cal->tree_depth = 0;
    for (size_t i = 0; i < radio_count && status == 0; i++) {
        size_t depth = 0;
        for (size_t k = i; (k = ent_parent_radio(cal, k)) != ENT_NO_NEIGHBOUR;)
            depth++;
        cal->tree_depth = depth > cal->tree_depth ? depth : cal->tree_depth;
        if (isinf(costs[i])) {
            cal->faulty_radio = i;
            status = -EHOSTUNREACH;
        }
    }
    free(costs);
    return status;
}

/* The logarithm of a radio's crystal frequency over the root's. The clock servo refines it. */
static double log_ratio_to_root(const ent_calibration *cal, size_t radio)
{
    double sum = 0;
    while (cal->radios[radio].parent_link != ENT_NO_NEIGHBOUR) {
        const ent_calib_link *link = &cal->links[cal->radios[radio].parent_link];
        const int end = link->ends[1] == radio;
        sum += log(link->clock_ratio[1 - end] / link->clock_ratio[end]) / 2;
        radio = link->ends[1 - end];
    }
    return sum;
}

/* Tune each LO to where its clock_ppm puts the carrier. Retuning, unlike shifting the samples,
 * brings every radio's DC and IQ images to the same frequencies, which the slots avoid. */
static int tune_to_clocks(const ent_probes *all)
{
    int status = 0;
    for (ent_probe *p = all->probes; p < all->probes + all->count && status == 0; p++) {
        const double want_hz = all->cal->carrier_hz / (1 + 1e-6 * p->record->clock_ppm);
        status = p->hardware->ops->tune(p->hardware->priv, want_hz, &p->record->lo_hz);
    }
    return status;
}

/* Drop the links whose ends do not see opposite offsets, since those were not really heard. Then
 * add up the clock ratios along a tree of the rest. */
static int solve_clocks(const ent_probes *all)
{
    ent_calibration *cal = all->cal;
    const double max_hz = ENT_SLOT_HALF_WIDTH_BINS * all->bin_hz;
    for (ent_calib_link *link = cal->links; link < cal->links + cal->link_count; link++)
        link->usable &=
            fabs(link->clock_ratio[0] * link->clock_ratio[1] - 1) * cal->carrier_hz < max_hz;
    const int status = ent_build_spanning_tree(cal, all->count);
    if (status < 0)
        return status;
    double mean = 0;
    for (size_t i = 0; i < all->count; i++)
        mean += log_ratio_to_root(cal, i) / (double)all->count;
    for (size_t i = 0; i < all->count; i++)
        cal->radios[i].clock_ppm = 1e6 * expm1(log_ratio_to_root(cal, i) - mean);
    return tune_to_clocks(all);
}

/* Record what one end of a link heard of the other. */
static void store_tone(const ent_calibration *cal, ent_calib_link *link, int end, ent_found_tone t)
{
    link->level[end] = t.level;
    link->clock_ratio[end] = (cal->radios[link->ends[end]].lo_hz + t.heard_hz) /
                             (cal->radios[link->ends[1 - end]].lo_hz + t.sent_hz);
}

/* The radios of one slot send while the rest listen. */
static int take_turn(ent_probes *all, size_t slot)
{
    ent_calibration *cal = all->cal;
    for (ent_probe *p = all->probes; p < all->probes + all->count; p++) {
        const bool sends = p->record->slot == slot;
        p->meter = sends ? NULL : ent_meter_spectrum;
        p->beat_rad_s = 0;
        if (sends)
            ent_send_clock_tones(p);
    }
    const int status = ent_probes_listen(all, TURN_FRAMES);
    for (ent_calib_link *link = cal->links; link < cal->links + cal->link_count; link++) {
        for (int end = 0; end < 2 && status == 0; end++) {
            if (!link->usable || cal->radios[link->ends[1 - end]].slot != slot)
                continue;
            const ent_found_tone tone = ent_find_clock_tone(&all->probes[link->ends[end]]);
            if (tone.level > 0)
                store_tone(cal, link, end, tone);
        }
    }
    return status;
}

/* With unknown clocks a sender can be anywhere in the band, so the slots take turns. The first turn
 * is that of a slot with no radio, and shows the background. */
static int acquire_clocks(ent_probes *all)
{
    for (size_t i = 0; i < all->count; i++)
        all->cal->radios[i].clock_ppm = 0;
    all->settle_blocks += TURN_FILL_TICKS;
    int status = tune_to_clocks(all);
    if (status == 0)
        status = take_turn(all, all->last_slot + 1);
    for (size_t i = 0; i < all->count && status == 0; i++)
        ent_store_background(&all->probes[i]);
    for (size_t slot = 0; slot <= all->last_slot && status == 0; slot++)
        status = take_turn(all, slot);
    return status < 0 ? status : solve_clocks(all);
}

static void meter_acquisition(ent_probe *p)
{
    if (p->sums.frames == 0)
        ent_acquire_reset(p->acquire);
    ent_acquire_push(p->acquire, p->rx);
}

/* A failure restores the links, so that acquire_clocks can start afresh. */
static int solve_reacquired(const ent_probes *all)
{
    ent_calibration *cal = all->cal;
    ent_calib_link *earlier = calloc(cal->link_count + 1, sizeof *earlier);
    if (!earlier)
        return -ENOMEM;
    for (ent_probe *p = all->probes; p < all->probes + all->count; p++)
        p->noise = ent_acquire_noise(p->acquire);
    for (size_t k = 0; k < cal->link_count; k++) {
        ent_calib_link *link = &cal->links[k];
        earlier[k] = *link;
        for (int end = 0; end < 2; end++) {
            const ent_probe *p = &all->probes[link->ends[end]];
            const double slot_hz = cal->radios[link->ends[1 - end]].slot_hz;
            const ent_peak peak = ent_acquire_search(p->acquire, slot_hz, cal->search_hz);
            if (peak.level > MIN_OVER_NOISE * p->noise)
                store_tone(cal, link, end, (ent_found_tone){slot_hz, peak.centre_hz, peak.level});
        }
    }
    const int status = solve_clocks(all);
    cal->has_clocks = status == 0;
    for (size_t k = 0; k < cal->link_count && status < 0; k++)
        cal->links[k] = earlier[k];
    free(earlier);
    return status == -EHOSTUNREACH ? 0 : status;
}

/* Earlier clocks put every radio near its slot, at any carrier, so all can send at once. */
static int reacquire_clocks(ent_probes *all)
{
    all->skips_fft = true;
    int status = tune_to_clocks(all);
    for (ent_probe *p = all->probes; p < all->probes + all->count && status == 0; p++) {
        ent_probe_send(p, p->record->slot_hz, ENT_BEAT_BINS);
        p->meter = meter_acquisition;
        status = ent_probe_acquire(p, ENT_BEAT_BINS);
    }
    if (status == 0)
        status = ent_probes_listen(all, REACQUIRE_FRAMES);
    return status < 0 ? status : solve_reacquired(all);
}

int ent_calibrate_clocks(ent_calibration *cal, ent_stream *stream)
{
    cal->stage = ENT_CALIB_CLOCKS;
    const int status = cal->has_clocks ? ent_with_probes(cal, stream, reacquire_clocks, NULL) : 0;
    if (status < 0 || cal->has_clocks)
        return status;
    return ent_with_probes(cal, stream, acquire_clocks, NULL);
}
