/* A virtual Pluto's kernel buffers, with their overflows and underflows. */
#include "radio/iiod/ad9361_state.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

bool ent_dma_fits(const ent_dma *d, size_t block, bool is_cyclic)
{
    return block <= ENT_DMA_MAX_BYTES / sizeof(ent_sample) / (is_cyclic ? 1 : d->kernel_count);
}

int ent_dma_open(ent_dma *d, size_t block, bool is_cyclic)
{
    const size_t count = is_cyclic ? 1 : d->kernel_count;
    if (!ent_dma_fits(d, block, is_cyclic))
        return -ENOMEM;
    d->size = count * block + ENT_DMA_MAX_BURST;
    d->block = block;
    d->slack = (count - 1) * block;
    d->is_cyclic = is_cyclic;
    d->ring = calloc(d->size, sizeof *d->ring);
    return d->ring ? 0 : -ENOMEM;
}

void ent_dma_close(ent_dma *d)
{
    free(d->ring);
    *d = (ent_dma){.kernel_count = d->kernel_count, .has_slipped = d->has_slipped};
}

void ent_dma_put(ent_dma *d, const void *samples, size_t n)
{
    const size_t tail = ((d->is_cyclic ? 0 : d->head) + d->fill) % d->size;
    const size_t first = ent_min_size(n, d->size - tail);
    memcpy(d->ring + tail, samples, first * sizeof *d->ring);
    memcpy(d->ring, (const char *)samples + first * sizeof *d->ring, (n - first) * sizeof *d->ring);
    d->fill += n;
}

void ent_dma_take(ent_dma *d, void *samples, size_t n)
{
    const size_t first = ent_min_size(n, d->size - d->head);
    memcpy(samples, d->ring + d->head, first * sizeof *d->ring);
    memcpy((char *)samples + first * sizeof *d->ring, d->ring, (n - first) * sizeof *d->ring);
    d->head = (d->head + n) % d->size;
    d->fill -= n;
}

bool ent_dma_is_full(const ent_dma *d)
{
    /* A lone kernel buffer fills only while a client waits for it. */
    return d->slack > 0 ? d->fill >= d->slack : d->fill >= d->block || !d->is_awaited;
}

/* Returns how many of n samples an injected slip takes. */
static size_t drop_slipped(ent_dma *d, size_t n)
{
    const size_t lost = ent_min_size(d->gap, n);
    d->gap -= lost;
    d->has_slipped |= lost > 0;
    return lost;
}

static void count_moved(ent_dma *d, size_t n)
{
    d->in_block += n;
    if (d->in_block == d->block) {
        d->in_block = 0;
        d->gap += d->block_gap;
    }
}

void ent_dma_capture(ent_dma *d, const ent_sample *samples, size_t n)
{
    for (size_t at = drop_slipped(d, n); at < n; at += drop_slipped(d, n - at)) {
        const size_t part = ent_min_size(n - at, d->block - d->in_block);
        ent_dma_put(d, samples + at, part);
        count_moved(d, part);
        at += part;
    }
}

void ent_dma_overflow(ent_dma *d)
{
    d->fill -= d->fill % d->block; /* gaps fall between blocks */
    d->in_block = 0;
    d->has_slipped = true;
}

void ent_dma_play(ent_dma *d, ent_sample *samples, size_t n)
{
    if (d->is_cyclic && d->fill > 0) {
        for (size_t k = 0; k < n; k++, d->head = (d->head + 1) % d->fill)
            samples[k] = d->ring[d->head];
        return;
    }
    memset(samples, 0, n * sizeof *samples);
    size_t at = drop_slipped(d, n);
    for (; at < n && d->fill > 0; at += drop_slipped(d, n - at)) {
        const size_t part = ent_min_size(ent_min_size(n - at, d->fill), d->block - d->in_block);
        ent_dma_take(d, samples + at, part);
        count_moved(d, part);
        at += part;
    }
    d->has_slipped |= at < n;
}
