#include "radio/channel/sample_queue.h"

#include "dsp/channel_kernels.h"
#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static void copy_in(ent_sample_queue *q, uint64_t at, const float complex *samples, size_t n)
{
    while (n > 0) {
        float complex *place = q->ring + at % q->size;
        const size_t part = ent_min_size(n, (size_t)(q->ring + q->size - place));
        if (samples)
            memcpy(place, samples, part * sizeof *place);
        else
            memset(place, 0, part * sizeof *place);
        samples = samples ? samples + part : NULL;
        at += part;
        n -= part;
    }
}

/* The ring grows in small steps, since a smaller one stays in the cache better. */
static int make_room(ent_sample_queue *q, size_t n)
{
    const size_t fill = ent_queue_fill(q);
    if (fill + n <= q->size)
        return 0;
    ent_sample_queue larger = *q;
    larger.size = ((fill + n) / 8 * 9 / ENT_CHUNK + 2) * ENT_CHUNK;
    larger.ring = aligned_alloc(64, larger.size * sizeof *larger.ring);
    if (!larger.ring)
        return -ENOMEM;
    if (fill > 0) {
        const size_t head = (size_t)(q->read % q->size);
        const size_t part = ent_min_size(fill, q->size - head);
        copy_in(&larger, q->read, q->ring + head, part);
        copy_in(&larger, q->read + part, q->ring, fill - part);
    }
    free(q->ring);
    *q = larger;
    return 0;
}

int ent_queue_put(ent_sample_queue *q, const float complex *samples, size_t n)
{
    if (make_room(q, n) < 0)
        return -ENOMEM;
    copy_in(q, q->written, samples, n);
    q->written += n;
    return 0;
}

void ent_queue_take(ent_sample_queue *q, float complex *samples, size_t n)
{
    const size_t held = ent_min_size(n, ent_queue_fill(q));
    if (held > 0) {
        const size_t head = (size_t)(q->read % q->size);
        const size_t part = ent_min_size(held, q->size - head);
        memcpy(samples, q->ring + head, part * sizeof *samples);
        memcpy(samples + part, q->ring, (held - part) * sizeof *samples);
    }
    memset(samples + held, 0, (n - held) * sizeof *samples);
    q->read += n;
}

float complex *ent_queue_put_chunk(ent_sample_queue *q)
{
    if (make_room(q, ENT_CHUNK) < 0)
        return NULL;
    q->written += ENT_CHUNK;
    return q->ring + (q->written - ENT_CHUNK) % q->size;
}

const float complex *ent_queue_take_chunk(ent_sample_queue *q, float complex *scratch)
{
    if (ent_queue_fill(q) < ENT_CHUNK) {
        ent_queue_take(q, scratch, ENT_CHUNK);
        return scratch;
    }
    q->read += ENT_CHUNK;
    return q->ring + (q->read - ENT_CHUNK) % q->size;
}

const float complex *ent_queue_newest_chunk(const ent_sample_queue *q)
{
    return q->ring + (q->written - ENT_CHUNK) % q->size;
}

void ent_queue_free(ent_sample_queue *q)
{
    free(q->ring);
    *q = (ent_sample_queue){0};
}
