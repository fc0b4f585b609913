/* The kernels for one instruction set. The Makefile compiles this once for each, and sets ENT_SET
 * to its name. A node's short kernels are here, and the rest are in the headers. */
#include "dsp/kernels/coupling.h"
#include "dsp/kernels/frontends.h"
#include "dsp/kernels/links.h"

#if WIDTH >= 8
#include "dsp/kernels/frame_fft.h"
#else
#define transform_frame NULL
#endif

static void add_tone(const ent_tone *tone, const float complex *starts, size_t segments,
                     float complex *out)
{
    for (size_t s = 0; s < segments; s++) {
        const floats re = broadcast(crealf(starts[s]));
        const floats im = broadcast(cimagf(starts[s]));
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

static float complex correlate(const float complex *a, const float complex *b, size_t n)
{
    floats sums[4] = {{0}};
    size_t i = 0;
    for (; i + WIDTH <= n; i += WIDTH) {
        const phasors x = load_interleaved(a + i);
        const phasors y = load_interleaved(b + i);
        sums[0] += x.re * y.re;
        sums[1] += x.im * y.im;
        sums[2] += x.im * y.re;
        sums[3] += x.re * y.im;
    }
    float complex sum =
        prefix_sum(sums[0] + sums[1])[WIDTH - 1] + I * prefix_sum(sums[2] - sums[3])[WIDTH - 1];
    for (; i < n; i++)
        sum += a[i] * conjf(b[i]);
    return sum;
}

#ifndef ENT_SET
#define ENT_SET unnamed
#endif
#define DEFINE(name)                                                                               \
    const ent_kernel_set ent_kernels_##name = {                                                    \
        #name,     draw_normals,     add_tone,         slide_frame,  transform_frame,              \
        correlate, transmit,         receive,          analyse,      synthesise,                   \
        sum_links, add_moving_paths, multiply_by_rays, add_chirp,    take_tanh,                    \
        exp_2x,    add_tanh_band,    subtract,         add_products, subtract_band}
#define DEFINE_NAMED(name) DEFINE(name)

DEFINE_NAMED(ENT_SET);
