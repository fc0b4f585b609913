/* Equations (1) and (4) with no radios, and what a solver of them offers. */
#ifndef ENT_HIL_ODE_EQUATION_H
#define ENT_HIL_ODE_EQUATION_H

#include "hil/model/function.h"
#include "hil/model/graph.h"
#include "hil/model/sensors.h"

#include <stdint.h>

/* v_i, which is drawn anew each interval. */
typedef struct {
    double variance, interval_s; /* the largest, if the nodes differ */
    /* If they do, v_i is a constant offset plus an L x L block times standard normals. Else NULL.
     */
    double *offsets_rad_s, *factors;
    /* The standard deviations that an interval's draws, and the offsets, give the common rate. */
    ent_vector shared_rad_s, bias_rad_s;
} ent_model_noise;

/* What it points to must outlive a solver. */
typedef struct {
    const ent_graph *graph;     /* each direction couples as it is heard, with its delay */
    const ent_sensors *sensors; /* omega_i and Q_i */
    const ent_function *function;
    double gain;
    bool is_local; /* a delayed neighbour is compared with the node's present state */
    ent_model_noise noise;
    bool starts_at_random;
    uint64_t seed;

    double tolerance;   /* of a step, as a share of the spread of theta */
    ent_vector min_rad; /* that this spread counts as */
    double longest_step_s;
    double fastest_per_s; /* the most at which any disagreement dies away */
} ent_equation;

typedef struct {
    void *priv;
    /* Take one step, which ends by until_s. Returns the time reached, or NAN if none can be taken.
     */
    double (*step)(void *priv, double until_s);
    /* Each node's estimate, and its integral over time; by node, then component. */
    void (*read)(const void *priv, double *rates_rad_s, double *theta_rad);
    /* Take up changed omega_i or link weights. Average consensus has none. */
    void (*refresh)(void *priv);
    void (*close)(void *priv);
} ent_solver;

/* The paper's system, whose estimate is d theta / dt. */
ent_solver ent_integrator_open(const ent_equation *q);
/* Average consensus (23), whose estimate is the state. It steps once each interval, and has no
 * delays. */
ent_solver ent_consensus_open(const ent_equation *q);

/* Add K sum_j a_ij f(x_j - x_i) to each node's pull. */
void ent_add_coupling(const ent_equation *q, const double *x, double *pull);

#endif
