/* The statistics of one series of noise: its variance, Allan deviations, spectrum and histogram.
 * All are of frequency, also for a series of phases. A NAN in a series is a gap. */
#ifndef ENT_HIL_NOISE_NOISE_STATS_H
#define ENT_HIL_NOISE_NOISE_STATS_H

#include "dsp/allan.h"
#include "hil/base/json_put.h"
#include "hil/tables/readers/readers.h"

#define ENT_NOISE_FORMAT 1 /* of noise.json; hil/scenario reads it with the same definition */
/* An Allan deviation's interval is one standard deviation wide, as is the custom on Allan plots. */
#define ENT_ALLAN_CONFIDENCE 0.683

/* Averaging times. With none, they double from one sample to a quarter of the series. */
typedef struct {
    double *taus_s;
    size_t count;
} ent_taus;

/* Adds the statistics to an object, as noise.json has them, and returns it. */
json_t *ent_put_noise_stats(json_t *object, const ent_time_series *s, const ent_taus *taus);
/* Warn of averaging times that a series of `count` frequencies cannot give as asked. */
void ent_check_taus(const ent_taus *taus, size_t count, double rate_hz, ent_messages *m);

/* The variance of the mean of `span` consecutive values. Both of these leave out gaps. */
double ent_variance_of_means(const double *values, size_t count, size_t span);
double ent_correlation(const double *a, const double *b, size_t count);

#endif
