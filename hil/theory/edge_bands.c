#include "hil/theory/edge_bands.h"

#include "dsp/kernels.h"
#include "hil/base/memory.h"
#include "hil/model/small_matrix.h"

#include <stdlib.h>

#define TILE 256
#define AHEAD 32 /* pairs, whose far ends are fetched early */
#define MAX_RAISED 7e5
#define SHORTEST_BAND 12

static size_t lower_end(const ent_edge *edge)
{
    return edge->ends[edge->ends[1] < edge->ends[0]];
}

static size_t span_of(const ent_edge *edge)
{
    return edge->ends[0] + edge->ends[1] - 2 * lower_end(edge);
}

ent_edge_bands ent_edge_bands_of(const ent_graph *g, size_t dimension)
{
    const size_t n = g->node_count;
    ent_edge_bands w = {n * dimension, dimension,
                        .places = ent_alloc(g->edge_count, sizeof *w.places)};
    size_t *starts =
        ent_alloc(n, sizeof *starts); /* by span: its links, and then its band's start plus 1 */
    for (size_t k = 0; k < g->edge_count; k++)
        starts[span_of(&g->edges[k])]++;
    size_t terms = 0;
    size_t loose = 0;
    for (size_t span = 1; span < n; span++) {
        const bool is_band =
            2 * starts[span] >= n - span && starts[span] * dimension >= SHORTEST_BAND;
        loose += is_band ? 0 : starts[span] * dimension;
        starts[span] = is_band ? terms + 1 : 0;
        if (!is_band)
            continue;
        w.offsets = ent_grow(w.offsets, w.band_count, sizeof *w.offsets);
        w.offsets[w.band_count++] = span * dimension;
        terms += (n - span) * dimension;
    }
    w.raised = w.band_count > 1 ? ent_alloc(2 * w.unknowns, sizeof *w.raised) : NULL;
    w.pairs = ent_alloc(loose + AHEAD, sizeof *w.pairs);
    w.weights = ent_alloc(terms + loose, sizeof *w.weights);
    for (size_t k = 0; k < g->edge_count; k++) {
        const ent_edge *edge = &g->edges[k];
        const size_t start = starts[span_of(edge)];
        w.places[k] =
            (uint32_t)(start > 0 ? start - 1 + lower_end(edge) * dimension : terms + w.pair_count);
        for (size_t l = 0; l < dimension && start == 0; l++, w.pair_count++)
            for (int end = 0; end < 2; end++)
                w.pairs[w.pair_count][end] = (uint32_t)(edge->ends[end] * dimension + l);
    }
    free(starts);
    return w;
}

void ent_edge_bands_free(ent_edge_bands *w)
{
    free(w->offsets);
    free(w->pairs);
    free(w->raised);
    free(w->places);
    free(w->weights);
    *w = (ent_edge_bands){0};
}

static void apply(const ent_function *f, double *x, size_t n)
{
    if (f->kind == ENT_FUNCTION_TANH)
        ent_kernels()->take_tanh(x, n);
    for (size_t i = 0; i < n && f->kind != ENT_FUNCTION_TANH && f->kind != ENT_FUNCTION_LINEAR; i++)
        x[i] = ent_function_at(f, x[i]);
}

void ent_edge_bands_pull(const ent_edge_bands *w, const ent_function *f, const double *x,
                         double *out)
{
    const ent_kernel_set *kernels = ent_kernels();
    _Alignas(64) double terms[TILE];
    const double *weights = w->weights;
    const bool is_raised = f->kind == ENT_FUNCTION_TANH && w->raised &&
                           ent_dot(x, x, w->unknowns) < MAX_RAISED * MAX_RAISED;
    if (is_raised)
        kernels->raise_twice(x, w->raised, w->raised + w->unknowns, w->unknowns);
    for (const size_t *offset = w->offsets; offset < w->offsets + w->band_count; offset++) {
        const size_t length = w->unknowns - *offset;
        if (is_raised)
            kernels->add_tanh_band(w->raised, w->raised + w->unknowns, *offset, weights, out,
                                   length);
        for (size_t first = 0; first < length && !is_raised; first += TILE) {
            const size_t n = length - first < TILE ? length - first : TILE;
            kernels->subtract(x + first + *offset, x + first, terms, n);
            apply(f, terms, n);
            kernels->add_products(1, weights + first, terms, out + first, n);
            kernels->add_products(-1, weights + first, terms, out + first + *offset, n);
        }
        weights += length;
    }
    for (size_t first = 0; first < w->pair_count; first += TILE) {
        const size_t n = w->pair_count - first < TILE ? w->pair_count - first : TILE;
        uint32_t(*pairs)[2] = w->pairs + first;
        for (size_t i = 0; i < n; i++) {
            __builtin_prefetch(x + pairs[i + AHEAD][1]);
            __builtin_prefetch(out + pairs[i][1], 1, 2);
            terms[i] = x[pairs[i][1]] - x[pairs[i][0]];
        }
        apply(f, terms, n);
        for (size_t i = 0; i < n; i++) {
            const double term = weights[first + i] * terms[i];
            out[pairs[i][0]] += term;
            out[pairs[i][1]] -= term;
        }
    }
}

void ent_edge_bands_cross(const ent_edge_bands *w, const double *x, double *out)
{
    const double *weights = w->weights;
    for (const size_t *offset = w->offsets; offset < w->offsets + w->band_count; offset++) {
        const size_t length = w->unknowns - *offset;
        ent_kernels()->cross_band(weights, *offset, x, out, length);
        weights += length;
    }
    for (size_t i = 0; i < w->pair_count; i++) {
        const uint32_t a = w->pairs[i][0];
        const uint32_t b = w->pairs[i][1];
        __builtin_prefetch(x + w->pairs[i + AHEAD][1]);
        __builtin_prefetch(out + w->pairs[i + AHEAD][1], 1);
        out[a] -= weights[i] * x[b];
        out[b] -= weights[i] * x[a];
    }
}
