/* The steps of ent_plan_make. Those that return an int give 0, or -1 with an error. */
#ifndef ENT_HIL_PLAN_PLAN_PRIVATE_H
#define ENT_HIL_PLAN_PLAN_PRIVATE_H

#include "hil/plan/plan.h"

/* The loop gain K lambda_max tau, whose stability limit is pi / 2: as preferred, and at the most.
 */
#define ENT_DEFAULT_LOOP_GAIN 0.8
#define ENT_MAX_LOOP_GAIN 1.3

/* Where the user gave a key, for a message. */
static inline const char *ent_plan_place(const ent_plan *plan, const char *key)
{
    return plan->config.places.find(plan->config.places.scenario, key);
}

int ent_plan_radios(ent_plan *plan, const ent_calibration *measured, ent_messages *m);
int ent_plan_shared(ent_plan *plan, ent_messages *m);
int ent_plan_model(ent_plan *plan, ent_messages *m);
/* Offset, scale, links and K by the rules for radios, once the plan has its series and delays. */
int ent_plan_coupling(ent_plan *plan, const ent_calibration *measured, ent_messages *m);
/* The model's coupling noise, once the plan has its gain. */
void ent_plan_noise(ent_plan *plan);

/* The numbers that the user gave, of which a single one stands for all components; or else values.
 */
ent_vector ent_given_or(const ent_numbers *given, ent_vector values);
/* Set the offset (the scenario's, or else this one), and the oscillators at a scale of 1 for the
 * first component. With balance, other components get powers of two that even out their precisions.
 */
void ent_plan_units(ent_plan *plan, const ent_vector *offset, bool balance);
/* Once the theory is computed: raise its widest angle to that of any readings that events bring. */
void ent_plan_for_events(ent_plan *plan);
/* After that: make this the first component's scale, unless the scenario gives one. */
void ent_plan_scale(ent_plan *plan, double scale);
/* Metropolis weights: each link is scaled by the smaller of its ends' precision per degree, so that
 * the least precise node does not limit K. Any symmetric weights give the same estimate. */
void ent_match_links(ent_graph *g, const ent_sensors *s);
/* Choose K under a loop delay: default_gain, or more if the spread of the omega_i needs it. f_max
 * is the largest value of f. */
int ent_plan_delayed_gain(ent_plan *plan, double default_gain, double f_max, ent_messages *m);
/* Fails if the theory could not be computed. */
int ent_plan_check_weights(const ent_plan *plan, ent_messages *m);
/* The largest |omega| that the detector follows. */
double ent_max_omega_rad_s(double rate_hz, const ent_harmonics *f);

#endif
