#include "hil/theory/edge_bands.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "hil/base/memory.h"
#include "hil/model/small_matrix.h"

#include <stdlib.h>

#define TILE 256        /* terms at a time, which stay in the L1 cache */
#define AHEAD 32        /* how many pairs ahead to prefetch */
#define MAX_EXP_RAD 7e5 /* the range of the exp_2x kernel */
#define MIN_BAND_TERMS 12

static size_t lower_end(const ent_edge *edge)
{
    return ent_min_size(edge->ends[0], edge->ends[1]);
}

static size_t span_of(const ent_edge *edge)
{
    return edge->ends[0] + edge->ends[1] - 2 * lower_end(edge);
}

ent_edge_bands ent_edge_bands_of(const ent_graph *g, size_t dimension)
{
    const size_t n = g->node_count;
    ent_edge_bands b = {n * dimension, .places = ent_alloc(g->edge_count, sizeof *b.places)};
    /* By span: first its count of edges, then its band's first term + 1, or 0 for no band. */
    size_t *starts = ent_alloc(n, sizeof *starts);
    for (size_t k = 0; k < g->edge_count; k++)
        starts[span_of(&g->edges[k])]++;
    size_t terms = 0;
    size_t pair_terms = 0;
    for (size_t span = 1; span < n; span++) {
        const bool is_band =
            2 * starts[span] >= n - span && starts[span] * dimension >= MIN_BAND_TERMS;
        pair_terms += is_band ? 0 : starts[span] * dimension;
        starts[span] = is_band ? terms + 1 : 0;
        if (!is_band)
            continue;
        b.offsets = ent_grow(b.offsets, b.band_count, sizeof *b.offsets);
        b.offsets[b.band_count++] = span * dimension;
        terms += (n - span) * dimension;
    }
    b.exps = b.band_count > 1 ? ent_alloc(2 * b.unknowns, sizeof *b.exps) : NULL;
    b.pairs = ent_alloc(pair_terms + AHEAD, sizeof *b.pairs);
    b.weights = ent_alloc(terms + pair_terms, sizeof *b.weights);
    for (size_t k = 0; k < g->edge_count; k++) {
        const ent_edge *edge = &g->edges[k];
        const size_t start = starts[span_of(edge)];
        b.places[k] =
            (uint32_t)(start > 0 ? start - 1 + lower_end(edge) * dimension : terms + b.pair_count);
        for (size_t l = 0; l < dimension && start == 0; l++, b.pair_count++)
            for (int end = 0; end < 2; end++)
                b.pairs[b.pair_count][end] = (uint32_t)(edge->ends[end] * dimension + l);
    }
    free(starts);
    return b;
}

void ent_edge_bands_free(ent_edge_bands *b)
{
    free(b->offsets);
    free(b->pairs);
    free(b->exps);
    free(b->places);
    free(b->weights);
    *b = (ent_edge_bands){0};
}

void ent_edge_bands_couple(const ent_edge_bands *b, const ent_function *f, const double *x,
                           double *out)
{
    const ent_kernel_set *kernels = ent_kernels();
    _Alignas(64) double terms[TILE];
    const double *weights = b->weights;
    const bool shares_exps = f->kind == ENT_FUNCTION_TANH && b->exps &&
                             ent_dot(x, x, b->unknowns) < MAX_EXP_RAD * MAX_EXP_RAD;
    if (shares_exps)
        kernels->exp_2x(x, b->exps, b->exps + b->unknowns, b->unknowns);
    for (const size_t *offset = b->offsets; offset < b->offsets + b->band_count; offset++) {
        const size_t length = b->unknowns - *offset;
        if (shares_exps)
            kernels->add_tanh_band(b->exps, b->exps + b->unknowns, *offset, weights, out, length);
        for (size_t first = 0; first < length && !shares_exps; first += TILE) {
            const size_t n = ent_min_size(length - first, TILE);
            kernels->subtract(x + first + *offset, x + first, terms, n);
            ent_function_values(f, terms, n);
            kernels->add_products(1, weights + first, terms, out + first, n);
            kernels->add_products(-1, weights + first, terms, out + first + *offset, n);
        }
        weights += length;
    }
    for (size_t first = 0; first < b->pair_count; first += TILE) {
        const size_t n = ent_min_size(b->pair_count - first, TILE);
        uint32_t(*pairs)[2] = b->pairs + first;
        for (size_t i = 0; i < n; i++) {
            __builtin_prefetch(x + pairs[i + AHEAD][1]);
            __builtin_prefetch(out + pairs[i][1], 1, 2);
            terms[i] = x[pairs[i][1]] - x[pairs[i][0]];
        }
        ent_function_values(f, terms, n);
        for (size_t i = 0; i < n; i++) {
            const double term = weights[first + i] * terms[i];
            out[pairs[i][0]] += term;
            out[pairs[i][1]] -= term;
        }
    }
}

void ent_edge_bands_subtract(const ent_edge_bands *b, const double *x, double *out)
{
    const double *weights = b->weights;
    for (const size_t *offset = b->offsets; offset < b->offsets + b->band_count; offset++) {
        const size_t length = b->unknowns - *offset;
        ent_kernels()->subtract_band(weights, *offset, x, out, length);
        weights += length;
    }
    for (size_t i = 0; i < b->pair_count; i++) {
        const uint32_t *pair = b->pairs[i];
        __builtin_prefetch(x + b->pairs[i + AHEAD][1]);
        __builtin_prefetch(out + b->pairs[i + AHEAD][1], 1);
        out[pair[0]] -= weights[i] * x[pair[1]];
        out[pair[1]] -= weights[i] * x[pair[0]];
    }
}
