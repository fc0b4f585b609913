#include "hil/input/experiment.h"

#include "dsp/random.h"

#include <inttypes.h>
#include <math.h>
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

ent_name_list ent_cut_off_nodes(const ent_graph *g, const ent_sensors *s)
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

static int make_topology(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    for (uint64_t number = 1; !s->sensors.readings && number <= s->network.nodes; number++) {
        char *id = ent_format("%" PRIu64, number);
        ent_sensors_intern(&e->sensors, id);
        free(id);
    }
    e->graph.node_count = e->sensors.count;
    const size_t degree = s->network.degree ? (size_t)s->network.degree : 2;
    if (s->network.topology == ENT_TOPOLOGY_COMPLETE || (e->sensors.count <= 2 && degree == 2) ||
        degree + 1 == e->sensors.count) {
        ent_graph_complete(&e->graph);
        return 0;
    }
    if (degree % 2 != 0 || degree >= e->sensors.count)
        return ENT_FAIL(m,
                        "%s: a ring of %zu nodes cannot have degree %zu. Give an even degree "
                        "under the number of nodes.",
                        ent_scenario_place(s, "network.degree"), e->sensors.count, degree);
    ent_graph_ring(&e->graph, degree);
    return 0;
}

static int load_network(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (!s->network.edges && !s->network.positions)
        return make_topology(e, m);
    const char *path = s->network.edges ? s->network.edges : s->network.positions;
    const char *place =
        ent_scenario_place(s, s->network.edges ? "network.edges" : "network.positions");
    if (ent_text_read(&e->network_file, path, place, ENT_MOST_TABLE_BYTES, m) < 0 ||
        (s->network.edges ? ent_load_edges(e, m) : ent_load_positions(e, m)) < 0)
        return -1;
    e->graph.node_count = e->sensors.count;
    const ent_name_list cut_off = ent_cut_off_nodes(&e->graph, &e->sensors);
    if (cut_off.count == 0)
        return 0;
    return ENT_FAIL(m,
                    "%s: the network is disconnected: no chain of two-way links joins node%s %s "
                    "to the rest, so they cannot agree. %s, or remove those readings.",
                    path, cut_off.count > 1 ? "s" : "", cut_off.text,
                    s->network.edges ? "Add links" : "Raise network.range");
}

static void draw_readings(ent_experiment *e)
{
    const ent_scenario *s = &e->scenario;
    const double sigma = isnan(s->sensors.sigma) ? 1 : s->sensors.sigma;
    for (size_t i = 0; i < e->sensors.count; i++) {
        ent_random random = ent_random_stream(s->seed, "readings", i);
        for (uint64_t row = 0; row < s->sensors.rows || row == 0; row++)
            ent_sensor_observe(&e->sensors.items[i],
                               s->sensors.truth + sigma * ent_random_normal(&random),
                               1 / (sigma * sigma));
    }
}

static int load_nodes(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (ent_scenario_check_needs(s, m) < 0 ||
        (s->sensors.readings && ent_load_readings(e, m) < 0) || load_network(e, m) < 0)
        return -1;
    if (s->network.nodes != 0 && s->network.nodes != e->sensors.count)
        return ENT_FAIL(m,
                        "%s: network.nodes is %" PRIu64 ", but %s has %zu nodes. Leave the key "
                        "out, or make the two agree.",
                        ent_scenario_place(s, "network.nodes"), s->network.nodes,
                        s->sensors.readings ? s->sensors.readings : e->network_file.path,
                        e->sensors.count);
    if (!s->sensors.readings)
        draw_readings(e);
    return 0;
}

static int load_radios_to_serve(ent_experiment *e, ent_messages *m)
{
    ent_scenario *s = &e->scenario;
    if (s->sensors.readings)
        return load_nodes(e, m);
    if (s->network.nodes == 0 && !s->network.edges && !s->network.positions)
        return ENT_FAIL(m, "%s: nothing says how many radios to serve. Give network.nodes.",
                        s->path);
    s->sensors.truth = 0;
    return load_nodes(e, m);
}

int ent_experiment_load(ent_experiment *e, ent_purpose purpose, const char *path,
                        char *const *overrides, size_t count, ent_messages *m)
{
    *e = (ent_experiment){0};
    ent_scenario *s = &e->scenario;
    if (ent_scenario_read(s, path, overrides, count, m) < 0)
        return -1;
    if (purpose == ENT_TO_SERVE)
        return load_radios_to_serve(e, m);
    if (purpose == ENT_TO_CALIBRATE) {
        free(s->radio.calibrate.path);
        s->radio.calibrate = (ent_flag_or_path){.is_on = true};
    }
    if (ent_scenario_check_radios(s, m) < 0 ||
        (s->radio.calibrate.path &&
         ent_saved_read(&e->saved, s->radio.calibrate.path,
                        ent_scenario_place(s, "radio.calibrate"), m) < 0))
        return -1;
    const bool is_alone = purpose == ENT_TO_BE_A_NODE && s->sensors.readings;
    return is_alone ? ent_load_readings(e, m) : load_nodes(e, m);
}

void ent_experiment_free(ent_experiment *e)
{
    ent_saved_free(&e->saved);
    ent_scenario_free(&e->scenario);
    ent_text_free(&e->readings_file);
    ent_text_free(&e->network_file);
    ent_sensors_free(&e->sensors);
    ent_graph_free(&e->graph);
}
