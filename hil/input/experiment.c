#include "hil/input/experiment.h"

#include <inttypes.h>
#include <stdlib.h>

static int load_nodes(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (ent_scenario_check_needs(s, m) < 0 ||
        (s->sensors.readings && ent_load_readings(e, m) < 0) || ent_load_network(e, m) < 0)
        return -1;
    if (s->network.nodes != 0 && s->network.nodes != e->sensors.count)
        return ENT_FAIL(m,
                        "%s: network.nodes is %" PRIu64 ", but %s has %zu nodes. Leave the key "
                        "out, or make the two agree.",
                        ent_scenario_place(s, "network.nodes"), s->network.nodes,
                        s->sensors.readings ? s->sensors.readings : e->network_file.path,
                        e->sensors.count);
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
    if (s->backend == ENT_BACKEND_MODEL) {
        if (purpose != ENT_TO_RUN)
            return ENT_FAIL(m, "%s: backend: model has no radios. Give sim or pluto.",
                            ent_scenario_place(s, "backend"));
        return ent_load_function(e, m) < 0 ? -1 : load_nodes(e, m);
    }
    if (ent_scenario_check_radios(s, m) < 0 || ent_load_function(e, m) < 0 ||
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
    ent_text_free(&e->covariance_file);
    ent_text_free(&e->network_file);
    ent_text_free(&e->table_file);
    ent_function_free(&e->function);
    ent_sensors_free(&e->sensors);
    ent_graph_free(&e->graph);
}
