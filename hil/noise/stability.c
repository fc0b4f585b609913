/* Allan deviations with their confidence intervals. The noise type is by the lag-1 autocorrelation
 * of Riley and Greenhall (2004), and the degrees of freedom by Greenhall and Riley (2003). */
#include "hil/noise/noise_stats.h"

#include "dsp/maths.h"
#include "hil/base/strbuf.h"

#include <gsl/gsl_cdf.h>

#define MIN_AVERAGES 30  /* fewer cannot tell the noise type */
#define FINEST_FILTER 33 /* from this span on, the phase counts as sampled at a point */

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
    double mean = 0;
    double known = 0;
    for (size_t k = 0; k + is_differenced < count; k++) {
        const double y = average_at(r, k, span, is_differenced);
        mean += isnan(y) ? 0 : (y - mean) / ++known;
    }
    double squares = 0;
    double products = 0;
    double last = (double)NAN;
    for (size_t k = 0; k + is_differenced < count; k++) {
        const double y = average_at(r, k, span, is_differenced) - mean;
        squares += isnan(y) ? 0 : y * y;
        products += isnan(y * last) ? 0 : y * last;
        last = y;
    }
    return known + is_differenced < MIN_AVERAGES ? (double)NAN : products / (squares + products);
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

/* The autocovariance of phase, averaged over 1 / filter of tau. */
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
static double quantile(double chance, double freedom)
{
    const double variance = 2 / (9 * freedom);
    return freedom < 200 ? gsl_cdf_chisq_Pinv(chance, freedom) / freedom
                         : pow(1 - variance + gsl_cdf_ugaussian_Pinv(chance) * sqrt(variance), 3);
}

json_t *ent_stability_json(const ent_phase_record *r, size_t span, double rate_hz)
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
