#include "hil/theory/theory.h"

#include "dsp/maths.h"
#include "hil/base/memory.h"
#include "hil/theory/laplacian_eigen.h"
#include "hil/theory/min_cut.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

/* A network this large is reordered if its mean edge spans this fraction of the node list. */
#define REORDER_NODES 20000
#define REORDER_EDGES_PER_NODE 4
#define REORDER_SPAN 0.02

/* The flow that each node's edges must carry for the network to lock. */
static double *weighted_residuals(const ent_sensors *s)
{
    const size_t n = s->count * s->dimension;
    double *residuals = ent_alloc(n, sizeof *residuals);
    double *weighted = ent_alloc(n, sizeof *weighted);
    for (size_t u = 0; u < n; u++)
        residuals[u] = s->numbers[u] - s->numbers[u % s->dimension];
    (void)ent_sensors_centre(s, residuals);
    ent_sensors_weigh(s, residuals, weighted);
    free(residuals);
    return weighted;
}

static double fiedler_value(ent_system *laplacian)
{
    const size_t n = laplacian->graph->node_count;
    ent_sensors unit = {.items = ent_alloc(n, sizeof *unit.items), .count = n};
    ent_sensors_size(&unit, 1);
    for (size_t i = 0; i < n; i++)
        *unit.items[i].precision = 1;
    const double lambda2 = ent_slowest_mode(laplacian, &unit);
    ent_sensors_free(&unit);
    return lambda2;
}

/* Raise the bounds to those of one component's weighted residuals, and return their 2-norm. */
static double bound_gain(ent_theory *t, ent_system *laplacian, const double *residuals,
                         double largest_degree)
{
    const ent_graph *g = laplacian->graph;
    double norm = 0;
    for (size_t i = 0; i < g->node_count; i++) {
        t->gain_lower = fmax(t->gain_lower, fabs(residuals[i]) / largest_degree);
        norm = hypot(norm, residuals[i]);
    }
    double *angles = ent_duplicate(residuals, g->node_count);
    const bool is_solved = ent_laplacian_solve(laplacian, angles, 1);
    t->gain_critical =
        fmax(t->gain_critical, ent_max_cut_ratio(g, residuals, is_solved ? angles : NULL));
    t->widest_angle = is_solved ? t->widest_angle : HUGE_VAL;
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++)
        if (edge->weight > 0)
            t->widest_angle =
                fmax(t->widest_angle, fabs(angles[edge->ends[0]] - angles[edge->ends[1]]));
    free(angles);
    return norm;
}

static bool has_equal_precisions(const ent_sensors *s)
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
    double *residuals = weighted_residuals(s);
    double *column = ent_graph_degrees(g);
    const double largest_degree = gsl_stats_max(column, 1, n);
    double norm = 0;
    for (size_t k = 0; k < s->dimension; k++) {
        for (size_t i = 0; i < n; i++)
            column[i] = residuals[i * s->dimension + k];
        norm = fmax(norm, bound_gain(&t, &laplacian, column, largest_degree));
    }
    free(column);
    free(residuals);
    t.lambda2 = fiedler_value(&laplacian);
    t.slowest_mode = has_equal_precisions(s) ? t.lambda2 / *s->items->precision
                                             : ent_slowest_mode(&laplacian, s);
    t.fastest_mode = ent_fastest_mode(&laplacian, s);
    t.gain_upper = fmax(0, 2 * norm / t.lambda2);
    t.widest_angle = t.slowest_mode > 0 ? t.widest_angle : HUGE_VAL;
    ent_system_free(&laplacian);
    return t;
}

static bool is_worth_reordering(const ent_graph *g)
{
    if (g->node_count < REORDER_NODES || g->edge_count < REORDER_EDGES_PER_NODE * g->node_count)
        return false;
    double spans = 0;
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++)
        spans += fabs((double)edge->ends[0] - (double)edge->ends[1]);
    return spans > REORDER_SPAN * (double)g->edge_count * (double)g->node_count;
}

/* Copy a graph with its nodes in breadth-first order, and its edges sorted by their lower ends.
 * Neighbours are then close in memory, for the cache's sake. places gets the new indices. */
static ent_graph reordered(const ent_graph *g, size_t *places)
{
    size_t *order = ent_graph_search(g, false, 0, places);
    for (size_t place = 0; place < g->node_count; place++)
        places[order[place]] = place;
    free(order);
    uint32_t *keys = ent_alloc(g->edge_count, sizeof *keys);
    for (size_t k = 0; k < g->edge_count; k++)
        keys[k] = (uint32_t)ent_min_size(places[g->edges[k].ends[0]], places[g->edges[k].ends[1]]);
    free(ent_counting_sort(keys, g->edge_count, g->node_count));
    ent_graph out = {g->node_count, ent_alloc(g->edge_count, sizeof *g->edges), g->edge_count};
    for (size_t k = 0; k < g->edge_count; k++)
        out.edges[keys[k]] = g->edges[k];
    free(keys);
    ent_graph_keep(&out, places);
    return out;
}

ent_theory ent_theory_of(const ent_graph *g, const ent_sensors *s)
{
    if (!is_worth_reordering(g))
        return theory_of(g, s);
    size_t *places = ent_alloc(s->count, sizeof *places);
    ent_graph graph = reordered(g, places);
    ent_sensors sensors = {.items = ent_alloc(s->count, sizeof *s->items), .count = s->count};
    ent_sensors_fill(&sensors, s, places);
    free(places);
    const ent_theory t = theory_of(&graph, &sensors);
    ent_graph_free(&graph);
    ent_sensors_free(&sensors);
    return t;
}

void ent_theory_scale(ent_theory *t, double scale, double f_max)
{
    t->gain_lower *= scale / f_max;
    t->gain_critical *= scale / f_max;
    t->gain_upper *= scale / f_max;
    t->widest_angle *= scale;
}

/* P(weighted sum of chi-squares > x), by the saddlepoint formula of Lugannani and Rice. The
 * greatest weight is 1. */
static double saddlepoint_tail(const double *weights, size_t count, double x)
{
    double low = -(double)count / x;
    double high = 0.5;
    double t = 0;
    for (int bit = 0; bit < 100; bit++) {
        t = (low + high) / 2;
        double mean = 0;
        for (size_t i = 0; i < count; i++)
            mean += weights[i] / (1 - 2 * t * weights[i]);
        *(mean > x ? &high : &low) = t;
    }
    double cumulant = 0;
    double variance = 0;
    double skew = 0;
    for (size_t i = 0; i < count; i++) {
        const double term = weights[i] / (1 - 2 * t * weights[i]);
        cumulant -= log1p(-2 * t * weights[i]) / 2;
        variance += 2 * term * term;
        skew += 8 * term * term * term;
    }
    const double w = copysign(sqrt(fmax(0, 2 * (t * x - cumulant))), t);
    const double correction =
        fabs(w) < 1e-3 ? -skew / (6 * pow(variance, 1.5)) : 1 / (t * sqrt(variance)) - 1 / w;
    return fmax(0, gsl_cdf_ugaussian_Q(w) + exp(-w * w / 2) / sqrt(ENT_TWO_PI) * correction);
}

/* The bound (22). One component of the weighted residuals is Gaussian, with a covariance at most
 * diag(Q_i), so its squared norm is at most a sum of chi-squares weighted by the Q_i. For a scalar
 * the eigenvalues interlace and the least weight drops out, which is exact if all c_i are equal. */
double ent_residual_tail(const ent_sensors *s, double norm)
{
    const size_t size = s->dimension;
    const size_t skipped = size == 1;
    const size_t count = s->count - skipped;
    if (s->count < 2 || isinf(norm))
        return 0;
    double *weights = ent_alloc(s->count, sizeof *weights);
    double probability = 0;
    for (size_t k = 0; k < size; k++) {
        for (size_t i = 0; i < s->count; i++)
            weights[i] = s->items[i].precision[k * size + k];
        gsl_sort(weights, 1, s->count);
        const double greatest = weights[s->count - 1];
        for (size_t i = 0; i < s->count; i++)
            weights[i] /= greatest;
        const double x = ent_square(norm / s->unit_sigma.at[k]) / greatest;
        if (x < 1e-100 || x > 1e4 + 2 * (double)count)
            probability += x < 1;
        else if (weights[skipped] > 1 - 1e-12)
            probability += gsl_cdf_chisq_Q(x, (double)count);
        else
            probability += saddlepoint_tail(weights + skipped, count, x);
    }
    free(weights);
    return fmin(probability, 1);
}

/* Each node's weight in the consensus: the left null vector of the directed Laplacian. */
static double *left_null_vector(const ent_graph *g)
{
    const size_t leader = ent_graph_leader(g);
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
    double *gamma = ent_graph_is_symmetric(g) ? NULL : left_null_vector(g);
    double total[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS] = {0};
    ent_vector sum = {0};
    for (size_t i = 0; i < s->count; i++) {
        const double weight = gamma ? gamma[i] : 1;
        ent_matrix_apply_add(size, weight, s->items[i].precision, s->items[i].value, sum.at);
        for (size_t c = 0; c < size * size; c++)
            total[c] += weight * s->items[i].precision[c];
    }
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 2];
        const double weight = gamma ? gamma[edge->ends[arc % 2]] : 1;
        for (size_t k = 0; k < size; k++)
            total[k * size + k] += gain * weight * edge->heard[arc % 2] * edge->delay_s[arc % 2];
    }
    free(gamma);
    if (!ent_matrix_invert(size, total, total))
        return ent_vector_of((double)NAN);
    ent_vector rate = {0};
    ent_matrix_apply_add(size, 1, total, sum.at, rate.at);
    return rate;
}
