/* Full-duplex streaming on open Plutos. Each radio has a thread for each direction, and a ring of
 * blocks between that thread and the caller. */
#ifndef ENT_RADIO_PLUTO_LANES_H
#define ENT_RADIO_PLUTO_LANES_H

#include "radio/pluto/context.h"

typedef struct ent_lanes ent_lanes;

typedef struct {
    size_t block;
    /* In blocks; the last two are multiples of the first. */
    size_t transfer, queue, notice;
} ent_lane_sizes;

/* Starts the buffers and fills each TX queue with zeros; a radio that fails shows in the first
 * wait. Returns 0 or a negative errno. The caller owns *out, and the contexts outlive it. */
int ent_lanes_start(ent_lanes **out, ent_context *const *contexts, size_t count,
                    ent_lane_sizes sizes);
/* As the calls of radio.h. Only the wait fails: with the first error of any radio, which it names.
 */
int ent_lanes_wait(ent_lanes *l, size_t *failed_radio);
int ent_lanes_read(ent_lanes *l, size_t radio, float complex *block, bool *slipped);
void ent_lanes_write(ent_lanes *l, size_t radio, const float complex *block);
/* After a wait: the least time that a radio took to accept a transfer. */
double ent_lanes_push_s(const ent_lanes *l, size_t radio);
void ent_lanes_stop(ent_lanes *l); /* NULL is fine */

#endif
