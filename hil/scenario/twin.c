/* channel.twin: a saved calibration as the simulator's bench. */
#include "hil/scenario/experiment.h"
#include "hil/scenario/keys.h"

#include <string.h>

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
    const ent_sensors *seats = &e->twin.nodes;
    if (!e->twin.root)
        return 0;
    if (seats->count != e->problem.sensors.count)
        return ENT_FAIL(
            m, "%s has %zu radios, and the scenario %zu nodes. Give a reading for each radio.",
            e->scenario.twin, seats->count, e->problem.sensors.count);
    e->twin_nodes = ent_alloc(seats->count, sizeof *e->twin_nodes);
    bool has_all = true;
    for (size_t i = 0; i < seats->count; i++) {
        e->twin_nodes[i] = ent_sensors_find(&e->problem.sensors, seats->items[i].id);
        has_all &= e->twin_nodes[i] != ENT_NO_NODE;
    }
    for (size_t i = 0; i < seats->count && !has_all; i++)
        e->twin_nodes[i] = i;
    if (!has_all && e->scenario.sensors.readings)
        ent_warn(m, "%s has other ids than the readings, so they take its radios in order.",
                 e->scenario.twin);
    return 0;
}
