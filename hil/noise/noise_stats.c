#include "hil/noise/noise_stats.h"

#include "dsp/maths.h"
#include "dsp/welch.h"

#include <stdlib.h>

#define LONGEST_SEGMENT 4096
#define SEGMENTS_PER_SERIES 16
#define SHORTEST_SEGMENT 8

/* Returns the mean of the values, less the first one, which keeps its digits. */
static double centre_of(const double *values, size_t count, double *first, double *known)
{
    double mean = 0;
    *known = 0;
    *first = (double)NAN;
    for (size_t k = 0; k < count; k++) {
        *first = *known == 0 ? values[k] : *first;
        mean += isnan(values[k]) ? 0 : (values[k] - *first - mean) / ++*known;
    }
    return mean;
}

double ent_variance_of_means(const double *values, size_t count, size_t span)
{
    double first;
    double known;
    const double mean = centre_of(values, count, &first, &known);
    double squares = 0;
    double stretches = 0;
    double sum = 0;
    for (size_t k = 0, unbroken = 0; k < count; k++) {
        unbroken = isnan(values[k]) ? 0 : unbroken + 1;
        sum = unbroken == 0 ? 0 : sum + (values[k] - first - mean);
        if (unbroken > span)
            sum -= values[k - span] - first - mean;
        squares += unbroken >= span ? ent_square(sum / (double)span) : 0;
        stretches += unbroken >= span;
    }
    /* The series' own mean has taken this share of the variance with it. */
    const double kept = 1 - (double)span / known;
    return stretches > 0 && kept > 0 ? squares / stretches / kept : (double)NAN;
}

double ent_correlation(const double *a, const double *b, size_t count)
{
    double known = 0;
    double means[2] = {0};
    double sums[3] = {0};
    for (size_t k = 0; k < count; k++) {
        if (isnan(a[k] + b[k]))
            continue;
        const double apart[2] = {a[k] - means[0], b[k] - means[1]};
        means[0] += apart[0] / ++known;
        means[1] += apart[1] / known;
        sums[0] += apart[0] * (a[k] - means[0]);
        sums[1] += apart[1] * (b[k] - means[1]);
        sums[2] += apart[0] * (b[k] - means[1]);
    }
    return sums[2] / sqrt(sums[0] * sums[1]);
}

static size_t span_of(double tau_s, double rate_hz)
{
    return (size_t)ent_clamp(round(tau_s * rate_hz), 1, 1e15);
}

void ent_check_taus(const ent_taus *taus, size_t count, double rate_hz, ent_messages *m)
{
    for (const double *tau_s = taus->taus_s; tau_s < taus->taus_s + taus->count; tau_s++) {
        const size_t span = span_of(*tau_s, rate_hz);
        if (2 * span > count)
            ent_warn(m, "--taus: %g s is over half of the %g s that there are, so it has no value.",
                     *tau_s, (double)count / rate_hz);
        else if (fabs((double)span / (*tau_s * rate_hz) - 1) > 1e-6)
            ent_warn(m, "--taus: %g s is no whole number of samples, and becomes %g s.", *tau_s,
                     (double)span / rate_hz);
    }
}

static void draw_allan(ent_noise_stats *p, const ent_time_series *s, const ent_taus *taus)
{
    ent_phase_record r;
    const int status = ent_phase_record_init(&r, s->values, s->count, s->is_phase, s->rate_hz);
    ent_checked(status == 0 ? &r : NULL);
    p->allan_count = taus->count;
    if (taus->count == 0)
        p->allan_count = 1 + (size_t)log2(fmax(1, (double)(r.count - 1) / 4));
    p->allan = ent_alloc(p->allan_count, sizeof *p->allan);
    for (size_t k = 0; k < p->allan_count; k++)
        p->allan[k] = ent_stability_at(
            &r, taus->count > 0 ? span_of(taus->taus_s[k], s->rate_hz) : (size_t)1 << k,
            s->rate_hz);
    ent_phase_record_free(&r);
}

/* Segments get shorter until some fit between the gaps. */
static void draw_spectrum(ent_noise_stats *p, const double *values, double rate_hz)
{
    size_t length = SHORTEST_SEGMENT;
    while (length < LONGEST_SEGMENT && 2 * length * SEGMENTS_PER_SERIES <= p->count)
        length *= 2;
    p->density = ent_alloc(length / 2, sizeof *p->density);
    for (; length >= SHORTEST_SEGMENT && p->density_count == 0; length /= 2) {
        const long segments = ent_welch(values, p->count, rate_hz, length, p->density);
        ent_checked(segments < 0 ? NULL : p);
        p->density_count = segments > 0 ? length / 2 : 0;
        p->step_hz = rate_hz / (double)length;
    }
}

static void draw_histogram(ent_noise_stats *p, const double *values)
{
    double max = p->first_edge = (double)NAN;
    for (size_t k = 0; k < p->count; k++) {
        p->first_edge = fmin(p->first_edge, values[k]);
        max = fmax(max, values[k]);
    }
    p->bin_width = (max - p->first_edge) / ENT_HISTOGRAM_BINS;
    for (size_t k = 0; k < p->count; k++)
        if (!isnan(values[k]))
            p->histogram[(size_t)ent_clamp((values[k] - p->first_edge) / p->bin_width, 0,
                                           ENT_HISTOGRAM_BINS - 1)]++;
}

ent_noise_stats ent_noise_stats_of(const ent_time_series *s, const ent_taus *taus)
{
    ent_noise_stats p = {.count = s->count - s->is_phase};
    double *frequencies = ent_duplicate(s->values, s->count);
    for (size_t k = 0; s->is_phase && k < p.count; k++)
        frequencies[k] = (s->values[k + 1] - s->values[k]) * s->rate_hz;
    double first;
    double known;
    p.mean = centre_of(frequencies, p.count, &first, &known);
    p.mean += first;
    p.gaps = p.count - (size_t)known;
    p.variance = ent_variance_of_means(frequencies, p.count, 1);
    draw_allan(&p, s, taus);
    draw_spectrum(&p, frequencies, s->rate_hz);
    draw_histogram(&p, frequencies);
    free(frequencies);
    return p;
}

void ent_noise_stats_free(ent_noise_stats *p)
{
    free(p->allan);
    free(p->density);
    *p = (ent_noise_stats){0};
}
