#include "hil/theory/sparse_system.h"

#include "hil/base/memory.h"
#include "hil/model/small_matrix.h"
#include "hil/theory/edge_bands.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <suitesparse/klu.h>

#define SMALL_UNKNOWNS 256
#define FEW_ITERATIONS 30
#define MAX_FACTOR_ENTRIES 1e8

struct ent_system_work {
    size_t unknowns, entries;
    bool is_direct, is_ready;
    double *inverses, *vectors; /* for iterating, */
    ent_edge_bands wiring;      /* as is this */
    /* The matrix by rows, which KLU takes for its transpose. */
    int *row_starts, *columns, *places; /* places: of each block's cells, then each link's */
    double *values;
    klu_common common;
    klu_symbolic *symbolic;
    klu_numeric *numeric;
};

ent_system ent_system_make(const ent_graph *g, size_t dimension, bool is_symmetric)
{
    const size_t unknowns = g->node_count * dimension;
    struct ent_system_work *w = ent_alloc(1, sizeof *w);
    w->unknowns = unknowns;
    w->entries = (unknowns + 2 * g->edge_count) * dimension;
    w->is_direct = !is_symmetric || unknowns <= SMALL_UNKNOWNS;
    double *cells = ent_alloc(w->entries, sizeof *cells);
    return (ent_system){g, dimension, is_symmetric, cells, cells + unknowns * dimension, 5, w};
}

void ent_system_changed(ent_system *s)
{
    s->work->is_ready = false;
}

static void locate(const ent_system *s, size_t entry, size_t *row, size_t *column)
{
    const size_t size = s->dimension;
    if (entry < s->work->unknowns * size) {
        *row = entry / size;
        *column = *row / size * size + entry % size;
        return;
    }
    const size_t arc = entry / size - s->work->unknowns;
    const size_t *ends = s->graph->edges[arc / 2].ends;
    *row = ends[arc % 2] * size + entry % size;
    *column = ends[1 - arc % 2] * size + entry % size;
}

static bool analyse(const ent_system *s)
{
    struct ent_system_work *w = s->work;
    if (w->row_starts || w->entries > INT_MAX / 4)
        return w->symbolic != NULL;
    w->row_starts = ent_alloc(w->unknowns + 2, sizeof(int));
    w->columns = ent_alloc(w->entries, sizeof(int));
    w->places = ent_alloc(w->entries, sizeof(int));
    w->values = ent_alloc(w->entries, sizeof(double));
    size_t row;
    size_t column;
    for (size_t entry = 0; entry < w->entries; entry++) {
        locate(s, entry, &row, &column);
        w->row_starts[row + 2]++;
    }
    for (row = 2; row <= w->unknowns; row++)
        w->row_starts[row] += w->row_starts[row - 1];
    for (size_t entry = 0; entry < w->entries; entry++) {
        locate(s, entry, &row, &column);
        w->places[entry] = w->row_starts[row + 1]++;
        w->columns[w->places[entry]] = (int)column;
    }
    klu_defaults(&w->common);
    /* These matrices need no pivoting, so the order that keeps them sparse stands. */
    w->common.btf = 0;
    w->common.scale = 0;
    w->common.tol = 1e-100;
    w->symbolic = klu_analyze((int)w->unknowns, w->row_starts, w->columns, &w->common);
    return w->symbolic != NULL;
}

static bool factorise(const ent_system *s)
{
    struct ent_system_work *w = s->work;
    if (!analyse(s))
        return false;
    for (size_t entry = 0; entry < w->entries; entry++)
        w->values[w->places[entry]] =
            entry < w->unknowns * s->dimension ? s->blocks[entry] : -s->blocks[entry];
    if (w->numeric)
        return klu_refactor(w->row_starts, w->columns, w->values, w->symbolic, w->numeric,
                            &w->common);
    w->numeric = klu_factor(w->row_starts, w->columns, w->values, w->symbolic, &w->common);
    return w->numeric != NULL;
}

static bool solve_directly(const ent_system *s, double *b)
{
    struct ent_system_work *w = s->work;
    w->is_ready = w->is_ready || factorise(s);
    return w->is_ready && klu_tsolve(w->symbolic, w->numeric, (int)w->unknowns, 1, b, &w->common);
}

static bool factors_are_cheaper(const ent_system *s, size_t iterations)
{
    const struct ent_system_work *w = s->work;
    if ((double)iterations < fmax(FEW_ITERATIONS, sqrt((double)w->unknowns) / 2) || !analyse(s))
        return false;
    return w->symbolic->lnz < MAX_FACTOR_ENTRIES &&
           w->symbolic->est_flops < s->solves_each * (double)(iterations * w->entries);
}

static bool prepare_iteration(const ent_system *s)
{
    struct ent_system_work *w = s->work;
    const size_t size = s->dimension;
    if (!w->inverses) {
        w->inverses = ent_alloc(w->unknowns * size, sizeof(double));
        w->vectors = ent_alloc(4 * w->unknowns, sizeof(double));
        w->wiring = ent_edge_bands_of(s->graph, size);
    }
    for (size_t e = 0; e < s->graph->edge_count; e++)
        for (size_t k = 0; k < size; k++)
            w->wiring.weights[w->wiring.places[e] + k] = s->links[2 * e * size + k];
    for (size_t cell = 0; cell < w->unknowns * size; cell += size * size)
        if (!ent_matrix_invert(size, s->blocks + cell, w->inverses + cell))
            return false;
    return true;
}

/* Conjugate gradients, with each node's block as the preconditioner. */
static bool iterate(const ent_system *s, double *b, double tolerance)
{
    struct ent_system_work *w = s->work;
    w->is_ready = w->is_ready || prepare_iteration(s);
    if (!w->is_ready)
        return false;
    const size_t n = w->unknowns;
    double *x = memset(w->vectors, 0, n * sizeof *x);
    double *residual = memcpy(x + n, b, n * sizeof *x);
    double *direction = x + 2 * n;
    double *image = x + 3 * n;
    ent_matrices_apply(s->dimension, w->inverses, residual, direction, n);
    double size = ent_dot(residual, direction, n);
    const double enough = size * tolerance * tolerance;
    for (size_t iterations = 0; size > enough; iterations++) {
        if (factors_are_cheaper(s, iterations)) {
            w->is_direct = true;
            w->is_ready = false;
            return solve_directly(s, b);
        }
        ent_matrices_apply(s->dimension, s->blocks, direction, image, n);
        ent_edge_bands_cross(&w->wiring, direction, image);
        const double step = size / ent_dot(direction, image, n);
        if (!(step > 0) || iterations > 10 * n)
            return false;
        for (size_t u = 0; u < n; u++) {
            x[u] += step * direction[u];
            residual[u] -= step * image[u];
        }
        ent_matrices_apply(s->dimension, w->inverses, residual, image, n);
        const double kept = ent_dot(residual, image, n) / size;
        size *= kept;
        for (size_t u = 0; u < n; u++)
            direction[u] = image[u] + kept * direction[u];
    }
    memcpy(b, x, n * sizeof *x);
    return isfinite(size);
}

bool ent_system_solve(ent_system *s, double *b, double tolerance)
{
    return s->work->is_direct ? solve_directly(s, b) : iterate(s, b, tolerance);
}

bool ent_system_is_direct(const ent_system *s)
{
    return s->work->is_direct;
}

void ent_system_free(ent_system *s)
{
    struct ent_system_work *w = s->work;
    klu_free_numeric(&w->numeric, &w->common);
    klu_free_symbolic(&w->symbolic, &w->common);
    ent_edge_bands_free(&w->wiring);
    free(w->inverses);
    free(w->vectors);
    free(w->row_starts);
    free(w->columns);
    free(w->places);
    free(w->values);
    free(w);
    free(s->blocks);
}
