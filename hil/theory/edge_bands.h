/* The edges of a symmetric graph, laid out for fast sums over neighbours. Edges whose ends are a
 * fixed offset apart, as in rings and grids, form diagonal bands of the adjacency matrix, which
 * vector kernels can take. The other edges are listed as pairs. Each edge has one term for each
 * component. The gaps in a band are terms of weight 0. */
#ifndef ENT_HIL_THEORY_EDGE_BANDS_H
#define ENT_HIL_THEORY_EDGE_BANDS_H

#include "hil/model/function.h"
#include "hil/model/graph.h"

typedef struct {
    size_t unknowns; /* nodes times components */
    size_t *offsets; /* of each band from the diagonal, in unknowns */
    size_t band_count;
    uint32_t (*pairs)[2]; /* the two unknowns of each term that is in no band */
    size_t pair_count;
    uint32_t *places; /* by edge: the index of its first term */
    double *weights;  /* by term, bands first and then pairs; the caller sets them */
    double *exps;     /* scratch for exp(2 x), which several bands share for tanh; or NULL */
} ent_edge_bands;

ent_edge_bands ent_edge_bands_of(const ent_graph *g, size_t dimension);
void ent_edge_bands_free(ent_edge_bands *b); /* a zeroed one is fine */

/* out_i += sum over neighbours j of weight_ij f(x_j - x_i) */
void ent_edge_bands_couple(const ent_edge_bands *b, const ent_function *f, const double *x,
                           double *out);
/* out_i -= sum over neighbours j of weight_ij x_j */
void ent_edge_bands_subtract(const ent_edge_bands *b, const double *x, double *out);

#endif
