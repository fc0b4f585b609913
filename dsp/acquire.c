#include "dsp/acquire.h"

#include "dsp/detector.h"
#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define LOBE_BINS 2 /* to either side, under a Hann window */

struct ent_acquire {
    ent_detector *detector;
    size_t bins;
    long beat_bins;
    double bin_hz, frames;
    double complex sums[]; /* over frames, by the bin of the lower tone */
};

int ent_acquire_create(ent_acquire **out, double rate_hz, size_t block, long beat_bins)
{
    ent_acquire *f = calloc(1, sizeof *f + 2 * block * sizeof *f->sums);
    const int status = f ? ent_detector_create(&f->detector, block) : -ENOMEM;
    if (status < 0) {
        free(f);
        return status;
    }
    f->bins = 2 * block;
    f->beat_bins = beat_bins;
    f->bin_hz = rate_hz / (double)f->bins;
    *out = f;
    return 0;
}

void ent_acquire_push(ent_acquire *f, const float complex *block)
{
    ent_detector_push(f->detector, block);
    for (size_t k = 0; k < f->bins; k++)
        f->sums[k] += ent_detector_beat(f->detector, (long)k, 0, f->beat_bins).beat;
    f->frames++;
}

void ent_acquire_reset(ent_acquire *f)
{
    memset(f->sums, 0, f->bins * sizeof *f->sums);
    f->frames = 0;
}

static ent_peak sighting_at(const ent_acquire *f, long bin)
{
    double complex beat = 0;
    double complex moment = 0;
    for (long k = -LOBE_BINS; k <= LOBE_BINS; k++) {
        const double complex term = f->sums[(size_t)(bin + k) & (f->bins - 1)];
        beat += term;
        moment += (double)k * term;
    }
    if (beat == 0)
        return (ent_peak){0};
    const double lower_bins = (double)bin + creal(moment / beat);
    return (ent_peak){cabs(beat) / f->frames, (lower_bins + (double)f->beat_bins / 2) * f->bin_hz};
}

static long lower_bin(const ent_acquire *f, double centre_hz)
{
    return lrint(centre_hz / f->bin_hz) - f->beat_bins / 2;
}

double complex ent_acquire_beat(const ent_acquire *f, double centre_hz)
{
    return ent_detector_beat(f->detector, lower_bin(f, centre_hz), LOBE_BINS, f->beat_bins).beat;
}

ent_peak ent_acquire_search(const ent_acquire *f, double centre_hz, double reach_hz)
{
    const long place = lower_bin(f, centre_hz);
    const long reach = lrint(reach_hz / f->bin_hz);
    ent_peak best = {0, centre_hz};
    for (long bin = place - reach; bin <= place + reach; bin++) {
        const ent_peak here = sighting_at(f, bin);
        if (here.level > best.level)
            best = here;
    }
    return best;
}

double ent_acquire_noise(const ent_acquire *f)
{
    /* The geometric mean ignores the few strong bins. */
    double log_sum = 0;
    for (size_t k = 0; k < f->bins; k++)
        log_sum += log(sighting_at(f, (long)k).level + 1e-30);
    return exp(log_sum / (double)f->bins);
}

void ent_acquire_destroy(ent_acquire *f)
{
    if (!f)
        return;
    ent_detector_destroy(f->detector);
    free(f);
}
