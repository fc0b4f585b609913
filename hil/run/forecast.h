/* What theory expects of a plan. It is there to be compared with, and steers nothing. */
#ifndef ENT_HIL_RUN_FORECAST_H
#define ENT_HIL_RUN_FORECAST_H

#include "hil/run/plan.h"

/* What does not apply is NAN or NULL. */
typedef struct {
    double lock_time_s;
    double no_lock_chance; /* (22), over new noise in the readings */
    ent_vector common;     /* that the nodes settle on, in the sensors' units */
    double *predicted;     /* below the critical gain: each node's estimate, by component */
} ent_forecast;

ent_forecast ent_forecast_of(const ent_plan *plan, const ent_experiment *e);
void ent_forecast_free(ent_forecast *f);

#endif
