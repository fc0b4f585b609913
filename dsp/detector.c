#include "dsp/detector.h"

#include "dsp/fft.h"
#include "dsp/kernel.h"
#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>

struct ent_detector {
    ent_fft fft;
    float *window;   /* each value twice, for I and Q */
    float *previous; /* the last block, interleaved */
};

int ent_detector_create(ent_detector **out, size_t block)
{
    if (block < 2 || (block & (block - 1)) != 0)
        return -EINVAL;
    const size_t frame = 2 * block;
    ent_detector *d = calloc(1, sizeof *d);
    if (!d)
        return -ENOMEM;
    d->window = calloc(2 * frame, sizeof *d->window);
    d->previous = calloc(2 * block, sizeof *d->previous);
    if (!d->window || !d->previous || ent_fft_init(&d->fft, frame, ENT_FFT_FORWARD) < 0) {
        ent_detector_destroy(d);
        return -ENOMEM;
    }
    const double norm = 1 / ((double)frame * sqrt(3.0 / 8));
    for (size_t i = 0; i < frame; i++)
        d->window[2 * i] = d->window[2 * i + 1] =
            (float)(norm * ent_square(sin(ENT_PI * (double)i / (double)frame)));
    *out = d;
    return 0;
}

ENT_KERNEL static void slide_frame(const float *restrict window, const float *restrict block,
                                   float *restrict previous, float *restrict frame, size_t n)
{
#pragma omp simd
    for (size_t i = 0; i < n; i++) {
        frame[i] = window[i] * previous[i];
        frame[n + i] = window[n + i] * block[i];
        previous[i] = block[i];
    }
}

void ent_detector_push(ent_detector *d, const float complex *block)
{
    slide_frame(d->window, (const float *)block, d->previous, (float *)d->fft.in, d->fft.size);
    ent_fft_execute(&d->fft);
}

static double complex at(const ent_detector *d, long bin)
{
    return (double complex)d->fft.out[(size_t)bin & (d->fft.size - 1)];
}

ent_beat ent_detector_beat(const ent_detector *d, long centre_bin, long reach_bins, long beat_bins)
{
    ent_beat sum = {0};
    for (long k = -reach_bins; k <= reach_bins; k++) {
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
    free(d->window);
    free(d->previous);
    free(d);
}
