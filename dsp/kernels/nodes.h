/* A node's transmitter and its detector's window. */
#ifndef ENT_DSP_KERNELS_NODES_H
#define ENT_DSP_KERNELS_NODES_H

#include "dsp/kernels/simd.h"

static void add_tone(const ent_tone *tone, const float complex *starts, size_t stretches,
                     float complex *out)
{
    for (size_t s = 0; s < stretches; s++) {
        const floats re = all(crealf(starts[s]));
        const floats im = all(cimagf(starts[s]));
        float *at = (float *)(out + s * ENT_TONE_SAMPLES);
        for (size_t i = 0; i < 2 * (size_t)ENT_TONE_SAMPLES; i += WIDTH)
            store(at + i,
                  load(at + i) + re * load(tone->direct + i) + im * load(tone->times_j + i));
    }
}

static void slide_frame(const float *rising, float peak, const float complex *block,
                        float complex *previous, float complex *frame, size_t n)
{
    for (size_t i = 0; i < 2 * n; i += WIDTH) {
        const floats window = load(rising + i);
        const floats now = load((const float *)block + i);
        store((float *)frame + i, window * load((float *)previous + i));
        store((float *)(frame + n) + i, (peak - window) * now);
        store((float *)previous + i, now);
    }
}

#endif
