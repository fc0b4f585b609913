#include "hil/scenario/experiment.h"

#include <inttypes.h>
#include <stdlib.h>

static int load_nodes(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (ent_scenario_check_needs(s, m) < 0 ||
        (s->sensors.readings && ent_load_readings(e, m) < 0) || ent_load_network(e, m) < 0)
        return -1;
    if (s->network.nodes != 0 && s->network.nodes != e->problem.sensors.count)
        return ENT_FAIL(m,
                        "%s: network.nodes is %" PRIu64 ", but %s has %zu nodes. Leave the key "
                        "out, or make the two agree.",
                        ent_scenario_place(s, "network.nodes"), s->network.nodes,
                        s->sensors.readings ? s->sensors.readings : e->network_file.path,
                        e->problem.sensors.count);
    return s->sensors.readings ? 0 : ent_draw_readings(e, m);
}

static int load_radios_to_serve(ent_experiment *e, ent_messages *m)
{
    ent_scenario *s = &e->scenario;
    s->backend = ENT_BACKEND_SIM; /* the air is the same whatever its client is */
    if (s->sensors.readings)
        return load_nodes(e, m);
    if (s->network.nodes == 0 && !s->network.edges && !s->network.positions)
        return ENT_FAIL(m, "%s: nothing says how many radios to serve. Give network.nodes.",
                        s->path);
    s->sensors.truth = (ent_numbers){1, {1}};
    s->sensors.statistic = ENT_STATISTIC_ML;
    return load_nodes(e, m);
}

static int load_radios(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (ent_load_twin(e, m) < 0 || ent_scenario_check_radios(s, m) < 0)
        return -1;
    return s->radio.calibrate.path
               ? ent_calib_file_read(&e->saved, s->radio.calibrate.path,
                                     ent_scenario_place(s, "radio.calibrate"), m)
               : 0;
}

int ent_experiment_load(ent_experiment *e, ent_load_purpose purpose, const char *path,
                        char *const *overrides, size_t count, ent_messages *m)
{
    *e = (ent_experiment){0};
    ent_scenario *s = &e->scenario;
    if (ent_scenario_read(s, path, overrides, count, m) < 0)
        return -1;
    if (s->twin && (purpose == ENT_TO_SERVE || s->backend != ENT_BACKEND_SIM)) {
        ent_warn(m, "%s: channel.twin has no effect: it is for backend: sim, and not for serve.",
                 ent_scenario_place(s, "channel.twin"));
        free(s->twin);
        s->twin = NULL;
    }
    if (purpose == ENT_TO_SERVE)
        return load_radios_to_serve(e, m);
    if (purpose == ENT_TO_CALIBRATE) {
        free(s->radio.calibrate.path);
        s->radio.calibrate = (ent_flag_or_path){.is_on = true};
    }
    const bool is_model = !ent_backends[s->backend].has_radios;
    if (is_model && purpose != ENT_TO_RUN)
        return ENT_FAIL(m, "%s: backend: model has no radios. Give sim or pluto.",
                        ent_scenario_place(s, "backend"));
    if (purpose == ENT_TO_BE_A_NODE && s->event_count > 0)
        return ENT_FAIL(m, "%s: separate nodes take no events. Use entrain run, or remove them.",
                        s->events->place);
    if ((is_model ? ent_load_link_noise(e, m) : load_radios(e, m)) < 0 ||
        ent_load_function(e, m) < 0)
        return -1;
    if (purpose == ENT_TO_BE_A_NODE && s->sensors.readings)
        return ent_load_readings(e, m);
    if (load_nodes(e, m) < 0 || ent_map_twin_radios(e, m) < 0)
        return -1;
    return purpose == ENT_TO_MEASURE ? 0 : ent_load_events(e, m);
}

void ent_experiment_free(ent_experiment *e)
{
    ent_calib_file_free(&e->saved);
    ent_calib_file_free(&e->twin);
    free(e->twin_nodes);
    free(e->points);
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
