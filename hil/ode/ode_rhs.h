/* The state of equation (4) during a step, with its residual and its Jacobian. theta is counted
 * from a frame that follows the first node, so that the differences keep their digits. */
#ifndef ENT_HIL_ODE_ODE_RHS_H
#define ENT_HIL_ODE_ODE_RHS_H

#include "hil/ode/delay_line.h"
#include "hil/ode/equation.h"
#include "hil/theory/edge_bands.h"
#include "hil/theory/sparse_system.h"

typedef struct {
    ent_equation q;
    size_t unknowns;
    double time_s;
    ent_vector frame_rad, frame_rad_s;
    double *theta, *rate; /* at time_s, in the frame */
    double *noise;
    double *inverses, *scratch; /* the first are the Q_i's */
    ent_edge_bands wiring;      /* zeros unless the links are symmetric and have no delay */
    ent_delay_line past;        /* keeps nothing if no link has a delay */
} ent_ode_rhs;

/* At time 0, before which each node has run free. */
void ent_ode_rhs_init(ent_ode_rhs *f, const ent_equation *q);
/* Make the rates fit the present state. */
void ent_ode_rhs_refresh(ent_ode_rhs *f);
/* Q (omega + v - rate) + K sum a f, for a trial state ahead_s after the present. */
void ent_ode_rhs_residual(const ent_ode_rhs *f, double ahead_s, const double *theta,
                          const double *rate, double *out);
/* The rates that make it 0, with any delays counted from the present. */
void ent_ode_rhs_rates(const ent_ode_rhs *f, const double *theta, double *out);
/* Minus its derivative by the rate, where theta moves by lever_s for each unit of that. */
void ent_ode_rhs_jacobian(const ent_ode_rhs *f, double ahead_s, const double *theta, double lever_s,
                          ent_system *out);
/* Make a trial state the present one. */
void ent_ode_rhs_advance(ent_ode_rhs *f, double end_s, const double *theta, const double *rate);
void ent_ode_rhs_free(ent_ode_rhs *f);

#endif
