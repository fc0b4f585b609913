/* Lanczos's method finds the greatest eigenvalue, in the inner product of D_Q; the least comes from
 * the inverse. Its loss of orthogonality only repeats eigenvalues, so no basis is kept. Where a
 * large network has no cheap factors, the least comes from descent on the Rayleigh quotient. */
#include "hil/theory/laplacian_eigen.h"

#include "dsp/random.h"
#include "hil/base/memory.h"
#include "hil/theory/edge_bands.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_STEPS 400
#define CALM_STEPS 3
#define LARGE_UNKNOWNS 4000 /* beyond it, a few digits of a mode have to do */
#define DESCENT_CHECK_STEPS 20
#define MAX_DESCENT_STEPS 3000
#define SOLVE_TOLERANCE 1e-11

ent_system ent_laplacian_of(const ent_graph *g)
{
    ent_system s = ent_system_make(g, 1, true);
    for (size_t direction = 0; direction < 2 * g->edge_count; direction++) {
        s.links[direction] = g->edges[direction / 2].weight;
        s.blocks[g->edges[direction / 2].ends[direction % 2]] += s.links[direction];
    }
    /* Tying the best-linked node to zero makes the matrix definite and moves no difference. */
    size_t hub = 0;
    for (size_t i = 0; i < g->node_count; i++)
        hub = s.blocks[i] > s.blocks[hub] ? i : hub;
    s.blocks[hub] *= 2;
    s.solves_each = g->node_count > LARGE_UNKNOWNS ? 2 : 40; /* descent costs about one more */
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
        is_solved = ent_system_solve(laplacian, column,
                                     n > LARGE_UNKNOWNS ? 1e3 * SOLVE_TOLERANCE : SOLVE_TOLERANCE);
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
    const ent_edge_bands *wiring;
    double *scratch;
} mode_problem;

static void weigh(const ent_sensors *s, const double *blocks, const double *x, double *out)
{
    ent_matrices_apply(s->dimension, blocks, x, out, s->count * s->dimension);
}

static ent_edge_bands wiring_of(const ent_graph *g, size_t size)
{
    ent_edge_bands w = ent_edge_bands_of(g, size);
    for (size_t u = 0; u < g->edge_count * size; u++)
        w.weights[w.places[u / size] + u % size] = -g->edges[u / size].weight;
    return w;
}

static void multiply(const ent_edge_bands *w, const double *x, double *out)
{
    memset(out, 0, w->unknowns * sizeof *out);
    ent_edge_bands_pull(w, &(ent_function){.kind = ENT_FUNCTION_LINEAR}, x, out);
}

static void start_at_random(const ent_sensors *s, double *x)
{
    ent_random random = ent_random_stream(0, "modes", 0);
    for (size_t i = 0; i < s->count; i++)
        for (size_t k = 0; k < s->dimension; k++)
            x[i * s->dimension + k] =
                ent_random_normal(&random) / sqrt(s->items[i].precision[k * s->dimension + k]);
    (void)ent_sensors_centre(s, x);
}

static double inner(const mode_problem *p, const double *x, const double *y)
{
    weigh(p->s, p->s->items->precision, y, p->scratch);
    return ent_dot(x, p->scratch, p->s->count * p->s->dimension);
}

static bool apply(const mode_problem *p, const double *x, double *out)
{
    const size_t size = p->s->dimension;
    if (!p->inverses) {
        weigh(p->s, p->s->items->precision, x, out);
        return ent_laplacian_solve(p->laplacian, out, size);
    }
    multiply(p->wiring, x, p->scratch);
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
    start_at_random(p.s, next);
    double diagonal[MAX_STEPS];
    double beside[MAX_STEPS + 1] = {0};
    double length = sqrt(inner(&p, next, next));
    double greatest = 0;
    for (size_t step = 0, calm = 0; step < MAX_STEPS && calm < CALM_STEPS; step++) {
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

/* Conjugate directions, with the degrees as the preconditioner. Each step takes the best mix of x
 * and the direction, which is kept clear of x and of the constants. */
static double descend(const ent_graph *g, const ent_sensors *s)
{
    const size_t size = s->dimension;
    const size_t n = s->count * size;
    ent_edge_bands wiring = wiring_of(g, size);
    double *degrees = ent_graph_degrees(g);
    double *x = ent_alloc(7 * n, sizeof *x);
    double *lx = x + n;
    double *qx = x + 2 * n;
    double *direction = x + 3 * n;
    double *l_way = x + 4 * n;
    double *q_way = x + 5 * n;
    double *downhill = x + 6 * n;
    start_at_random(s, direction);
    double mode = HUGE_VAL;
    double checked = HUGE_VAL;
    double last_slope = 0;
    for (int step = 0; step < MAX_DESCENT_STEPS; step++) {
        multiply(&wiring, direction, l_way);
        weigh(s, s->items->precision, direction, q_way);
        const double length = sqrt(ent_dot(direction, q_way, n));
        const double mixed = ent_dot(x, l_way, n) / length;
        const double own = ent_dot(direction, l_way, n) / (length * length);
        const double angle = atan2(-2 * mixed, own - mode) / 2;
        const double kept = step == 0 ? 0 : cos(angle);
        const double added = step == 0 ? 1 : sin(angle);
        mode = step == 0 ? own : kept * (kept * mode + 2 * added * mixed) + added * added * own;
        if (step % DESCENT_CHECK_STEPS == 0 && !(checked - mode > 1e-9 * (double)n * mode))
            break;
        checked = step % DESCENT_CHECK_STEPS == 0 ? mode : checked;
        for (size_t u = 0; u < n; u++) {
            x[u] = kept * x[u] + added / length * direction[u];
            lx[u] = kept * lx[u] + added / length * l_way[u];
            qx[u] = kept * qx[u] + added / length * q_way[u];
            l_way[u] = mode * qx[u] - lx[u];
        }
        const double overlap = ent_dot(l_way, downhill, n);
        for (size_t i = 0; i < s->count; i++)
            for (size_t u = i * size; u < (i + 1) * size; u++)
                downhill[u] = l_way[u] / degrees[i];
        const double slope = ent_dot(l_way, downhill, n);
        const double memory = step == 0 ? 0 : fmax(0, (slope - overlap) / last_slope);
        last_slope = slope;
        const double along = ent_dot(downhill, qx, n) + memory * added * length;
        for (size_t u = 0; u < n; u++)
            direction[u] = downhill[u] + memory * direction[u] - along * x[u];
        (void)ent_sensors_centre(s, direction);
    }
    free(x);
    free(degrees);
    ent_edge_bands_free(&wiring);
    return mode;
}

double ent_slowest_mode(ent_system *laplacian, const ent_sensors *s)
{
    const bool is_large = s->count * s->dimension > LARGE_UNKNOWNS;
    if (is_large && !ent_system_is_direct(laplacian))
        return descend(laplacian->graph, s);
    return 1 / lanczos((mode_problem){laplacian, s, NULL, NULL, NULL}, is_large ? 1e-9 : 1e-12);
}

double ent_fastest_mode(ent_system *laplacian, const ent_sensors *s)
{
    const size_t cells = s->dimension * s->dimension;
    double *inverses = ent_alloc(s->count * cells, sizeof *inverses);
    for (size_t i = 0; i < s->count; i++)
        (void)ent_matrix_invert(s->dimension, s->items[i].precision, inverses + i * cells);
    ent_edge_bands wiring = wiring_of(laplacian->graph, s->dimension);
    const double greatest = lanczos((mode_problem){laplacian, s, inverses, &wiring, NULL},
                                    s->count * s->dimension > LARGE_UNKNOWNS ? 1e-6 : 1e-10);
    ent_edge_bands_free(&wiring);
    free(inverses);
    return greatest;
}
