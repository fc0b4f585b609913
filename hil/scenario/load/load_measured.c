/* Loads what was measured on a bench: channel.twin, a calibration.json for the simulator to
 * imitate, and coupling.noise_from, the noise.json whose link noise the model reproduces. Each
 * also sets the keys that follow from its file. */
#include "hil/scenario/experiment.h"

#include "hil/scenario/keys.h"
#include "radio/pluto/pluto.h"

#include <string.h>

#define REMEDY "Give the noise.json of entrain noise SCENARIO, from a run that locked."

const ent_member ent_link_noise_members[] = {
    ENT_MEMBER("noise_rad", DOUBLE, ent_link_noise, noise_rad, 0, 1e3),
    ENT_MEMBER("bias_rad", DOUBLE, ent_link_noise, bias_rad, 0, 1e3),
    ENT_MEMBER("frame_s", DOUBLE, ent_link_noise, frame_s, 1e-6, 1),
    ENT_MEMBER("loop_delay_s", DOUBLE, ent_link_noise, loop_delay_s, 1e-6, 10),
    {0},
};

static int take_link_noise(ent_experiment *e, const json_t *root, ent_messages *m)
{
    ent_scenario *s = &e->scenario;
    const char *path = s->coupling.noise_from;
    const json_t *link = json_object_get(root, "link");
    const char *name = json_string_value(json_object_get(root, "function"));
    const int function = name ? ent_word_index(ENT_FUNCTION_WORDS, name) : -1;
    if (ent_number_at(root, "format") > ENT_NOISE_FORMAT)
        return ENT_FAIL(m, "%s: it is of format %g, and this release reads %d. Upgrade entrain.",
                        path, ent_number_at(root, "format"), ENT_NOISE_FORMAT);
    const char *access = json_string_value(json_object_get(root, "access"));
    if (access && strcmp(access, "shared") == 0)
        return ENT_FAIL(m,
                        "%s: it was measured in the shared band, whose noise belongs to no single "
                        "link, so the model cannot take it. Measure with radio.access: slots.",
                        path);
    const char *bad =
        function < 0 ? "function" : ent_get_members(link, ent_link_noise_members, &e->link_noise);
    if (bad)
        return ENT_FAIL(m, "%s: '%s' is missing or impossible. " REMEDY, path, link ? bad : "link");
    if (s->coupling.noise > 0 || s->coupling.consensus == ENT_CONSENSUS_STATE)
        return ENT_FAIL_KEY(m, s, "coupling.noise_from",
                            "coupling.noise_from cannot be used with coupling.noise or consensus: "
                            "state. Keep one.");
    const bool is_chosen = s->coupling.table || ent_settings_find(&s->given, "coupling.function");
    if (!is_chosen && function != ENT_FUNCTION_TABLE)
        s->coupling.function = function;
    if (s->coupling.function != function)
        ent_warn(m, "%s was measured with function: %s, and another has other noise.", path, name);
    s->coupling.noise_interval_s = e->link_noise.frame_s;
    return 0;
}

int ent_load_link_noise(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (!s->coupling.noise_from)
        return 0;
    json_t *root = ent_text_read_json(&e->noise_file, s->coupling.noise_from,
                                      ent_scenario_place(s, "coupling.noise_from"), REMEDY, m);
    const int status = root ? take_link_noise(e, root, m) : -1;
    json_decref(root);
    return status;
}

int ent_load_twin(ent_experiment *e, ent_messages *m)
{
    ent_scenario *s = &e->scenario;
    const ent_calib_file *twin = &e->twin;
    if (!s->twin)
        return 0;
    if (ent_calib_file_read(&e->twin, s->twin, ent_scenario_place(s, "channel.twin"), m) < 0)
        return -1;
    if (!twin->survey.radios)
        return ENT_FAIL(m,
                        "%s has only what a run needs. Give the calibration.json of entrain "
                        "calibrate, without --quick, or of entrain noise.",
                        s->twin);
    for (size_t i = 1; i < twin->nodes.count; i++)
        if (strcmp(twin->serials[i], twin->serials[0]) == 0)
            return ENT_FAIL(m,
                            "%s: its nodes share radios, which a twin cannot. Calibrate with one "
                            "node for each radio.",
                            s->twin);
    if (!ent_settings_find(&s->given, "radio.carrier"))
        s->radio.carrier_hz = twin->cal.carrier_hz;
    if (!ent_settings_find(&s->given, "radio.sample_rate"))
        s->radio.rate_hz = twin->rate_hz;
    if (!ent_settings_find(&s->given, "radio.tx_gain_db"))
        s->radio.tx_gain_db = fmax(ENT_PLUTO_MIN_TX_GAIN_DB, twin->tx_gain_db);
    if (s->radio.carrier_hz != twin->cal.carrier_hz || s->radio.rate_hz != twin->rate_hz)
        ent_warn(m, "%s was measured at %g MHz and %g MS/s. Elsewhere the bench's links differ.",
                 s->twin, twin->cal.carrier_hz / 1e6, twin->rate_hz / 1e6);
    if (!s->sensors.readings && !s->network.is_given && s->network.nodes == 0)
        s->network.nodes = twin->nodes.count;
    ent_name_list replaced = {0};
    for (size_t i = 0; i < s->given.count; i++)
        if (ent_find_key(s->given.items[i].key)->is_measured)
            ent_name_list_add(&replaced, s->given.items[i].key);
    if (replaced.count > 0)
        ent_warn(m, "the twin's measurements replace %s.", replaced.text);
    return 0;
}

int ent_map_twin_radios(ent_experiment *e, ent_messages *m)
{
    const ent_sensors *radios = &e->twin.nodes;
    if (!e->twin.root)
        return 0;
    if (radios->count != e->problem.sensors.count)
        return ENT_FAIL(
            m, "%s has %zu radios, and the scenario %zu nodes. Give a reading for each radio.",
            e->scenario.twin, radios->count, e->problem.sensors.count);
    e->twin_nodes = ent_alloc(radios->count, sizeof *e->twin_nodes);
    bool has_all = true;
    for (size_t i = 0; i < radios->count; i++) {
        e->twin_nodes[i] = ent_sensors_find(&e->problem.sensors, radios->items[i].id);
        has_all &= e->twin_nodes[i] != ENT_NO_NODE;
    }
    for (size_t i = 0; i < radios->count && !has_all; i++)
        e->twin_nodes[i] = i;
    if (!has_all && e->scenario.sensors.readings)
        ent_warn(m, "%s has other ids than the readings, so they take its radios in order.",
                 e->scenario.twin);
    return 0;
}
