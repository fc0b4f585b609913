/* Undoes a node's own slips. A slip in TX steps its phases on the air: the echo moves, and the
 * neighbours do not. A slip in RX moves both alike, and needs nothing. Left alone, each step would
 * move the whole network's phase by the node's share of it, and so its mean rate. */
#ifndef ENT_DSP_SHARED_SLIP_UNDO_H
#define ENT_DSP_SHARED_SLIP_UNDO_H

#include "dsp/waveforms/shared.h"

/* Starts zeroed. */
typedef struct {
    bool has_frame;
    double complex echo[ENT_MAX_BEATS];  /* of the last few valid frames, moved on by theta since */
    double complex heard[ENT_MAX_BEATS]; /* averaged over those frames */
    double angle_variance;               /* of a frame's against that average */
    size_t invalid_frames;

    /* After a jump of the echo: */
    size_t frames_to_judge;
    double jumps_rad[ENT_MAX_BEATS];
    double complex before[ENT_MAX_BEATS], after[ENT_MAX_BEATS];

    /* A step of the node's own that has yet to come back in the echo: */
    size_t frames_in_flight;
    double steps_rad[ENT_MAX_BEATS];
    size_t slips;
} ent_slip_undo;

/* Call for every block. advances_rad is how far each theta had moved in the block that the frame
 * is the echo of. Returns whether steps_rad is to be added to the phases now. */
bool ent_slip_undo_step(ent_slip_undo *u, const ent_shared_waveform_state *w,
                        const double *advances_rad);
/* Have steps_rad take the phases that are heard. */
void ent_slip_undo_align(ent_slip_undo *u, const ent_shared_waveform_state *w);

#endif
