/* The error of an estimate against its averaging time. The rate that all nodes share is white
 * noise, and each node's phase jitters about the shared one. See docs/measurements.md. */
#include "hil/noise/measurement.h"

#include "hil/run/observer/bias.h"

#include <stdlib.h>

#define SHORTEST_S 0.25
#define AVERAGING_TIMES 9 /* each twice the last */
#define MIN_WINDOWS                                                                                \
    32.0 /* that a variance is measured from; beyond that, noise counts as white                   \
          */

/* The variance of a mean over `span` frames. */
static double variance_over(const double *values, size_t frames, double span)
{
    const double measured = floor(ent_clamp(span, 1, fmax(1, (double)frames / MIN_WINDOWS)));
    return ent_variance_of_means(values, frames, (size_t)measured) * measured / span;
}

/* Splits the closed loop's rates into series of `frames` values: each component's common rate, in
 * rad/s, and then each node's phase against that, in rad. The caller frees them. */
static double *split(const ent_noise_measurement *s)
{
    const ent_loop_noise *closed = &s->closed;
    const ent_sensors *oscillators = &s->run.plan.oscillators;
    const size_t size = oscillators->dimension;
    double *parts = ent_alloc((size + s->series_count) * closed->frames, sizeof *parts);
    double *rates = ent_alloc(2 * s->series_count, sizeof *rates);
    double *phases = rates + s->series_count;
    for (size_t frame = 0; frame < closed->frames; frame++) {
        for (size_t u = 0; u < s->series_count; u++)
            rates[u] = closed->values[u * closed->stride + frame];
        const bool is_gap = isnan(*rates);
        const ent_vector shared =
            is_gap ? ent_vector_of(*rates) : ent_sensors_centre(oscillators, rates);
        for (size_t k = 0; k < size; k++)
            parts[k * closed->frames + frame] = shared.at[k];
        for (size_t u = 0; u < s->series_count; u++) {
            phases[u] += is_gap ? 0 : rates[u] / s->rate_hz;
            parts[(size + u) * closed->frames + frame] = is_gap ? (double)NAN : phases[u];
        }
    }
    free(rates);
    return parts;
}

json_t *ent_noise_prediction_json(const ent_noise_measurement *s)
{
    const ent_sensors *oscillators = &s->run.plan.oscillators;
    const size_t size = oscillators->dimension;
    const size_t frames = s->closed.frames;
    const ent_vector sigma_rad_s = ent_ml_sigma(oscillators);
    const double bias_sigma = ent_bias_rad_s(&s->run.testbed, &s->run.plan) / sigma_rad_s.at[0];
    double *parts = split(s);
    json_t *rows = json_array();
    for (int row = 0; row < AVERAGING_TIMES; row++) {
        const double average_s = ldexp(SHORTEST_S, row);
        const double span = average_s * s->rate_hz;
        double noise_sigma = (double)NAN;
        for (size_t k = 0; k < size; k++) {
            /* A run smooths theta over a quarter of the average at each end. */
            double variance = 32.0 / 27 * variance_over(parts + k * frames, frames, span);
            for (size_t u = k; u < s->series_count; u += size)
                variance += 2 * variance_over(parts + (size + u) * frames, frames, span / 4) /
                            (ent_square(0.75 * average_s) * (double)oscillators->count);
            noise_sigma = fmax(noise_sigma, sqrt(variance) / sigma_rad_s.at[k]);
        }
        json_t *prediction = json_pack("{s:f}", "average_s", average_s);
        ent_put_real(prediction, "error_sigma", hypot(noise_sigma, bias_sigma));
        ent_put_real(prediction, "noise_sigma", noise_sigma);
        ent_put_real(prediction, "bias_sigma", bias_sigma);
        json_array_append_new(rows, prediction);
    }
    free(parts);
    return rows;
}
