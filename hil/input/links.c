#include "hil/input/links.h"

#include <math.h>
#include <stdlib.h>

#define LEAST_WEIGHT 1e-12
#define MOST_WEIGHT 1e6
#define MOST_DELAY_MS 1e6

static char *place_of(const ent_links *l, size_t line)
{
    const char *path = l->e->network_file.path;
    return line > 0 ? ent_format("%s:%zu", path, line) : ent_copy(path);
}

/* Takes over the cause. */
static int refuse(const ent_links *l, size_t line, char *cause, ent_messages *m)
{
    char *place = place_of(l, line);
    ent_set_error(m, "%s: %s", place, cause);
    free(place);
    free(cause);
    return -1;
}

static uint32_t *cell_of(const ent_links *l, size_t a, size_t b)
{
    const uint64_t key = a < b ? (uint64_t)a << 32 | b : (uint64_t)b << 32 | a;
    for (size_t at = (size_t)(key * 0x9e3779b97f4a7c15 >> 32);; at++) {
        uint32_t *cell = &l->by_pair[at & (l->room - 1)];
        const size_t *ends = *cell ? l->e->graph.edges[*cell - 1].ends : NULL;
        if (!ends || (ends[0] == a && ends[1] == b) || (ends[0] == b && ends[1] == a))
            return cell;
    }
}

/* A new edge is heard in neither direction yet, which NAN marks. */
static ent_edge *edge_between(ent_links *l, size_t a, size_t b)
{
    ent_graph *g = &l->e->graph;
    if (2 * g->edge_count >= l->room) {
        free(l->by_pair);
        l->room = l->room ? 4 * l->room : 64;
        l->by_pair = ent_alloc(l->room, sizeof *l->by_pair);
        for (size_t k = 0; k < g->edge_count; k++)
            *cell_of(l, g->edges[k].ends[0], g->edges[k].ends[1]) = (uint32_t)k + 1;
    }
    uint32_t *cell = cell_of(l, a, b);
    if (*cell == 0) {
        ent_edge *edge = ent_graph_add(g, a, b);
        edge->heard[0] = edge->heard[1] = (double)NAN;
        *cell = (uint32_t)g->edge_count;
    }
    return &g->edges[*cell - 1];
}

int ent_links_add_node(ent_links *l, const char *id, size_t line, size_t *node, ent_messages *m)
{
    *node = ent_network_node(l->e, id, &l->strangers);
    if (l->e->sensors.count <= ENT_MOST_NODES && l->e->graph.edge_count < ENT_MOST_EDGES)
        return 0;
    return refuse(l, line,
                  ent_format("more than %d nodes or %d links. Use a smaller network.",
                             ENT_MOST_NODES, ENT_MOST_EDGES),
                  m);
}

int ent_links_add(ent_links *l, ent_link link, ent_messages *m)
{
    size_t from;
    size_t to;
    if (ent_links_add_node(l, link.from, link.line, &from, m) < 0 ||
        ent_links_add_node(l, link.to, link.line, &to, m) < 0)
        return -1;
    const double weight = isnan(link.weight) ? 1 : link.weight;
    const double delay_s = isnan(link.delay_ms) ? 0 : 1e-3 * link.delay_ms;
    if (weight != 0 && (weight < LEAST_WEIGHT || weight > MOST_WEIGHT))
        return refuse(l, link.line,
                      ent_format("the weight is %g from '%s' to '%s'. Give the link's power gain, "
                                 "not in dB: 0, or from %g to %g.",
                                 weight, link.from, link.to, LEAST_WEIGHT, MOST_WEIGHT),
                      m);
    if (delay_s < 0 || link.delay_ms > MOST_DELAY_MS)
        return refuse(l, link.line,
                      ent_format("the delay is %g from '%s' to '%s'. Give 0 to %g ms.",
                                 link.delay_ms, link.from, link.to, MOST_DELAY_MS),
                      m);
    if (from == ENT_NO_NODE || to == ENT_NO_NODE)
        return 0;
    if (from == to) {
        l->self_place = l->self_place ? l->self_place : place_of(l, link.line);
        return 0;
    }
    ent_edge *edge = edge_between(l, from, to);
    const int end = edge->ends[1] == to;
    if (!isnan(edge->heard[end]) && (edge->heard[end] != weight || edge->delay_s[end] != delay_s))
        return refuse(l, link.line,
                      ent_format("the link from '%s' to '%s' already has weight %g%s. Keep one of "
                                 "the two.",
                                 link.from, link.to, edge->heard[end],
                                 edge->heard[end] == weight ? ", with another delay" : ""),
                      m);
    edge->heard[end] = weight;
    edge->delay_s[end] = delay_s;
    return 0;
}

/* The estimate is the ML one only if a_ij = a_ji, so radios level both ends of a link to one
 * weight. The model couples each direction as it is, and its theory takes their mean. */
static void settle_directions(const ent_links *l, ent_messages *m)
{
    ent_experiment *e = l->e;
    const ent_scenario *s = &e->scenario;
    const bool is_directed =
        ent_settings_find(&s->given, "network.directed") ? s->network.directed : l->is_directed;
    ent_name_list one_way = {0};
    for (size_t k = 0; k < e->graph.edge_count; k++) {
        ent_edge *edge = &e->graph.edges[k];
        for (int end = 0; end < 2; end++) {
            if (!isnan(edge->heard[end]))
                continue;
            edge->heard[end] = is_directed ? 0 : edge->heard[1 - end];
            edge->delay_s[end] = edge->delay_s[1 - end];
        }
        edge->weight = s->backend == ENT_BACKEND_MODEL ? (edge->heard[0] + edge->heard[1]) / 2
                                                       : sqrt(edge->heard[0] * edge->heard[1]);
        if (edge->weight > 0 || edge->heard[0] == edge->heard[1])
            continue;
        const int listener = edge->heard[1] > 0;
        ent_name_list_add_pair(&one_way, e->sensors.items[edge->ends[1 - listener]].id, "->",
                               e->sensors.items[edge->ends[listener]].id);
    }
    if (one_way.count > 0)
        ent_warn(m,
                 "%s: one-way links would bias the estimate, so calibrated nodes shut them out "
                 "(sender -> listener): %s.",
                 e->network_file.path, one_way.text);
}

void ent_links_finish(ent_links *l, bool is_whole, ent_messages *m)
{
    ent_report_strangers(l->e, &l->strangers, m);
    if (l->self_place)
        ent_warn(m, "%s: links from a node to itself are ignored.", l->self_place);
    if (is_whole)
        settle_directions(l, m);
    if (l->e->scenario.backend != ENT_BACKEND_MODEL && ent_graph_longest_delay_s(&l->e->graph) > 0)
        ent_warn(m, "%s: its delays have no effect: they are for the model backend.",
                 l->e->network_file.path);
    free(l->self_place);
    free(l->by_pair);
}
