/* A sparse linear system on a graph, with L unknowns x_i at each node:
 *   block_i x_i - sum over its neighbours j of link_ij x_j = b_i,  component by component.
 * It uses conjugate gradients, until a sparse LU factorisation (KLU) is estimated to cost less. */
#ifndef ENT_HIL_THEORY_SPARSE_SYSTEM_H
#define ENT_HIL_THEORY_SPARSE_SYSTEM_H

#include "hil/theory/edge_bands.h"

#include <suitesparse/klu.h>

typedef struct {
    const ent_graph *graph;
    size_t dimension, unknowns, entries;
    double *blocks;     /* L x L for each node. The caller fills these and the links */
    double *links;      /* by arc, then component; they follow the blocks in memory */
    bool is_prepared;   /* the caller clears this after changing either */
    double solves_each; /* the solves expected for each such change; 5 unless the caller sets it */
    bool is_direct;     /* whether it factorises, and so solves exactly */

    /* For conjugate gradients. */
    double *inverses, *vectors;
    ent_edge_bands bands;

    /* For KLU: compressed rows, which it reads as the columns of the transpose. */
    int *row_starts, *columns;
    uint32_t *places; /* by entry: its index in values */
    double *values;
    klu_common common;
    klu_symbolic *symbolic;
    klu_numeric *numeric;
} ent_system;

/* A matrix of zeros. The graph must outlive it. */
ent_system ent_system_make(const ent_graph *g, size_t dimension, bool is_symmetric);
/* Replace b with x. tolerance is the relative residual. Returns false if no solution was found. */
bool ent_system_solve(ent_system *s, double *b, double tolerance);
void ent_system_free(ent_system *s); /* a zeroed one is fine */

#endif
