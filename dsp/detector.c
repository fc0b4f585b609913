#include "dsp/detector.h"

#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_BLOCK (ENT_SQUARE_SIDE * ENT_SQUARE_SIDE / 2)

/* Detectors of the default size share their tables, and on each thread a frame buffer, so that
 * those stay in the cache however many nodes there are. */
static ent_square_fft default_plan;
static float default_window[2 * DEFAULT_BLOCK];
static _Thread_local struct {
    _Alignas(64) float complex in[2 * DEFAULT_BLOCK], out[2 * DEFAULT_BLOCK];
} default_frame;

struct ent_detector {
    size_t block;
    ent_fft fft;   /* zeros if the kernels have a transform of this size */
    float *rising; /* the window's first half, with each value twice, for I and Q; or NULL */
    float complex *previous;
    float complex *spectrum;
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

static void make_default_tables(void)
{
    ent_square_fft *plan = &default_plan;
    make_window(default_window, DEFAULT_BLOCK);
    plan->peak = peak_of(DEFAULT_BLOCK);
    for (size_t i = 0; i < DEFAULT_BLOCK; i++)
        plan->rising[i] = default_window[2 * i];
    const double root_rad = -ENT_TWO_PI / (ENT_SQUARE_SIDE * ENT_SQUARE_SIDE);
    for (size_t column = 0; column < ENT_SQUARE_SIDE; column++) {
        plan->roots[column] =
            (float complex)ent_phasor(root_rad * (double)(ENT_SQUARE_SIDE * column));
        for (size_t k = 0; k < 8; k++) {
            const double phase_rad = root_rad * (double)(k * column);
            plan->fine[k][0][column] = (float)cos(phase_rad);
            plan->fine[k][1][column] = (float)sin(phase_rad);
            plan->coarse[k][0][column] = (float)cos(8 * phase_rad);
            plan->coarse[k][1][column] = (float)sin(8 * phase_rad);
        }
    }
}

int ent_detector_create(ent_detector **out, size_t block)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_default_tables);
    if (block < ENT_MAX_SIMD || (block & (block - 1)) != 0)
        return -EINVAL;
    ent_detector *d = calloc(1, sizeof *d);
    if (!d)
        return -ENOMEM;
    const bool needs_fftw = block != DEFAULT_BLOCK || !ent_kernels()->transform_frame;
    d->block = block;
    d->rising = block == DEFAULT_BLOCK ? NULL : calloc(2 * block, sizeof *d->rising);
    d->previous = aligned_alloc(64, block * sizeof *d->previous);
    if ((!d->rising && block != DEFAULT_BLOCK) || !d->previous ||
        (needs_fftw && ent_fft_init(&d->fft, 2 * block, ENT_FFT_FORWARD) < 0)) {
        ent_detector_destroy(d);
        return -ENOMEM;
    }
    memset(d->previous, 0, block * sizeof *d->previous);
    if (d->rising)
        make_window(d->rising, block);
    else
        ent_fft_drop_buffers(&d->fft);
    *out = d;
    return 0;
}

void ent_detector_push(ent_detector *d, const float complex *block)
{
    float complex *in = d->rising ? d->fft.in : default_frame.in;
    float complex *out = d->rising ? d->fft.out : default_frame.out;
    d->spectrum = out;
    if (!d->fft.plan) {
        ent_kernels()->transform_frame(&default_plan, block, d->previous, out);
        return;
    }
    ent_kernels()->slide_frame(d->rising ? d->rising : default_window, peak_of(d->block), block,
                               d->previous, in, d->block);
    ent_fft_execute_on(&d->fft, in, out);
}

static double complex at(const ent_detector *d, long bin)
{
    return (double complex)d->spectrum[(size_t)bin & (2 * d->block - 1)];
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

/* The bins below 0 Hz, the pairs that lie across it, and those above. */
double complex ent_detector_band_beat(const ent_detector *d, long half_band, long beat_bins)
{
    const float complex *below = d->spectrum + 2 * d->block - half_band;
    const size_t count = (size_t)(half_band - beat_bins);
    double complex sum =
        (double complex)(ent_kernels()->correlate(below + beat_bins, below, count) +
                         ent_kernels()->correlate(d->spectrum + beat_bins, d->spectrum, count));
    for (long k = -beat_bins; k < 0; k++)
        sum += at(d, k + beat_bins) * conj(at(d, k));
    return sum;
}

void ent_detector_blank(ent_detector *d, long first, long last)
{
    for (long bin = first; bin <= last; bin++)
        d->spectrum[(size_t)bin & (2 * d->block - 1)] = 0;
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
