#include "dsp/comb.h"

#include "dsp/maths.h"

#define MOST_PEAK 0.95
#define WEAKEST_TONE 0.3 /* of the pilot, so that its level can still be tracked */
#define GUARD_BINS 14

ent_harmonics ent_sine_harmonics(void)
{
    return (ent_harmonics){1, ENT_TWO_PI, {1}};
}

double ent_harmonics_at(const ent_harmonics *f, double x_rad)
{
    double sum = 0;
    for (size_t h = 0; h < f->count; h++)
        sum += f->weights[h] * sin((double)(2 * h + 1) * ENT_TWO_PI * x_rad / f->period_rad);
    return sum;
}

static void shape_burst(ent_comb *c, long beat_bins)
{
    c->pilot = MOST_PEAK;
    c->high_bins = 2 * beat_bins * ENT_BURSTS_PER_BEAT; /* its main lobe */
    c->low_bins = -c->high_bins;
    for (size_t h = 0; h < c->count; h++) {
        const double u = (double)(2 * h + 1) / ENT_BURSTS_PER_BEAT;
        const double shape = sin(ENT_PI * u) / (ENT_PI * u * (1 - u * u) * (1 - u * u / 4));
        c->levels[h] = ent_square(c->pilot) * 3 / 8 / ENT_BURSTS_PER_BEAT * shape;
    }
}

/* Compression takes a multiple of p^2 off the power p. That prints 2 p_0 on other slots, as a share
 * of their own harmonics; and it shows at the first harmonic that p lacks. */
static double print_ratio(const ent_comb *c)
{
    double tones[2 * ENT_MOST_HARMONICS] = {c->pilot};
    double powers[2 * ENT_MOST_HARMONICS] = {0};
    const size_t size = 2 * c->count;
    for (size_t h = 0; h < c->count; h++)
        tones[2 * h + 1] = c->tones[h];
    for (size_t low = 0; low < size; low++)
        for (size_t high = low; high < size; high++)
            powers[high - low] += tones[low] * tones[high];
    double above = 0;
    for (size_t k = 1; k < size; k++)
        above += powers[k] * powers[size - k];
    return 2 * powers[0] * powers[1] / above;
}

/* Noise is least with each tone's power in proportion to its weight. All can peak at once. */
static void shape_tones(ent_comb *c, const ent_harmonics *f, size_t voices, long beat_bins)
{
    double largest = 0;
    for (size_t h = 0; h < c->count; h++)
        largest = fmax(largest, fabs(f->weights[h]));
    double peak = 1;
    for (size_t h = 0; h < c->count; h++)
        peak += c->tones[h] = fmax(WEAKEST_TONE, sqrt(fabs(f->weights[h]) / largest));
    c->pilot = fmin(ENT_TX_RMS / sqrt(2), MOST_PEAK / (peak * (double)voices));
    c->high_bins = (long)(2 * c->count - 1) * beat_bins;
    for (size_t h = 0; h < c->count; h++) {
        c->tones[h] *= c->pilot;
        c->levels[h] = c->pilot * c->tones[h];
    }
    c->print_ratio = print_ratio(c);
}

ent_comb ent_comb_of(ent_waveform_kind kind, const ent_harmonics *f, size_t voices, long beat_bins)
{
    ent_comb c = {.kind = kind, .count = f->count};
    if (kind == ENT_WAVEFORM_PULSE)
        shape_burst(&c, beat_bins);
    else if (kind == ENT_WAVEFORM_ENVELOPE)
        shape_tones(&c, f, voices, beat_bins);
    else
        c.tones[0] = ENT_TX_RMS;
    for (size_t h = 0; h < c.count; h++)
        c.levels[h] /= ent_square(ENT_TX_RMS / sqrt(2));
    c.pitch_bins = c.high_bins - c.low_bins + GUARD_BINS;
    c.width_bins = (long)voices * c.pitch_bins - GUARD_BINS;
    return c;
}
