/* calibration.json, which calib_file.c and balance_file.c in hil/plan read. It holds no reading. */
#include "hil/report/documents.h"

static json_t *serial_of(const ent_testbed *testbed, size_t node)
{
    return ent_json_text(testbed->radios.log.radios[node % testbed->radios.count].serial);
}

static void put_measured(json_t *object, const char *key, const char *uncertainty_key,
                         ent_measured x)
{
    ent_put_real(object, key, x.value);
    ent_put_real(object, uncertainty_key, x.uncertainty);
}

static json_t *radio_json(const ent_testbed *testbed, const ent_sensors *sensors, size_t node)
{
    const ent_calib_radio *radio = &testbed->calibration.radios[node];
    const size_t parent = ent_parent_radio(&testbed->calibration, node);
    json_t *object =
        json_pack("{s:o, s:s, s:f, s:s?, s:o}", "serial", serial_of(testbed, node), "node",
                  sensors->items[node].id, "sigma", 1 / sqrt(*sensors->items[node].precision),
                  "parent", parent == ENT_NO_NEIGHBOUR ? NULL : sensors->items[parent].id,
                  "echo_dbfs", ent_json_number(ent_power_to_db(2 * radio->echo_level)));
    const size_t size = sensors->dimension;
    if (size > 1)
        json_object_set_new(object, "precision",
                            ent_json_numbers(sensors->items[node].precision, size * size));
    ent_put_members(ent_checked(object), ent_calib_radio_members, radio);
    ent_put_real(object, "loop_delay_uncertainty_s", radio->loop_delay_uncertainty_s);
    for (const ent_measured_member *at = ent_surveyed_radio_members;
         testbed->survey.radios && at->key; at++)
        put_measured(
            object, at->key, at->uncertainty_key,
            *(const ent_measured *)((const char *)&testbed->survey.radios[node] + at->offset));
    return object;
}

/* One direction of link k: the one in which its end `end` listens. */
static json_t *link_json(const ent_result *run, const ent_sensors *sensors, size_t k, int end)
{
    const ent_calib_link *link = &run->testbed.calibration.links[k];
    const size_t from = link->ends[1 - end];
    const size_t to = link->ends[end];
    const double known = link->usable ? 1 : (double)NAN;
    json_t *object =
        json_pack("{s:o, s:o, s:s, s:s, s:b, s:f, s:o, s:o, s:o, s:o}", "from",
                  serial_of(&run->testbed, from), "to", serial_of(&run->testbed, to), "from_node",
                  sensors->items[from].id, "to_node", sensors->items[to].id, "used", link->usable,
                  "weight", link->usable ? run->plan.graph.edges[k].weight : 0, "level_dbfs",
                  ent_json_number(known * ent_power_to_db(2 * link->level[end])), "phase_noise_rad",
                  ent_json_number(known * link->phase_noise_rad[end]), "delay_s",
                  ent_json_number(known * link->delay_s), "delay_uncertainty_s",
                  ent_json_number(known * link->delay_uncertainty_s));
    if (!run->testbed.survey.links)
        return object;
    const ent_measured *gain_db = run->testbed.survey.links[k].gain_db;
    put_measured(object, "gain_db", "gain_uncertainty_db", gain_db[end]);
    put_measured(object, "asymmetry_db", "asymmetry_uncertainty_db",
                 (ent_measured){gain_db[end].value - gain_db[1 - end].value,
                                hypot(gain_db[0].uncertainty, gain_db[1].uncertainty)});
    return object;
}

/* The coupling function as measured over the air. Its error is the largest miss of the ideal f
 * within the range that the harmonics were fitted to, over the ideal's largest value there. */
static json_t *function_json(const ent_result *run)
{
    const ent_survey *s = &run->testbed.survey;
    const ent_problem *problem = run->plan.problem;
    const ent_fourier_series *series = &run->plan.series;
    double worst_miss = (double)NAN;
    double largest = 0;
    json_t *points = json_array();
    for (size_t k = 0; k < s->trace_count; k++) {
        const double ideal = ent_function_at(&problem->function, s->trace_x_rad[k]);
        json_t *point = json_pack("{s:f, s:f}", "x_rad", s->trace_x_rad[k], "ideal", ideal);
        put_measured(point, "f", "uncertainty", s->trace[k]);
        json_array_append_new(points, point);
        if (fabs(s->trace_x_rad[k]) <= series->range_rad * (1 + 1e-9)) {
            worst_miss = fmax(worst_miss, fabs(s->trace[k].value - ideal));
            largest = fmax(largest, fabs(ideal));
        }
    }
    return json_pack("{s:o, s:s, s:f, s:o, s:o}", "name",
                     ent_json_word(ENT_FUNCTION_WORDS, problem->function.kind), "node",
                     problem->sensors.items->id, "range_rad",
                     fmin(series->range_rad, series->harmonics.period_rad / 2), "error",
                     ent_json_number(worst_miss / largest), "points", points);
}

/* Plutos that were measured now also get their URIs, by which a user can tell them apart. */
static json_t *balances_json(const ent_testbed *t)
{
    json_t *root = ent_balances_json(&t->balances);
    for (size_t i = 0; t->radios.uris && i < t->radios.count; i++) {
        const ent_radio_balance *own =
            ent_balances_find(&t->balances, t->radios.log.radios[i].serial);
        if (own)
            ent_put_text(
                json_array_get(json_object_get(root, "radios"), (size_t)(own - t->balances.items)),
                "uri", t->radios.uris[i]);
    }
    return root;
}

json_t *ent_calibration_json(const ent_result *run)
{
    if (run->testbed.has_measured_balances)
        return balances_json(&run->testbed);
    const ent_calibration *cal = &run->testbed.calibration;
    const ent_sensors *sensors = &run->plan.problem->sensors;
    json_t *radios = json_array();
    json_t *links = json_array();
    for (size_t i = 0; i < sensors->count; i++)
        json_array_append_new(radios, radio_json(&run->testbed, sensors, i));
    for (size_t k = 0; k < cal->link_count; k++)
        for (int end = 0; end < 2; end++)
            json_array_append_new(links, link_json(run, sensors, k, end));
    const ent_shared_plan plan = ent_result_shared_plan(run);
    json_t *shared = ent_put_members(json_object(), ent_shared_plan_members, &plan);
    const bool is_plain = sensors->dimension == 1 && plan.harmonics.count == 1;
    if (!is_plain)
        ent_put_shape(shared, &plan.harmonics, sensors->dimension, &plan.scale, &plan.offset);
    json_t *root = json_pack("{s:i, s:f, s:f, s:f, s:f, s:s, s:o, s:o, s:o}", "format",
                             is_plain ? 1 : ENT_CALIBRATION_FORMAT, "carrier_hz", cal->carrier_hz,
                             "sample_rate_hz", run->testbed.bench.rate_hz, "tx_gain_db",
                             run->plan.config.radio.tx_gain_db, "search_hz", cal->search_hz,
                             "clocks", cal->has_clocks ? "carried over" : "measured", "plan",
                             shared, "radios", radios, "links", links);
    if (ent_follows_declared(&run->plan))
        ent_put_flag(root, "declared", true);
    if (run->testbed.radios.uris) /* a simulated bench has no date, so that its file repeats */
        json_object_set_new(root, "unix_time_s", json_integer(run->testbed.calibrated_at));
    if (run->testbed.survey.radios)
        ent_put_real(root, "clock_time_s", run->testbed.survey.clock_time_s);
    if (run->testbed.survey.trace_count > 0)
        json_object_set_new(root, "function", function_json(run));
    return root;
}
