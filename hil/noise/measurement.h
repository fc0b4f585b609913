/* Coupling noise, measured on a bench, and what it will do to an estimate. */
#ifndef ENT_HIL_NOISE_MEASUREMENT_H
#define ENT_HIL_NOISE_MEASUREMENT_H

#include "hil/noise/noise_stats.h"
#include "hil/run/run.h"

#define ENT_PREDICTIONS 9
#define ENT_MAX_CORRELATED 256

enum { ENT_LOOP_OPEN, ENT_LOOP_CLOSED, ENT_LOOPS };

/* The noise of each d theta / dt, in rad/s. Arrays go by node, then component. */
typedef struct {
    size_t frames, stride; /* 0 frames if it was not measured */
    double *values;        /* each series starts a stride after the last */
    ent_noise_stats *portraits;
} ent_loop_noise;

/* Parts of a variance with the loop open, in (rad/s)^2. */
typedef struct {
    double thermal, quantisation, phase;
} ent_budget;

/* A node's rms distance from the ML estimate, for the worst component. */
typedef struct {
    double average_s, error_sigma, noise_sigma, bias_sigma;
} ent_prediction;

typedef struct {
    ent_result run; /* with the loop closed */
    size_t series_count;
    double rate_hz;
    ent_loop_noise loops[ENT_LOOPS];
    ent_budget *budgets;
    double *link_noises_rad; /* of a node's usual link, in one frame */
    bool has_prediction;     /* these need a lock */
    ent_prediction predictions[ENT_PREDICTIONS];
    ent_link_noise link;
} ent_noise_measurement;

/* Whether the plan has coupling noise that can be measured. Returns 0 or -1. */
int ent_noise_measurement_check(const ent_plan *plan, ent_messages *m);
/* As ent_run_execute. */
void ent_noise_measurement_execute(ent_noise_measurement *s, ent_plan *plan,
                                   ent_testbed_config testbed, const ent_run_options *options,
                                   const ent_taus *taus, ent_messages *m);
/* Its last step, from the closed loop. */
void ent_noise_measurement_predict(ent_noise_measurement *s);
void ent_noise_measurement_free(ent_noise_measurement *s);

#endif
