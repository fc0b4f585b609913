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

static void solve_angles(ent_theory *t, const ent_graph *g, const double *pull)
{
    const size_t n = g->node_count;
    gsl_matrix *matrix = laplacian(g);
    gsl_vector *angles = ent_checked(gsl_vector_calloc(n));
    gsl_vector_const_view right_side = gsl_vector_const_view_array(pull, n);
    /* Tying one node to zero makes the matrix definite and moves no difference. */
    *gsl_matrix_ptr(matrix, 0, 0) *= 2;
    if (gsl_linalg_cholesky_decomp1(matrix) == GSL_SUCCESS)
        gsl_linalg_cholesky_solve(matrix, &right_side.vector, angles);
    else
        t->widest_angle = HUGE_VAL;
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        const double angle =
            fabs(gsl_vector_get(angles, edge->ends[0]) - gsl_vector_get(angles, edge->ends[1]));
        t->widest_angle = fmax(t->widest_angle, edge->weight > 0 ? angle : 0);
    }
    gsl_vector_free(angles);
    gsl_matrix_free(matrix);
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
    solve_angles(&t, g, pull);
    free(degrees);
    free(pull);
    return t;
}

void ent_theory_scale(ent_theory *t, double scale)
{
    t->gain_lower *= scale;
    t->gain_critical *= scale;
    t->gain_upper *= scale;
    t->widest_angle *= scale;
}
