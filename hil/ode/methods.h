/* The two ways to take a step of the flow. */
#ifndef ENT_HIL_ODE_METHODS_H
#define ENT_HIL_ODE_METHODS_H

#include "hil/ode/ode_rhs.h"

#define ENT_MAX_SLOPES 7

typedef struct {
    ent_ode_rhs flow;
    ent_vector allowed_rad;
    double *theta, *rate;           /* where the last try ended */
    double *slopes[ENT_MAX_SLOPES]; /* the first is the flow's */
    double *error_rad;
    /* For the implicit method. */
    ent_system system;  /* zeros until it is used */
    double contraction; /* of Newton's method, as last seen */
} ent_stepper;

/* Each tries a step, and returns its error in units of what is allowed. The first takes no delays.
 */
double ent_try_explicit(ent_stepper *s, double step_s);
double ent_try_implicit(ent_stepper *s, double step_s);
/* That measure of any change in theta. NAN counts as too much. */
double ent_error_size(const ent_stepper *s, const double *error_rad);

#endif
