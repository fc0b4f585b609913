/* Below the critical gain the network splits into clusters, each with a rate of its own. */
#ifndef ENT_HIL_THEORY_CLUSTERS_H
#define ENT_HIL_THEORY_CLUSTERS_H

#include "hil/model/graph.h"
#include "hil/model/sensors.h"

/* The rates that an increasing f settles on, by node and then component. They minimise
 *   sum (v_i - omega_i)^T Q_i (v_i - omega_i) / 2 + strength * sum over edges a_ij |v_i - v_j|,
 * where strength is K f_max. The caller frees them. */
double *ent_predict_clusters(const ent_graph *g, const ent_sensors *s, double strength);

/* Linked nodes share a cluster if no component differs by more than its tolerance. Returns each
 * node's cluster, numbered from 0 in the order of their first nodes; the caller frees it. */
size_t *ent_find_clusters(const ent_graph *g, const double *values, size_t dimension,
                          const ent_vector *tolerance, size_t *count);

#endif
