/* Total-variation denoising, exactly, by divide and conquer: a minimum cut separates the nodes that
 * end above a group's mean from the rest. Edges across it are saturated, so act as constants. */
#include "hil/theory/theory.h"

#include "hil/base/memory.h"
#include "hil/theory/min_cut.h"

#include <math.h>
#include <stdlib.h>

#define MAX_SWEEPS 300
#define SWEEP_TOLERANCE 1e-9 /* of a component's range */

typedef struct {
    ent_graph graph;
    size_t *nodes; /* each node's index in the whole graph */
} group;

typedef struct {
    double strength;
    double *weights, *targets; /* by node: c_i, and omega_i as shifted by saturated edges */
    double *rates;
    group *stack; /* the groups still to solve */
    size_t depth;
} denoising;

/* Push both sides of a cut onto the stack, and move the cut edges into the targets. */
static void split(denoising *d, const group *whole, const bool *is_above)
{
    const size_t n = whole->graph.node_count;
    group *sides = d->stack + d->depth;
    d->depth += 2;
    size_t *places = ent_alloc(n, sizeof *places);
    sides[0] = sides[1] = (group){0};
    for (size_t i = 0; i < n; i++) {
        group *side = &sides[is_above[i]];
        side->nodes = ent_grow(side->nodes, side->graph.node_count, sizeof *side->nodes);
        side->nodes[places[i] = side->graph.node_count++] = whole->nodes[i];
    }
    for (size_t k = 0; k < whole->graph.edge_count; k++) {
        const ent_edge *edge = &whole->graph.edges[k];
        const size_t *ends = edge->ends;
        if (is_above[ends[0]] == is_above[ends[1]]) {
            ent_graph_add(&sides[is_above[ends[0]]].graph, places[ends[0]], places[ends[1]])
                ->weight = edge->weight;
            continue;
        }
        for (int end = 0; end < 2; end++) {
            const size_t node = whole->nodes[ends[end]];
            d->targets[node] +=
                (is_above[ends[end]] ? -1 : 1) * d->strength * edge->weight / d->weights[node];
        }
    }
    free(places);
}

/* Give a group its weighted mean as its rate, and split it if its edges cannot hold it together. */
static void solve_group(denoising *d, const group *g)
{
    const size_t n = g->graph.node_count;
    double total = 0;
    double mean = 0;
    for (size_t i = 0; i < n; i++) {
        total += d->weights[g->nodes[i]];
        mean += (d->targets[g->nodes[i]] - mean) * (d->weights[g->nodes[i]] / total);
    }
    double *supply = ent_alloc(n, sizeof *supply);
    bool *is_above = ent_alloc(n, sizeof *is_above);
    for (size_t i = 0; i < n; i++) {
        supply[i] = d->weights[g->nodes[i]] * (d->targets[g->nodes[i]] - mean);
        d->rates[g->nodes[i]] = mean;
    }
    if (n > 1)
        ent_min_cut(&g->graph, supply, d->strength, NULL, is_above);
    size_t above = 0;
    for (size_t i = 0; i < n; i++)
        above += is_above[i];
    if (above > 0 && above < n)
        split(d, g, is_above);
    free(is_above);
    free(supply);
}

static void denoise(denoising *d, const ent_graph *g)
{
    d->stack[0] = (group){ent_graph_copy(g), ent_alloc(g->node_count, sizeof(size_t))};
    for (size_t i = 0; i < g->node_count; i++)
        d->stack[0].nodes[i] = i;
    for (d->depth = 1; d->depth > 0;) {
        group next = d->stack[--d->depth];
        solve_group(d, &next);
        ent_graph_free(&next.graph);
        free(next.nodes);
    }
}

/* Coordinate descent: solve for component k with the others fixed. Returns the largest change. */
static double update_component(denoising *d, const ent_graph *g, const ent_sensors *s, size_t k,
                               double *rates)
{
    const size_t size = s->dimension;
    for (size_t i = 0; i < s->count; i++) {
        const double *row = s->items[i].precision + k * size;
        d->weights[i] = row[k];
        d->targets[i] = s->items[i].value[k];
        for (size_t l = 0; l < size; l++)
            if (l != k)
                d->targets[i] -= row[l] / row[k] * (rates[i * size + l] - s->items[i].value[l]);
    }
    denoise(d, g);
    double moved = 0;
    for (size_t i = 0; i < s->count; i++) {
        moved = fmax(moved, fabs(d->rates[i] - rates[i * size + k]));
        rates[i * size + k] = d->rates[i];
    }
    return moved;
}

double *ent_predict_clusters(const ent_graph *g, const ent_sensors *s, double strength)
{
    const size_t n = s->count;
    double *rates = ent_duplicate(s->numbers, n * s->dimension);
    double *arrays = ent_alloc(3 * n, sizeof *arrays);
    denoising d = {strength, arrays, arrays + n, arrays + 2 * n,
                   .stack = ent_alloc(n + 1, sizeof(group))};
    bool moves = strength > 0;
    for (int sweep = 0; sweep < MAX_SWEEPS && moves; sweep++) {
        moves = false;
        for (size_t k = 0; k < s->dimension; k++) {
            const double moved = update_component(&d, g, s, k, rates);
            moves |= s->dimension > 1 && moved > SWEEP_TOLERANCE * ent_sensors_range(s, k);
        }
    }
    free(d.stack);
    free(arrays);
    return rates;
}

size_t *ent_find_clusters(const ent_graph *g, const double *values, size_t dimension,
                          const ent_vector *tolerance, size_t *count)
{
    bool *is_cut = ent_alloc(g->edge_count, sizeof *is_cut);
    for (size_t e = 0; e < g->edge_count; e++) {
        const double *a = values + g->edges[e].ends[0] * dimension;
        const double *b = values + g->edges[e].ends[1] * dimension;
        for (size_t k = 0; k < dimension; k++)
            is_cut[e] |= !(fabs(a[k] - b[k]) <= tolerance->at[k]);
    }
    size_t *clusters = ent_graph_components(g, is_cut, count);
    free(is_cut);
    return clusters;
}
