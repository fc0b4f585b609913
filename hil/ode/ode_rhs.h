/* The state of equation (4), with its right-hand side, residual and Jacobian. theta and its rate
 * are relative to a frame that rotates with node 0, so that differences keep their digits. */
#ifndef ENT_HIL_ODE_ODE_RHS_H
#define ENT_HIL_ODE_ODE_RHS_H

#include "dsp/random.h"
#include "hil/ode/equation.h"
#include "hil/theory/sparse_system.h"

/* A past step, kept for links with a delay. Its ends give theta within it by interpolation. */
typedef struct {
    double start_s, end_s;
    double *states; /* theta and its rate at the start, then both at the end */
} ent_past_step;

typedef struct {
    ent_equation eq;
    size_t unknowns; /* nodes times components */
    double time_s;
    ent_vector frame_rad, frame_rad_s;
    double *theta, *rate; /* at time_s, in rad and rad/s */
    double *noise;        /* v_i in the present noise interval */
    double intervals;     /* how many noise intervals have been drawn */
    ent_random random;
    double *inverses; /* of the Q_i */
    double *scratch;
    ent_edge_bands bands; /* zeros unless the graph is symmetric and has no delay */
    double max_delay_s;
    ent_past_step *history; /* the steps of the last max_delay_s, oldest first */
    size_t history_count;
} ent_ode;

/* Set theta to 0 and the rates to omega. */
void ent_ode_init(ent_ode *ode, const ent_equation *eq);
/* Then close the loop at time 0. Before that time, each node has run at its own omega. */
void ent_ode_start(ent_ode *ode);
/* Operations for an ent_solver whose priv is allocated, and starts with an ent_ode. */
void ent_ode_read(const void *priv, double *rates_rad_s, double *theta_rad);
void ent_ode_refresh(void *priv);
void ent_ode_close(void *priv);

/* out_i += K sum_j a_ij f(x_j - x_i), with no delays. */
void ent_ode_couple(const ent_equation *eq, const double *x, double *out);
/* out = Q (omega + v - rate) + K sum a f, for a trial theta and rate that are ahead_s from now. */
void ent_ode_residual(const ent_ode *ode, double ahead_s, const double *theta, const double *rate,
                      double *out);
/* The right-hand side: the rates at which that residual is 0, with delays counted from now. */
void ent_ode_rates(const ent_ode *ode, const double *theta, double *out);
/* Minus the residual's derivative by the rate, if theta changes by gamma_s times the rate. */
void ent_ode_jacobian(const ent_ode *ode, double ahead_s, const double *theta, double gamma_s,
                      ent_system *out);
/* Accept a trial state as the state at end_s. */
void ent_ode_advance(ent_ode *ode, double end_s, const double *theta, const double *rate);

#endif
