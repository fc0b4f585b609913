/* The AD9361's programmable FIR filter, in one direction. */
#ifndef ENT_RADIO_CHANNEL_FIR_H
#define ENT_RADIO_CHANNEL_FIR_H

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#define ENT_MAX_FIR_TAPS 128

typedef struct {
    size_t count;  /* of taps; 0 for no filter */
    size_t factor; /* it runs at 1, 2 or 4 times the sample rate */
    /* Scaled so that their sum is the gain at 0 Hz, which is 1 for libad9361's own filters. */
    float taps[ENT_MAX_FIR_TAPS];
} ent_fir;

static inline bool ent_firs_are_equal(const ent_fir *a, const ent_fir *b)
{
    return a->count == b->count && a->factor == b->factor &&
           memcmp(a->taps, b->taps, a->count * sizeof *a->taps) == 0;
}

#endif
