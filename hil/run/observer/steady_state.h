/* Decides when the model's rates have stopped changing, which ends a run of automatic duration. */
#ifndef ENT_HIL_RUN_OBSERVER_STEADY_STATE_H
#define ENT_HIL_RUN_OBSERVER_STEADY_STATE_H

#include "hil/plan/plan.h"
#include "hil/run/observer/lock_detect.h"

/* Locked rates are steady once they agree, and stay, within this. */
#define ENT_STEADY_SIGMA 1e-8

/* The rates that the next ones are compared with. The caller gives the array, zeroed. */
typedef struct {
    double earlier_s, *earlier_rad_s;
} ent_steady_state;

/* Call at each sample of the solver. Rates with noise are never steady. */
bool ent_is_steady(ent_steady_state *s, const ent_plan *plan, const ent_exact_rates *rates,
                   const double *theta_rad, double time_s);

#endif
