#include "hil/model/graph.h"

#include "hil/base/memory.h"

#include <math.h>
#include <stdlib.h>

ent_edge *ent_graph_add(ent_graph *g, size_t a, size_t b)
{
    g->edges = ent_grow(g->edges, g->edge_count, sizeof *g->edges);
    g->edges[g->edge_count] = (ent_edge){{a, b}, {1, 1}, (double)NAN, 1, {0, 0}};
    return &g->edges[g->edge_count++];
}

ent_graph ent_graph_copy(const ent_graph *g)
{
    ent_graph copy = {.node_count = g->node_count};
    for (size_t k = 0; k < g->edge_count; k++)
        *ent_graph_add(&copy, 0, 0) = g->edges[k];
    return copy;
}

size_t ent_graph_used_edges(const ent_graph *g)
{
    size_t count = 0;
    for (size_t k = 0; k < g->edge_count; k++)
        count += g->edges[k].weight > 0;
    return count;
}

double *ent_graph_degrees(const ent_graph *g)
{
    double *degrees = ent_alloc(g->node_count, sizeof *degrees);
    for (size_t k = 0; k < g->edge_count; k++)
        for (int end = 0; end < 2; end++)
            degrees[g->edges[k].ends[end]] += g->edges[k].weight;
    return degrees;
}

static size_t root_of(size_t *parents, size_t node)
{
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

size_t *ent_graph_parts(const ent_graph *g, bool (*joins)(const ent_edge *, const void *),
                        const void *context)
{
    size_t *parents = ent_alloc(g->node_count, sizeof *parents);
    for (size_t i = 0; i < g->node_count; i++)
        parents[i] = i;
    for (size_t k = 0; k < g->edge_count; k++) {
        const size_t a = root_of(parents, g->edges[k].ends[0]);
        const size_t b = root_of(parents, g->edges[k].ends[1]);
        if (g->edges[k].weight > 0 && (!joins || joins(&g->edges[k], context)))
            parents[a > b ? a : b] = a > b ? b : a;
    }
    for (size_t i = 0; i < g->node_count; i++)
        parents[i] = root_of(parents, i);
    return parents;
}

size_t *ent_graph_components(const ent_graph *g)
{
    return ent_graph_parts(g, NULL, NULL);
}

bool ent_graph_is_symmetric(const ent_graph *g)
{
    for (size_t k = 0; k < g->edge_count; k++)
        if (g->edges[k].heard[0] != g->edges[k].heard[1])
            return false;
    return true;
}

double ent_graph_longest_delay_s(const ent_graph *g)
{
    double longest_s = 0;
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        longest_s = fmax(longest_s, g->edges[arc / 2].delay_s[arc % 2]);
    return longest_s;
}

/* Each node's listeners, as a chain through the directions 2 k + end of the edges. 0 ends it, so
 * they are stored one higher. */
typedef struct {
    const ent_graph *g;
    size_t *first, *next, *stack;
} audience;

static void spread_from(const audience *a, size_t node, bool *reached)
{
    size_t count = 0;
    reached[a->stack[count++] = node] = true;
    while (count > 0) {
        for (size_t arc = a->first[a->stack[--count]]; arc > 0; arc = a->next[arc - 1]) {
            const size_t listener = a->g->edges[(arc - 1) / 2].ends[(arc - 1) % 2];
            if (!reached[listener])
                reached[a->stack[count++] = listener] = true;
        }
    }
}

/* If any node reaches all, so does the last one from which a search had to start. */
size_t ent_graph_leader(const ent_graph *g, bool *reached)
{
    const size_t n = g->node_count;
    size_t *room = ent_alloc(2 * (n + g->edge_count), sizeof *room);
    const audience a = {g, room, room + 2 * n, room + n};
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 2];
        if (edge->heard[arc % 2] > 0) {
            a.next[arc] = a.first[edge->ends[1 - arc % 2]];
            a.first[edge->ends[1 - arc % 2]] = arc + 1;
        }
    }
    bool *seen = ent_alloc(n, sizeof *seen);
    size_t leader = 0;
    for (size_t i = 0; i < n; i++)
        if (!seen[i])
            spread_from(&a, leader = i, seen);
    if (reached)
        spread_from(&a, leader, reached);
    free(seen);
    free(room);
    return leader;
}

void ent_graph_keep(ent_graph *g, const size_t *places)
{
    size_t kept = 0;
    for (size_t k = 0; k < g->edge_count; k++) {
        ent_edge edge = g->edges[k];
        for (size_t end = 0; end < 2; end++)
            edge.ends[end] = places[edge.ends[end]];
        if (edge.ends[0] < g->node_count && edge.ends[1] < g->node_count)
            g->edges[kept++] = edge;
    }
    g->edge_count = kept;
    for (size_t i = g->node_count; i-- > 0;)
        g->node_count -= places[i] == (size_t)-1;
}

void ent_graph_free(ent_graph *g)
{
    free(g->edges);
    *g = (ent_graph){0};
}
