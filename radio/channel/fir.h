/* The AD9361's programmable FIR filter, in one direction. */
#ifndef ENT_RADIO_CHANNEL_FIR_H
#define ENT_RADIO_CHANNEL_FIR_H

#include <stddef.h>

#define ENT_MAX_FIR_TAPS 128

typedef struct {
    size_t count;  /* of taps; 0 for no filter */
    size_t factor; /* it runs at 1, 2 or 4 times the sample rate */
    /* Scaled so that their sum is the gain at 0 Hz, which is 1 for libad9361's own filters. */
    float taps[ENT_MAX_FIR_TAPS];
} ent_fir;

#endif
