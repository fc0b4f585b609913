#include "hil/theory/theory.h"

#include "hil/base/memory.h"
#include "hil/theory/bfs_order.h"
#include "hil/theory/laplacian_eigen.h"
#include "hil/theory/min_cut.h"

#include <math.h>
#include <stdlib.h>

/* D_Q delta-omega: what each node's links must carry for it to agree with the rest. It holds the
 * readings' spread, and not where they lie. */
static double *pulls(const ent_sensors *s)
{
    const size_t size = s->dimension;
    double *apart = ent_alloc(s->count * size, sizeof *apart);
    double *pull = ent_alloc(s->count * size, sizeof *pull);
    for (size_t u = 0; u < s->count * size; u++)
        apart[u] = s->numbers[u] - s->numbers[u % size];
    (void)ent_sensors_centre(s, apart);
    for (size_t i = 0; i < s->count; i++)
        ent_matrix_apply_add(size, 1, s->items[i].precision, apart + i * size, pull + i * size);
    free(apart);
    return pull;
}

static double connectivity(ent_system *laplacian)
{
    const size_t n = laplacian->graph->node_count;
    ent_sensors alike = {.items = ent_alloc(n, sizeof *alike.items), .count = n};
    ent_sensors_size(&alike, 1);
    for (size_t i = 0; i < n; i++)
        *alike.items[i].precision = 1;
    const double lambda2 = ent_slowest_mode(laplacian, &alike);
    ent_sensors_free(&alike);
    return lambda2;
}

/* Returns the norm of the pulls. */
static double bound_gain(ent_theory *t, ent_system *laplacian, const double *pull,
                         double largest_degree)
{
    const ent_graph *g = laplacian->graph;
    double norm = 0;
    for (size_t i = 0; i < g->node_count; i++) {
        t->gain_lower = fmax(t->gain_lower, fabs(pull[i]) / largest_degree);
        norm = hypot(norm, pull[i]);
    }
    double *angles = ent_duplicate(pull, g->node_count);
    const bool is_solved = ent_laplacian_solve(laplacian, angles, 1);
    t->gain_critical = fmax(t->gain_critical, ent_worst_cut(g, pull, is_solved ? angles : NULL));
    t->widest_angle = is_solved ? t->widest_angle : HUGE_VAL;
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++)
        if (edge->weight > 0)
            t->widest_angle =
                fmax(t->widest_angle, fabs(angles[edge->ends[0]] - angles[edge->ends[1]]));
    free(angles);
    return norm;
}

static bool are_alike(const ent_sensors *s)
{
    for (size_t i = 0; i < s->count; i++)
        if (s->dimension > 1 || *s->items[i].precision != *s->items->precision)
            return false;
    return true;
}

static ent_theory theory_of(const ent_graph *g, const ent_sensors *s)
{
    ent_theory t = {0};
    const size_t n = g->node_count;
    if (n < 2)
        return t;
    ent_system laplacian = ent_laplacian_of(g);
    double *pull = pulls(s);
    double *column = ent_graph_degrees(g);
    double largest_degree = 0;
    double norm = 0;
    for (size_t i = 0; i < n; i++)
        largest_degree = fmax(largest_degree, column[i]);
    for (size_t k = 0; k < s->dimension; k++) {
        for (size_t i = 0; i < n; i++)
            column[i] = pull[i * s->dimension + k];
        norm = fmax(norm, bound_gain(&t, &laplacian, column, largest_degree));
    }
    free(column);
    free(pull);
    t.lambda2 = connectivity(&laplacian);
    t.slowest_mode =
        are_alike(s) ? t.lambda2 / *s->items->precision : ent_slowest_mode(&laplacian, s);
    t.fastest_mode = ent_fastest_mode(&laplacian, s);
    t.gain_upper = fmax(0, 2 * norm / t.lambda2);
    t.widest_angle = t.slowest_mode > 0 ? t.widest_angle : HUGE_VAL;
    ent_system_free(&laplacian);
    return t;
}

ent_theory ent_theory_of(const ent_graph *g, const ent_sensors *s)
{
    ent_graph local_graph;
    ent_sensors local_sensors;
    if (!ent_localise(g, s, &local_graph, &local_sensors))
        return theory_of(g, s);
    const ent_theory t = theory_of(&local_graph, &local_sensors);
    ent_graph_free(&local_graph);
    ent_sensors_free(&local_sensors);
    return t;
}

void ent_theory_scale(ent_theory *t, double scale, double max)
{
    t->gain_lower *= scale / max;
    t->gain_critical *= scale / max;
    t->gain_upper *= scale / max;
    t->widest_angle *= scale;
}

/* The gamma of gamma^T L = 0, which is 1 at the leader: how much each node counts. */
static double *influences(const ent_graph *g)
{
    const size_t leader = ent_graph_leader(g, NULL);
    ent_system system = ent_system_make(g, 1, false);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 2];
        system.blocks[edge->ends[arc % 2]] += edge->heard[arc % 2];
        system.links[arc] = edge->ends[arc % 2] == leader ? 0 : edge->heard[1 - arc % 2];
    }
    double *gamma = ent_alloc(g->node_count, sizeof *gamma);
    system.blocks[leader] = gamma[leader] = 1;
    if (!ent_system_solve(&system, gamma, 0))
        gamma[leader] = (double)NAN;
    ent_system_free(&system);
    return gamma;
}

ent_vector ent_linear_consensus(const ent_graph *g, const ent_sensors *s, double gain)
{
    const size_t size = s->dimension;
    double *gamma = ent_graph_is_symmetric(g) ? NULL : influences(g);
    double total[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS] = {0};
    ent_vector sum = {0};
    for (size_t i = 0; i < s->count; i++) {
        const double share = gamma ? gamma[i] : 1;
        ent_matrix_apply_add(size, share, s->items[i].precision, s->items[i].value, sum.at);
        for (size_t c = 0; c < size * size; c++)
            total[c] += share * s->items[i].precision[c];
    }
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 2];
        const double share = gamma ? gamma[edge->ends[arc % 2]] : 1;
        for (size_t k = 0; k < size; k++)
            total[k * size + k] += gain * share * edge->heard[arc % 2] * edge->delay_s[arc % 2];
    }
    free(gamma);
    if (!ent_matrix_invert(size, total, total))
        return ent_vector_of((double)NAN);
    ent_vector rate = {0};
    ent_matrix_apply_add(size, 1, total, sum.at, rate.at);
    return rate;
}
