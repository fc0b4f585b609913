/* What equation (1) does on a connected graph, for a coupling function with f'(0) = f_max = 1.
 * Gains are for a scale of 1 rad/s per unit, and grow in proportion to it. */
#ifndef ENT_HIL_MODEL_THEORY_H
#define ENT_HIL_MODEL_THEORY_H

#include "hil/model/graph.h"
#include "hil/model/sensors.h"

typedef struct {
    double lambda2; /* of the weighted Laplacian L_A */
    /* The least non-zero and the greatest eigenvalue of D_c^-1 L_A. Times K, they are the rates at
     * which disagreements die away. */
    double slowest_mode, fastest_mode;
    double gain_lower;    /* (19): no lock below it */
    double gain_critical; /* the worst cut: exact for increasing f, a lower bound for sin */
    double gain_upper;    /* (19): increasing f locks above it */
    double widest_angle;  /* the largest theta_j - theta_i across a link, for linear f and K = 1 */
} ent_theory;

/* One node alone gives zeros. */
ent_theory ent_theory_of(const ent_graph *g, const ent_sensors *s);
/* Change the scale from 1 to this. */
void ent_theory_scale(ent_theory *t, double scale);

/* The greatest, over node sets S, of the sum of pull over S divided by the weight of the edges that
 * leave S. pull adds up to zero. */
double ent_worst_cut(const ent_graph *g, const double *pull);

#endif
