#include "hil/tables/link_list.h"

#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>

#define MIN_WEIGHT 1e-12
#define MAX_WEIGHT 1e6
#define MIN_LEVEL_DBM (-200)
#define MAX_DELAY_MS 1e6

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
        const size_t *ends = *cell ? l->e->problem.graph.edges[*cell - 1].ends : NULL;
        if (!ends || (ends[0] == a && ends[1] == b) || (ends[0] == b && ends[1] == a))
            return cell;
    }
}

/* A new edge is heard in neither direction yet, which NAN marks. */
static ent_edge *edge_between(ent_links *l, size_t a, size_t b)
{
    ent_graph *g = &l->e->problem.graph;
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
    *node = ent_network_node(l->e, id, &l->unknown_ids);
    if (l->e->problem.sensors.count <= ENT_MAX_NODES &&
        l->e->problem.graph.edge_count < ENT_MAX_EDGES)
        return 0;
    return refuse(l, line,
                  ent_format("more than %d nodes or %d links. Use a smaller network.",
                             ENT_MAX_NODES, ENT_MAX_EDGES),
                  m);
}

int ent_links_add(ent_links *l, ent_link link, ent_messages *m)
{
    size_t from;
    size_t to;
    if (ent_links_add_node(l, link.from, link.line, &from, m) < 0 ||
        ent_links_add_node(l, link.to, link.line, &to, m) < 0)
        return -1;
    const bool is_in_db = l->unit >= ENT_UNIT_DB;
    const double gain_db = l->unit == ENT_UNIT_DB_LOSS ? -link.weight : link.weight;
    const double given = is_in_db ? pow(10, gain_db / 10) : link.weight;
    const double weight = isnan(given) ? 1 : given;
    const double min_db = l->unit == ENT_UNIT_DBM ? MIN_LEVEL_DBM : 10 * log10(MIN_WEIGHT);
    if (is_in_db && !(gain_db >= min_db && weight <= MAX_WEIGHT))
        return refuse(
            l, link.line,
            ent_format(
                "the link from '%s' to '%s' has no gain of %g to %g dB. Give it one, or remove it.",
                link.from, link.to, min_db, 10 * log10(MAX_WEIGHT)),
            m);
    const double delay_s = isnan(link.delay_ms) ? 0 : 1e-3 * link.delay_ms;
    if (!is_in_db && weight != 0 && (weight < MIN_WEIGHT || weight > MAX_WEIGHT))
        return refuse(l, link.line,
                      ent_format("the weight is %g from '%s' to '%s'. Give the link's power gain, "
                                 "0 or from %g to %g; or set network.unit to dB or dBm.",
                                 weight, link.from, link.to, MIN_WEIGHT, MAX_WEIGHT),
                      m);
    if (delay_s < 0 || link.delay_ms > MAX_DELAY_MS)
        return refuse(l, link.line,
                      ent_format("the delay is %g from '%s' to '%s'. Give 0 to %g ms.",
                                 link.delay_ms, link.from, link.to, MAX_DELAY_MS),
                      m);
    if (from == ENT_NO_NODE || to == ENT_NO_NODE)
        return 0;
    if (from == to) {
        l->self_count++;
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

/* A level says nothing of the sender's power, so only the links' ratios are known. */
static void refer_to_median(const ent_links *l, ent_messages *m)
{
    ent_graph *g = &l->e->problem.graph;
    double *levels_mw = ent_alloc(2 * g->edge_count, sizeof *levels_mw);
    size_t count = 0;
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        if (!isnan(g->edges[arc / 2].heard[arc % 2]))
            levels_mw[count++] = g->edges[arc / 2].heard[arc % 2];
    const double median_mw = gsl_stats_median(levels_mw, 1, count);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        g->edges[arc / 2].heard[arc % 2] /= median_mw;
    if (count > 0)
        ent_warn(m, "%s: the median level, %.1f dBm, is taken as a weight of 1.",
                 l->e->network_file.path, 10 * log10(median_mw));
    free(levels_mw);
}

static void name_link(ent_name_list *list, const ent_experiment *e, const ent_edge *edge,
                      int listener)
{
    ent_name_list_add_pair(list, e->problem.sensors.items[edge->ends[1 - listener]].id, "->",
                           e->problem.sensors.items[edge->ends[listener]].id);
}

/* The estimate is the ML one only if a_ij = a_ji, so radios level both ends of a link to one
 * weight. The model couples each direction as it is, and its theory takes their mean. */
static void settle_directions(const ent_links *l, ent_messages *m)
{
    ent_experiment *e = l->e;
    const ent_scenario *s = &e->scenario;
    const bool is_model = !ent_backends[s->backend].has_radios;
    const bool is_stated = ent_settings_find(&s->given, "network.directed");
    const bool is_directed = is_stated ? s->network.directed : l->is_directed;
    ent_name_list one_way = {0};
    ent_name_list mirrored = {0};
    for (size_t k = 0; k < e->problem.graph.edge_count; k++) {
        ent_edge *edge = &e->problem.graph.edges[k];
        for (int end = 0; end < 2; end++) {
            if (!isnan(edge->heard[end]))
                continue;
            edge->heard[end] = is_directed ? 0 : edge->heard[1 - end];
            edge->delay_s[end] = edge->delay_s[1 - end];
            if (!is_directed && !is_stated)
                name_link(&mirrored, e, edge, 1 - end);
        }
        edge->weight = is_model ? (edge->heard[0] + edge->heard[1]) / 2
                                : sqrt(edge->heard[0] * edge->heard[1]);
        if ((edge->heard[0] > 0) != (edge->heard[1] > 0))
            name_link(&one_way, e, edge, edge->heard[1] > 0);
    }
    if (one_way.count > 0)
        ent_warn(m, "%s: one-way links %s (sender -> listener): %s.", e->network_file.path,
                 is_model ? "bias the estimate, unless coupling.links is matched"
                          : "would bias the estimate, so calibrated nodes shut them out",
                 one_way.text);
    /* Where other pairs are listed both ways, the file may well be directed. */
    if (mirrored.count > 0 && mirrored.count < e->problem.graph.edge_count)
        ent_warn(m,
                 "%s: links listed one way only are taken as heard both ways: %s. If they are "
                 "one-way links, set network.directed to true.",
                 e->network_file.path, mirrored.text);
}

void ent_links_finish(ent_links *l, bool is_whole, ent_messages *m)
{
    ent_warn_of_unknown_ids(l->e, &l->unknown_ids, m);
    if (l->self_place)
        ent_warn(m, "%s: links from a node to itself are ignored (%zu of them).", l->self_place,
                 l->self_count);
    if (is_whole && l->unit == ENT_UNIT_DBM)
        refer_to_median(l, m);
    if (is_whole)
        settle_directions(l, m);
    if (ent_backends[l->e->scenario.backend].has_radios &&
        ent_graph_longest_delay_s(&l->e->problem.graph) > 0)
        ent_warn(m, "%s: its delays have no effect: they are for the model backend.",
                 l->e->network_file.path);
    free(l->self_place);
    free(l->by_pair);
}
