#include "hil/noise/noise.h"

#include "dsp/tally.h"
#include "dsp/welch.h"
#include "hil/base/strbuf.h"

#include <gsl/gsl_cdf.h>
#include <stdlib.h>

#define LONGEST_SEGMENT 4096
#define SEGMENTS_PER_SERIES 16
#define SHORTEST_SEGMENT 8
#define HISTOGRAM_BINS 41
#define MIN_AVERAGES 30  /* fewer cannot tell the noise type */
#define FINEST_FILTER 33 /* from this span on, the phase counts as sampled at a point */

/* The tally of the values less *first, the first that is no gap, so that a large offset costs no
 * digits. */
static ent_tally tally_of(const double *values, size_t count, double *first)
{
    ent_tally tally = {0};
    *first = (double)NAN;
    for (size_t k = 0; k < count; k++) {
        *first = tally.count == 0 ? values[k] : *first;
        ent_tally_add(&tally, values[k] - *first);
    }
    return tally;
}

double ent_variance_of_means(const double *values, size_t count, size_t span)
{
    double first;
    const ent_tally known = tally_of(values, count, &first);
    double squares = 0;
    double windows = 0;
    double sum = 0;
    for (size_t k = 0, unbroken = 0; k < count; k++) {
        unbroken = isnan(values[k]) ? 0 : unbroken + 1;
        sum = unbroken == 0 ? 0 : sum + (values[k] - first - known.mean);
        if (unbroken > span)
            sum -= values[k - span] - first - known.mean;
        squares += unbroken >= span ? ent_square(sum / (double)span) : 0;
        windows += unbroken >= span;
    }
    /* The series' own mean has taken this share of the variance with it. */
    const double kept = 1 - (double)span / known.count;
    return windows > 0 && kept > 0 ? squares / windows / kept : (double)NAN;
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

/* The Allan deviations' confidence intervals: the noise type is found by the lag-1 autocorrelation
 * of Riley and Greenhall (2004), and the degrees of freedom by Greenhall and Riley (2003). */

/* The mean frequency over the k-th run of `span` samples, or its step to the next run's. */
static double average_at(const ent_phase_record *r, size_t k, size_t span, bool is_differenced)
{
    const double here = ent_mean_frequency(r, k * span, span);
    return is_differenced ? ent_mean_frequency(r, (k + 1) * span, span) - here : here;
}

/* Riley's delta: r / (1 + r), for the lag-1 autocorrelation r of the averages. NAN if there are too
 * few. */
static double lag1_delta(const ent_phase_record *r, size_t span, bool is_differenced)
{
    const size_t count = (r->count - 1) / span;
    ent_tally known = {0};
    for (size_t k = 0; k + is_differenced < count; k++)
        ent_tally_add(&known, average_at(r, k, span, is_differenced));
    double squares = 0;
    double products = 0;
    double last = (double)NAN;
    for (size_t k = 0; k + is_differenced < count; k++) {
        const double y = average_at(r, k, span, is_differenced) - known.mean;
        squares += isnan(y) ? 0 : y * y;
        products += isnan(y * last) ? 0 : y * last;
        last = y;
    }
    return known.count + is_differenced < MIN_AVERAGES ? (double)NAN
                                                       : products / (squares + products);
}

/* The alpha for which the spectrum of frequency goes as f^alpha. With too few averages it is taken
 * from the longest span that has enough, or else is 0, for white frequency noise. */
static int noise_type(const ent_phase_record *r, size_t span)
{
    while (span > 1 && isnan(lag1_delta(r, span, false)))
        span /= 2;
    double delta = lag1_delta(r, span, false);
    if (delta >= 0.25)
        delta = 1 + lag1_delta(r, span, true);
    return isnan(delta) ? 0 : (int)ent_clamp(-round(2 * delta), -2, 2);
}

/* The generalised autocovariance of the integral of phase, up to a factor. */
static double covariance_w(double t, int alpha)
{
    const double power = pow(fabs(t), 3 - alpha);
    return alpha % 2 == 0 || t == 0 ? power : power * log(fabs(t));
}

/* The autocovariance of phase at a lag of t * tau, after a mean over tau / filter. */
static double covariance_x(double t, double filter, int alpha)
{
    if (filter > FINEST_FILTER && alpha <= 0)
        return covariance_w(t, alpha + 2);
    return 2 * covariance_w(t, alpha) - covariance_w(t - 1 / filter, alpha) -
           covariance_w(t + 1 / filter, alpha);
}

/* The autocovariance of the phase's second differences. */
static double covariance_z(double t, double filter, int alpha)
{
    static const double weights[] = {1, -4, 6, -4, 1};
    double sum = 0;
    for (int k = 0; k < 5; k++)
        sum += weights[k] * covariance_x(t + k - 2, filter, alpha);
    return sum;
}

static double degrees_of_freedom(ent_allan_kind kind, size_t span, size_t terms, int alpha)
{
    const double filter = kind == ENT_MODIFIED ? 1 : (double)span;
    const size_t per_tau = kind == ENT_ALLAN ? 1 : span;
    const double own = covariance_z(0, filter, alpha);
    double sum = 1;
    for (size_t lag = 1; lag < terms && lag <= 3 * per_tau; lag++)
        sum += 2 * (1 - (double)lag / (double)terms) *
               ent_square(covariance_z((double)lag / (double)per_tau, filter, alpha) / own);
    return (double)terms / sum;
}

/* A quantile of chi-squared over its degrees of freedom. GSL's search fails for very many, where
 * the cube of a normal variate is exact enough. */
static double quantile(double probability, double freedom)
{
    const double variance = 2 / (9 * freedom);
    return freedom < 200
               ? gsl_cdf_chisq_Pinv(probability, freedom) / freedom
               : pow(1 - variance + gsl_cdf_ugaussian_Pinv(probability) * sqrt(variance), 3);
}

/* One row of `allan`: the deviations over `span` samples, with their confidence intervals. */
static json_t *deviations_json(const ent_phase_record *r, size_t span, double rate_hz)
{
    static const char *const names[ENT_ALLAN_KINDS] = {"adev", "oadev", "mdev"};
    const int alpha = noise_type(r, span);
    const double tail = (1 - ENT_ALLAN_CONFIDENCE) / 2;
    json_t *row = json_pack("{s:f, s:i}", "tau_s", (double)span / rate_hz, "alpha", alpha);
    for (ent_allan_kind kind = 0; kind < ENT_ALLAN_KINDS; kind++) {
        const ent_allan_sum sum = ent_allan_variance(r, kind, span);
        const double freedom = fmax(1, degrees_of_freedom(kind, span, sum.terms, alpha));
        ent_put_real(row, names[kind], sqrt(sum.variance));
        ent_put_real(row, ent_phrase_of("%s_low", names[kind]).text,
                     sqrt(sum.variance / quantile(1 - tail, freedom)));
        ent_put_real(row, ent_phrase_of("%s_high", names[kind]).text,
                     sqrt(sum.variance / quantile(tail, freedom)));
        ent_put_count(row, ent_phrase_of("%s_terms", names[kind]).text, sum.terms);
    }
    return row;
}

static json_t *allan_json(const ent_time_series *s, const ent_taus *taus)
{
    ent_phase_record r;
    const int status = ent_phase_record_init(&r, s->values, s->count, s->is_phase, s->rate_hz);
    ent_checked(status == 0 ? &r : NULL);
    const size_t octaves = 1 + (size_t)log2(fmax(1, (double)(r.count - 1) / 4));
    json_t *rows = json_array();
    for (size_t k = 0; k < (taus->count > 0 ? taus->count : octaves); k++) {
        const size_t span = taus->count > 0 ? span_of(taus->taus_s[k], s->rate_hz) : (size_t)1 << k;
        json_array_append_new(rows, deviations_json(&r, span, s->rate_hz));
    }
    ent_phase_record_free(&r);
    return rows;
}

/* Welch's one-sided density, per Hz. Its segments get shorter until some fit between the gaps. */
static json_t *spectrum_json(const double *values, size_t count, double rate_hz)
{
    size_t length = SHORTEST_SEGMENT;
    while (length < LONGEST_SEGMENT && 2 * length * SEGMENTS_PER_SERIES <= count)
        length *= 2;
    double density[LONGEST_SEGMENT / 2] = {0};
    long segments = 0;
    while (length >= SHORTEST_SEGMENT &&
           (segments = ent_welch(values, count, rate_hz, length, density)) == 0)
        length /= 2;
    ent_checked(segments < 0 ? NULL : density);
    const size_t bins = segments > 0 ? length / 2 : 0;
    json_t *frequencies_hz = json_array();
    for (size_t k = 1; k <= bins; k++)
        json_array_append_new(frequencies_hz,
                              ent_json_number((double)k * (rate_hz / (double)length)));
    return json_pack("{s:o, s:o}", "frequency_hz", frequencies_hz, "density",
                     ent_json_numbers(density, bins));
}

/* Its bins span all the values. */
static json_t *histogram_json(const double *values, size_t count)
{
    double min = (double)NAN;
    double max = (double)NAN;
    for (size_t k = 0; k < count; k++) {
        min = fmin(min, values[k]);
        max = fmax(max, values[k]);
    }
    const double width = (max - min) / HISTOGRAM_BINS;
    json_int_t bins[HISTOGRAM_BINS] = {0};
    for (size_t k = 0; k < count; k++)
        if (!isnan(values[k]))
            bins[(size_t)ent_clamp((values[k] - min) / width, 0, HISTOGRAM_BINS - 1)]++;
    json_t *edges = json_array();
    json_t *counts = json_array();
    for (size_t k = 0; k <= HISTOGRAM_BINS; k++)
        json_array_append_new(edges, ent_json_number(min + (double)k * width));
    for (size_t k = 0; k < HISTOGRAM_BINS; k++)
        json_array_append_new(counts, json_integer(bins[k]));
    return json_pack("{s:o, s:o}", "edges", edges, "counts", counts);
}

json_t *ent_put_noise_stats(json_t *object, const ent_time_series *s, const ent_taus *taus)
{
    const size_t count = s->count - s->is_phase;
    double *frequencies = ent_duplicate(s->values, s->count);
    for (size_t k = 0; s->is_phase && k < count; k++)
        frequencies[k] = (s->values[k + 1] - s->values[k]) * s->rate_hz;
    double first;
    const ent_tally known = tally_of(frequencies, count, &first);
    ent_put_count(object, "count", count);
    ent_put_count(object, "gaps", count - (size_t)known.count);
    ent_put_real(object, "mean", known.mean + first);
    ent_put_real(object, "variance", ent_variance_of_means(frequencies, count, 1));
    json_object_set_new(object, "allan", allan_json(s, taus));
    json_object_set_new(object, "spectrum", spectrum_json(frequencies, count, s->rate_hz));
    json_object_set_new(object, "histogram", histogram_json(frequencies, count));
    free(frequencies);
    return object;
}

json_t *ent_prediction_json(double average_s, double noise_sigma, double bias_sigma)
{
    json_t *prediction = json_pack("{s:f}", "average_s", average_s);
    ent_put_real(prediction, "error_sigma", hypot(noise_sigma, bias_sigma));
    ent_put_real(prediction, "noise_sigma", noise_sigma);
    ent_put_real(prediction, "bias_sigma", bias_sigma);
    return prediction;
}
