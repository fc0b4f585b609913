/* Follows a node's own hops as they come back in its echo. That finds the bins to blank, and it
 * measures the loop delay. */
#ifndef ENT_DSP_SHARED_ECHO_TRACK_H
#define ENT_DSP_SHARED_ECHO_TRACK_H

#include "dsp/detector.h"
#include "dsp/shared/hopping.h"

#define ENT_KEPT_HOPS 32 /* which last for over 1.5 s */
/* A gap is long enough to hold a whole frame, wherever the receiver's blocks start. */
#define ENT_GAP_BLOCKS 3

typedef struct {
    long bin; /* of the pilot */
    double power;
    uint64_t first_block;
    bool has_gap; /* its first ENT_GAP_BLOCKS are silent */
} ent_hop;

/* Starts zeroed. */
typedef struct {
    ent_hop hops[ENT_KEPT_HOPS]; /* a ring */
    uint64_t sent;               /* how many hops */
    uint64_t heard;              /* the number of the one that the echo is of */
    bool is_following;           /* two hops in a row were steady, and the echo is still there */
    size_t steady_frames, unsteady_frames; /* in this hop; and in a row */
    bool was_steady;                       /* the hop before */
    double delay_blocks;                   /* from writing a sample to reading it; 0 until known */
} ent_echo_track;

static inline ent_hop *ent_hop_numbered(ent_echo_track *t, uint64_t number)
{
    return &t->hops[number % ENT_KEPT_HOPS];
}

/* The magnitude of the first two beats of a hop's tones. */
double ent_echo_strength(const ent_detector *d, const ent_hop *hop, const long *beat_bins);
/* Set `heard` for the frame that ends with this block. A hop has been sent. */
void ent_find_echo(ent_echo_track *t, const ent_detector *d, const long *beat_bins, uint64_t block);
/* Then say whether that frame's echo was as the one before predicts. */
void ent_note_steadiness(ent_echo_track *t, bool is_steady);

#endif
