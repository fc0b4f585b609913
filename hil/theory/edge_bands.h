/* A symmetric graph's links, laid out for speed. Links between nodes a fixed distance apart in the
 * list, as in rings and grids, form bands that vector kernels can take; the rest are packed pairs.
 * There is a term for each link and component, and a band has more, which get weights of 0. */
#ifndef ENT_HIL_THEORY_EDGE_BANDS_H
#define ENT_HIL_THEORY_EDGE_BANDS_H

#include "hil/model/function.h"
#include "hil/model/graph.h"

#include <stdint.h>

typedef struct {
    size_t unknowns, dimension;
    size_t *offsets; /* of each band, in unknowns. Its terms come first, in order */
    size_t band_count;
    uint32_t (*pairs)[2]; /* of unknowns */
    size_t pair_count;
    uint32_t *places; /* by edge: its first term */
    double *weights;  /* by term; the caller sets them */
    double *raised;   /* scratch, where bands can share each node's exponential; or NULL */
} ent_edge_bands;

ent_edge_bands ent_edge_bands_of(const ent_graph *g, size_t dimension);
void ent_edge_bands_free(ent_edge_bands *w); /* a zeroed one is fine */

/* Add the sum over j of weight f(x_j - x_i) to each out_i. */
void ent_edge_bands_pull(const ent_edge_bands *w, const ent_function *f, const double *x,
                         double *out);
/* Take the sum over j of weight x_j off each. */
void ent_edge_bands_cross(const ent_edge_bands *w, const double *x, double *out);

#endif
