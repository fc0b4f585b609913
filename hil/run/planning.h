/* The steps of ent_plan_make. */
#ifndef ENT_HIL_RUN_PLANNING_H
#define ENT_HIL_RUN_PLANNING_H

#include "hil/run/plan.h"

/* K lambda_max tau, where pi / 2 is the limit: as preferred, and when a given scale needs more. */
#define ENT_USUAL_LOOP_GAIN 0.8
#define ENT_HIGHEST_LOOP_GAIN 1.3

/* Set the offset, the oscillators, and a scale of 1 for the first component. Those that the
 * scenario leaves open are the offset given here, and either 1 or, to balance them, powers of two.
 */
void ent_plan_units(ent_plan *plan, const ent_experiment *e, const ent_vector *offset,
                    bool balance);
/* Once the theory is there: make this the first component's scale, unless the scenario has one. */
void ent_plan_scale(ent_plan *plan, const ent_experiment *e, double scale);
/* Before that: widen the theory's angle to that of any readings that events bring. */
void ent_plan_for_events(ent_plan *plan, const ent_experiment *e);
/* Metropolis weights: no node is pulled harder than its precision can bear, so K need not be held
 * down for the least precise one. Any symmetric weights give the same estimate. */
void ent_match_links(ent_graph *g, const ent_sensors *s);
/* K, as near to the usual one as the oscillators' spread allows, under a loop delay. most is the
 * largest value of f. Returns 0 or -1. */
int ent_plan_delayed_gain(ent_plan *plan, const ent_experiment *e, double usual_gain, double most,
                          ent_messages *m);
/* Returns 0, or -1 if the theory could not be computed. */
int ent_plan_check_weights(const ent_plan *plan, const ent_scenario *s, ent_messages *m);

/* Each returns 0 or -1. */
/* Units, links and gain by the rules for radios, once the plan has its series and its delays. */
int ent_plan_coupling(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured,
                      ent_messages *m);
/* The model's noise, once it has its gain. */
void ent_plan_noise(ent_plan *plan, const ent_experiment *e);
int ent_plan_radios(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured,
                    ent_messages *m);
int ent_plan_model(ent_plan *plan, const ent_experiment *e, ent_messages *m);

#endif
