/* The widest angle that any readings within given distances of the common value can cause. */
#include "hil/theory/theory.h"

#include "hil/theory/laplacian_eigen.h"

#include <math.h>
#include <stdlib.h>

/* Row i has every node's angle when node i alone pulls. NULL if there is no solution. */
static double *responses_of(const ent_graph *g)
{
    const size_t n = g->node_count;
    ent_system laplacian = ent_laplacian_of(g);
    double *responses = ent_alloc(n * n, sizeof *responses);
    bool is_solved = true;
    for (size_t i = 0; i < n && is_solved; i++) {
        for (size_t j = 0; j < n; j++)
            responses[i * n + j] = (i == j) - 1 / (double)n;
        is_solved = ent_laplacian_solve(&laplacian, responses + i * n, 1);
    }
    ent_system_free(&laplacian);
    if (!is_solved)
        free(responses);
    return is_solved ? responses : NULL;
}

/* The responses are symmetric, so a - b is what each node's pull does to this link. The pulls sum
 * to zero, so any constant may be taken off it; the weighted mean is nearly the best. */
static double link_bound(const double *a, const double *b, const double *pulls, size_t n)
{
    double total = 0;
    double sum = 0;
    for (size_t i = 0; i < n; i++) {
        total += pulls[i];
        sum += pulls[i] * (a[i] - b[i]);
    }
    double bound = 0;
    for (size_t i = 0; i < n; i++)
        bound += pulls[i] * fabs(a[i] - b[i] - sum / total);
    return bound;
}

double ent_widest_angle_within(const ent_graph *g, const ent_sensors *s, const ent_vector *spread)
{
    const size_t n = g->node_count;
    const size_t size = s->dimension;
    if (n < 2)
        return 0;
    double *responses = responses_of(g);
    if (!responses)
        return HUGE_VAL;
    double *pulls = ent_alloc(n, sizeof *pulls); /* bounds on the weighted residuals */
    double widest = 0;
    for (size_t k = 0; k < size; k++) {
        for (size_t i = 0; i < n; i++) {
            pulls[i] = 0;
            for (size_t l = 0; l < size; l++)
                pulls[i] += fabs(s->items[i].precision[k * size + l]) * spread->at[l];
        }
        for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++)
            if (edge->weight > 0)
                widest = fmax(widest, link_bound(responses + edge->ends[0] * n,
                                                 responses + edge->ends[1] * n, pulls, n));
    }
    free(pulls);
    free(responses);
    return widest;
}
