/* Chooses the reader for a network file, and completes the graph that it has read. */
#include "hil/tables/network/link_list.h"

#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>

/* A format is told by content, because the run folder's copy does not keep the file's name. */
static int read_links(ent_links *l)
{
    if (ent_is_matrix_market(l->file->text))
        return ent_read_matrix_market(l);
    if (ent_is_graph_markup(l->file->text))
        return ent_read_graph_markup(l);
    return ent_is_networkx(l->file->text) ? ent_read_networkx(l) : ent_read_edge_table(l);
}

/* A level in dBm includes the sender's unknown power, so only the ratios of links are known. */
static void refer_to_median(const ent_links *l)
{
    ent_graph *g = l->graph;
    double *levels_mw = ent_alloc(2 * g->edge_count, sizeof *levels_mw);
    size_t count = 0;
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        if (!isnan(g->edges[arc / 2].heard[arc % 2]))
            levels_mw[count++] = g->edges[arc / 2].heard[arc % 2];
    const double median_mw = gsl_stats_median(levels_mw, 1, count);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        g->edges[arc / 2].heard[arc % 2] /= median_mw;
    if (count > 0)
        ent_warn(l->m, "%s: the median level, %.1f dBm, is taken as a weight of 1.", l->file->path,
                 10 * log10(median_mw));
    free(levels_mw);
}

static void name_link(ent_name_list *list, const ent_links *l, const ent_edge *edge, int listener)
{
    const ent_sensor *nodes = l->sensors->items;
    ent_name_list_add_pair(list, nodes[edge->ends[1 - listener]].id, "->",
                           nodes[edge->ends[listener]].id);
}

/* Fill in the directions that the file leaves out, and give each edge one weight. The estimate is
 * the ML one only if a_ij = a_ji, so link AGC brings both ends of a radio link to their geometric
 * mean. The model couples each direction as it is, and its theory takes their arithmetic mean. */
static void complete_directions(const ent_links *l)
{
    const bool is_stated = l->config.is_directed_given;
    const bool is_directed = is_stated ? l->config.directed : l->is_directed;
    ent_name_list one_way = {0};
    ent_name_list mirrored = {0};
    for (size_t k = 0; k < l->graph->edge_count; k++) {
        ent_edge *edge = &l->graph->edges[k];
        for (int end = 0; end < 2; end++) {
            if (!isnan(edge->heard[end]))
                continue;
            edge->heard[end] = is_directed ? 0 : edge->heard[1 - end];
            edge->delay_s[end] = edge->delay_s[1 - end];
            if (!is_directed && !is_stated)
                name_link(&mirrored, l, edge, 1 - end);
        }
        edge->weight = l->has_radios ? sqrt(edge->heard[0] * edge->heard[1])
                                     : (edge->heard[0] + edge->heard[1]) / 2;
        if ((edge->heard[0] > 0) != (edge->heard[1] > 0))
            name_link(&one_way, l, edge, edge->heard[1] > 0);
    }
    if (one_way.count > 0)
        ent_warn(l->m, "%s: one-way links %s (sender -> listener): %s.", l->file->path,
                 l->has_radios ? "would bias the estimate, so calibrated nodes shut them out"
                               : "bias the estimate, unless coupling.links is matched",
                 one_way.text);
    /* Where other pairs are listed both ways, the file may well be directed. */
    if (mirrored.count > 0 && mirrored.count < l->graph->edge_count)
        ent_warn(l->m,
                 "%s: links listed one way only are taken as heard both ways: %s. If they are "
                 "one-way links, set network.directed to true.",
                 l->file->path, mirrored.text);
}

int ent_network_read(ent_problem *problem, ent_positions *positions, const ent_text *file,
                     const ent_network_config *config, bool has_radios, ent_messages *m)
{
    ent_links l = {file,
                   *config,
                   &problem->sensors,
                   &problem->graph,
                   m,
                   has_radios,
                   .adds_nodes = problem->sensors.count == 0};
    const int status = config->edges ? read_links(&l) : ent_read_positions(&l, positions);
    ent_table_free(&l.table);
    l.graph->node_count = l.sensors->count;
    ent_name_list unknown = {0};
    for (size_t i = 0; i < l.unknown_ids.count; i++)
        ent_name_list_add(&unknown, l.unknown_ids.items[i].id);
    if (unknown.count > 0)
        ent_warn(m, "%s: left out, for having no reading: %s.", file->path, unknown.text);
    if (l.self_count > 0) /* %.0zu prints nothing for a line of 0 */
        ent_warn(m, "%s%s%.0zu: links from a node to itself are ignored (%zu of them).", file->path,
                 l.self_line ? ":" : "", l.self_line, l.self_count);
    if (status == 0 && l.config.unit == ENT_UNIT_DBM)
        refer_to_median(&l);
    if (status == 0 && config->edges)
        complete_directions(&l);
    if (has_radios && ent_graph_longest_delay_s(l.graph) > 0)
        ent_warn(m, "%s: its delays have no effect: they are for the model backend.", file->path);
    ent_sensors_free(&l.unknown_ids);
    free(l.by_pair);
    return status;
}
