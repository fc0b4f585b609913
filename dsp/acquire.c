#include "dsp/acquire.h"

#include "dsp/detector.h"
#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define LOBE_BINS 2 /* the half width of a Hann window's main lobe */

struct ent_acquire {
    ent_detector *detector;
    size_t bins;
    long beat_bins;
    double bin_hz, frames;
    double complex sums[]; /* of the beat over all frames, by the bin of the lower tone */
};

int ent_acquire_create(ent_acquire **out, double rate_hz, size_t block, long beat_bins)
{
    ent_acquire *a = calloc(1, sizeof *a + 2 * block * sizeof *a->sums);
    const int status = a ? ent_detector_create(&a->detector, block) : -ENOMEM;
    if (status < 0) {
        free(a);
        return status;
    }
    a->bins = 2 * block;
    a->beat_bins = beat_bins;
    a->bin_hz = rate_hz / (double)a->bins;
    *out = a;
    return 0;
}

void ent_acquire_push(ent_acquire *a, const float complex *block)
{
    ent_detector_push(a->detector, block);
    for (size_t k = 0; k < a->bins; k++)
        a->sums[k] += ent_detector_beat(a->detector, (long)k, 0, a->beat_bins).beat;
    a->frames++;
}

void ent_acquire_reset(ent_acquire *a)
{
    memset(a->sums, 0, a->bins * sizeof *a->sums);
    a->frames = 0;
}

/* The beat in the main lobe around a bin. Its centroid gives the frequency. */
static ent_peak peak_at(const ent_acquire *a, long bin)
{
    double complex beat = 0;
    double complex moment = 0;
    for (long k = -LOBE_BINS; k <= LOBE_BINS; k++) {
        const double complex term = a->sums[(size_t)(bin + k) & (a->bins - 1)];
        beat += term;
        moment += (double)k * term;
    }
    if (beat == 0)
        return (ent_peak){0};
    const double lower_bins = (double)bin + creal(moment / beat);
    return (ent_peak){cabs(beat) / a->frames, (lower_bins + (double)a->beat_bins / 2) * a->bin_hz};
}

static long lower_bin(const ent_acquire *a, double centre_hz)
{
    return lrint(centre_hz / a->bin_hz) - a->beat_bins / 2;
}

double complex ent_acquire_beat(const ent_acquire *a, double centre_hz)
{
    return ent_detector_beat(a->detector, lower_bin(a, centre_hz), LOBE_BINS, a->beat_bins).beat;
}

ent_peak ent_acquire_search(const ent_acquire *a, double centre_hz, double half_width_hz)
{
    const long middle = lower_bin(a, centre_hz);
    const long half_width = lrint(half_width_hz / a->bin_hz);
    ent_peak best = {0, centre_hz};
    for (long bin = middle - half_width; bin <= middle + half_width; bin++) {
        const ent_peak here = peak_at(a, bin);
        if (here.level > best.level)
            best = here;
    }
    return best;
}

double ent_acquire_noise(const ent_acquire *a)
{
    /* The geometric mean ignores the few strong bins. */
    double log_sum = 0;
    for (size_t k = 0; k < a->bins; k++)
        log_sum += log(peak_at(a, (long)k).level + 1e-30);
    return exp(log_sum / (double)a->bins);
}

void ent_acquire_destroy(ent_acquire *a)
{
    if (!a)
        return;
    ent_detector_destroy(a->detector);
    free(a);
}
