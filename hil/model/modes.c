/* Lanczos's method finds the greatest eigenvalue, in the inner product of D_Q; the least comes from
 * the inverse. Its loss of orthogonality only repeats eigenvalues, so no basis is kept. */
#include "hil/model/modes.h"

#include "dsp/random.h"
#include "hil/base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MOST_STEPS 400
#define CALM_STEPS 3
#define SOLVE_TOLERANCE 1e-11

ent_system ent_laplacian_of(const ent_graph *g)
{
    ent_system s = ent_system_make(g, 1, true);
    for (size_t way = 0; way < 2 * g->edge_count; way++) {
        s.links[way] = g->edges[way / 2].weight;
        s.blocks[g->edges[way / 2].ends[way % 2]] += s.links[way];
    }
    /* Tying the best-linked node to zero makes the matrix definite and moves no difference. */
    size_t hub = 0;
    for (size_t i = 0; i < g->node_count; i++)
        hub = s.blocks[i] > s.blocks[hub] ? i : hub;
    s.blocks[hub] *= 2;
    return s;
}

bool ent_laplacian_solve(ent_system *laplacian, double *x, size_t dimension)
{
    const size_t n = laplacian->graph->node_count;
    double *column = ent_alloc(n, sizeof *column);
    bool is_solved = true;
    for (size_t k = 0; k < dimension && is_solved; k++) {
        for (size_t i = 0; i < n; i++)
            column[i] = x[i * dimension + k];
        is_solved = ent_system_solve(laplacian, column, SOLVE_TOLERANCE);
        for (size_t i = 0; i < n; i++)
            x[i * dimension + k] = column[i];
    }
    free(column);
    return is_solved;
}

typedef struct {
    ent_system *laplacian;
    const ent_sensors *s;
    double *inverses; /* of the Q_i; NULL for the inverse problem */
    double *scratch;
} mode_problem;

static void weigh(const ent_sensors *s, const double *blocks, const double *x, double *out)
{
    const size_t size = s->dimension;
    memset(out, 0, s->count * size * sizeof *out);
    for (size_t u = 0; u < s->count * size; u += size)
        ent_block_add(size, 1, blocks + u * size, x + u, out + u);
}

static double inner(const mode_problem *p, const double *x, const double *y)
{
    weigh(p->s, p->s->items->precision, y, p->scratch);
    double sum = 0;
    for (size_t u = 0; u < p->s->count * p->s->dimension; u++)
        sum += x[u] * p->scratch[u];
    return sum;
}

static bool apply(const mode_problem *p, const double *x, double *out)
{
    const size_t size = p->s->dimension;
    if (!p->inverses) {
        weigh(p->s, p->s->items->precision, x, out);
        return ent_laplacian_solve(p->laplacian, out, size);
    }
    const ent_graph *g = p->laplacian->graph;
    memset(p->scratch, 0, g->node_count * size * sizeof *out);
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        for (size_t k = 0; k < size; k++) {
            const size_t a = edge->ends[0] * size + k;
            const size_t b = edge->ends[1] * size + k;
            p->scratch[a] += edge->weight * (x[a] - x[b]);
            p->scratch[b] -= edge->weight * (x[a] - x[b]);
        }
    }
    weigh(p->s, p->inverses, p->scratch, out);
    return true;
}

/* Of a tridiagonal matrix, by bisection on the signs of its pivots. */
static double greatest_eigenvalue(const double *diagonal, const double *beside, size_t count)
{
    double low = 0;
    double high = 0;
    for (size_t k = 0; k < count; k++)
        high = fmax(high, diagonal[k] + beside[k] + beside[k + 1]);
    for (int bit = 0; bit < 60; bit++) {
        const double middle = (low + high) / 2;
        double pivot = 1;
        for (size_t k = 0; k < count && pivot > 0; k++)
            pivot = middle - diagonal[k] - beside[k] * (beside[k] / pivot);
        *(pivot > 0 ? &high : &low) = middle;
    }
    return high;
}

static double lanczos(mode_problem p, double tolerance)
{
    const size_t n = p.s->count * p.s->dimension;
    double *room = ent_alloc(4 * n, sizeof *room);
    double *earlier = room;
    double *now = room + n;
    double *next = room + 2 * n;
    p.scratch = room + 3 * n;
    ent_random random = ent_random_stream(0, "modes", 0);
    for (size_t u = 0; u < n; u++) {
        const size_t k = u % p.s->dimension;
        next[u] = ent_random_normal(&random) /
                  sqrt(p.s->items[u / p.s->dimension].precision[k * p.s->dimension + k]);
    }
    (void)ent_sensors_centre(p.s, next);
    double diagonal[MOST_STEPS];
    double beside[MOST_STEPS + 1] = {0};
    double length = sqrt(inner(&p, next, next));
    double greatest = 0;
    for (size_t step = 0, calm = 0; step < MOST_STEPS && calm < CALM_STEPS; step++) {
        for (size_t u = 0; u < n; u++) {
            earlier[u] = now[u];
            now[u] = next[u] / length;
        }
        if (!apply(&p, now, next)) {
            greatest = HUGE_VAL;
            break;
        }
        (void)ent_sensors_centre(p.s, next);
        diagonal[step] = inner(&p, now, next);
        for (size_t u = 0; u < n; u++)
            next[u] -= diagonal[step] * now[u] + beside[step] * earlier[u];
        (void)ent_sensors_centre(p.s, next);
        const double found = greatest_eigenvalue(diagonal, beside, step + 1);
        beside[step + 1] = length = sqrt(inner(&p, next, next));
        calm = found - greatest > tolerance * found ? 0 : calm + 1;
        greatest = found;
        if (!(length > 1e-10 * greatest))
            break;
    }
    free(room);
    return greatest;
}

double ent_slowest_mode(ent_system *laplacian, const ent_sensors *s)
{
    return 1 / lanczos((mode_problem){laplacian, s, NULL, NULL}, 1e-12);
}

double ent_fastest_mode(ent_system *laplacian, const ent_sensors *s)
{
    const size_t cells = s->dimension * s->dimension;
    double *inverses = ent_alloc(s->count * cells, sizeof *inverses);
    for (size_t i = 0; i < s->count; i++)
        (void)ent_block_invert(s->dimension, s->items[i].precision, inverses + i * cells);
    const double greatest = lanczos((mode_problem){laplacian, s, inverses, NULL}, 1e-10);
    free(inverses);
    return greatest;
}
