/* Full-duplex streaming on open Plutos. Each radio has a thread for each direction, and a ring of
 * blocks between that thread and the caller. */
#ifndef ENT_RADIO_PLUTO_IO_THREADS_H
#define ENT_RADIO_PLUTO_IO_THREADS_H

#include "radio/pluto/context.h"

typedef struct ent_io_threads ent_io_threads;

typedef struct {
    size_t block;
    /* In blocks; the last two are multiples of the first. */
    size_t transfer, queue, notice;
} ent_lane_sizes;

/* Starts the buffers and fills each TX queue with zeros; a radio that fails shows in the first
 * wait. Returns 0 or a negative errno. The caller owns *out, and the contexts outlive it. */
int ent_io_threads_start(ent_io_threads **out, ent_context *const *contexts, size_t count,
                         ent_lane_sizes sizes);
/* As the calls of radio.h. Only the wait fails: with the first error of any radio, which it names.
 */
int ent_io_threads_wait(ent_io_threads *l, size_t *failed_radio);
int ent_io_threads_read(ent_io_threads *l, size_t radio, float complex *block, bool *slipped);
void ent_io_threads_write(ent_io_threads *l, size_t radio, const float complex *block);
/* After a wait: the least time that a radio took to accept a transfer. */
double ent_io_threads_push_s(const ent_io_threads *l, size_t radio);
void ent_io_threads_stop(ent_io_threads *l); /* NULL is fine */

#endif
