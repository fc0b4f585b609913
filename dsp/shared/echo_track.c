#include "dsp/shared/echo_track.h"

#include "dsp/maths.h"

#define STEADY_FRAMES 10 /* in a hop, which neither noise nor a neighbour is likely to give */
#define LOST_FRAMES 48
/* A slip can shorten the loop delay by a few blocks. Any earlier, a beat at the next hop's bins is
 * a strong neighbour's. */
#define EARLY_BLOCKS 5.0
#define DELAY_HOPS 8 /* over which the loop delay is averaged, unless it steps */

double ent_echo_strength(const ent_detector *d, const ent_hop *hop, const long *beat_bins)
{
    return sqrt(ent_magnitude(ent_detector_beat(d, hop->bin, 1, beat_bins[0]).beat) *
                ent_magnitude(ent_detector_beat(d, hop->bin, 1, beat_bins[1]).beat));
}

/* The echo changes hop when the middle of a frame passes the hop's first sample. */
static void change_hop(ent_echo_track *t, uint64_t number, uint64_t block)
{
    const ent_hop *hop = ent_hop_numbered(t, number);
    t->was_steady = number == t->heard + 1 && t->steady_frames >= STEADY_FRAMES;
    if (t->was_steady && !hop->has_gap) {
        const double change = (double)(block - hop->first_block) - 0.5 - t->delay_blocks;
        t->delay_blocks += fabs(change) > 1 || !t->is_following ? change : change / DELAY_HOPS;
    }
    t->heard = number;
    t->steady_frames = 0;
}

void ent_find_echo(ent_echo_track *t, const ent_detector *d, const long *beat_bins, uint64_t block)
{
    const uint64_t oldest = t->sent > ENT_KEPT_HOPS ? t->sent - ENT_KEPT_HOPS : 0;
    uint64_t first = oldest;
    uint64_t end = t->sent;
    if (t->is_following) {
        first = t->heard;
        const bool is_due =
            first + 1 < t->sent && (double)(block - ent_hop_numbered(t, first + 1)->first_block) >
                                       t->delay_blocks - EARLY_BLOCKS;
        end = first + 1 + is_due;
    }
    uint64_t best = first;
    double strongest = 0;
    for (uint64_t number = first; number < end && end > first + 1; number++) {
        const double strength = ent_echo_strength(d, ent_hop_numbered(t, number), beat_bins);
        best = strength > strongest ? number : best;
        strongest = fmax(strongest, strength);
    }
    /* In a gap there is nothing to find, so the search keeps to a hop that was steady. */
    const bool may_be_gap = !t->is_following && t->steady_frames >= STEADY_FRAMES &&
                            t->unsteady_frames < ENT_GAP_BLOCKS + 3;
    if (best != t->heard && (!may_be_gap || best == t->heard + 1))
        change_hop(t, best, block);
}

void ent_note_steadiness(ent_echo_track *t, bool is_steady)
{
    t->steady_frames += is_steady;
    t->unsteady_frames = is_steady ? 0 : t->unsteady_frames + 1;
    if (t->was_steady && t->steady_frames >= STEADY_FRAMES && t->delay_blocks > 0)
        t->is_following = true;
    if (t->unsteady_frames > LOST_FRAMES)
        t->is_following = t->was_steady = false;
}
