/* What one series of noise looks like: its size, spectrum, stability and distribution. */
#ifndef ENT_HIL_NOISE_NOISE_STATS_H
#define ENT_HIL_NOISE_NOISE_STATS_H

#include "hil/noise/stability.h"
#include "hil/tables/time_series.h"

#define ENT_HISTOGRAM_BINS 41

/* All of it is of frequency, also for a series of phases. */
typedef struct {
    size_t count, gaps;
    double mean, variance;
    ent_stability *allan;
    size_t allan_count;
    double *density; /* one-sided, per Hz, at 1, 2, 3... times step_hz */
    size_t density_count;
    double step_hz;
    double first_edge, bin_width; /* the bins span all values */
    size_t histogram[ENT_HISTOGRAM_BINS];
} ent_noise_stats;

/* Averaging times. With none, they double from one sample to a quarter of the series. */
typedef struct {
    double *taus_s;
    size_t count;
} ent_taus;

ent_noise_stats ent_noise_stats_of(const ent_time_series *s, const ent_taus *taus);
void ent_noise_stats_free(ent_noise_stats *p);
/* Warn of those that a series of so many frequencies cannot give as asked. */
void ent_check_taus(const ent_taus *taus, size_t count, double rate_hz, ent_messages *m);

/* These leave out gaps. The variance of the means over every stretch of span values: */
double ent_variance_of_means(const double *values, size_t count, size_t span);
double ent_correlation(const double *a, const double *b, size_t count);

#endif
