/* The LOs' phase noise, from the skirt of the echo. It has that of two LOs:
 * linewidth / (pi f^2) + 2 floor, per Hz at an offset f. */
#include "calib/measure/probe.h"

#include <stdlib.h>

/* The fit is to the means in two bands of offsets: from NEAR_BINS to FAR_BINS, and beyond. */
#define NEAR_BINS 48
#define FAR_BINS 192
/* A bin holds a spur if its mean is this many standard deviations over the fit. A spur copies both
 * of the echo's tones, so the bins beside it are left out too. */
#define SPUR_DEVIATIONS 5.0
#define SPUR_HALF_WIDTH_BINS (ENT_BEAT_BINS + 2)
#define PASSES 4

typedef struct {
    const ent_probe *probe;
    long own_bin;
    double echo_power;
    bool is_mean; /* over the frames so far, and not of the present frame */
} skirt;

static double size_of(const ent_probe *p)
{
    return (double)(2 * p->all->block);
}

static double power_at(const skirt *s, long bin)
{
    const ent_probe *p = s->probe;
    return s->is_mean ? p->power[(size_t)bin & (2 * p->all->block - 1)] / p->sums.frames
                      : ent_detector_power(p->detector, bin);
}

/* 1 / (pi f^2), with its aliases. */
static double lorentzian(const skirt *s, long bin)
{
    return ENT_PI / ent_square(s->probe->all->rate_hz *
                               sin(ENT_PI * (double)(bin - s->own_bin) / size_of(s->probe)));
}

static bool is_near_spur(const skirt *s, long bin, const ent_phase_noise *fit)
{
    const ent_probe *p = s->probe;
    const double limit = 1 + SPUR_DEVIATIONS * sqrt(ENT_FRAME_OVERLAP / p->sums.frames);
    for (long k = bin - SPUR_HALF_WIDTH_BINS; k <= bin + SPUR_HALF_WIDTH_BINS; k++) {
        const double density =
            fmax(0, fit->linewidth_hz) * lorentzian(s, k) + 2 * fmax(0, fit->floor);
        if (power_at(s, k) >
            limit * (density * s->echo_power * p->all->bin_hz + p->noise / size_of(p)))
            return true;
    }
    return false;
}

/* Spurs are told by an earlier fit, unless that is NULL. */
static ent_phase_noise fit_skirt(const skirt *s, const ent_phase_noise *earlier)
{
    const ent_probe *p = s->probe;
    const long own = s->own_bin;
    const long edge = lrint(ENT_RADIO_PASSBAND * size_of(p));
    double sums[2][3] = {{0}}; /* by band: bins, measured density, and the Lorentzian */
    for (long k = -edge; k < edge; k++) {
        if (labs(k - own) < NEAR_BINS || labs(k) < ENT_GUARD_BINS ||
            labs(k + own) < ENT_GUARD_BINS || (earlier && is_near_spur(s, k, earlier)))
            continue;
        double *band = sums[labs(k - own) > FAR_BINS];
        band[0]++;
        band[1] += (power_at(s, k) - p->noise / size_of(p)) / (s->echo_power * p->all->bin_hz);
        band[2] += lorentzian(s, k);
    }
    const double linewidth_hz = (sums[0][1] / sums[0][0] - sums[1][1] / sums[1][0]) /
                                (sums[0][2] / sums[0][0] - sums[1][2] / sums[1][0]);
    return (ent_phase_noise){linewidth_hz,
                             (sums[1][1] - linewidth_hz * sums[1][2]) / (2 * sums[1][0])};
}

ent_phase_noise ent_frame_phase_noise(const ent_probe *p, double echo_power)
{
    return fit_skirt(&(skirt){p, lrint(ent_slot_bins(p, p->radio)), echo_power, false}, NULL);
}

/* Spurs raise the first fit and so hide their weaker fellows, which the next passes find. */
ent_phase_noise ent_mean_phase_noise(const ent_probe *p, double echo_power)
{
    const skirt s = {p, lrint(ent_slot_bins(p, p->radio)), echo_power, true};
    ent_phase_noise fit = fit_skirt(&s, NULL);
    for (int pass = 1; pass < PASSES; pass++) {
        const ent_phase_noise next = fit_skirt(&s, &fit);
        fit = isnan(next.linewidth_hz) ? fit : next;
    }
    return fit;
}
