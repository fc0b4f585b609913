/* One direction of a Pluto's kernel buffers: a queue of samples between the converter, which never
 * waits, and a host that takes or brings them in blocks. */
#ifndef ENT_RADIO_IIOD_DMA_H
#define ENT_RADIO_IIOD_DMA_H

#include "radio/samples.h"

#include <stdbool.h>

#define ENT_DMA_MAX_BYTES ((size_t)256 << 20)
/* The most samples that a converter moves at once. */
#define ENT_DMA_MAX_BURST ((size_t)1 << 16)

/* Starts zeroed but for kernel_count. */
typedef struct {
    size_t kernel_count; /* for the next buffer; it outlives the client */
    bool has_slipped;    /* sticky, until a client clears it */

    ent_sample *ring; /* NULL while no buffer is open */
    size_t size, head, fill;
    size_t block;
    size_t slack; /* the samples of all kernel buffers but the one that iiod holds */
    bool is_cyclic;
    size_t gap;        /* samples that an injected slip has yet to lose */
    bool is_awaited;   /* a client is blocked on this queue */
    bool is_abandoned; /* its client stalled, so lockstep has stopped waiting for it */
} ent_dma;

/* Whether buffers of so many samples are within ENT_DMA_MAX_BYTES. */
bool ent_dma_fits(const ent_dma *d, size_t block, bool is_cyclic);
/* For a closed queue. Returns 0 or -ENOMEM. */
int ent_dma_open(ent_dma *d, size_t block, bool is_cyclic);
void ent_dma_close(ent_dma *d);

/* The host's side, where samples may be unaligned. A block fits if ent_dma_can_push said so. */
void ent_dma_put(ent_dma *d, const void *samples, size_t n);
void ent_dma_take(ent_dma *d, void *samples, size_t n);
/* burst is how many samples the converter moves at once. */
bool ent_dma_can_push(const ent_dma *d, size_t burst);
/* Whether a receiving queue would lose the next burst. */
bool ent_dma_is_full(const ent_dma *d);

/* The converter's side. It captures a burst, in parts, only if the queue was not full before. */
void ent_dma_capture(ent_dma *d, const ent_sample *samples, size_t n);
void ent_dma_overflow(ent_dma *d);
void ent_dma_play(ent_dma *d, ent_sample *samples, size_t n);

#endif
