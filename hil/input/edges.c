/* A file of from,to[,weight], where "to" hears "from". */
#include "hil/input/experiment.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#define LEAST_WEIGHT 1e-12
#define MOST_WEIGHT 1e6

enum { FROM, TO, WEIGHT };

static const ent_layout layout = {
    .fields = {{"from", "from, source, src, sender, tx, node1, nodea", false, NULL},
               {"to", "to, target, dst, dest, destination, receiver, rx, node2, nodeb", false,
                NULL},
               {"weight", "weight, w", true, "linear, ratio, 1, -"}},
    .count = 3,
    .required = 2,
    .remedy = "The columns are from,to[,weight].",
};

typedef struct {
    ent_experiment *e;
    ent_table table;
    ent_sensors strangers;
    uint32_t *edge_of_pair; /* one more than the index, or 0 */
    size_t self_line;
} reader;

/* A new edge is heard in neither direction yet, which NAN marks. */
static ent_edge *edge_between(reader *r, size_t a, size_t b)
{
    uint32_t *number = &r->edge_of_pair[a < b ? a * ENT_MOST_NODES + b : b * ENT_MOST_NODES + a];
    if (*number == 0) {
        ent_edge *edge = ent_graph_add(&r->e->graph, a, b);
        edge->heard[0] = edge->heard[1] = (double)NAN;
        *number = (uint32_t)r->e->graph.edge_count;
    }
    return &r->e->graph.edges[*number - 1];
}

static int take_row(reader *r, const ent_row *row, ent_messages *m)
{
    const char *path = r->table.path;
    const char *from_id = ent_table_id(&r->table, row, FROM, m);
    const char *to_id = ent_table_id(&r->table, row, TO, m);
    double weight;
    if (!from_id || !to_id || ent_table_number(&r->table, row, WEIGHT, &weight, m) < 0)
        return -1;
    if (isnan(weight))
        weight = 1;
    if (weight != 0 && (weight < LEAST_WEIGHT || weight > MOST_WEIGHT))
        return ENT_FAIL(m,
                        "%s:%zu: the weight is %g. Give the link's power gain, not in dB: 0, or "
                        "from %g to %g.",
                        path, row->line, weight, LEAST_WEIGHT, MOST_WEIGHT);
    const size_t from = ent_network_node(r->e, from_id, &r->strangers);
    const size_t to = ent_network_node(r->e, to_id, &r->strangers);
    if (r->e->sensors.count > ENT_MOST_NODES)
        return ENT_FAIL(m, "%s:%zu: more than %d nodes. Use a smaller network.", path, row->line,
                        ENT_MOST_NODES);
    if (from == ENT_NO_NODE || to == ENT_NO_NODE)
        return 0;
    if (from == to) {
        r->self_line = r->self_line ? r->self_line : row->line;
        return 0;
    }
    ent_edge *edge = edge_between(r, from, to);
    double *heard = &edge->heard[edge->ends[1] == to];
    if (!isnan(*heard) && *heard != weight)
        return ENT_FAIL(m,
                        "%s:%zu: the link from '%s' to '%s' already has weight %g. Keep one of "
                        "the two rows.",
                        path, row->line, from_id, to_id, *heard);
    *heard = weight;
    return 0;
}

/* The estimate is the ML one only if a_ij = a_ji, so both ends level a link to one weight. */
static void settle_directions(ent_experiment *e, ent_messages *m)
{
    ent_name_list one_way = {0};
    for (size_t k = 0; k < e->graph.edge_count; k++) {
        ent_edge *edge = &e->graph.edges[k];
        for (int end = 0; end < 2; end++)
            if (isnan(edge->heard[end]))
                edge->heard[end] = e->scenario.network.directed ? 0 : edge->heard[1 - end];
        edge->weight = sqrt(edge->heard[0] * edge->heard[1]);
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

int ent_load_edges(ent_experiment *e, ent_messages *m)
{
    reader r = {.e = e,
                .edge_of_pair =
                    ent_alloc((size_t)ENT_MOST_NODES * ENT_MOST_NODES, sizeof(uint32_t))};
    int status = ent_table_open(&r.table, &e->network_file, &layout, NULL, m);
    for (size_t i = 0; status == 0 && i < r.table.count; i++)
        status = take_row(&r, &r.table.rows[i], m);
    ent_report_strangers(e, &r.strangers, m);
    if (r.self_line)
        ent_warn(m, "%s:%zu: links from a node to itself are ignored.", r.table.path, r.self_line);
    if (status == 0) {
        ent_table_warn_of_gaps(&r.table, WEIGHT, "it is 1", m);
        settle_directions(e, m);
    }
    ent_table_free(&r.table);
    free(r.edge_of_pair);
    return status;
}
