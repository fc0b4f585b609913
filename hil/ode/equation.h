/* Equations (1) and (4) as differential equations with no radios, and the solvers for them. */
#ifndef ENT_HIL_ODE_EQUATION_H
#define ENT_HIL_ODE_EQUATION_H

#include "hil/model/function.h"
#include "hil/model/graph.h"
#include "hil/model/sensors.h"

/* The coupling noise v_i, which is drawn anew in each interval and held through it. */
typedef struct {
    double variance, interval_s; /* in (rad/s)^2; the largest variance, if the nodes differ */
    /* If they differ, v_i is a constant offset plus L x L factors times normal draws. Else NULL. */
    double *offsets_rad_s, *factors;
    /* The common rate's standard deviation from one interval's draws, and from the offsets. */
    ent_vector shared_rad_s, bias_rad_s;
} ent_model_noise;

/* The graph, sensors and function must outlive the solver. */
typedef struct {
    const ent_graph *graph;     /* each arc has its own gain and delay */
    const ent_sensors *sensors; /* omega_i and Q_i */
    const ent_function *function;
    double gain;   /* K */
    bool is_local; /* a delayed neighbour is compared with the node's present state */
    ent_model_noise noise;
    bool starts_at_random;
    uint64_t seed;

    double tolerance;   /* the local error of a step, over the spread of theta */
    ent_vector min_rad; /* a lower bound on theta's spread in that tolerance */
    double longest_step_s;
    double max_decay_per_s; /* the decay rate of the fastest mode */
} ent_equation;

typedef struct {
    void *priv;
    /* Take one step that ends by until_s. Returns the time reached, or NAN if the solver fails. */
    double (*step)(void *priv, double until_s);
    /* Each node's estimate, and its integral over time; by node, then component. */
    void (*read)(const void *priv, double *rates_rad_s, double *theta_rad);
    /* Call after changing omega_i or link gains. NULL for average consensus. */
    void (*refresh)(void *priv);
    void (*close)(void *priv);
} ent_solver;

/* The paper's system, whose estimate is d theta / dt. */
ent_solver ent_integrator_open(const ent_equation *eq);
/* Average consensus (23), whose estimate is the state. It steps once each interval, and has no
 * delays. */
ent_solver ent_consensus_open(const ent_equation *eq);

#endif
