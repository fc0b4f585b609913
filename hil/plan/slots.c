#include "hil/plan/slots.h"

#include "radio/radio.h"

#include <math.h>
#include <stdlib.h>

#define FRAME_S 4.096e-3
#define CRYSTAL_PPM 25.0 /* the data sheet's */
#define DRIFT_PPM 1.5    /* of a crystal during a run, after its LO was corrected */
#define WIDEST_BEAT_BINS 32.0
#define GOLDEN_RATIO 1.6180339887498949

/* Adjacency lists of all links that are heard, used or not. An arc is an edge in one direction. */
typedef struct {
    const ent_graph *g;
    size_t *first, *next; /* arcs counted from 1, so that 0 ends a list */
} neighbours;

static size_t far_end(const neighbours *n, size_t arc)
{
    return n->g->edges[(arc - 1) / 2].ends[arc % 2];
}

/* Greedy distance-2 colouring, in the nodes' order. */
static void colour(ent_slots *slots, const ent_graph *g)
{
    size_t *room = ent_alloc(2 * (g->node_count + g->edge_count), sizeof *room);
    const neighbours n = {g, room, room + 2 * g->node_count};
    /* By slot: the last node that may not have it, counted from 1. */
    size_t *barred_for = room + g->node_count;
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 2];
        if (edge->heard[0] > 0 || edge->heard[1] > 0) {
            n.next[arc] = n.first[edge->ends[arc % 2]];
            n.first[edge->ends[arc % 2]] = arc + 1;
        }
    }
    slots->of_node = ent_alloc(g->node_count, sizeof *slots->of_node);
    for (size_t i = 0; i < g->node_count; i++) {
        size_t slot = 0;
        for (size_t arc = n.first[i]; arc > 0 && slot < slots->count; arc = n.next[arc - 1]) {
            const size_t near = far_end(&n, arc);
            if (near < i)
                barred_for[slots->of_node[near]] = i + 1;
            for (size_t on = n.first[near]; on > 0; on = n.next[on - 1])
                if (far_end(&n, on) < i)
                    barred_for[slots->of_node[far_end(&n, on)]] = i + 1;
            while (barred_for[slot] == i + 1)
                slot++;
        }
        slots->of_node[i] = slot;
        slots->count = slot >= slots->count ? slot + 1 : slots->count;
    }
    free(room);
}

static void give_each_a_slot(ent_slots *slots, size_t node_count)
{
    slots->of_node = ent_alloc(node_count, sizeof *slots->of_node);
    for (; slots->count < node_count; slots->count++)
        slots->of_node[slots->count] = slots->count;
}

/* Slots lie at (k + 1/4) pitches, so each one's IQ image falls midway between two others. k = 0 is
 * too near DC. They fill the band, because the echo's phase noise falls with distance. */
static double pitch_bins(const ent_slots *slots)
{
    const size_t each_side = (slots->count + 1) / 2;
    return ENT_RADIO_PASSBAND * (double)(2 * slots->block) / ((double)each_side + 0.5);
}

static void place(ent_slots *slots, double min_bins, double extra_bins)
{
    const double pitch = pitch_bins(slots);
    /* Uneven spacing keeps the intermodulation products 2 f_i - f_j off the slots. */
    const double jitter_bins = fmin(pitch / 16, (pitch / 2 - min_bins - extra_bins) / 2);
    slots->centre_hz = ent_alloc(slots->count, sizeof *slots->centre_hz);
    for (size_t slot = 0; slot < slots->count; slot++) {
        /* Neighbours tend to get consecutive slots, so those go to opposite sides. */
        const size_t step = slot / 2 + 1;
        const double k = slot % 2 ? (double)step : -(double)step;
        const double unevenness = 2 * fmod(GOLDEN_RATIO * k * k * (k + 1000), 1) - 1;
        slots->centre_hz[slot] = ((k + 0.25) * pitch + jitter_bins * unevenness) * slots->bin_hz;
    }
    slots->search_hz = (pitch / 4 - jitter_bins) * slots->bin_hz;
    const double spare_bins = pitch / 2 - 2 * jitter_bins - min_bins;
    slots->sounding_beat_bins = 2 * (long)(fmin(WIDEST_BEAT_BINS, ENT_BEAT_BINS + spare_bins) / 2);
    if (slots->sounding_beat_bins < ENT_WIDE_BEAT_BINS)
        slots->sounding_beat_bins = ENT_BEAT_BINS;
}

size_t ent_block_at(double rate_hz)
{
    return (size_t)1 << lrint(log2(FRAME_S * rate_hz / 2));
}

int ent_slots_plan(ent_slots *slots, ent_slots_config config, ent_messages *m)
{
    const double rate_hz = config.node.rate_hz;
    const double carrier_hz = config.node.carrier_hz;
    *slots = (ent_slots){.block = config.node.block};
    slots->bin_hz = rate_hz / (double)(2 * slots->block);
    if (config.all_hear_all)
        give_each_a_slot(slots, config.graph->node_count);
    else
        colour(slots, config.graph);
    if (!ent_waveform_at(config.node.waveform)->has_slots) {
        slots->centre_hz = ent_alloc(slots->count, sizeof *slots->centre_hz);
        return 0;
    }

    const double min_bins = ENT_CLEARANCE_BINS + DRIFT_PPM * 1e-6 * carrier_hz / slots->bin_hz;
    const double extra_bins = (double)ent_waveform_describe(&config.node).extra_bins;
    const double crowding = 2 * (min_bins + extra_bins) / pitch_bins(slots);
    const double offset_hz = 2 * CRYSTAL_PPM * 1e-6 * carrier_hz + 64 * slots->bin_hz;
    if (crowding > 1)
        return ENT_FAIL(m,
                        "%s: the network needs %zu frequency slots, more than fit at %g MS/s%s. "
                        "Raise radio.sample_rate to %g MHz, or use %s.",
                        config.place, slots->count, rate_hz / 1e6,
                        extra_bins > 0 ? " with this waveform, function and number of components"
                                       : "",
                        rate_hz / 1e6 * exp2(ceil(log2(crowding))),
                        config.all_hear_all ? "fewer nodes" : "a sparser network");
    if (offset_hz > ENT_RADIO_PASSBAND * rate_hz)
        return ENT_FAIL(m,
                        "%s: at %g MHz two crystals can put a neighbour %.0f kHz away, outside "
                        "the band. Raise radio.sample_rate to %g MHz.",
                        config.place, carrier_hz / 1e6, offset_hz / 1e3,
                        ceil(offset_hz / ENT_RADIO_PASSBAND / 1e6));
    place(slots, min_bins, extra_bins);
    return 0;
}

void ent_slots_free(ent_slots *slots)
{
    free(slots->of_node);
    free(slots->centre_hz);
    *slots = (ent_slots){0};
}
