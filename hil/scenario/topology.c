/* network.topology, with the degrees that each rule can take. */
#include "hil/scenario/experiment.h"

#include "hil/model/topologies.h"

#include <math.h>
#include <stdlib.h>

#define MAX_DRAWS 100
#define DEFAULT_REWIRE 0.1

/* For a geometric network, enough to be connected in most draws. */
static size_t usual_degree(int topology, size_t nodes)
{
    if (topology == ENT_TOPOLOGY_GEOMETRIC)
        return 4 + (size_t)(2 * log((double)nodes));
    const bool has_room = nodes > 4 || topology == ENT_TOPOLOGY_GRID;
    return topology != ENT_TOPOLOGY_RING && has_room ? 4 : 2;
}

static void draw(ent_graph *g, const ent_scenario *s, size_t degree, uint64_t attempt)
{
    ent_random random = ent_random_stream(s->seed, "topology", attempt);
    const size_t side = (size_t)ceil(sqrt((double)g->node_count));
    switch (s->network.topology) {
    case ENT_TOPOLOGY_RING:
        ent_graph_ring(g, degree);
        break;
    case ENT_TOPOLOGY_GRID:
        ent_graph_grid(g, s->network.columns ? (size_t)s->network.columns : side, degree);
        break;
    case ENT_TOPOLOGY_GEOMETRIC:
        ent_graph_geometric(g, degree, &random);
        break;
    case ENT_TOPOLOGY_SMALL_WORLD:
        ent_graph_small_world(
            g, degree, isnan(s->network.rewire) ? DEFAULT_REWIRE : s->network.rewire, &random);
        break;
    default:
        ent_graph_scale_free(g, degree, &random);
    }
}

static bool is_connected(const ent_graph *g)
{
    size_t *parts = ent_graph_components(g);
    size_t joined = 0;
    while (joined < g->node_count && parts[joined] == 0)
        joined++;
    free(parts);
    return joined == g->node_count;
}

static int check_degree(const ent_scenario *s, size_t nodes, size_t degree, ent_messages *m)
{
    static const char *const names[] = {"",          "ring",        "grid",
                                        "geometric", "small world", "scale-free network"};
    const int topology = s->network.topology;
    const char *place = ent_scenario_place(s, "network.degree");
    if (topology == ENT_TOPOLOGY_GRID && ent_grid_degree(degree) != degree)
        return ENT_FAIL(m,
                        "%s: a grid cannot have degree %zu. It takes all nodes within a distance: "
                        "4, 8, 12, 20 and so on. The next is %zu.",
                        place, degree, ent_grid_degree(degree));
    if (topology != ENT_TOPOLOGY_GRID && topology != ENT_TOPOLOGY_GEOMETRIC &&
        (degree % 2 != 0 || degree >= nodes))
        return ENT_FAIL(m,
                        "%s: a %s of %zu nodes cannot have degree %zu. Give an even degree "
                        "under the number of nodes.",
                        place, names[topology], nodes, degree);
    return 0;
}

int ent_make_topology(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    for (size_t number = 1; !s->sensors.readings && number <= s->network.nodes; number++) {
        char id[24];
        (void)snprintf(id, sizeof id, "%zu", number);
        ent_sensors_intern(&e->problem.sensors, id);
    }
    const size_t nodes = e->problem.graph.node_count = e->problem.sensors.count;
    const int topology = s->network.topology;
    const size_t degree =
        s->network.degree ? (size_t)s->network.degree : usual_degree(topology, nodes);
    const bool is_complete =
        topology == ENT_TOPOLOGY_COMPLETE || (nodes <= 2 && degree == 2) ||
        (topology == ENT_TOPOLOGY_GEOMETRIC ? degree + 1 >= nodes
                                            : topology == ENT_TOPOLOGY_RING && degree + 1 == nodes);
    const size_t links = nodes * (is_complete ? nodes - 1 : degree) / 2;
    if (links > ENT_MAX_EDGES)
        return ENT_FAIL(m,
                        "%s: that is %zu links, and the limit is %d. Give a sparser "
                        "network.topology or network.degree.",
                        ent_scenario_place(s, "network.topology"), links, ENT_MAX_EDGES);
    if (is_complete) {
        ent_graph_complete(&e->problem.graph);
        return 0;
    }
    if (check_degree(s, nodes, degree, m) < 0)
        return -1;
    for (uint64_t attempt = 0; attempt < MAX_DRAWS; attempt++) {
        e->problem.graph.edge_count = 0;
        draw(&e->problem.graph, s, degree, attempt);
        if (is_connected(&e->problem.graph))
            return 0;
    }
    return ENT_FAIL(m, "%s: %d draws at degree %zu were all disconnected. Raise network.degree.",
                    ent_scenario_place(s, "network.topology"), MAX_DRAWS, degree);
}
