/* Loads the network from a file, or makes it by the rule that network.topology names. */
#include "hil/scenario/experiment.h"

#include <math.h>
#include <stdlib.h>

#define MAX_DRAWS 100
#define DEFAULT_REWIRE 0.1

/* A geometric network gets a degree at which most draws are connected. */
static size_t default_degree(int topology, size_t nodes)
{
    if (topology == ENT_TOPOLOGY_GEOMETRIC)
        return 4 + (size_t)(2 * log((double)nodes));
    const bool has_room = nodes > 4 || topology == ENT_TOPOLOGY_GRID;
    return topology != ENT_TOPOLOGY_RING && has_room ? 4 : 2;
}

static void generate(ent_graph *g, const ent_network_config *c, size_t degree, ent_random random)
{
    const size_t side = (size_t)ceil(sqrt((double)g->node_count));
    switch (c->topology) {
    case ENT_TOPOLOGY_RING:
        ent_graph_ring(g, degree);
        break;
    case ENT_TOPOLOGY_GRID:
        ent_graph_grid(g, c->columns ? (size_t)c->columns : side, degree);
        break;
    case ENT_TOPOLOGY_GEOMETRIC:
        ent_graph_geometric(g, degree, &random);
        break;
    case ENT_TOPOLOGY_SMALL_WORLD:
        ent_graph_small_world(g, degree, isnan(c->rewire) ? DEFAULT_REWIRE : c->rewire, &random);
        break;
    default:
        ent_graph_scale_free(g, degree, &random);
    }
}

static int check_degree(const ent_scenario *s, size_t nodes, size_t degree, ent_messages *m)
{
    static const char *const names[] = {"",          "ring",        "grid",
                                        "geometric", "small world", "scale-free network"};
    const int topology = s->network.topology;
    if (topology == ENT_TOPOLOGY_GRID && ent_grid_degree(degree) != degree)
        return ENT_FAIL_KEY(m, s, "network.degree",
                            "a grid cannot have degree %zu. It takes all nodes within a distance: "
                            "4, 8, 12, 20 and so on. The next is %zu.",
                            degree, ent_grid_degree(degree));
    if (topology != ENT_TOPOLOGY_GRID && topology != ENT_TOPOLOGY_GEOMETRIC &&
        (degree % 2 != 0 || degree >= nodes))
        return ENT_FAIL_KEY(m, s, "network.degree",
                            "a %s of %zu nodes cannot have degree %zu. Give an even degree under "
                            "the number of nodes.",
                            names[topology], nodes, degree);
    return 0;
}

static int make_topology(const ent_scenario *s, ent_sensors *sensors, ent_graph *g, ent_messages *m)
{
    for (size_t number = 1; !s->sensors.readings && number <= s->network.nodes; number++) {
        char id[24];
        (void)snprintf(id, sizeof id, "%zu", number);
        ent_sensors_intern(sensors, id);
    }
    const size_t nodes = g->node_count = sensors->count;
    const int topology = s->network.topology;
    const size_t degree =
        s->network.degree ? (size_t)s->network.degree : default_degree(topology, nodes);
    /* With too few nodes for its degree, a topology is the complete graph. */
    const bool is_complete =
        topology == ENT_TOPOLOGY_COMPLETE || (nodes <= 2 && degree == 2) ||
        (topology == ENT_TOPOLOGY_GEOMETRIC ? degree + 1 >= nodes
                                            : topology == ENT_TOPOLOGY_RING && degree + 1 == nodes);
    const size_t links = nodes * (is_complete ? nodes - 1 : degree) / 2;
    if (links > ENT_MAX_EDGES)
        return ENT_FAIL_KEY(m, s, "network.topology",
                            "that is %zu links, and the limit is %d. Give a sparser "
                            "network.topology or network.degree.",
                            links, ENT_MAX_EDGES);
    if (is_complete) {
        ent_graph_complete(g);
        return 0;
    }
    if (check_degree(s, nodes, degree, m) < 0)
        return -1;
    for (uint64_t attempt = 0; attempt < MAX_DRAWS; attempt++) {
        g->edge_count = 0;
        generate(g, &s->network, degree, ent_random_stream(s->seed, "topology", attempt));
        size_t components;
        free(ent_graph_components(g, NULL, &components));
        if (components == 1)
            return 0;
    }
    return ENT_FAIL_KEY(m, s, "network.topology",
                        "%d draws at degree %zu were all disconnected. Raise network.degree.",
                        MAX_DRAWS, degree);
}

/* Each node's index within the largest connected component, or ENT_NO_NODE. The caller frees it. */
static size_t *places_in_largest_component(const ent_graph *g)
{
    size_t count;
    size_t *parts = ent_graph_components(g, NULL, &count);
    size_t *sizes = ent_alloc(count, sizeof *sizes);
    size_t largest = 0;
    for (size_t i = 0; i < g->node_count; i++)
        if (++sizes[parts[i]] > sizes[largest])
            largest = parts[i];
    for (size_t i = 0, place = 0; i < g->node_count; i++)
        parts[i] = parts[i] == largest ? place++ : ENT_NO_NODE;
    free(sizes);
    return parts;
}

/* Drop the nodes outside the largest component, or refuse the network. Leaving out a reading
 * changes the answer, so unless the user asks, only a few nodes with drawn readings are dropped. */
static int drop_unreachable(ent_experiment *e, const size_t *places, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    ent_sensors *sensors = &e->problem.sensors;
    ent_name_list cut_off = {0};
    for (size_t i = 0; i < sensors->count; i++)
        if (places[i] == ENT_NO_NODE)
            ent_name_list_add(&cut_off, sensors->items[i].id);
    if (cut_off.count == 0)
        return 0;
    const char *kind = !ent_backends[s->backend].has_radios ? "" : "two-way ";
    const bool are_few = !s->sensors.readings && 10 * cut_off.count <= sensors->count;
    if (s->network.unreachable != ENT_UNREACHABLE_DROP &&
        (s->network.unreachable == ENT_UNREACHABLE_REFUSE || !are_few))
        return ENT_FAIL(m,
                        "%s: the network is disconnected: no chain of %slinks joins node%s %s to "
                        "the rest, so they cannot agree. %s, or set network.unreachable to drop.",
                        e->network_file.path, kind, cut_off.count > 1 ? "s" : "", cut_off.text,
                        s->network.edges ? "Add links" : "Raise network.range");
    ent_warn(m,
             "%s: left out as unreachable, since no chain of %slinks joins them to the rest: %s.",
             e->network_file.path, kind, cut_off.text);
    const ent_positions *at = &e->positions;
    for (size_t i = 0; at->points && i < sensors->count; i++) {
        if (places[i] == ENT_NO_NODE)
            continue;
        at->points[places[i]] = at->points[i];
        if (at->routes)
            at->routes[places[i]] = at->routes[i];
    }
    ent_graph_keep(&e->problem.graph, places);
    ent_sensors_keep(sensors, places);
    return 0;
}

/* With one-way links, nodes can agree only if all hear one of them, however indirectly. */
static int check_leader(const ent_experiment *e, ent_messages *m)
{
    const ent_graph *g = &e->problem.graph;
    const size_t leader = ent_graph_leader(g);
    size_t *roots = ent_alloc(g->node_count, sizeof *roots);
    free(ent_graph_search(g, true, leader, roots));
    ent_name_list unreached = {0};
    for (size_t i = 0; i < g->node_count; i++)
        if (roots[i] != leader)
            ent_name_list_add(&unreached, e->problem.sensors.items[i].id);
    free(roots);
    if (unreached.count == 0)
        return 0;
    return ENT_FAIL(m,
                    "%s: no node is heard by all: no chain of links leads from '%s' to %s, or "
                    "back, so they cannot agree. Add links.",
                    e->network_file.path, e->problem.sensors.items[leader].id, unreached.text);
}

/* Only the simulator's own links depend on distance. Elsewhere positions just say who is linked. */
static void drop_unused_distances(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const bool uses_distances = s->backend == ENT_BACKEND_SIM && !s->twin;
    const char *where = s->twin ? "a twin" : ent_backends[s->backend].name;
    const char *place = ent_scenario_place(s, "network.positions");
    if (e->positions.routes && !uses_distances) {
        ent_warn(m, "%s: motion has no effect on %s, so the positions at time 0 are used.",
                 e->network_file.path, where);
        free(e->positions.routes);
        e->positions.routes = NULL;
    }
    if (!isnan(s->network.range_m))
        return;
    if (!uses_distances)
        ent_warn(m,
                 "%s: with no network.range all nodes are linked, and on %s their distances "
                 "have no effect.",
                 place, where);
    else if (s->channel.path_loss == 0)
        ent_warn(
            m,
            "%s: with no network.range and no channel.path_loss, all nodes hear each other "
            "equally well, and distance sets only the delays. Free space has a path_loss of 2.",
            place);
}

static int load_file(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const bool has_radios = ent_backends[s->backend].has_radios;
    const char *key = s->network.edges ? "network.edges" : "network.positions";
    ent_text *file = &e->network_file;
    if (ent_scenario_read_table(s, key, file, m) < 0 ||
        ent_network_read(&e->problem, &e->positions, file, &s->network, has_radios, m) < 0)
        return -1;
    if (e->problem.sensors.count == 0)
        return ENT_FAIL(m, "%s: it has no nodes. Give a file of links.", file->path);
    size_t *places = places_in_largest_component(&e->problem.graph);
    const int status = drop_unreachable(e, places, m);
    free(places);
    if (status == 0 && s->network.positions)
        drop_unused_distances(e, m);
    return status == 0 && !has_radios ? check_leader(e, m) : status;
}

int ent_load_network(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const bool is_model = !ent_backends[s->backend].has_radios;
    ent_sensors *sensors = &e->problem.sensors;
    ent_graph *g = &e->problem.graph;
    const bool has_file = s->network.edges || s->network.positions;
    if (has_file && load_file(e, m) < 0)
        return -1;
    const size_t count = sensors->count ? sensors->count : (size_t)s->network.nodes;
    if (!is_model && count > ENT_MAX_RADIOS)
        return ENT_FAIL(m, "%s: %zu nodes, and radios take no more than %d. Use backend: model.",
                        s->path, count, ENT_MAX_RADIOS);
    if (!has_file && make_topology(s, sensors, g, m) < 0)
        return -1;
    ent_random random = ent_random_stream(s->seed, "fading", 0);
    if (s->network.fading == ENT_FADING_RAYLEIGH)
        ent_graph_fade(g, &random);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        ent_edge *edge = &g->edges[arc / 2];
        edge->delay_s[arc % 2] += 1e-3 * s->coupling.delay_ms;
        if (!is_model || edge->heard[arc % 2] == 0)
            edge->delay_s[arc % 2] = 0;
    }
    return 0;
}
