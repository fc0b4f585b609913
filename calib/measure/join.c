/* The start-up handshake of radios that share only the air, and whose hosts start at any time.
 *
 * A radio stays silent until it hears all its children in the tree, and then sends a wide beat. So
 * when the root hears its children, every radio is there. The root then starts its node, and each
 * radio starts its own when it hears its parent's. A node that sends many tones cannot be acquired
 * like that, so it first announces itself with a plain beat.
 *
 * The wide beat's phase is keyed with the network id. A radio that follows another calibration
 * would lock too, on a wrong value, so its parent does not count it as there. */
#include "calib/measure/probe.h"
#include "dsp/link_agc.h"

#include <errno.h>
#include <stdlib.h>

#define LISTEN_FRAMES 16
#define ANNOUNCING_FRAMES 96
#define ID_BITS 48
#define BLOCKS_PER_BIT 4
#define ID_FRAMES (ID_BITS * BLOCKS_PER_BIT)
#define KEYING_RAD 0.6      /* the phase deviation; it leaves a steady part to acquire */
#define MIN_CORRELATION 0.7 /* another id reaches this once in ten thousand tries */
#define MAX_MISMATCHES 6    /* in a row; a slip can cause one */

typedef struct {
    size_t radio;
    double min_level, centre_hz;
    bool id_matches;
    double complex beats[ID_FRAMES]; /* a ring of its beat in the last frames */
} child;

typedef struct {
    size_t radio;
    uint64_t network_id;
    child *children;
    size_t child_count, blocks;
} join_state;

static double id_symbol(const join_state *j, size_t block)
{
    return (j->network_id >> (block / BLOCKS_PER_BIT % ID_BITS)) & 1 ? 1 : -1;
}

/* While it waits for its parent the radio has no children left to hear, and sends the id. */
static void meter_handshake(ent_probe *p)
{
    join_state *j = p->all->context;
    ent_acquire_push(p->acquire, p->rx);
    j->blocks++;
    for (child *c = j->children; c < j->children + j->child_count; c++)
        c->beats[j->blocks % ID_FRAMES] = ent_acquire_beat(p->acquire, c->centre_hz);
    p->phase_rad = KEYING_RAD * id_symbol(j, j->blocks);
}

static int listen_for(ent_probes *all, size_t frames)
{
    ent_acquire_reset(all->probes->acquire);
    return ent_probes_run(all, frames);
}

/* The highest normalised correlation, over all delays, of a child's phases with the id. */
static double id_correlation(const join_state *j, const child *c)
{
    double complex mean = 0;
    double symbol_mean = 0;
    for (size_t k = 0; k < ID_FRAMES; k++) {
        mean += c->beats[k];
        symbol_mean += id_symbol(j, k) / ID_FRAMES;
    }
    double power = 0;
    double best = 0;
    for (size_t delay = 0; delay < ID_FRAMES; delay++) {
        double sum = 0;
        for (size_t k = 0; k < ID_FRAMES; k++)
            sum += cimag(c->beats[k] * conj(mean)) * id_symbol(j, k + delay);
        best = fmax(best, sum);
        power += pow(cimag(c->beats[delay] * conj(mean)), 2);
    }
    return best / sqrt(power * ID_FRAMES * (1 - symbol_mean * symbol_mean));
}

static ent_peak search_slot(const ent_probes *all, size_t sender)
{
    const double slot_hz = all->cal->radios[sender].slot_hz;
    return ent_acquire_search(all->probes->acquire, slot_hz, all->cal->search_hz);
}

static bool hears_children(const ent_probes *all, const join_state *j)
{
    for (child *c = j->children; c < j->children + j->child_count; c++) {
        const ent_peak peak = search_slot(all, c->radio);
        c->centre_hz = peak.centre_hz;
        all->cal->faulty_radio = c->radio;
        if (!(peak.level > c->min_level))
            return false;
    }
    return true;
}

static bool ids_match(ent_calibration *cal, const join_state *j)
{
    bool all_match = true;
    for (child *c = j->children; c < j->children + j->child_count; c++) {
        c->id_matches = c->id_matches || id_correlation(j, c) > MIN_CORRELATION;
        all_match &= c->id_matches;
        cal->faulty_radio = c->id_matches ? cal->faulty_radio : c->radio;
    }
    return all_match;
}

static int wait_for_children(ent_probes *all, const join_state *j)
{
    all->cal->faulty_radio = j->children->radio;
    int status = ent_probe_acquire(all->probes, ENT_WIDE_BEAT_BINS);
    for (int mismatches = 0; mismatches < MAX_MISMATCHES && status == 0;) {
        status = listen_for(all, LISTEN_FRAMES);
        if (status < 0 || !hears_children(all, j)) {
            mismatches = 0;
            continue;
        }
        status = listen_for(all, ID_FRAMES);
        if (status < 0 || ids_match(all->cal, j))
            return status;
        mismatches++;
    }
    return status < 0 ? status : -EPROTO;
}

static int wait_for_parent(ent_probes *all, size_t radio)
{
    ent_calibration *cal = all->cal;
    ent_calib_radio *own = &cal->radios[radio];
    const ent_calib_link *link = &cal->links[own->parent_link];
    const size_t parent = cal->faulty_radio = ent_parent_radio(cal, radio);
    ent_probe_send(all->probes, own->slot_hz, ENT_WIDE_BEAT_BINS);
    int status = ent_probe_acquire(all->probes, ENT_BEAT_BINS);
    while (status == 0 && (status = listen_for(all, LISTEN_FRAMES)) == 0) {
        const ent_peak peak = search_slot(all, parent);
        if (peak.level > link->level[ent_link_end(link, radio)] / ENT_GAP_FADE) {
            const double carrier_hz = own->lo_hz + peak.centre_hz - cal->radios[parent].slot_hz;
            own->clock_ppm = 1e6 * (cal->carrier_hz / carrier_hz - 1);
            break;
        }
    }
    return status;
}

static int run_handshake(ent_probes *all)
{
    join_state *j = all->context;
    const ent_calibration *cal = all->cal;
    for (size_t k = 0; k < cal->link_count; k++) {
        const ent_calib_link *link = &cal->links[k];
        const int end = ent_link_end(link, j->radio);
        if (end < 0 || cal->radios[link->ends[1 - end]].parent_link != k)
            continue;
        j->children[j->child_count++] =
            (child){.radio = link->ends[1 - end], .min_level = link->level[end] / ENT_GAP_FADE};
    }
    all->probes->meter = meter_handshake;
    all->skips_fft = true;
    const int status = j->child_count > 0 ? wait_for_children(all, j) : 0;
    j->child_count = 0;
    const bool is_root = cal->radios[j->radio].parent_link == ENT_NO_NEIGHBOUR;
    return status < 0 || is_root ? status : wait_for_parent(all, j->radio);
}

int ent_join(ent_calibration *cal, size_t radio, uint64_t network_id, ent_stream *stream)
{
    join_state j = {radio, network_id, .children = calloc(cal->link_count + 1, sizeof(child))};
    const int status = j.children ? ent_with_probes(cal, stream, run_handshake, &j) : -ENOMEM;
    free(j.children);
    return status;
}

static int send_plain_beat(ent_probes *all)
{
    ent_probe_send(all->probes, *(double *)all->context, ENT_BEAT_BINS);
    return ent_probes_run(all, ANNOUNCING_FRAMES);
}

int ent_announce(const ent_calibration *cal, size_t radio, ent_stream *stream)
{
    double slot_hz = ent_slot_hz(cal, radio, radio);
    ent_calibration copy = *cal;
    return ent_with_probes(&copy, stream, send_plain_beat, &slot_hz);
}
