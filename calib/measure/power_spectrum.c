/* Estimates from a power spectrum summed over frames: the noise floor, and the carrier offset of a
 * sender whose clock is unknown. That sender has two tones, since one alone could hide under the
 * receiver's DC or under another user's carrier. Such steady tones are the background. */
#include "calib/measure/probe.h"

#include <stdlib.h>

#define MAX_OVER_TYPICAL 2.0  /* a bin with more power holds a spur, or another user of the band */
#define HANN_BINS (35.0 / 18) /* the bins per independent value, under a Hann window */
#define LOWER_TONE_BIN (-21)
#define TONE_GAP_BINS 64
#define MIN_PEAK 5.0             /* a tone's power over the noise in a bin */
#define MIN_OVER_BACKGROUND 20.0 /* DC beats with the LO's leakage, so its power fluctuates */

void ent_meter_spectrum(ent_probe *p)
{
    for (size_t k = 0; k < 2 * p->all->block; k++)
        p->power[k] += ent_detector_power(p->detector, (long)k);
}

static size_t index_of(const ent_probe *p, long bin)
{
    return (size_t)bin & (2 * p->all->block - 1);
}

static double power_at(const ent_probe *p, long bin)
{
    return p->power[index_of(p, bin)] / p->sums.frames;
}

ent_measured ent_noise_dbfs(const ent_probe *p)
{
    const double bins = (double)(2 * p->all->block);
    const long edge = lrint(ENT_RADIO_PASSBAND * bins);
    ent_tally logs = {0};
    ent_tally noise = {0};
    for (long k = -edge; k < edge; k++)
        ent_tally_add(&logs, log(p->power[index_of(p, k)] + 1e-300));
    for (long k = -edge; k < edge; k++)
        if (labs(k) > ENT_GUARD_BINS &&
            p->power[index_of(p, k)] < MAX_OVER_TYPICAL * exp(logs.mean))
            ent_tally_add(&noise, power_at(p, k));
    return ent_measured_db(ent_tally_mean(&noise, HANN_BINS), bins);
}

/* The noise is taken as the geometric mean, which ignores the few strong bins. */
static double min_peak(const ent_probe *p)
{
    double log_sum = 0;
    for (size_t k = 0; k < 2 * p->all->block; k++)
        log_sum += log(power_at(p, (long)k) + 1e-30);
    return MIN_PEAK * exp(log_sum / (double)(2 * p->all->block));
}

void ent_store_background(ent_probe *p)
{
    const double min = min_peak(p);
    for (long bin = 0; bin < 2 * (long)p->all->block; bin++) {
        const double power = power_at(p, bin);
        for (long k = -ENT_DC_HALF_WIDTH_BINS; k <= ENT_DC_HALF_WIDTH_BINS && power > min; k++) {
            float *near = &p->background[index_of(p, bin + k)];
            *near = fmaxf(*near, (float)power);
        }
    }
}

void ent_send_clock_tones(ent_probe *p)
{
    p->lower_hz = LOWER_TONE_BIN * p->all->bin_hz;
    p->beat_rad_s = ent_beat_rad_s(p->all->rate_hz, p->all->block, TONE_GAP_BINS);
}

static bool is_masked(const ent_probe *p, long bin)
{
    return power_at(p, bin) < MIN_OVER_BACKGROUND * (double)p->background[index_of(p, bin)];
}

/* The power of the weaker tone, if the lower one is in this bin. The background must not pass for a
 * tone, yet may mask or partly cancel one. So a pair with one tone masked scores a quarter. */
static double pair_score(const ent_probe *p, long bin)
{
    const double powers[] = {power_at(p, bin), power_at(p, bin + TONE_GAP_BINS)};
    const bool is_lower_masked = is_masked(p, bin);
    if (is_lower_masked == is_masked(p, bin + TONE_GAP_BINS))
        return is_lower_masked ? 0 : fmin(powers[0], powers[1]);
    return fmin(powers[is_lower_masked] / 4, powers[!is_lower_masked]);
}

ent_found_tone ent_find_clock_tone(const ent_probe *p)
{
    const long half = (long)p->all->block;
    long lower = -half;
    for (long k = -half; k < half; k++)
        if (pair_score(p, k) > pair_score(p, lower))
            lower = k;
    if (!(pair_score(p, lower) > min_peak(p)))
        return (ent_found_tone){0};

    const long gap = is_masked(p, lower) ? TONE_GAP_BINS : 0;
    const double below = sqrt(power_at(p, lower + gap - 1));
    const double peak = sqrt(power_at(p, lower + gap));
    const double above = sqrt(power_at(p, lower + gap + 1));
    /* This interpolation between bins is exact for one tone under a Hann window. */
    const double bins = (double)(lower + gap) + 2 * (above - below) / (below + 2 * peak + above);
    return (ent_found_tone){(double)(LOWER_TONE_BIN + gap) * p->all->bin_hz, bins * p->all->bin_hz,
                            below * below + peak * peak + above * above};
}
