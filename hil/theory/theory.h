/* What equations (1) and (4) do on a connected graph. docs/theory.md has the formulas. A node's
 * weighted residual is Q_i (omega_i - the common rate), the paper's D_Q delta-omega. */
#ifndef ENT_HIL_THEORY_THEORY_H
#define ENT_HIL_THEORY_THEORY_H

#include "hil/model/graph.h"
#include "hil/model/sensors.h"

/* For a function with f'(0) = f_max = 1, until ent_theory_scale is called. */
typedef struct {
    double lambda2; /* the Fiedler value of the weighted Laplacian L_A */
    /* The least non-zero and the greatest eigenvalue of D_Q^-1 L_A. Times K, they are the decay
     * rates of the slowest and the fastest mode, in 1/s. */
    double slowest_mode, fastest_mode;
    double gain_lower;    /* (19), (21): no lock below it */
    double gain_critical; /* from a minimum cut: exact for increasing f, a lower bound for sin */
    double gain_upper;    /* (19), and (21) with a factor 2: increasing f locks above it */
    double widest_angle;  /* the largest theta_j - theta_i across a link, for linear f and K = 1 */
} ent_theory;

/* The sensors' values are the omega_i. One node alone gives zeros. */
ent_theory ent_theory_of(const ent_graph *g, const ent_sensors *s);
/* Convert the theory to omega_i that are scale times as large, and to a function with this f_max.
 */
void ent_theory_scale(ent_theory *t, double scale, double f_max);

/* angle_bound.c. A bound on widest_angle for any omega_i that lie within spread of the common rate.
 * It reads only the sensors' precisions, and takes memory for the square of their number. */
double ent_widest_angle_within(const ent_graph *g, const ent_sensors *s, const ent_vector *spread);

/* (22): a bound on the probability that readings with new noise give weighted residuals whose
 * 2-norm exceeds norm, in any component. */
double ent_residual_tail(const ent_sensors *s, double norm);

/* The common rate under linear f, with each arc weighted by the gain that it is heard with. With a
 * gain above 0 the links' delays count, as they do for a local reference. */
ent_vector ent_linear_consensus(const ent_graph *g, const ent_sensors *s, double gain);

/* Below the critical gain the network splits into clusters, each with a rate of its own. These are
 * the rates that an increasing f settles on, by node and then component. They minimise
 *   sum (v_i - omega_i)^T Q_i (v_i - omega_i) / 2 + strength * sum over edges a_ij |v_i - v_j|,
 * where strength is K f_max. The caller frees them. */
double *ent_predict_clusters(const ent_graph *g, const ent_sensors *s, double strength);

/* Linked nodes share a cluster if no component differs by more than its tolerance. Returns each
 * node's cluster, numbered from 0 in the order of their first nodes; the caller frees it. */
size_t *ent_find_clusters(const ent_graph *g, const double *values, size_t dimension,
                          const ent_vector *tolerance, size_t *count);

#endif
