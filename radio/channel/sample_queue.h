/* Samples between a host and a front end, in a ring that grows as needed. */
#ifndef ENT_RADIO_CHANNEL_SAMPLE_QUEUE_H
#define ENT_RADIO_CHANNEL_SAMPLE_QUEUE_H

#include <complex.h>
#include <stddef.h>
#include <stdint.h>

/* Starts zeroed. Samples are counted from the start of the stream. The reader may pass the writer:
 * it then gets zeros, and the samples that come too late are lost. */
typedef struct {
    float complex *ring;
    size_t size; /* a multiple of ENT_CHUNK */
    uint64_t written, read;
} ent_sample_queue;

static inline size_t ent_queue_fill(const ent_sample_queue *q)
{
    return q->written > q->read ? (size_t)(q->written - q->read) : 0;
}

/* NULL puts zeros. Returns 0 or -ENOMEM. */
int ent_queue_put(ent_sample_queue *q, const float complex *samples, size_t n);
void ent_queue_take(ent_sample_queue *q, float complex *samples, size_t n);
/* The same in place, for a side that only ever moves ENT_CHUNK samples. The first gives the chunk
 * to fill, or NULL without memory. The second may use scratch, and its result lasts until a put. */
float complex *ent_queue_put_chunk(ent_sample_queue *q);
const float complex *ent_queue_take_chunk(ent_sample_queue *q, float complex *scratch);
/* The last chunk that was put in place. There has to be one. */
const float complex *ent_queue_newest_chunk(const ent_sample_queue *q);
void ent_queue_free(ent_sample_queue *q);

#endif
