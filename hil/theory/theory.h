/* What equations (1) and (4) do on a connected graph. docs/theory.md has the formulas. */
#ifndef ENT_HIL_THEORY_THEORY_H
#define ENT_HIL_THEORY_THEORY_H

#include "hil/model/graph.h"
#include "hil/model/sensors.h"

/* For a function with f'(0) = f_max = 1, until it is scaled. */
typedef struct {
    double lambda2; /* of the weighted Laplacian L_A */
    /* The least non-zero and the greatest eigenvalue of D_Q^-1 L_A. Times K, they are the rates at
     * which disagreements die away. */
    double slowest_mode, fastest_mode;
    double gain_lower;    /* (19), (21): no lock below it */
    double gain_critical; /* the worst cut: exact for increasing f, a lower bound for sin */
    double gain_upper;    /* (19), and (21) with a factor 2: increasing f locks above it */
    double widest_angle;  /* the largest theta_j - theta_i across a link, for linear f and K = 1 */
} ent_theory;

/* The sensors' values are the omega_i. One node alone gives zeros. */
ent_theory ent_theory_of(const ent_graph *g, const ent_sensors *s);
/* Multiply the omega_i by scale, and let f rise to most. */
void ent_theory_scale(ent_theory *t, double scale, double max);

/* (22): a bound on the chance that new noise in the readings makes ||D_Q delta-omega|| exceed this,
 * in any component. */
double ent_chance_of_pull_over(const ent_sensors *s, double norm);

/* The common rate under linear f, with each direction of a link weighted as it is heard. With a
 * gain above 0 the links' delays count, as they do for a local reference. */
ent_vector ent_linear_consensus(const ent_graph *g, const ent_sensors *s, double gain);

#endif
