#include "hil/model/theory.h"

#include "hil/base/memory.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_sort_vector.h>
#include <math.h>
#include <stdlib.h>

static gsl_matrix *laplacian(const ent_graph *g)
{
    gsl_matrix *matrix = ent_checked(gsl_matrix_calloc(g->node_count, g->node_count));
    for (size_t k = 0; k < g->edge_count; k++) {
        const ent_edge *edge = &g->edges[k];
        for (int end = 0; end < 2; end++) {
            *gsl_matrix_ptr(matrix, edge->ends[end], edge->ends[end]) += edge->weight;
            *gsl_matrix_ptr(matrix, edge->ends[end], edge->ends[1 - end]) -= edge->weight;
        }
    }
    return matrix;
}

/* Of D_c^-1 L_A, through its symmetric form; or of L_A itself when s is NULL. */
static void extreme_modes(const ent_graph *g, const ent_sensors *s, double *second, double *last)
{
    const size_t n = g->node_count;
    gsl_matrix *matrix = laplacian(g);
    for (size_t i = 0; s && i < n; i++)
        for (size_t j = 0; j < n; j++)
            *gsl_matrix_ptr(matrix, i, j) /= sqrt(s->items[i].precision * s->items[j].precision);
    gsl_vector *values = ent_checked(gsl_vector_alloc(n));
    gsl_eigen_symm_workspace *work = ent_checked(gsl_eigen_symm_alloc(n));
    gsl_eigen_symm(matrix, values, work);
    gsl_sort_vector(values);
    *second = fmax(0, gsl_vector_get(values, 1));
    *last = gsl_vector_get(values, n - 1);
    gsl_eigen_symm_free(work);
    gsl_vector_free(values);
    gsl_matrix_free(matrix);
}

static double widest_angle(const ent_graph *g, const double *pull)
{
    const size_t n = g->node_count;
    gsl_matrix *matrix = laplacian(g);
    gsl_vector *angles = ent_checked(gsl_vector_alloc(n));
    gsl_vector_const_view right_side = gsl_vector_const_view_array(pull, n);
    /* Tying one node to zero makes the matrix definite and moves no difference. */
    *gsl_matrix_ptr(matrix, 0, 0) *= 2;
    double widest = HUGE_VAL;
    if (gsl_linalg_cholesky_decomp1(matrix) == GSL_SUCCESS) {
        gsl_linalg_cholesky_solve(matrix, &right_side.vector, angles);
        widest = 0;
        for (size_t k = 0; k < g->edge_count; k++)
            if (g->edges[k].weight > 0)
                widest = fmax(widest, fabs(gsl_vector_get(angles, g->edges[k].ends[0]) -
                                           gsl_vector_get(angles, g->edges[k].ends[1])));
    }
    gsl_vector_free(angles);
    gsl_matrix_free(matrix);
    return widest;
}

/* D_c delta-omega: what each node's links must carry for it to agree with the rest. It is made of
 * the differences between readings, so it holds their spread and not where they lie. */
static double *pulls(const ent_sensors *s)
{
    double *pull = ent_alloc(s->count, sizeof *pull);
    const double variance = ent_ml_sigma(s) * ent_ml_sigma(s);
    for (size_t i = 0; i < s->count; i++)
        for (size_t j = 0; j < s->count; j++)
            pull[i] += s->items[i].precision * (s->items[j].precision * variance) *
                       (s->items[i].value - s->items[j].value);
    return pull;
}

ent_theory ent_theory_of(const ent_graph *g, const ent_sensors *s)
{
    ent_theory t = {0};
    if (g->node_count < 2)
        return t;
    gsl_set_error_handler_off(); /* its default aborts */
    double unused;
    extreme_modes(g, NULL, &t.lambda2, &unused);
    extreme_modes(g, s, &t.slowest_mode, &t.fastest_mode);

    double *pull = pulls(s);
    double *degrees = ent_graph_degrees(g);
    double largest_pull = 0;
    double pull_norm = 0;
    double largest_degree = 0;
    for (size_t i = 0; i < g->node_count; i++) {
        largest_pull = fmax(largest_pull, fabs(pull[i]));
        pull_norm = hypot(pull_norm, pull[i]);
        largest_degree = fmax(largest_degree, degrees[i]);
    }
    t.gain_lower = largest_pull / largest_degree;
    t.gain_upper = 2 * pull_norm / t.lambda2;
    t.gain_critical = ent_worst_cut(g, pull);
    t.widest_angle = widest_angle(g, pull);
    free(degrees);
    free(pull);
    return t;
}
