/* Carries a steady link over a slip. Lost samples step a radio's phase on the air by any angle, and
 * the network would take seconds to settle again. So both ends of a link that jumps go on with its
 * last value, while each node steps its phase back to where it was against its parent. */
#ifndef ENT_DSP_HOLDOVER_H
#define ENT_DSP_HOLDOVER_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

/* A sender that is silent is waited for this many times as long as one that has only jumped. */
#define ENT_SILENT_HOLDS 4

/* Starts zeroed but for the first three. */
typedef struct {
    size_t max_frames;  /* of a hold, after which the link counts as it is; 0: never hold */
    size_t echo_frames; /* after which a step of the node's own phase is heard */
    bool is_to_parent;

    double complex quick, slow; /* averages of the beat */
    double scatter, frames;     /* its mean square about the quick one, and over how many */
    size_t steady_frames;
    size_t held_frames;   /* 0 unless it holds */
    size_t silent_frames; /* of those */
    size_t deaf_frames;
    double complex new_sum; /* of the frames since the beat last moved */
    size_t new_frames;
} ent_holdover;

/* Takes a frame's mixed beat, and returns the one to couple by. Adds to *step_rad any step that the
 * node's phase should take now. */
double complex ent_holdover_follow(ent_holdover *h, double complex beat, double *step_rad);
/* End any hold, and start anew. */
void ent_holdover_release(ent_holdover *h);

#endif
