/* The Lanczos method finds the greatest eigenvalue, in the inner product of D_Q, and the least as
 * the greatest of the inverse. Its loss of orthogonality only repeats eigenvalues, so no basis is
 * stored. GSL's solvers are dense, and igraph's ARPACK stores a basis. */
#include "hil/theory/laplacian_eigen.h"

#include "dsp/random.h"
#include "hil/base/memory.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_STEPS 400
#define CONVERGED_STEPS 3   /* in a row, each within the tolerance */
#define LARGE_UNKNOWNS 4000 /* with more, eigenvalues are found to fewer digits */
#define DESCENT_CHECK_STEPS 20
#define MAX_DESCENT_STEPS 3000
#define SOLVE_TOLERANCE 1e-11

ent_system ent_laplacian_of(const ent_graph *g)
{
    ent_system s = ent_system_make(g, 1, true);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        s.links[arc] = g->edges[arc / 2].weight;
        s.blocks[g->edges[arc / 2].ends[arc % 2]] += s.links[arc];
    }
    /* Grounding the node of highest degree makes the matrix definite, and changes no y_i - y_j. */
    s.blocks[gsl_stats_max_index(s.blocks, 1, g->node_count)] *= 2;
    s.solves_each = g->node_count > LARGE_UNKNOWNS ? 2 : 40; /* the descent costs about one solve */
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

static ent_edge_bands laplacian_bands(const ent_graph *g, size_t size)
{
    ent_edge_bands bands = ent_edge_bands_of(g, size);
    for (size_t u = 0; u < g->edge_count * size; u++)
        bands.weights[bands.places[u / size] + u % size] = -g->edges[u / size].weight;
    return bands;
}

/* out = L_A x */
static void multiply(const ent_edge_bands *bands, const double *x, double *out)
{
    memset(out, 0, bands->unknowns * sizeof *out);
    ent_edge_bands_couple(bands, &(ent_function){.kind = ENT_FUNCTION_LINEAR}, x, out);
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

/* x^T D_Q y */
static double inner(const ent_sensors *s, const double *x, const double *y, double *scratch)
{
    ent_sensors_weigh(s, y, scratch);
    return ent_dot(x, scratch, s->count * s->dimension);
}

/* Of a symmetric tridiagonal matrix, by bisection on the signs of its pivots (Sturm's method). */
static double greatest_eigenvalue(const double *alpha, const double *beta, size_t count)
{
    double low = 0;
    double high = 0;
    for (size_t k = 0; k < count; k++)
        high = fmax(high, alpha[k] + beta[k] + beta[k + 1]);
    for (int bit = 0; bit < 60; bit++) {
        const double middle = (low + high) / 2;
        double pivot = 1;
        for (size_t k = 0; k < count && pivot > 0; k++)
            pivot = middle - alpha[k] - beta[k] * (beta[k] / pivot);
        *(pivot > 0 ? &high : &low) = middle;
    }
    return high;
}

/* The greatest eigenvalue of D_Q^-1 L_A or of its inverse, on vectors whose weighted mean is 0. */
static double lanczos(ent_system *laplacian, const ent_sensors *s, bool is_inverse,
                      double tolerance)
{
    const size_t n = s->count * s->dimension;
    double *inverses = is_inverse ? NULL : ent_sensors_inverses(s);
    ent_edge_bands bands =
        is_inverse ? (ent_edge_bands){0} : laplacian_bands(laplacian->graph, s->dimension);
    double *previous = ent_alloc(4 * n, sizeof *previous);
    double *current = previous + n;
    double *next = previous + 2 * n;
    double *scratch = previous + 3 * n;
    start_at_random(s, next);
    double alpha[MAX_STEPS];          /* the diagonal of the tridiagonal matrix, */
    double beta[MAX_STEPS + 1] = {0}; /* and its off-diagonal */
    double norm = sqrt(inner(s, next, next, scratch));
    double greatest = 0;
    for (size_t step = 0, converged = 0; step < MAX_STEPS && converged < CONVERGED_STEPS; step++) {
        for (size_t u = 0; u < n; u++) {
            previous[u] = current[u];
            current[u] = next[u] / norm;
        }
        if (is_inverse) {
            ent_sensors_weigh(s, current, next);
        } else {
            multiply(&bands, current, scratch);
            ent_matrices_apply(s->dimension, inverses, scratch, next, n);
        }
        if (is_inverse && !ent_laplacian_solve(laplacian, next, s->dimension)) {
            greatest = HUGE_VAL;
            break;
        }
        (void)ent_sensors_centre(s, next);
        alpha[step] = inner(s, current, next, scratch);
        for (size_t u = 0; u < n; u++)
            next[u] -= alpha[step] * current[u] + beta[step] * previous[u];
        (void)ent_sensors_centre(s, next);
        const double ritz_value = greatest_eigenvalue(alpha, beta, step + 1);
        beta[step + 1] = norm = sqrt(inner(s, next, next, scratch));
        converged = ritz_value - greatest > tolerance * ritz_value ? 0 : converged + 1;
        greatest = ritz_value;
        if (!(norm > 1e-10 * greatest))
            break;
    }
    free(previous);
    ent_edge_bands_free(&bands);
    free(inverses);
    return greatest;
}

/* The least non-zero eigenvalue of a large network with no cheap factorisation: conjugate-gradient
 * descent on the Rayleigh quotient, preconditioned by the degrees. Each step rotates x towards the
 * search direction d, which is orthogonal to x and to constants. lx is L_A x, and qx is D_Q x. */
static double descend(const ent_graph *g, const ent_sensors *s)
{
    const size_t size = s->dimension;
    const size_t n = s->count * size;
    ent_edge_bands bands = laplacian_bands(g, size);
    double *degrees = ent_graph_degrees(g);
    double *x = ent_alloc(7 * n, sizeof *x);
    double *lx = x + n;
    double *qx = x + 2 * n;
    double *d = x + 3 * n;
    double *ld = x + 4 * n;
    double *qd = x + 5 * n;
    double *gradient = x + 6 * n; /* preconditioned, and pointing downhill */
    double *residual = ld;        /* ld is spent by the time this is set */
    start_at_random(s, d);
    double quotient = HUGE_VAL;
    double checked = HUGE_VAL;
    double last_slope = 0;
    for (int step = 0; step < MAX_DESCENT_STEPS; step++) {
        multiply(&bands, d, ld);
        ent_sensors_weigh(s, d, qd);
        const double norm = sqrt(ent_dot(d, qd, n));
        const double x_l_d = ent_dot(x, ld, n) / norm;
        const double d_l_d = ent_dot(d, ld, n) / (norm * norm);
        const double angle = atan2(-2 * x_l_d, d_l_d - quotient) / 2;
        const double cosine = step == 0 ? 0 : cos(angle);
        const double sine = step == 0 ? 1 : sin(angle);
        quotient = step == 0
                       ? d_l_d
                       : cosine * (cosine * quotient + 2 * sine * x_l_d) + sine * sine * d_l_d;
        if (step % DESCENT_CHECK_STEPS == 0 && !(checked - quotient > 1e-9 * (double)n * quotient))
            break;
        checked = step % DESCENT_CHECK_STEPS == 0 ? quotient : checked;
        for (size_t u = 0; u < n; u++) {
            x[u] = cosine * x[u] + sine / norm * d[u];
            lx[u] = cosine * lx[u] + sine / norm * ld[u];
            qx[u] = cosine * qx[u] + sine / norm * qd[u];
            residual[u] = quotient * qx[u] - lx[u];
        }
        const double overlap = ent_dot(residual, gradient, n);
        for (size_t i = 0; i < s->count; i++)
            for (size_t u = i * size; u < (i + 1) * size; u++)
                gradient[u] = residual[u] / degrees[i];
        const double slope = ent_dot(residual, gradient, n);
        const double beta = step == 0 ? 0 : fmax(0, (slope - overlap) / last_slope);
        last_slope = slope;
        const double projection = ent_dot(gradient, qx, n) + beta * sine * norm;
        for (size_t u = 0; u < n; u++)
            d[u] = gradient[u] + beta * d[u] - projection * x[u];
        (void)ent_sensors_centre(s, d);
    }
    free(x);
    free(degrees);
    ent_edge_bands_free(&bands);
    return quotient;
}

double ent_slowest_mode(ent_system *laplacian, const ent_sensors *s)
{
    const bool is_large = s->count * s->dimension > LARGE_UNKNOWNS;
    if (is_large && !laplacian->is_direct)
        return descend(laplacian->graph, s);
    return 1 / lanczos(laplacian, s, true, is_large ? 1e-9 : 1e-12);
}

double ent_fastest_mode(ent_system *laplacian, const ent_sensors *s)
{
    return lanczos(laplacian, s, false, s->count * s->dimension > LARGE_UNKNOWNS ? 1e-6 : 1e-10);
}
