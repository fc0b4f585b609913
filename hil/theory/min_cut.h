/* Whether links can carry what their nodes pull. The pulls add up to zero. */
#ifndef ENT_HIL_THEORY_MIN_CUT_H
#define ENT_HIL_THEORY_MIN_CUT_H

#include "hil/model/graph.h"

/* The least set whose pull most exceeds the gain times the weights of the links that leave it. */
void ent_most_strained_set(const ent_graph *g, const double *pull, double gain, bool *inside);
/* The greatest ratio of a set's pull to those weights. angles may be NULL; a solution of
 * L_A angles = pull saves most of the work. */
double ent_worst_cut(const ent_graph *g, const double *pull, const double *angles);

#endif
