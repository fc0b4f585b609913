/* The network as a weighted graph. Each edge k has two arcs, one for each direction: arc 2 k + end
 * is the one on which edges[k].ends[end] is the listener, and the other end the sender. */
#ifndef ENT_HIL_MODEL_GRAPH_H
#define ENT_HIL_MODEL_GRAPH_H

#include "dsp/random.h"

#include <stdbool.h>
#include <stddef.h>

#define ENT_MAX_EDGES 25000000

typedef struct {
    size_t ends[2];
    double heard[2];   /* heard[k]: the power gain with which ends[k] hears the other; may be 0 */
    double distance_m; /* NAN if unknown */
    double weight;     /* a_ij = a_ji of equation (1); 0 for a link that is not used */
    double delay_s[2]; /* delay_s[k]: of the signal that ends[k] hears; model backend only */
} ent_edge;

/* Each pair of nodes has one edge at most. Starts zeroed but for node_count. */
typedef struct {
    size_t node_count;
    ent_edge *edges;
    size_t edge_count;
} ent_graph;

typedef struct {
    double at_m[3];
} ent_point;

/* Add an edge of weight 1 both ways, and return it. The pointer holds until the next call. */
ent_edge *ent_graph_add(ent_graph *g, size_t a, size_t b);
ent_graph ent_graph_copy(const ent_graph *g);
/* Renumber node i as places[i], and drop the nodes whose place is SIZE_MAX, with their edges. */
void ent_graph_keep(ent_graph *g, const size_t *places);
void ent_graph_free(ent_graph *g);

/* How many edges have a positive weight. */
size_t ent_graph_used_edges(const ent_graph *g);
/* Whether every link has the same gain in both directions. */
bool ent_graph_is_symmetric(const ent_graph *g);
double ent_graph_longest_delay_s(const ent_graph *g);
/* A node from which a directed path leads to every other, if the graph has such a node. */
size_t ent_graph_leader(const ent_graph *g);

/* The caller frees each array that the functions below return. */

/* Each node's weighted degree: the sum of its edges' weights. */
double *ent_graph_degrees(const ent_graph *g);
/* Each node's connected component, numbered from 0 in the order of their first nodes. Edges of
 * weight 0 join nothing, nor does an edge k with is_cut[k]. is_cut may be NULL. */
size_t *ent_graph_components(const ent_graph *g, const bool *is_cut, size_t *count);
/* The nodes in breadth-first order: from root, then from the lowest node not yet found, and so on.
 * roots[i] gets the root that led to node i. A directed search goes from sender to listener. */
size_t *ent_graph_search(const ent_graph *g, bool is_directed, size_t root, size_t *roots);
/* Adjacency lists. Returns each arc's index in an array sorted by listener, in which node i has
 * the indices from (*starts)[i] to before (*starts)[i + 1]. */
uint32_t *ent_graph_adjacency(const ent_graph *g, uint32_t **starts);
/* Replace each key, which is under key_count, with its item's index in a stable sort. Returns the
 * first index of each key, and then count. */
uint32_t *ent_counting_sort(uint32_t *keys, size_t count, size_t key_count);

/* These are in topologies.c. Each adds its edges to a graph that has none. */
void ent_graph_complete(ent_graph *g);
/* Each node joins the degree / 2 nearest on either side. degree is even and under node_count, here
 * and in the next two. */
void ent_graph_ring(ent_graph *g, size_t degree);
/* Watts and Strogatz: that ring, with each edge rewired to a random node with this probability. */
void ent_graph_small_world(ent_graph *g, size_t degree, double probability, ent_random *random);
/* Barabasi and Albert: each new node joins degree / 2 earlier ones, by preferential attachment. */
void ent_graph_scale_free(ent_graph *g, size_t degree, ent_random *random);
/* A square lattice, numbered by rows. An inner node joins its ent_grid_degree(degree) nearest. */
void ent_graph_grid(ent_graph *g, size_t columns, size_t degree);
/* Rounds degree up to the number of lattice points in some disc around a node: 4, 8, 12, 20... */
size_t ent_grid_degree(size_t degree);
/* A random geometric graph in a square, with the radius that gives this mean degree. */
void ent_graph_geometric(ent_graph *g, size_t degree, ent_random *random);
double ent_distance_m(const ent_point *a, const ent_point *b);
/* Join all points within range_m. Edges are sorted by their ends. False if over ENT_MAX_EDGES. */
bool ent_graph_in_range(ent_graph *g, const ent_point *points, double range_m);

/* Rayleigh fading: multiply each link's power, both ways, by an exponential draw of mean 1. */
void ent_graph_fade(ent_graph *g, ent_random *random);

#endif
