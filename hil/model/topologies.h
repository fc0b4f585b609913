/* Networks made by rule. Each adds its edges to a graph that has none. They draw from our own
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
/* Watts and Strogatz: that ring, with this share of its links moved to a random far end. */
void ent_graph_small_world(ent_graph *g, size_t degree, double share, ent_random *random);
/* Barabasi and Albert: each new node joins degree / 2 earlier ones, in proportion to their own. */
void ent_graph_scale_free(ent_graph *g, size_t degree, ent_random *random);
/* Row by row. An inner node joins its degree nearest, which is ent_grid_degree of itself. */
void ent_graph_grid(ent_graph *g, size_t columns, size_t degree);
/* The least degree, from this one up, that takes all nodes at one distance or none. */
size_t ent_grid_degree(size_t degree);
/* Nodes at random in a square, within the reach that gives this mean degree. */
void ent_graph_geometric(ent_graph *g, size_t degree, ent_random *random);
/* Join the points within reach of each other, in order. Returns false if there are too many. */
bool ent_graph_in_reach(ent_graph *g, const ent_point *points, double reach_m);

/* Multiply each link's power by an exponential draw of mean 1, the same both ways. */
void ent_graph_fade(ent_graph *g, ent_random *random);

#endif
