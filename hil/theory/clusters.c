/* Total-variation denoising, exactly, by divide and conquer: a minimum cut parts the nodes that end
 * above a group's mean from the rest. The links across it are then saturated, and so constants. */
#include "hil/theory/clusters.h"

#include "hil/base/memory.h"
#include "hil/theory/min_cut.h"

#include <math.h>
#include <stdlib.h>

#define MAX_SWEEPS 300
#define SWEEP_TOLERANCE 1e-9 /* of a component's range */

typedef struct {
    ent_graph graph;
    size_t *nodes; /* which of the whole graph's each one is */
} group;

typedef struct {
    double strength;
    double *weights, *targets; /* of each node: c_i, and omega_i as saturated links shift it */
    double *rates;
    group *waiting;
    size_t waiting_count;
} denoising;

static void divide(denoising *d, const group *whole, const bool *is_above)
{
    const size_t n = whole->graph.node_count;
    group *sides = d->waiting + d->waiting_count;
    d->waiting_count += 2;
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

static void settle(denoising *d, const group *g)
{
    const size_t n = g->graph.node_count;
    double total = 0;
    double mean = 0;
    for (size_t i = 0; i < n; i++) {
        total += d->weights[g->nodes[i]];
        mean += (d->targets[g->nodes[i]] - mean) * (d->weights[g->nodes[i]] / total);
    }
    double *pull = ent_alloc(n, sizeof *pull);
    bool *is_above = ent_alloc(n, sizeof *is_above);
    double all = 0;
    for (size_t i = 0; i < n; i++) {
        pull[i] = d->weights[g->nodes[i]] * (d->targets[g->nodes[i]] - mean);
        all += fabs(pull[i]);
        d->rates[g->nodes[i]] = mean;
    }
    if (all > 0)
        ent_most_strained_set(&g->graph, pull, d->strength, is_above);
    size_t above = 0;
    for (size_t i = 0; i < n; i++)
        above += is_above[i];
    if (above > 0 && above < n)
        divide(d, g, is_above);
    free(is_above);
    free(pull);
}

static void denoise(denoising *d, const ent_graph *g)
{
    d->waiting[0] = (group){ent_graph_copy(g), ent_alloc(g->node_count, sizeof(size_t))};
    for (size_t i = 0; i < g->node_count; i++)
        d->waiting[0].nodes[i] = i;
    for (d->waiting_count = 1; d->waiting_count > 0;) {
        group next = d->waiting[--d->waiting_count];
        settle(d, &next);
        ent_graph_free(&next.graph);
        free(next.nodes);
    }
}

/* With the other components held, one is a scalar problem. Returns the most that it moved. */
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
    double *room = ent_alloc(3 * n, sizeof *room);
    denoising d = {strength, room, room + n, room + 2 * n, ent_alloc(n + 1, sizeof(group)), 0};
    bool moves = strength > 0;
    for (int sweep = 0; sweep < MAX_SWEEPS && moves; sweep++) {
        moves = false;
        for (size_t k = 0; k < s->dimension; k++) {
            double min;
            double max;
            ent_sensors_range(s, k, &min, &max);
            const double moved = update_component(&d, g, s, k, rates);
            moves |= s->dimension > 1 && moved > SWEEP_TOLERANCE * (max - min);
        }
    }
    free(d.waiting);
    free(room);
    return rates;
}

typedef struct {
    const double *values, *tolerance;
    size_t dimension;
} likeness;

static bool are_alike(const ent_edge *edge, const void *context)
{
    const likeness *l = context;
    const double *a = l->values + edge->ends[0] * l->dimension;
    const double *b = l->values + edge->ends[1] * l->dimension;
    for (size_t k = 0; k < l->dimension; k++)
        if (!(fabs(a[k] - b[k]) <= l->tolerance[k]))
            return false;
    return true;
}

size_t *ent_find_clusters(const ent_graph *g, const double *values, size_t dimension,
                          const ent_vector *tolerance, size_t *count)
{
    size_t *clusters = ent_graph_parts(g, are_alike, &(likeness){values, tolerance->at, dimension});
    *count = 0;
    for (size_t i = 0; i < g->node_count; i++)
        clusters[i] = clusters[i] == i ? (*count)++ : clusters[clusters[i]];
    return clusters;
}
