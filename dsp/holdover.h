/* Holdover of one link through a slip. Lost samples step a radio's phase by any angle, and the
 * network would take seconds to settle again. So when a beat jumps, both ends keep using its last
 * value, while each node steps its phase back against its parent in a spanning tree. */
#ifndef ENT_DSP_HOLDOVER_H
#define ENT_DSP_HOLDOVER_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

/* Holdover may last this many times max_frames while the sender is silent. */
#define ENT_SILENCE_FACTOR 4

/* Starts zeroed but for the first three members. */
typedef struct {
    size_t max_frames;  /* of a holdover, after which the new beat is accepted; 0 disables it */
    size_t echo_frames; /* the round trip, until the node hears a step of its own phase */
    bool is_to_parent;

    double complex fast, slow; /* exponential averages of the beat */
    double variance, frames;   /* the beat's variance about fast, and the frames in that average */
    size_t steady_frames;      /* in a row, in which the two averages agreed */
    size_t held_frames;        /* the length of the present holdover, or 0 */
    size_t silent_frames;      /* those of them in which the sender was silent */
    size_t blanked_frames;     /* still to ignore after a phase step */
    double complex new_sum;    /* of the beat, over the new_frames since it last moved */
    size_t new_frames;
} ent_holdover;

/* Takes a frame's beat, mixed with q, and returns the beat to use. Adds to *step_rad any step that
 * the node's phase should take now. */
double complex ent_holdover_update(ent_holdover *h, double complex beat, double *step_rad);
/* End any holdover, and forget the averages. */
void ent_holdover_release(ent_holdover *h);

#endif
