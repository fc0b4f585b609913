/* Max-flow tests of whether a gain K can lock the network. Node i supplies a flow of supply[i],
 * which is a demand if negative; the supplies add up to zero. An edge's capacity is K a_ij.
 * potentials may be NULL, but a solution of L_A potentials = supply saves most of the work. */
#ifndef ENT_HIL_THEORY_MIN_CUT_H
#define ENT_HIL_THEORY_MIN_CUT_H

#include "hil/model/graph.h"

/* Mark the source side of a minimum cut: the smallest set of nodes whose supply most exceeds the
 * capacity of the edges that leave it. The set is empty if all supplies can be carried. */
void ent_min_cut(const ent_graph *g, const double *supply, double gain, const double *potentials,
                 bool *inside);
/* The least gain that carries all supplies: the greatest ratio of a set's supply to the weight of
 * its cut. */
double ent_max_cut_ratio(const ent_graph *g, const double *supply, const double *potentials);

#endif
