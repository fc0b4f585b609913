#include "hil/model/graph.h"

#include "hil/base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

ent_edge *ent_graph_add(ent_graph *g, size_t a, size_t b)
{
    g->edges = ent_grow(g->edges, g->edge_count, sizeof *g->edges);
    g->edges[g->edge_count] = (ent_edge){{a, b}, {1, 1}, .distance_m = (double)NAN, .weight = 1};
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

/* Union-find, with path halving. */
static size_t root_of(size_t *parents, size_t node)
{
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

size_t *ent_graph_components(const ent_graph *g, const bool *is_cut, size_t *count)
{
    size_t *parents = ent_alloc(g->node_count, sizeof *parents);
    for (size_t i = 0; i < g->node_count; i++)
        parents[i] = i;
    for (size_t k = 0; k < g->edge_count; k++) {
        const size_t a = root_of(parents, g->edges[k].ends[0]);
        const size_t b = root_of(parents, g->edges[k].ends[1]);
        if (g->edges[k].weight > 0 && !(is_cut && is_cut[k]))
            parents[a > b ? a : b] = a > b ? b : a;
    }
    *count = 0;
    for (size_t i = 0; i < g->node_count; i++) /* a parent is lower, so it has its number already */
        parents[i] = parents[i] == i ? (*count)++ : parents[parents[i]];
    return parents;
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

uint32_t *ent_counting_sort(uint32_t *keys, size_t count, size_t key_count)
{
    uint32_t *starts = ent_alloc(key_count + 2, sizeof *starts);
    for (size_t k = 0; k < count; k++)
        starts[keys[k] + 2]++;
    for (size_t key = 2; key <= key_count; key++)
        starts[key] += starts[key - 1];
    for (size_t k = 0; k < count; k++)
        keys[k] = starts[keys[k] + 1]++;
    return starts;
}

uint32_t *ent_graph_adjacency(const ent_graph *g, uint32_t **starts)
{
    uint32_t *places = ent_alloc(2 * g->edge_count, sizeof *places);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        places[arc] = (uint32_t)g->edges[arc / 2].ends[arc % 2];
    *starts = ent_counting_sort(places, 2 * g->edge_count, g->node_count);
    return places;
}

/* igraph's search would need a copy of the graph, and takes neighbours in another order. */
size_t *ent_graph_search(const ent_graph *g, bool is_directed, size_t root, size_t *roots)
{
    uint32_t *starts;
    uint32_t *places = ent_graph_adjacency(g, &starts);
    uint32_t *heads = ent_alloc(2 * g->edge_count, sizeof *heads);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 2];
        const bool is_silent = is_directed && edge->heard[1 - arc % 2] == 0; /* becomes a loop */
        heads[places[arc]] = (uint32_t)edge->ends[is_silent ? arc % 2 : 1 - arc % 2];
    }
    size_t *order = ent_alloc(g->node_count, sizeof *order);
    memset(roots, 0xff, g->node_count * sizeof *roots); /* SIZE_MAX: not found yet */
    for (size_t next = 0, found = 0, lowest = 0; next < g->node_count; next++) {
        if (next == found) {
            while (roots[root] != SIZE_MAX)
                root = lowest++;
            order[found++] = roots[root] = root;
        }
        for (size_t k = starts[order[next]]; k < starts[order[next] + 1]; k++) {
            if (roots[heads[k]] == SIZE_MAX) {
                roots[heads[k]] = root;
                order[found++] = heads[k];
            }
        }
    }
    free(heads);
    free(places);
    free(starts);
    return order;
}

/* If any node reaches all the others, so does the last root of a search. */
size_t ent_graph_leader(const ent_graph *g)
{
    size_t *roots = ent_alloc(g->node_count, sizeof *roots);
    size_t *order = ent_graph_search(g, true, 0, roots);
    const size_t leader = roots[order[g->node_count - 1]];
    free(order);
    free(roots);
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
        g->node_count -= places[i] == SIZE_MAX;
}

void ent_graph_free(ent_graph *g)
{
    free(g->edges);
    *g = (ent_graph){0};
}
