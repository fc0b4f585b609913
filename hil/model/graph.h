/* Who hears whom. */
#ifndef ENT_HIL_MODEL_GRAPH_H
#define ENT_HIL_MODEL_GRAPH_H

#include <stdbool.h>
#include <stddef.h>

#define ENT_MAX_EDGES 25000000

typedef struct {
    size_t ends[2];
    double heard[2];   /* heard[k]: the power gain with which ends[k] hears the other; may be 0 */
    double distance_m; /* NAN if unknown */
    double weight;     /* a_ij = a_ji of equation (1); 0 for a link that is not used */
    double delay_s[2]; /* with which ends[k] hears the other on the model backend */
} ent_edge;

/* Each pair of nodes has one edge at most. Starts zeroed but for node_count. */
typedef struct {
    size_t node_count;
    ent_edge *edges;
    size_t edge_count;
} ent_graph;

/* Add an edge of weight 1 both ways, and return it. The pointer holds until the next call. */
ent_edge *ent_graph_add(ent_graph *g, size_t a, size_t b);
ent_graph ent_graph_copy(const ent_graph *g);
/* How many edges have a positive weight. */
size_t ent_graph_used_edges(const ent_graph *g);
/* The sum of each node's weights; the caller frees it. */
double *ent_graph_degrees(const ent_graph *g);
/* For each node, the lowest node that edges of positive weight join it to; the caller frees it. */
size_t *ent_graph_components(const ent_graph *g);
/* The same for the edges of which joins says so. */
size_t *ent_graph_parts(const ent_graph *g, bool (*joins)(const ent_edge *, const void *),
                        const void *context);
/* Whether every link is heard alike both ways. */
bool ent_graph_is_symmetric(const ent_graph *g);
double ent_graph_longest_delay_s(const ent_graph *g);
/* A node that all hear, through chains of links, if there is one. Otherwise one that misses some.
 * reached, if not NULL, gets the nodes that hear it. */
size_t ent_graph_leader(const ent_graph *g, bool *reached);
/* Give each node a new place, and leave out those whose place is (size_t)-1. */
void ent_graph_keep(ent_graph *g, const size_t *places);
void ent_graph_free(ent_graph *g);

#endif
