/* The network, from whichever keys give it. */
#include "hil/input/experiment.h"

#include "hil/model/topologies.h"

#include <stdlib.h>

size_t ent_network_node(ent_experiment *e, const char *id, ent_sensors *strangers)
{
    if (!e->scenario.sensors.readings)
        return ent_sensors_intern(&e->sensors, id);
    const size_t node = ent_sensors_find(&e->sensors, id);
    if (node == ENT_NO_NODE)
        ent_sensors_intern(strangers, id);
    return node;
}

void ent_report_strangers(const ent_experiment *e, ent_sensors *strangers, ent_messages *m)
{
    ent_name_list names = {0};
    for (size_t i = 0; i < strangers->count; i++)
        ent_name_list_add(&names, strangers->items[i].id);
    if (names.count > 0)
        ent_warn(m, "%s: left out, for having no reading: %s.", e->network_file.path, names.text);
    ent_sensors_free(strangers);
}

/* The nodes outside the largest connected part. */
static ent_name_list cut_off_nodes(const ent_graph *g, const ent_sensors *s)
{
    size_t *parts = ent_graph_components(g);
    size_t *sizes = ent_alloc(g->node_count, sizeof *sizes);
    size_t largest = 0;
    for (size_t i = 0; i < g->node_count; i++)
        if (++sizes[parts[i]] > sizes[largest])
            largest = parts[i];
    ent_name_list names = {0};
    for (size_t i = 0; i < g->node_count; i++)
        if (parts[i] != largest)
            ent_name_list_add(&names, s->items[i].id);
    free(sizes);
    free(parts);
    return names;
}

/* With one-way links, nodes can agree only if all hear one of them, however indirectly. */
static int check_leader(const ent_experiment *e, ent_messages *m)
{
    bool *reached = ent_alloc(e->sensors.count, sizeof *reached);
    const size_t leader = ent_graph_leader(&e->graph, reached);
    ent_name_list deaf = {0};
    for (size_t i = 0; i < e->sensors.count; i++)
        if (!reached[i])
            ent_name_list_add(&deaf, e->sensors.items[i].id);
    free(reached);
    if (deaf.count == 0)
        return 0;
    return ENT_FAIL(m,
                    "%s: no node is heard by all: no chain of links leads from '%s' to %s, or "
                    "back, so they cannot agree. Add links.",
                    e->network_file.path, e->sensors.items[leader].id, deaf.text);
}

static int load_file(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const bool is_model = s->backend == ENT_BACKEND_MODEL;
    const char *path = s->network.edges ? s->network.edges : s->network.positions;
    const char *place =
        ent_scenario_place(s, s->network.edges ? "network.edges" : "network.positions");
    if (ent_text_read(&e->network_file, path, place, ENT_MOST_TABLE_BYTES, m) < 0 ||
        (s->network.edges ? ent_load_edges(e, m) : ent_load_positions(e, m)) < 0)
        return -1;
    e->graph.node_count = e->sensors.count;
    if (e->sensors.count == 0)
        return ENT_FAIL(m, "%s: it has no nodes. Give a file of links.", path);
    const ent_name_list cut_off = cut_off_nodes(&e->graph, &e->sensors);
    if (cut_off.count == 0)
        return is_model ? check_leader(e, m) : 0;
    return ENT_FAIL(m,
                    "%s: the network is disconnected: no chain of %slinks joins node%s %s "
                    "to the rest, so they cannot agree. %s, or remove those readings.",
                    path, is_model ? "" : "two-way ", cut_off.count > 1 ? "s" : "", cut_off.text,
                    s->network.edges ? "Add links" : "Raise network.range");
}

int ent_load_network(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const bool is_model = s->backend == ENT_BACKEND_MODEL;
    const bool has_file = s->network.edges || s->network.positions;
    if (has_file && load_file(e, m) < 0)
        return -1;
    const size_t count = e->sensors.count ? e->sensors.count : (size_t)s->network.nodes;
    if (!is_model && count > ENT_MOST_RADIOS)
        return ENT_FAIL(m, "%s: %zu nodes, and radios take no more than %d. Use backend: model.",
                        s->path, count, ENT_MOST_RADIOS);
    if (!has_file && ent_make_topology(e, m) < 0)
        return -1;
    ent_random random = ent_random_stream(s->seed, "fading", 0);
    if (s->network.fading == ENT_FADING_RAYLEIGH)
        ent_graph_fade(&e->graph, &random);
    for (size_t way = 0; way < 2 * e->graph.edge_count; way++) {
        ent_edge *edge = &e->graph.edges[way / 2];
        edge->delay_s[way % 2] += 1e-3 * s->coupling.delay_ms;
        if (!is_model || edge->heard[way % 2] == 0)
            edge->delay_s[way % 2] = 0;
    }
    return 0;
}
