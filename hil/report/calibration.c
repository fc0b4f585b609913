/* Writes calibration.json, which hil/input/saved.c reads. */
#include "dsp/maths.h"
#include "hil/report/json.h"

static json_t *serial_of(const ent_rig *rig, size_t node)
{
    return ent_json_text(rig->radios.log.radios[node % rig->radios.count].serial);
}

static json_t *radio_json(const ent_rig *rig, const ent_sensors *sensors, size_t node)
{
    const ent_calib_radio *radio = &rig->calibration.radios[node];
    const size_t parent = ent_parent_radio(&rig->calibration, node);
    json_t *object =
        json_pack("{s:o, s:s, s:f, s:s?, s:o}", "serial", serial_of(rig, node), "node",
                  sensors->items[node].id, "sigma", 1 / sqrt(*sensors->items[node].precision),
                  "parent", parent == ENT_NO_NEIGHBOUR ? NULL : sensors->items[parent].id,
                  "echo_dbfs", ent_json_number(ent_power_to_db(2 * radio->echo_level)));
    const size_t size = sensors->dimension;
    if (size > 1)
        json_object_set_new(object, "precision",
                            ent_json_numbers(sensors->items[node].precision, size * size));
    return ent_put_members(ent_checked(object), ent_calib_radio_members, radio);
}

static json_t *link_json(const ent_run *run, const ent_sensors *sensors, size_t k, int end)
{
    const ent_calib_link *link = &run->rig.calibration.links[k];
    const size_t from = link->ends[1 - end];
    const size_t to = link->ends[end];
    const double known = link->usable ? 1 : (double)NAN;
    return json_pack("{s:o, s:o, s:s, s:s, s:b, s:f, s:o, s:o, s:o, s:o}", "from",
                     serial_of(&run->rig, from), "to", serial_of(&run->rig, to), "from_node",
                     sensors->items[from].id, "to_node", sensors->items[to].id, "used",
                     link->usable, "weight", link->usable ? run->plan.graph.edges[k].weight : 0,
                     "level_dbfs", ent_json_number(known * ent_power_to_db(2 * link->level[end])),
                     "phase_noise_rad", ent_json_number(known * link->phase_noise_rad[end]),
                     "delay_s", ent_json_number(known * link->delay_s), "delay_uncertainty_s",
                     ent_json_number(known * link->delay_uncertainty_s));
}

json_t *ent_calibration_json(const ent_run *run, const ent_experiment *e)
{
    const ent_calibration *cal = &run->rig.calibration;
    json_t *radios = json_array();
    json_t *links = json_array();
    for (size_t i = 0; i < e->sensors.count; i++)
        json_array_append_new(radios, radio_json(&run->rig, &e->sensors, i));
    for (size_t k = 0; k < cal->link_count; k++)
        for (int end = 0; end < 2; end++)
            json_array_append_new(links, link_json(run, &e->sensors, k, end));
    const ent_shared_plan plan = ent_run_shared_plan(run, e);
    json_t *shared = ent_put_members(json_object(), ent_shared_plan_members, &plan);
    const bool is_plain = e->sensors.dimension == 1 && plan.harmonics.count == 1;
    if (!is_plain)
        ent_put_shape(shared, &plan.harmonics, e->sensors.dimension, &plan.scale, &plan.offset);
    return json_pack("{s:i, s:f, s:f, s:f, s:f, s:s, s:o, s:o, s:o}", "format",
                     is_plain ? 1 : ENT_CALIBRATION_FORMAT, "carrier_hz", cal->carrier_hz,
                     "sample_rate_hz", run->rig.bench.rate_hz, "tx_gain_db",
                     e->scenario.radio.tx_gain_db, "search_hz", cal->search_hz, "clocks",
                     cal->has_clocks ? "carried over" : "measured", "plan", shared, "radios",
                     radios, "links", links);
}
