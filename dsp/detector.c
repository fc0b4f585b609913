#include "dsp/detector.h"

#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#define DEFAULT_BLOCK 2048

/* Detectors of the default size share a window, and on each thread a frame buffer, so that those
 * stay in the cache however many nodes there are. */
static float default_window[2 * DEFAULT_BLOCK];
static _Thread_local struct {
    _Alignas(64) float complex in[2 * DEFAULT_BLOCK], out[2 * DEFAULT_BLOCK];
} default_frame;

struct ent_detector {
    ent_fft fft;
    float *rising; /* the window's first half, with each value twice, for I and Q; or NULL */
    float complex *previous;
    const float complex *spectrum;
};

static float peak_of(size_t block)
{
    return (float)(1 / (2 * (double)block * sqrt(3.0 / 8)));
}

static void make_window(float *rising, size_t block)
{
    for (size_t i = 0; i < block; i++)
        rising[2 * i] = rising[2 * i + 1] =
            (float)((double)peak_of(block) *
                    ent_square(sin(ENT_PI * (double)i / (double)(2 * block))));
}

static void make_default_window(void)
{
    make_window(default_window, DEFAULT_BLOCK);
}

int ent_detector_create(ent_detector **out, size_t block)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_default_window);
    if (block < ENT_MAX_SIMD || (block & (block - 1)) != 0)
        return -EINVAL;
    ent_detector *d = calloc(1, sizeof *d);
    if (!d)
        return -ENOMEM;
    d->rising = block == DEFAULT_BLOCK ? NULL : calloc(2 * block, sizeof *d->rising);
    d->previous = calloc(block, sizeof *d->previous);
    if ((!d->rising && block != DEFAULT_BLOCK) || !d->previous ||
        ent_fft_init(&d->fft, 2 * block, ENT_FFT_FORWARD) < 0) {
        ent_detector_destroy(d);
        return -ENOMEM;
    }
    if (d->rising)
        make_window(d->rising, block);
    else
        ent_fft_drop_buffers(&d->fft);
    *out = d;
    return 0;
}

void ent_detector_push(ent_detector *d, const float complex *block)
{
    const size_t n = d->fft.size / 2;
    float complex *in = d->rising ? d->fft.in : default_frame.in;
    float complex *out = d->rising ? d->fft.out : default_frame.out;
    ent_kernels()->slide_frame(d->rising ? d->rising : default_window, peak_of(n), block,
                               d->previous, in, n);
    ent_fft_execute_on(&d->fft, in, out);
    d->spectrum = out;
}

static double complex at(const ent_detector *d, long bin)
{
    return (double complex)d->spectrum[(size_t)bin & (d->fft.size - 1)];
}

ent_beat ent_detector_beat(const ent_detector *d, long centre_bin, long half_width, long beat_bins)
{
    ent_beat sum = {0};
    for (long k = -half_width; k <= half_width; k++) {
        const double complex term = at(d, centre_bin + k + beat_bins) * conj(at(d, centre_bin + k));
        sum.beat += term;
        sum.moment_bins += (double)k * term;
    }
    return sum;
}

double ent_detector_power(const ent_detector *d, long bin)
{
    return ent_power(at(d, bin));
}

void ent_detector_destroy(ent_detector *d)
{
    if (!d)
        return;
    ent_fft_free(&d->fft);
    free(d->rising);
    free(d->previous);
    free(d);
}
