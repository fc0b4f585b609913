#include "hil/model/graph.h"

#include "hil/base/memory.h"

#include <math.h>
#include <stdlib.h>

ent_edge *ent_graph_add(ent_graph *g, size_t a, size_t b)
{
    g->edges = ent_grow(g->edges, g->edge_count, sizeof *g->edges);
    g->edges[g->edge_count] = (ent_edge){{a, b}, {1, 1}, (double)NAN, 1};
    return &g->edges[g->edge_count++];
}

void ent_graph_ring(ent_graph *g, size_t degree)
{
    for (size_t i = 0; i < g->node_count; i++)
        for (size_t step = 1; step <= degree / 2; step++)
            ent_graph_add(g, i, (i + step) % g->node_count);
}

void ent_graph_complete(ent_graph *g)
{
    for (size_t i = 0; i < g->node_count; i++)
        for (size_t j = i + 1; j < g->node_count; j++)
            ent_graph_add(g, i, j);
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

size_t *ent_graph_components(const ent_graph *g)
{
    size_t *parents = ent_alloc(g->node_count, sizeof *parents);
    for (size_t i = 0; i < g->node_count; i++)
        parents[i] = i;
    for (size_t k = 0; k < g->edge_count; k++) {
        const size_t a = root_of(parents, g->edges[k].ends[0]);
        const size_t b = root_of(parents, g->edges[k].ends[1]);
        if (g->edges[k].weight > 0)
            parents[a > b ? a : b] = a > b ? b : a;
    }
    for (size_t i = 0; i < g->node_count; i++)
        parents[i] = root_of(parents, i);
    return parents;
}

void ent_graph_free(ent_graph *g)
{
    free(g->edges);
    *g = (ent_graph){0};
}
