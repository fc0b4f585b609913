#include "hil/theory/bfs_order.h"

#include "hil/base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MIN_NODES 20000
#define MIN_LINKS_EACH 4
#define NEAR_SHARE 0.02 /* of the list, between a link's ends on average */

static bool is_scattered(const ent_graph *g)
{
    double apart = 0;
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++)
        apart += fabs((double)edge->ends[0] - (double)edge->ends[1]);
    return apart > NEAR_SHARE * (double)g->edge_count * (double)g->node_count;
}

/* Node i's directions, each 2 edge + its own end, are ways[starts[i]] up to ways[starts[i + 1]]. */
static size_t *list_ways(const ent_graph *g, size_t *starts)
{
    size_t *arcs = ent_alloc(2 * g->edge_count, sizeof *arcs);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        starts[g->edges[arc / 2].ends[arc % 2] + 2]++;
    for (size_t i = 2; i <= g->node_count; i++)
        starts[i] += starts[i - 1];
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        arcs[starts[g->edges[arc / 2].ends[arc % 2] + 1]++] = arc;
    return arcs;
}

/* order gets the old index of each new one. */
static ent_graph searched(const ent_graph *g, size_t *order)
{
    const size_t n = g->node_count;
    size_t *starts = ent_alloc(n + 2, sizeof *starts);
    size_t *arcs = list_ways(g, starts);
    size_t *places = ent_alloc(n, sizeof *places); /* one higher, so that 0 is none yet */
    ent_graph out = {.node_count = n};
    for (size_t place = 0, found = 0, root = 0; place < n; place++) {
        for (; found == place; root++)
            if (places[root] == 0) {
                order[found++] = root;
                places[root] = found;
            }
        for (size_t k = starts[order[place]]; k < starts[order[place] + 1]; k++) {
            ent_edge edge = g->edges[arcs[k] / 2];
            const size_t other = edge.ends[1 - arcs[k] % 2];
            if (places[other] == 0) {
                order[found++] = other;
                places[other] = found;
            }
            for (size_t end = 0; end < 2; end++)
                edge.ends[end] = places[edge.ends[end]] - 1;
            if (places[other] - 1 > place)
                *ent_graph_add(&out, 0, 0) = edge;
        }
    }
    free(places);
    free(arcs);
    free(starts);
    return out;
}

bool ent_localise(const ent_graph *g, const ent_sensors *s, ent_graph *local_graph,
                  ent_sensors *local_sensors)
{
    const size_t n = g->node_count;
    if (n < MIN_NODES || g->edge_count < MIN_LINKS_EACH * n || !is_scattered(g))
        return false;
    size_t *order = ent_alloc(n, sizeof *order);
    *local_graph = searched(g, order);
    *local_sensors = (ent_sensors){.items = ent_alloc(n, sizeof *s->items), .count = n};
    ent_sensors_size(local_sensors, s->dimension);
    local_sensors->spread = s->spread;
    for (size_t i = 0; i < n; i++) {
        const ent_sensor *from = &s->items[order[i]];
        const size_t size = s->dimension * sizeof(double);
        memcpy(local_sensors->items[i].value, from->value, size);
        memcpy(local_sensors->items[i].precision, from->precision, s->dimension * size);
    }
    free(order);
    return true;
}
