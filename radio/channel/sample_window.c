#include "radio/channel/sample_window.h"

#include "dsp/channel_kernels.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

int ent_window_reserve(ent_sample_window *w, int64_t keep, int64_t until)
{
    if (until - w->first <= (int64_t)w->size)
        return 0;
    keep = keep < w->end ? keep : w->end;
    /* Whole vectors are dropped, so that the samples keep their alignment. */
    const size_t dropped =
        keep > w->first ? (size_t)(keep - w->first) / ENT_MAX_SIMD * ENT_MAX_SIMD : 0;
    const size_t kept = (size_t)(w->end - w->first) - dropped;
    /* With room for twice what is kept, each sample is moved once at most. */
    const size_t needed = (size_t)(until - w->first) - dropped + kept;
    ent_sample_window moved = *w;
    if (needed > w->size) {
        moved.size = (needed / ENT_CHUNK + 2) * ENT_CHUNK;
        moved.re = aligned_alloc(64, 2 * moved.size * sizeof(float));
        if (!moved.re)
            return -ENOMEM;
        memset(moved.re, 0, 2 * moved.size * sizeof(float));
        moved.im = moved.re + moved.size;
    }
    if (kept > 0) {
        memmove(moved.re, w->re + dropped, kept * sizeof(float));
        memmove(moved.im, w->im + dropped, kept * sizeof(float));
    }
    if (moved.re != w->re)
        free(w->re);
    moved.first += (int64_t)dropped;
    *w = moved;
    return 0;
}

void ent_window_copy(const ent_sample_window *w, int64_t first, size_t n, float *re, float *im)
{
    const int64_t from = first > w->first ? first : w->first;
    const int64_t end = first + (int64_t)n < w->end ? first + (int64_t)n : w->end;
    memset(re, 0, n * sizeof *re);
    memset(im, 0, n * sizeof *im);
    if (from >= end)
        return;
    memcpy(re + (from - first), w->re + (from - w->first), (size_t)(end - from) * sizeof *re);
    memcpy(im + (from - first), w->im + (from - w->first), (size_t)(end - from) * sizeof *im);
}

void ent_window_free(ent_sample_window *w)
{
    free(w->re);
    *w = (ent_sample_window){0};
}
