/* The bound (22). One component of the weighted residuals is Gaussian, with a covariance at most
 * diag(Q_i), so its squared norm is at most a sum of chi-squares weighted by the Q_i. For a scalar
 * the eigenvalues interlace and the least weight drops out, which is exact if all c_i are equal. */
#include "hil/theory/theory.h"

#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sort.h>
#include <stdlib.h>

/* P(weighted sum of chi-squares > x), by the saddlepoint formula of Lugannani and Rice. The
 * greatest weight is 1. */
static double saddlepoint_tail(const double *weights, size_t count, double x)
{
    double low = -(double)count / x;
    double high = 0.5;
    double t = 0;
    for (int bit = 0; bit < 100; bit++) {
        t = (low + high) / 2;
        double mean = 0;
        for (size_t i = 0; i < count; i++)
            mean += weights[i] / (1 - 2 * t * weights[i]);
        *(mean > x ? &high : &low) = t;
    }
    double cumulant = 0;
    double variance = 0;
    double skew = 0;
    for (size_t i = 0; i < count; i++) {
        const double term = weights[i] / (1 - 2 * t * weights[i]);
        cumulant -= log1p(-2 * t * weights[i]) / 2;
        variance += 2 * term * term;
        skew += 8 * term * term * term;
    }
    const double w = copysign(sqrt(fmax(0, 2 * (t * x - cumulant))), t);
    const double correction =
        fabs(w) < 1e-3 ? -skew / (6 * pow(variance, 1.5)) : 1 / (t * sqrt(variance)) - 1 / w;
    return fmax(0, gsl_cdf_ugaussian_Q(w) + exp(-w * w / 2) / sqrt(ENT_TWO_PI) * correction);
}

double ent_residual_tail(const ent_sensors *s, double norm)
{
    const size_t size = s->dimension;
    const size_t skipped = size == 1;
    const size_t count = s->count - skipped;
    if (s->count < 2 || isinf(norm))
        return 0;
    double *weights = ent_alloc(s->count, sizeof *weights);
    double probability = 0;
    for (size_t k = 0; k < size; k++) {
        for (size_t i = 0; i < s->count; i++)
            weights[i] = s->items[i].precision[k * size + k];
        gsl_sort(weights, 1, s->count);
        const double greatest = weights[s->count - 1];
        for (size_t i = 0; i < s->count; i++)
            weights[i] /= greatest;
        const double x = ent_square(norm / s->unit_sigma.at[k]) / greatest;
        if (x < 1e-100 || x > 1e4 + 2 * (double)count)
            probability += x < 1;
        else if (weights[skipped] > 1 - 1e-12)
            probability += gsl_cdf_chisq_Q(x, (double)count);
        else
            probability += saddlepoint_tail(weights + skipped, count, x);
    }
    free(weights);
    return fmin(probability, 1);
}
