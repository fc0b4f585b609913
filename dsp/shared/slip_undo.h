/* Undoes a node's own slips. A slip in TX steps its phases on the air: the echo moves, and the
 * neighbours do not. A slip in RX moves both alike, and needs nothing. Left alone, each step would
 * move the whole network's phase by the node's share of it, and so its mean rate. */
#ifndef ENT_DSP_SHARED_SLIP_UNDO_H
#define ENT_DSP_SHARED_SLIP_UNDO_H

#include "dsp/waveforms/shared.h"

#define ENT_STEPS_IN_FLIGHT 3

/* A step of the node's own that has yet to come back in the echo. */
typedef struct {
    size_t frames_left; /* in which it can; 0 for none */
    double rad[ENT_MAX_BEATS];
} ent_own_step;

/* Starts zeroed. */
typedef struct {
    bool has_frame;
    double complex echo[ENT_MAX_BEATS];  /* of the last few valid frames, moved on by theta since */
    double complex heard[ENT_MAX_BEATS]; /* averaged over those frames */
    double angle_variance;               /* of a frame's against that average */
    size_t invalid_frames;

    /* After a jump of the echo. If a second comes before the first is judged, both are kept. */
    size_t frames_to_judge;
    double jumps_rad[2][ENT_MAX_BEATS];
    double complex before[ENT_MAX_BEATS], after[ENT_MAX_BEATS];

    ent_own_step steps[ENT_STEPS_IN_FLIGHT]; /* the newest first */
    size_t slips;
} ent_slip_undo;

/* Call for every block. advances_rad is how far each theta had moved in the block that the frame
 * is the echo of. Returns whether the newest step is to be added to the phases now. */
bool ent_slip_undo_step(ent_slip_undo *u, const ent_shared_waveform_state *w,
                        const double *advances_rad);
/* Make the newest step the one that takes the phases that are heard. */
void ent_slip_undo_align(ent_slip_undo *u, const ent_shared_waveform_state *w);

#endif
