/* Loads an experiment step by step, and derives the configurations of the planner and a run. */
#include "hil/scenario/experiment.h"

#include "hil/tables/readers/readers.h"

#include <stdlib.h>

static int load_nodes(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (ent_scenario_check_needs(s, m) < 0 || (s->sensors.readings && ent_load_sensors(e, m) < 0) ||
        ent_load_network(e, m) < 0)
        return -1;
    if (s->network.nodes != 0 && s->network.nodes != e->problem.sensors.count)
        return ENT_FAIL_KEY(
            m, s, "network.nodes",
            "network.nodes is %zu, but %s has %zu nodes. Leave the key out, or make the two agree.",
            (size_t)s->network.nodes,
            s->sensors.readings ? s->sensors.readings : e->network_file.path,
            e->problem.sensors.count);
    return s->sensors.readings ? 0 : ent_load_sensors(e, m);
}

static int load_radios_to_serve(ent_experiment *e, ent_messages *m)
{
    ent_scenario *s = &e->scenario;
    s->backend = ENT_BACKEND_SIM; /* the server simulates the channel, whatever its client runs */
    if (ent_load_twin(e, m) < 0)
        return -1;
    if (!s->sensors.readings) {
        if (s->network.nodes == 0 && !s->network.edges && !s->network.positions)
            return ENT_FAIL(m, "%s: nothing says how many radios to serve. Give network.nodes.",
                            s->path);
        s->sensors.truth = (ent_numbers){1, {1}};
        s->sensors.statistic = ENT_STATISTIC_ML;
        s->declared = (ent_declared_config){0};
    }
    if (load_nodes(e, m) < 0 || ent_map_twin_radios(e, m) < 0)
        return -1;
    return ent_load_faults(e, ENT_TO_SERVE, m);
}

static int load_radios(ent_experiment *e, ent_load_purpose purpose, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (ent_load_twin(e, m) < 0 || ent_scenario_check_radios(s, m) < 0)
        return -1;
    if (s->radio.access == ENT_ACCESS_SHARED)
        return ent_load_balances(e, purpose, m);
    const char *path = s->radio.calibrate.path;
    return path ? ent_calib_file_read(&e->calib_file, path,
                                      ent_scenario_place(s, "radio.calibrate"), m)
                : 0;
}

/* Balances belong to radios. So the scenario needs no sensors, and on Plutos its nodes make way for
 * one on each radio if their numbers differ. */
static int load_radios_to_balance(ent_experiment *e, ent_messages *m)
{
    ent_scenario *s = &e->scenario;
    ent_problem *p = &e->problem;
    const size_t plutos = ent_backends[s->backend].is_hardware ? s->radio.uris.count : 0;
    if (!s->sensors.readings && s->sensors.truth.count == 0)
        s->sensors.truth = (ent_numbers){1, {1}};
    if (!s->sensors.readings && !s->network.edges && !s->network.positions && s->network.nodes == 0)
        s->network.nodes = plutos;
    if (load_nodes(e, m) < 0 || ent_map_twin_radios(e, m) < 0)
        return -1;
    if (plutos == 0 || plutos == p->sensors.count)
        return 0;
    const size_t size = p->sensors.dimension;
    ent_sensors_free(&p->sensors);
    ent_graph_free(&p->graph);
    for (size_t i = 0; i < plutos; i++)
        ent_sensors_intern(&p->sensors, ent_phrase_of("%zu", i + 1).text);
    ent_sensors_size(&p->sensors, size);
    for (size_t u = 0; u < plutos * size; u++)
        p->sensors.items[u / size].precision[u % size * (size + 1)] = 1;
    p->graph = (ent_graph){.node_count = plutos};
    return 0;
}

static int load_function(ent_experiment *e, ent_messages *m)
{
    if (!e->scenario.coupling.table) {
        e->problem.function = ent_function_named(e->scenario.coupling.function);
        return 0;
    }
    if (ent_scenario_read_table(&e->scenario, "coupling.table", &e->table_file, m) < 0)
        return -1;
    return ent_function_table_read(&e->problem.function, &e->table_file, m);
}

/* A node that runs by itself has no network. */
static int load_lone_node(ent_experiment *e, ent_messages *m)
{
    if (ent_load_sensors(e, m) < 0 || ent_check_balance_count(e, m) < 0 ||
        ent_load_faults(e, ENT_TO_BE_A_NODE, m) < 0)
        return -1;
    return ent_load_events(e, m);
}

int ent_experiment_load_untraced(ent_experiment *e, ent_load_purpose purpose, const char *path,
                                 char *const *overrides, size_t count, ent_messages *m)
{
    *e = (ent_experiment){0};
    ent_scenario *s = &e->scenario;
    if (ent_scenario_read(s, path, overrides, count, m) < 0)
        return -1;
    if (s->twin && purpose != ENT_TO_SERVE && s->backend != ENT_BACKEND_SIM) {
        ent_warn(m, "%s: channel.twin has no effect: it is for backend: sim, and for serve.",
                 ent_scenario_place(s, "channel.twin"));
        s->twin = NULL;
    }
    e->ignores_values = purpose == ENT_TO_SERVE || purpose == ENT_TO_CALIBRATE;
    if (purpose == ENT_TO_SERVE)
        return load_radios_to_serve(e, m);
    e->is_to_calibrate = purpose == ENT_TO_CALIBRATE;
    const bool is_shared = s->radio.access == ENT_ACCESS_SHARED;
    if (purpose == ENT_TO_CALIBRATE) /* balances are added to those of a file */
        s->radio.calibrate = (ent_flag_or_path){true, is_shared ? s->radio.calibrate.path : NULL};
    const bool is_model = !ent_backends[s->backend].has_radios;
    if (is_model && purpose != ENT_TO_RUN)
        return ENT_FAIL_KEY(m, s, "backend", "backend: model has no radios. Give sim or pluto.");
    const bool has_slots = s->radio.access == ENT_ACCESS_SLOTS;
    if (purpose == ENT_TO_BE_A_NODE && has_slots && s->event_count > 0)
        return ENT_FAIL(
            m, "%s: separate nodes in slots take no events. Use entrain run, or remove them.",
            s->events->place);
    if ((is_model ? ent_load_link_noise(e, m) : load_radios(e, purpose, m)) < 0 ||
        load_function(e, m) < 0)
        return -1;
    if (purpose == ENT_TO_CALIBRATE && is_shared)
        return load_radios_to_balance(e, m);
    if (purpose == ENT_TO_BE_A_NODE && s->sensors.readings)
        return load_lone_node(e, m);
    if (load_nodes(e, m) < 0 || ent_check_balance_count(e, m) < 0 ||
        ent_map_twin_radios(e, m) < 0 || ent_load_faults(e, purpose, m) < 0)
        return -1;
    if (!e->ignores_values)
        ent_warn_of_spread(e, m);
    return purpose == ENT_TO_MEASURE ? 0 : ent_load_events(e, m);
}

int ent_experiment_load(ent_experiment *e, ent_load_purpose purpose, const char *path,
                        char *const *overrides, size_t count, ent_messages *m)
{
    if (ent_experiment_load_untraced(e, purpose, path, overrides, count, m) < 0)
        return -1;
    return ent_load_trace(e, NULL, m);
}

void ent_experiment_free(ent_experiment *e)
{
    ent_calib_file_free(&e->calib_file);
    ent_balances_free(&e->balances);
    ent_calib_file_free(&e->twin);
    free(e->twin_nodes);
    free(e->positions.points);
    free(e->positions.routes);
    free(e->positions.waypoints);
    free(e->faults.items);
    if (!e->is_trace_shared)
        ent_trace_file_free(&e->trace);
    free(e->problem.events.items);
    ent_text_free(&e->noise_file);
    ent_scenario_free(&e->scenario);
    ent_text_free(&e->readings_file);
    ent_text_free(&e->covariance_file);
    ent_text_free(&e->network_file);
    ent_text_free(&e->table_file);
    ent_function_free(&e->problem.function);
    ent_sensors_free(&e->problem.sensors);
    ent_graph_free(&e->problem.graph);
}

/* Whether the scenario asks for the paper's own channel: symmetric and coherent, noise allowed. */
static bool is_coherent(const ent_experiment *e)
{
    const ent_impairments *c = &e->scenario.channel;
    const double impairments = c->clock_ppm + c->drift_ppm + c->warmup_ppm + c->linewidth_hz +
                               c->latency_ms[1] + c->gain_mismatch_db + c->path_delay_ns[1] +
                               c->selectivity_db + c->slips_per_s + c->tx_slips_per_s +
                               c->rx_slips_per_s + c->path_loss + c->shadowing_db + c->fading +
                               (double)c->taps.count;
    const bool changes = ent_is_level_on(fmax(c->reflector.level_db, c->reflector.echo_db)) ||
                         e->trace.links || e->positions.routes || e->faults.count > 0;
    return impairments == 0 && !changes && !c->has_filters && !c->random_phases &&
           ent_graph_is_symmetric(&e->problem.graph);
}

static const char *find_place(const void *scenario, const char *key)
{
    return ent_scenario_place(scenario, key);
}

ent_plan_config ent_plan_config_of(const ent_experiment *e)
{
    const ent_scenario *s = &e->scenario;
    const bool is_on_a_bench = ent_backends[s->backend].is_hardware || s->twin;
    return (ent_plan_config){
        .backend = &ent_backends[s->backend],
        .seed = s->seed,
        .duration_s = s->duration_s,
        .declared = s->declared,
        .coupling = s->coupling,
        .radio = s->radio,
        .has_given_network = s->network.is_given,
        .is_on_a_bench = is_on_a_bench,
        .is_coherent = !is_on_a_bench && is_coherent(e),
        .twin_delay_s = e->twin.plan.loop_delay_s,
        .link_noise = e->link_noise,
        .places = {s->path, s->sensors.readings ? s->sensors.readings : s->path, find_place, s},
    };
}

ent_testbed_config ent_testbed_config_of(const ent_experiment *e)
{
    return (ent_testbed_config){
        .sim = {&e->scenario.channel, e->twin.root ? &e->twin : NULL, e->twin_nodes,
                e->positions.routes, e->trace.links, e->faults},
        .calib_file = e->calib_file.root ? &e->calib_file : NULL,
        .balances = e->balances.count > 0 ? &e->balances : NULL,
        .adds_balances = e->is_to_calibrate,
    };
}
