/* Measures coupling noise on a bench, first with the loop open and then closed, and predicts what
 * it will do to an estimate. */
#ifndef ENT_HIL_NOISE_MEASUREMENT_H
#define ENT_HIL_NOISE_MEASUREMENT_H

#include "hil/noise/noise_stats.h"
#include "hil/run/run.h"

/* The noise of each d theta / dt, in rad/s: one series for each node and component. */
typedef struct {
    size_t frames, stride; /* 0 frames if it was not measured */
    double *values;        /* each series starts a stride after the last */
} ent_loop_noise;

typedef struct {
    ent_result run; /* with the loop closed */
    size_t series_count;
    double rate_hz; /* frames a second */
    ent_loop_noise open, closed;
    json_t *results; /* the members of noise.json that are measured or predicted here */
} ent_noise_measurement;

/* Whether the plan has coupling noise that can be measured. Returns 0 or -1. */
int ent_noise_measurement_check(const ent_plan *plan, ent_messages *m);
/* As ent_run_execute. */
void ent_noise_measurement_execute(ent_noise_measurement *s, ent_plan *plan,
                                   ent_testbed_config testbed, const ent_run_options *options,
                                   const ent_taus *taus, ent_messages *m);
void ent_noise_measurement_free(ent_noise_measurement *s);

#endif
