#include "hil/tables/network/link_list.h"

#include <math.h>
#include <stdlib.h>

#define MIN_WEIGHT 1e-12
#define MAX_WEIGHT 1e6
#define MIN_LEVEL_DBM (-200)
#define MAX_DELAY_MS 1e6

/* The slot of the edge between two nodes, or the empty slot where it belongs. */
static uint32_t *slot_of(const ent_links *l, size_t a, size_t b)
{
    const uint64_t key = a < b ? (uint64_t)a << 32 | b : (uint64_t)b << 32 | a;
    for (size_t at = (size_t)(key * 0x9e3779b97f4a7c15 >> 32);; at++) {
        uint32_t *slot = &l->by_pair[at & (l->slot_count - 1)];
        const size_t *ends = *slot ? l->graph->edges[*slot - 1].ends : NULL;
        if (!ends || (ends[0] == a && ends[1] == b) || (ends[0] == b && ends[1] == a))
            return slot;
    }
}

/* A new edge is heard in neither direction yet, which NAN marks. */
static ent_edge *edge_between(ent_links *l, size_t a, size_t b)
{
    ent_graph *g = l->graph;
    if (2 * g->edge_count >= l->slot_count) {
        free(l->by_pair);
        l->slot_count = l->slot_count ? 4 * l->slot_count : 64;
        l->by_pair = ent_alloc(l->slot_count, sizeof *l->by_pair);
        for (size_t k = 0; k < g->edge_count; k++)
            *slot_of(l, g->edges[k].ends[0], g->edges[k].ends[1]) = (uint32_t)k + 1;
    }
    uint32_t *slot = slot_of(l, a, b);
    if (*slot == 0) {
        ent_edge *edge = ent_graph_add(g, a, b);
        edge->heard[0] = edge->heard[1] = (double)NAN;
        *slot = (uint32_t)g->edge_count;
    }
    return &g->edges[*slot - 1];
}

int ent_links_add_node(ent_links *l, const char *id, size_t line, size_t *node)
{
    *node = l->adds_nodes ? ent_sensors_intern(l->sensors, id) : ent_sensors_find(l->sensors, id);
    if (*node == ENT_NO_NODE)
        ent_sensors_intern(&l->unknown_ids, id);
    if (l->sensors->count <= ENT_MAX_NODES && l->graph->edge_count < ENT_MAX_EDGES)
        return 0;
    return ENT_FAIL_AT(l->m, l->file->path, line,
                       "more than %d nodes or %d links. Use a smaller network.", ENT_MAX_NODES,
                       ENT_MAX_EDGES);
}

int ent_links_add(ent_links *l, ent_link link)
{
    size_t from;
    size_t to;
    if (ent_links_add_node(l, link.from, link.line, &from) < 0 ||
        ent_links_add_node(l, link.to, link.line, &to) < 0)
        return -1;
    const char *path = l->file->path;
    const int unit = l->config.unit;
    const bool is_in_db = unit >= ENT_UNIT_DB;
    const double gain_db = unit == ENT_UNIT_DB_LOSS ? -link.weight : link.weight;
    const double given = is_in_db ? pow(10, gain_db / 10) : link.weight;
    const double weight = isnan(given) ? 1 : given;
    const double min_db = unit == ENT_UNIT_DBM ? MIN_LEVEL_DBM : 10 * log10(MIN_WEIGHT);
    if (is_in_db && !(gain_db >= min_db && weight <= MAX_WEIGHT))
        return ENT_FAIL_AT(
            l->m, path, link.line,
            "the link from '%s' to '%s' has no gain of %g to %g dB. Give it one, or remove it.",
            link.from, link.to, min_db, 10 * log10(MAX_WEIGHT));
    if (!is_in_db && weight != 0 && (weight < MIN_WEIGHT || weight > MAX_WEIGHT))
        return ENT_FAIL_AT(l->m, path, link.line,
                           "the weight is %g from '%s' to '%s'. Give the link's power gain, 0 or "
                           "from %g to %g; or set network.unit to dB or dBm.",
                           weight, link.from, link.to, MIN_WEIGHT, MAX_WEIGHT);
    const double delay_s = isnan(link.delay_ms) ? 0 : 1e-3 * link.delay_ms;
    if (delay_s < 0 || link.delay_ms > MAX_DELAY_MS)
        return ENT_FAIL_AT(l->m, path, link.line,
                           "the delay is %g from '%s' to '%s'. Give 0 to %g ms.", link.delay_ms,
                           link.from, link.to, MAX_DELAY_MS);
    if (from == ENT_NO_NODE || to == ENT_NO_NODE)
        return 0;
    if (from == to) {
        l->self_line = l->self_count++ == 0 ? link.line : l->self_line;
        return 0;
    }
    ent_edge *edge = edge_between(l, from, to);
    const int end = edge->ends[1] == to;
    if (!isnan(edge->heard[end]) && (edge->heard[end] != weight || edge->delay_s[end] != delay_s))
        return ENT_FAIL_AT(
            l->m, path, link.line,
            "the link from '%s' to '%s' already has weight %g%s. Keep one of the two.", link.from,
            link.to, edge->heard[end], edge->heard[end] == weight ? ", with another delay" : "");
    edge->heard[end] = weight;
    edge->delay_s[end] = delay_s;
    return 0;
}
