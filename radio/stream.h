/* The block pump. Each block that a radio receives goes to a handler, which gives the next block to
 * send. One stream serves calibration and the run, so that loop delays stay the same for both. */
#ifndef ENT_RADIO_STREAM_H
#define ENT_RADIO_STREAM_H

#include "radio/radio.h"

#include <stdint.h>

typedef struct ent_stream ent_stream;

/* Must fill tx. Calls for different radios may run at once. */
typedef void ent_stream_handler(void *context, size_t radio, const float complex *rx,
                                float complex *tx);
/* Called after each tick on the caller's thread; a negative errno stops the stream with it. */
typedef int ent_stream_watcher(void *context);

typedef struct {
    uint64_t ticks;
    uint64_t samples; /* received, over all radios */
    uint64_t slips;
} ent_stream_totals;

/* The set must outlive the stream. Returns 0 or a negative errno. The caller owns *out. */
int ent_stream_create(ent_stream **out, const ent_radio_set *set, size_t threads);
void ent_stream_watch(ent_stream *stream, ent_stream_watcher *watcher, void *context);
/* Stream for this many ticks, each about a block long; a NULL handler sends zeros. Returns 0, or
 * the first error of a radio or of the watcher. */
int ent_stream_run(ent_stream *stream, size_t ticks, ent_stream_handler *handler, void *context);
/* Send silence until every slip in the blocks so far has been reported. Returns as above. */
int ent_stream_confirm(ent_stream *stream);
/* Call a measurement, and again whenever a slip ends it: meanwhile a tick that reports a slip stops
 * the stream with -ECANCELED. A slip moves delays and phases, so the measurement has to end with
 * ent_stream_confirm. Returns its status, or -EIO if no attempt gets through. */
int ent_stream_retry(ent_stream *stream, int (*measure)(void *context), void *context);
/* The slips of one radio so far. That radio's handler may call this. */
uint64_t ent_stream_slips(const ent_stream *stream, size_t radio);
const ent_radio_set *ent_stream_radios(const ent_stream *stream);
ent_stream_totals ent_stream_get_totals(const ent_stream *stream);
void ent_stream_destroy(ent_stream *stream); /* NULL is fine */

#endif
