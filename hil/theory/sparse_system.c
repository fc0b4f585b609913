#include "hil/theory/sparse_system.h"

#include "hil/base/memory.h"
#include "hil/model/small_matrix.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SMALL_UNKNOWNS 256 /* a system this small is always factorised */
#define FEW_ITERATIONS 30  /* tried before a factorisation is considered */
#define MAX_FACTOR_ENTRIES 1e8

ent_system ent_system_make(const ent_graph *g, size_t dimension, bool is_symmetric)
{
    ent_system s = {g, dimension, g->node_count * dimension, .solves_each = 5};
    s.entries = (s.unknowns + 2 * g->edge_count) * dimension;
    s.is_direct = !is_symmetric || s.unknowns <= SMALL_UNKNOWNS;
    s.blocks = ent_alloc(s.entries, sizeof *s.blocks);
    s.links = s.blocks + s.unknowns * dimension;
    return s;
}

/* The row, if side is 0, or else the column, of an entry of blocks or links. */
static size_t coordinate(const ent_system *s, size_t entry, size_t side)
{
    const size_t size = s->dimension;
    if (entry < s->unknowns * size)
        return side == 0 ? entry / size : entry / size / size * size + entry % size;
    const size_t arc = entry / size - s->unknowns;
    return s->graph->edges[arc / 2].ends[(arc + side) % 2] * size + entry % size;
}

/* The symbolic analysis, which is done once and gives the cost of a factorisation. */
static bool analyse(ent_system *s)
{
    if (s->row_starts || s->entries > INT_MAX / 4)
        return s->symbolic != NULL;
    s->columns = ent_alloc(s->entries, sizeof *s->columns);
    s->places = ent_alloc(s->entries, sizeof *s->places);
    s->values = ent_alloc(s->entries, sizeof *s->values);
    for (size_t entry = 0; entry < s->entries; entry++)
        s->places[entry] = (uint32_t)coordinate(s, entry, 0);
    s->row_starts = (int *)ent_counting_sort(s->places, s->entries, s->unknowns);
    for (size_t entry = 0; entry < s->entries; entry++)
        s->columns[s->places[entry]] = (int)coordinate(s, entry, 1);
    klu_defaults(&s->common);
    /* These matrices need no pivoting, so the fill-reducing order is kept as it is. */
    s->common.btf = 0;
    s->common.scale = 0;
    s->common.tol = 1e-100;
    s->symbolic = klu_analyze((int)s->unknowns, s->row_starts, s->columns, &s->common);
    return s->symbolic != NULL;
}

static bool factorise(ent_system *s)
{
    if (!analyse(s))
        return false;
    for (size_t entry = 0; entry < s->entries; entry++)
        s->values[s->places[entry]] =
            entry < s->unknowns * s->dimension ? s->blocks[entry] : -s->blocks[entry];
    if (s->numeric)
        return klu_refactor(s->row_starts, s->columns, s->values, s->symbolic, s->numeric,
                            &s->common);
    s->numeric = klu_factor(s->row_starts, s->columns, s->values, s->symbolic, &s->common);
    return s->numeric != NULL;
}

static bool solve_directly(ent_system *s, double *b)
{
    s->is_prepared = s->is_prepared || factorise(s);
    return s->is_prepared &&
           klu_tsolve(s->symbolic, s->numeric, (int)s->unknowns, 1, b, &s->common);
}

static bool is_factorising_cheaper(ent_system *s, size_t iterations)
{
    if ((double)iterations < fmax(FEW_ITERATIONS, sqrt((double)s->unknowns) / 2) || !analyse(s))
        return false;
    return s->symbolic->lnz < MAX_FACTOR_ENTRIES &&
           s->symbolic->est_flops < s->solves_each * (double)(iterations * s->entries);
}

static bool prepare_preconditioner(ent_system *s)
{
    const size_t size = s->dimension;
    if (!s->inverses) {
        s->inverses = ent_alloc(s->unknowns * size, sizeof(double));
        s->vectors = ent_alloc(4 * s->unknowns, sizeof(double));
        s->bands = ent_edge_bands_of(s->graph, size);
    }
    for (size_t e = 0; e < s->graph->edge_count; e++)
        for (size_t k = 0; k < size; k++)
            s->bands.weights[s->bands.places[e] + k] = s->links[2 * e * size + k];
    for (size_t cell = 0; cell < s->unknowns * size; cell += size * size)
        if (!ent_matrix_invert(size, s->blocks + cell, s->inverses + cell))
            return false;
    return true;
}

/* Conjugate gradients with a block-Jacobi preconditioner. SuiteSparse has no iterative solver, and
 * GSL's has no preconditioner. */
static bool solve_iteratively(ent_system *s, double *b, double tolerance)
{
    s->is_prepared = s->is_prepared || prepare_preconditioner(s);
    if (!s->is_prepared)
        return false;
    const size_t n = s->unknowns;
    double *x = memset(s->vectors, 0, n * sizeof *x);
    double *residual = memcpy(x + n, b, n * sizeof *x);
    double *direction = x + 2 * n;
    double *product = x + 3 * n;
    ent_matrices_apply(s->dimension, s->inverses, residual, direction, n);
    double square_norm = ent_dot(residual, direction, n);
    const double target = square_norm * tolerance * tolerance;
    for (size_t iterations = 0; square_norm > target; iterations++) {
        if (is_factorising_cheaper(s, iterations)) {
            s->is_direct = true;
            s->is_prepared = false;
            return solve_directly(s, b);
        }
        ent_matrices_apply(s->dimension, s->blocks, direction, product, n);
        ent_edge_bands_subtract(&s->bands, direction, product);
        const double alpha = square_norm / ent_dot(direction, product, n);
        if (!(alpha > 0) || iterations > 10 * n)
            return false;
        for (size_t u = 0; u < n; u++) {
            x[u] += alpha * direction[u];
            residual[u] -= alpha * product[u];
        }
        ent_matrices_apply(s->dimension, s->inverses, residual, product, n);
        const double beta = ent_dot(residual, product, n) / square_norm;
        square_norm *= beta;
        for (size_t u = 0; u < n; u++)
            direction[u] = product[u] + beta * direction[u];
    }
    memcpy(b, x, n * sizeof *x);
    return isfinite(square_norm);
}

bool ent_system_solve(ent_system *s, double *b, double tolerance)
{
    return s->is_direct ? solve_directly(s, b) : solve_iteratively(s, b, tolerance);
}

void ent_system_free(ent_system *s)
{
    klu_free_numeric(&s->numeric, &s->common);
    klu_free_symbolic(&s->symbolic, &s->common);
    ent_edge_bands_free(&s->bands);
    free(s->inverses);
    free(s->vectors);
    free(s->row_starts);
    free(s->columns);
    free(s->places);
    free(s->values);
    free(s->blocks);
}
