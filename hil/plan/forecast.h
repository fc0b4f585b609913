/* What theory expects of a plan. Runs are compared with it, and it steers nothing. */
#ifndef ENT_HIL_PLAN_FORECAST_H
#define ENT_HIL_PLAN_FORECAST_H

#include "hil/plan/plan.h"

/* Nodes agree when their estimates are this close to their mean, in sigma. */
#define ENT_AGREEMENT_SIGMA 0.1

/* What does not apply is NAN or NULL. */
typedef struct {
    double lock_time_s;
    /* (22): a bound on the chance that other readings, with new sensor noise, would not lock. */
    double no_lock_probability;
    ent_vector common; /* the value that the nodes settle on, in the sensors' units */
    double *predicted; /* below the critical gain: each node's estimate, by component */
} ent_forecast;

ent_forecast ent_no_forecast(void);
ent_forecast ent_forecast_of(const ent_plan *plan);
void ent_forecast_free(ent_forecast *f);

#endif
