/* A sparse linear system on a graph, with L unknowns at each node:
 *   block_i x_i - sum over its neighbours j of link_ij x_j = b_i,  component by component.
 * It iterates while that is cheap, and factorises (KLU) once that would be cheaper. */
#ifndef ENT_HIL_THEORY_SPARSE_SYSTEM_H
#define ENT_HIL_THEORY_SPARSE_SYSTEM_H

#include "hil/model/graph.h"

typedef struct {
    const ent_graph *graph;
    size_t dimension;
    bool is_symmetric;
    double *blocks;     /* L x L for each node */
    double *links;      /* by edge, then the end that hears, then component */
    double solves_each; /* about how many follow each change; 5 unless the caller sets it */
    struct ent_system_work *work;
} ent_system;

/* All zeros. The graph must outlive it. */
ent_system ent_system_make(const ent_graph *g, size_t dimension, bool is_symmetric);
/* Call after filling blocks and links. */
void ent_system_changed(ent_system *s);
/* Replace b with x. tolerance is relative. Returns false if there is no solution to be had. */
bool ent_system_solve(ent_system *s, double *b, double tolerance);
/* Whether it has turned to factors, and so solves exactly. */
bool ent_system_is_direct(const ent_system *s);
void ent_system_free(ent_system *s);

#endif
