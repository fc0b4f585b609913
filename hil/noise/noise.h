/* The statistics of one series of noise: its variance, Allan deviations, spectrum and histogram.
 * All are of frequency, also for a series of phases. A NAN in a series is a gap. */
#ifndef ENT_HIL_NOISE_NOISE_H
#define ENT_HIL_NOISE_NOISE_H

#include "dsp/allan.h"
#include "hil/base/members.h"
#include "hil/run/run.h"
#include "hil/tables/readers/readers.h"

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

/* Errors are predicted for so many averaging times, each twice the last. */
#define ENT_PREDICTED_AVERAGES 9
#define ENT_SHORTEST_PREDICTED_S 0.25

/* One row of noise.json's `prediction`. */
json_t *ent_prediction_json(double average_s, double noise_sigma, double bias_sigma);

/* measurement.c measures a bench's coupling noise, first with the loop open and then closed, and
 * predicts what it will do to an estimate. */

/* The noise of each d theta / dt, in rad/s: one series for each node and component, or
 * in the shared band for each node's first component. */
typedef struct {
    size_t frames, stride; /* 0 frames if it was not measured */
    double *values;        /* each series starts a stride after the last */
} ent_loop_noise;

typedef struct {
    ent_result run; /* with the loop closed */
    size_t series_count;
    double rate_hz; /* frames a second */
    ent_loop_noise open, closed;
    json_t *document; /* noise.json, for the caller to complete and free */
} ent_noise_measurement;

/* Whether the plan has coupling noise that can be measured. Returns 0 or -1. */
int ent_noise_measurement_check(const ent_plan *plan, ent_messages *m);
/* As ent_run_execute. */
void ent_noise_measurement_execute(ent_noise_measurement *s, ent_plan *plan,
                                   ent_testbed_config testbed, const ent_run_options *options,
                                   const ent_taus *taus, ent_messages *m);
void ent_noise_measurement_free(ent_noise_measurement *s);
/* The part of that for the shared band. It fills `closed`, and the document's series and
 * prediction. */
void ent_measure_shared_noise(ent_noise_measurement *s, ent_plan *plan, ent_testbed_config testbed,
                              const ent_run_options *options, const ent_taus *taus,
                              ent_messages *m);

#endif
