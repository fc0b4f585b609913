/* Who hears whom. */
#ifndef ENT_HIL_MODEL_GRAPH_H
#define ENT_HIL_MODEL_GRAPH_H

#include <stddef.h>

typedef struct {
    size_t ends[2];
    double heard[2];   /* heard[k]: the power gain with which ends[k] hears the other; may be 0 */
    double distance_m; /* NAN if unknown */
    double weight;     /* a_ij = a_ji of equation (1); 0 for a link that is not used */
} ent_edge;

/* Each pair of nodes has one edge at most. Starts zeroed but for node_count. */
typedef struct {
    size_t node_count;
    ent_edge *edges;
    size_t edge_count;
} ent_graph;

/* Add an edge of weight 1 both ways, and return it. The pointer holds until the next call. */
ent_edge *ent_graph_add(ent_graph *g, size_t a, size_t b);
/* Each node joins the degree / 2 nearest on either side. degree is even and under node_count. */
void ent_graph_ring(ent_graph *g, size_t degree);
void ent_graph_complete(ent_graph *g);
/* How many edges have a positive weight. */
size_t ent_graph_used_edges(const ent_graph *g);
/* The sum of each node's weights; the caller frees it. */
double *ent_graph_degrees(const ent_graph *g);
/* For each node, the lowest node that edges of positive weight join it to; the caller frees it. */
size_t *ent_graph_components(const ent_graph *g);
void ent_graph_free(ent_graph *g);

#endif
