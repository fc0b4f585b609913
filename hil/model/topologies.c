/* Generates topologies. They draw from our own random streams, not igraph's, so that a seed gives
 * one graph with any version of that library. */
#include "hil/model/graph.h"

#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <stdlib.h>

#define MAX_REWIRING_TRIES 100
#define MIN_FADED_POWER 1e-9

void ent_graph_complete(ent_graph *g)
{
    for (size_t i = 0; i < g->node_count; i++)
        for (size_t j = i + 1; j < g->node_count; j++)
            ent_graph_add(g, i, j);
}

void ent_graph_ring(ent_graph *g, size_t degree)
{
    for (size_t i = 0; i < g->node_count; i++)
        for (size_t step = 1; step <= degree / 2; step++)
            ent_graph_add(g, i, (i + step) % g->node_count);
}

static bool leads_to(const ent_edge *edges, size_t count, size_t node)
{
    for (size_t k = 0; k < count; k++)
        if (edges[k].ends[1] == node)
            return true;
    return false;
}

void ent_graph_small_world(ent_graph *g, size_t degree, double probability, ent_random *random)
{
    const size_t half_degree = degree / 2; /* edges that start at each node; they are consecutive */
    ent_graph_ring(g, degree);
    for (ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        const size_t from = edge->ends[0];
        const bool is_rewired = ent_random_uniform(random, 0, 1) < probability;
        for (int tries = 0; is_rewired && tries < MAX_REWIRING_TRIES; tries++) {
            const size_t to = ent_random_bits(random) % g->node_count;
            if (to != from && !leads_to(g->edges + from * half_degree, half_degree, to) &&
                !leads_to(g->edges + to * half_degree, half_degree, from)) {
                edge->ends[1] = to;
                break;
            }
        }
    }
}

void ent_graph_scale_free(ent_graph *g, size_t degree, ent_random *random)
{
    const size_t half_degree = degree / 2;
    for (size_t i = 1; i < g->node_count; i++) {
        const size_t earlier = g->edge_count;
        for (size_t j = 0; j < i && i <= half_degree; j++)
            ent_graph_add(g, i, j);
        while (i > half_degree && g->edge_count < earlier + half_degree) {
            /* The end of a random arc picks nodes in proportion to their degrees. */
            const size_t arc = ent_random_bits(random) % (2 * earlier);
            const size_t to = g->edges[arc / 2].ends[arc % 2];
            if (!leads_to(g->edges + earlier, g->edge_count - earlier, to))
                ent_graph_add(g, i, to);
        }
    }
}

/* The points of the integer lattice within sqrt(squared) of the origin, not counting the origin. */
static size_t lattice_points_within(long squared)
{
    size_t count = 0;
    for (long x = 0; x * x <= squared; x++)
        count += (size_t)sqrt((double)(squared - x * x));
    return 4 * count;
}

static long grid_radius_squared(size_t degree)
{
    long squared = 1;
    while (lattice_points_within(squared) < degree)
        squared++;
    return squared;
}

size_t ent_grid_degree(size_t degree)
{
    return lattice_points_within(grid_radius_squared(degree));
}

void ent_graph_grid(ent_graph *g, size_t columns, size_t degree)
{
    const long squared = grid_radius_squared(degree);
    const long radius = (long)sqrt((double)squared);
    for (size_t i = 0; i < g->node_count; i++) {
        for (long down = 0; down <= radius; down++) {
            for (long across = down == 0 ? 1 : -radius; across <= radius; across++) {
                const size_t column = i % columns + (size_t)across;
                const size_t j = (i / columns + (size_t)down) * columns + column;
                if (down * down + across * across <= squared && column < columns &&
                    j < g->node_count)
                    ent_graph_add(g, i, j);
            }
        }
    }
}

double ent_distance_m(const ent_point *a, const ent_point *b)
{
    return hypot(hypot(a->at_m[0] - b->at_m[0], a->at_m[1] - b->at_m[1]), a->at_m[2] - b->at_m[2]);
}

typedef struct {
    double x_m, y_m;
    size_t node;
} map_entry;

static int by_x(const void *a, const void *b)
{
    const map_entry *one = a;
    const map_entry *other = b;
    return (one->x_m > other->x_m) - (one->x_m < other->x_m);
}

static int by_ends(const void *a, const void *b)
{
    const size_t *one = ((const ent_edge *)a)->ends;
    const size_t *other = ((const ent_edge *)b)->ends;
    const int end = one[0] == other[0];
    return (one[end] > other[end]) - (one[end] < other[end]);
}

/* Sweeps along x. Most pairs that the sweep meets are too far apart in y, so the sorted array has y
 * too, which spares a cache miss for each. */
bool ent_graph_in_range(ent_graph *g, const ent_point *points, double range_m)
{
    map_entry *sorted = ent_alloc(g->node_count, sizeof *sorted);
    const map_entry *end = sorted + g->node_count;
    for (size_t i = 0; i < g->node_count; i++)
        sorted[i] = (map_entry){points[i].at_m[0], points[i].at_m[1], i};
    qsort(sorted, g->node_count, sizeof *sorted, by_x);
    for (const map_entry *a = sorted; a < end && g->edge_count <= ENT_MAX_EDGES; a++) {
        for (const map_entry *b = a + 1; b < end && b->x_m - a->x_m <= range_m; b++) {
            if (fabs(a->y_m - b->y_m) > range_m)
                continue;
            const size_t lower = ent_min_size(a->node, b->node);
            const double distance_m = ent_distance_m(&points[a->node], &points[b->node]);
            if (distance_m <= range_m)
                ent_graph_add(g, lower, a->node + b->node - lower)->distance_m = distance_m;
        }
    }
    free(sorted);
    if (g->edge_count > 0)
        qsort(g->edges, g->edge_count, sizeof *g->edges, by_ends);
    return g->edge_count <= ENT_MAX_EDGES;
}

/* The probability that two random points of a unit square are within r <= 1 of each other. */
static double probability_within(double r)
{
    return r * r * (ENT_PI - 8 * r / 3 + r * r / 2);
}

void ent_graph_geometric(ent_graph *g, size_t degree, ent_random *random)
{
    const double wanted = (double)degree / (double)(g->node_count - 1);
    double radius = 0;
    for (int bit = 1; bit < 50; bit++)
        radius += probability_within(radius + ldexp(1, -bit)) < wanted ? ldexp(1, -bit) : 0;
    ent_point *points = ent_alloc(g->node_count, sizeof *points);
    for (size_t i = 0; i < g->node_count; i++)
        for (int axis = 0; axis < 2; axis++)
            points[i].at_m[axis] = ent_random_uniform(random, 0, 1);
    (void)ent_graph_in_range(g, points, radius);
    for (size_t k = 0; k < g->edge_count; k++)
        g->edges[k].distance_m = (double)NAN; /* the square has no size in metres */
    free(points);
}

void ent_graph_fade(ent_graph *g, ent_random *random)
{
    for (ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        const double power = fmax(MIN_FADED_POWER, -log1p(-ent_random_uniform(random, 0, 1)));
        edge->heard[0] *= power;
        edge->heard[1] *= power;
        edge->weight *= power;
    }
}
