/* The network, from whichever keys give it. */
#include "hil/scenario/experiment.h"

#include "hil/model/topologies.h"

#include <stdlib.h>

size_t ent_network_node(ent_experiment *e, const char *id, ent_sensors *unknown_ids)
{
    if (!e->scenario.sensors.readings)
        return ent_sensors_intern(&e->problem.sensors, id);
    const size_t node = ent_sensors_find(&e->problem.sensors, id);
    if (node == ENT_NO_NODE)
        ent_sensors_intern(unknown_ids, id);
    return node;
}

void ent_warn_of_unknown_ids(const ent_experiment *e, ent_sensors *unknown_ids, ent_messages *m)
{
    ent_name_list names = {0};
    for (size_t i = 0; i < unknown_ids->count; i++)
        ent_name_list_add(&names, unknown_ids->items[i].id);
    if (names.count > 0)
        ent_warn(m, "%s: left out, for having no reading: %s.", e->network_file.path, names.text);
    ent_sensors_free(unknown_ids);
}

/* Each node's place among those of the largest connected part, or ENT_NO_NODE. */
static size_t *places_in_largest_part(const ent_graph *g)
{
    size_t *parts = ent_graph_components(g);
    size_t *sizes = ent_alloc(g->node_count, sizeof *sizes);
    size_t largest = 0;
    for (size_t i = 0; i < g->node_count; i++)
        if (++sizes[parts[i]] > sizes[largest])
            largest = parts[i];
    for (size_t i = 0, place = 0; i < g->node_count; i++)
        parts[i] = parts[i] == largest ? place++ : ENT_NO_NODE;
    free(sizes);
    return parts;
}

/* Leaving out a reading changes the answer, so only the user may ask for that. */
static int settle_unreachable(ent_experiment *e, const size_t *places, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    ent_name_list cut_off = {0};
    for (size_t i = 0; i < e->problem.sensors.count; i++)
        if (places[i] == ENT_NO_NODE)
            ent_name_list_add(&cut_off, e->problem.sensors.items[i].id);
    if (cut_off.count == 0)
        return 0;
    const char *kind = !ent_backends[s->backend].has_radios ? "" : "two-way ";
    const bool are_strays = !s->sensors.readings && 10 * cut_off.count <= e->problem.sensors.count;
    if (s->network.unreachable != ENT_UNREACHABLE_DROP &&
        (s->network.unreachable == ENT_UNREACHABLE_REFUSE || !are_strays))
        return ENT_FAIL(m,
                        "%s: the network is disconnected: no chain of %slinks joins node%s %s to "
                        "the rest, so they cannot agree. %s, or set network.unreachable to drop.",
                        e->network_file.path, kind, cut_off.count > 1 ? "s" : "", cut_off.text,
                        s->network.edges ? "Add links" : "Raise network.range");
    ent_warn(m,
             "%s: left out as unreachable, since no chain of %slinks joins them to the rest: %s.",
             e->network_file.path, kind, cut_off.text);
    for (size_t i = 0; e->points && i < e->problem.sensors.count; i++)
        if (places[i] != ENT_NO_NODE)
            e->points[places[i]] = e->points[i];
    ent_graph_keep(&e->problem.graph, places);
    ent_sensors_keep(&e->problem.sensors, places);
    return 0;
}

/* With one-way links, nodes can agree only if all hear one of them, however indirectly. */
static int check_leader(const ent_experiment *e, ent_messages *m)
{
    bool *reached = ent_alloc(e->problem.sensors.count, sizeof *reached);
    const size_t leader = ent_graph_leader(&e->problem.graph, reached);
    ent_name_list deaf = {0};
    for (size_t i = 0; i < e->problem.sensors.count; i++)
        if (!reached[i])
            ent_name_list_add(&deaf, e->problem.sensors.items[i].id);
    free(reached);
    if (deaf.count == 0)
        return 0;
    return ENT_FAIL(m,
                    "%s: no node is heard by all: no chain of links leads from '%s' to %s, or "
                    "back, so they cannot agree. Add links.",
                    e->network_file.path, e->problem.sensors.items[leader].id, deaf.text);
}

static int load_file(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const bool is_model = !ent_backends[s->backend].has_radios;
    const char *path = s->network.edges ? s->network.edges : s->network.positions;
    const char *place =
        ent_scenario_place(s, s->network.edges ? "network.edges" : "network.positions");
    if (ent_text_read_table(&e->network_file, path, place, &s->tables, m) < 0 ||
        (s->network.edges ? ent_load_edges(e, m) : ent_load_positions(e, m)) < 0)
        return -1;
    e->problem.graph.node_count = e->problem.sensors.count;
    if (e->problem.sensors.count == 0)
        return ENT_FAIL(m, "%s: it has no nodes. Give a file of links.", path);
    size_t *places = places_in_largest_part(&e->problem.graph);
    const int status = settle_unreachable(e, places, m);
    free(places);
    return status == 0 && is_model ? check_leader(e, m) : status;
}

int ent_load_network(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const bool is_model = !ent_backends[s->backend].has_radios;
    const bool has_file = s->network.edges || s->network.positions;
    if (has_file && load_file(e, m) < 0)
        return -1;
    const size_t count =
        e->problem.sensors.count ? e->problem.sensors.count : (size_t)s->network.nodes;
    if (!is_model && count > ENT_MAX_RADIOS)
        return ENT_FAIL(m, "%s: %zu nodes, and radios take no more than %d. Use backend: model.",
                        s->path, count, ENT_MAX_RADIOS);
    if (!has_file && ent_make_topology(e, m) < 0)
        return -1;
    ent_random random = ent_random_stream(s->seed, "fading", 0);
    if (s->network.fading == ENT_FADING_RAYLEIGH)
        ent_graph_fade(&e->problem.graph, &random);
    for (size_t arc = 0; arc < 2 * e->problem.graph.edge_count; arc++) {
        ent_edge *edge = &e->problem.graph.edges[arc / 2];
        edge->delay_s[arc % 2] += 1e-3 * s->coupling.delay_ms;
        if (!is_model || edge->heard[arc % 2] == 0)
            edge->delay_s[arc % 2] = 0;
    }
    return 0;
}
