/* Generated topologies. Each adds its edges to a graph that has none. They draw from our own random
 * streams, not igraph's, so that a seed gives one graph with any version of that library. */
#ifndef ENT_HIL_MODEL_TOPOLOGIES_H
#define ENT_HIL_MODEL_TOPOLOGIES_H

#include "dsp/random.h"
#include "hil/model/graph.h"

typedef struct {
    double at_m[3];
} ent_point;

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
/* Join all points within range_m. Edges are sorted by their ends. False if over ENT_MAX_EDGES. */
bool ent_graph_in_range(ent_graph *g, const ent_point *points, double range_m);

/* Rayleigh fading: multiply each link's power, both ways, by an exponential draw of mean 1. */
void ent_graph_fade(ent_graph *g, ent_random *random);

#endif
