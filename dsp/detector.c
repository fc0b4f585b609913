#include "dsp/detector.h"

#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>

struct ent_detector {
    ent_fft fft;
    float *rising; /* the window's first half, with each value twice, for I and Q */
    float peak;
    float complex *previous;
};

int ent_detector_create(ent_detector **out, size_t block)
{
    if (block < ENT_LANES || (block & (block - 1)) != 0)
        return -EINVAL;
    const size_t frame = 2 * block;
    ent_detector *d = calloc(1, sizeof *d);
    if (!d)
        return -ENOMEM;
    d->rising = calloc(frame, sizeof *d->rising);
    d->previous = calloc(block, sizeof *d->previous);
    if (!d->rising || !d->previous || ent_fft_init(&d->fft, frame, ENT_FFT_FORWARD) < 0) {
        ent_detector_destroy(d);
        return -ENOMEM;
    }
    const double norm = 1 / ((double)frame * sqrt(3.0 / 8));
    for (size_t i = 0; i < block; i++)
        d->rising[2 * i] = d->rising[2 * i + 1] =
            (float)(norm * ent_square(sin(ENT_PI * (double)i / (double)frame)));
    d->peak = (float)norm;
    *out = d;
    return 0;
}

void ent_detector_push(ent_detector *d, const float complex *block)
{
    ent_kernels()->slide_frame(d->rising, d->peak, block, d->previous, d->fft.in, d->fft.size / 2);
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
    free(d->rising);
    free(d->previous);
    free(d);
}
