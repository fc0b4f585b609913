/* Minimum cuts, which give the critical gain and the clusters below it. */
#ifndef ENT_HIL_MODEL_CUTS_H
#define ENT_HIL_MODEL_CUTS_H

#include "hil/model/graph.h"

/* Mark a set S with the greatest sum of pull over S, less gain times the weight of the edges that
 * leave S. Some pull is not zero. */
void ent_most_strained_set(const ent_graph *g, const double *pull, double gain, bool *inside);
/* The greatest, over node sets S, of the sum of pull over S divided by the weight of the edges that
 * leave S. pull adds up to zero. */
double ent_worst_cut(const ent_graph *g, const double *pull);

#endif
