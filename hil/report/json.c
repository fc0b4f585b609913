#include "hil/report/json.h"

#include "dsp/maths.h"

#include <stdlib.h>

#define SUMMARY_FORMAT 1
#define CALIBRATION_FORMAT 1

static json_t *number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

/* Vectors are arrays, also with one component. */
static json_t *vector(double value)
{
    return json_pack("[o]", number(value));
}

static json_t *whole(uint64_t value)
{
    return json_integer((json_int_t)value);
}

json_t *ent_json_text(const char *text)
{
    json_t *string = json_string(text);
    if (string)
        return string;
    char *ascii = ent_copy(text);
    for (char *c = ascii; *c; c++)
        if ((unsigned char)*c >= 0x80)
            *c = '?';
    string = json_string(ascii);
    free(ascii);
    return string;
}

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, ent_checked(value));
}

static json_t *with_messages(json_t *object, const ent_messages *m)
{
    json_t *warnings = json_array();
    for (size_t i = 0; i < m->warning_count; i++)
        json_array_append_new(warnings, ent_json_text(m->warnings[i]));
    put(object, "warnings", warnings);
    if (m->error)
        put(object, "error", ent_json_text(m->error));
    return object;
}

static void put_ml(json_t *object, const ent_experiment *e)
{
    put(object, "ml", vector(ent_ml_estimate(&e->sensors)));
    put(object, "ml_sigma", vector(ent_ml_sigma(&e->sensors)));
}

static void put_coupling(json_t *object, const ent_plan *plan)
{
    put(object, "gain", number(plan->gain));
    put(object, "scale", vector(plan->scale));
    put(object, "offset", vector(plan->offset));
    put(object, "links", json_string(plan->is_matched ? "matched" : "given"));
    put(object, "lambda2", number(plan->theory.lambda2));
    put(object, "gain_lower", number(plan->theory.gain_lower));
    put(object, "gain_critical", number(plan->theory.gain_critical));
    put(object, "gain_upper", number(plan->theory.gain_upper));
    put(object, "gain_stable", number(plan->gain_stable));
    put(object, "loop_delay_s", number(plan->loop_delay_s));
}

double ent_error_sigma(const ent_run *run, const ent_experiment *e)
{
    const double ml = ent_ml_estimate(&e->sensors);
    double worst = (double)NAN;
    for (size_t i = 0; i < e->sensors.count; i++)
        worst = fmax(worst, fabs(run->estimates[i] - ml));
    return worst / ent_ml_sigma(&e->sensors);
}

json_t *ent_summary_json(const ent_run *run, const ent_experiment *e, const ent_messages *m)
{
    json_t *summary = json_pack("{s:i, s:s, s:s}", "format", SUMMARY_FORMAT, "status",
                                ent_run_status_name(run->status), "backend", "sim");
    put_ml(summary, e);
    json_t *nodes = json_array();
    for (size_t i = 0; i < e->sensors.count; i++)
        json_array_append_new(nodes, json_pack("{s:s, s:o, s:o}", "id", e->sensors.items[i].id,
                                               "estimate", vector(run->estimates[i]), "uncertainty",
                                               vector(run->uncertainties[i])));
    put(summary, "nodes", nodes);
    put(summary, "error_sigma", number(ent_error_sigma(run, e)));
    put_coupling(summary, &run->plan);
    put(summary, "lock_time_s", number(run->verdict.lock_time_s));
    put(summary, "average_time_s", number(run->verdict.average_s));
    put(summary, "loop_time_s", number(ent_run_loop_s(run)));
    put(summary, "air_time_s", number(run->air_time_s));
    put(summary, "samples", whole(run->samples));
    put(summary, "slips", whole(run->slips));
    put(summary, "wall_time_s", number(run->wall_time_s));
    return with_messages(summary, m);
}

json_t *ent_check_json(const ent_plan *plan, const ent_experiment *e, const ent_messages *m)
{
    json_t *check = json_pack("{s:i}", "format", SUMMARY_FORMAT);
    put_ml(check, e);
    put_coupling(check, plan);
    put(check, "node_count", whole(e->sensors.count));
    put(check, "link_count", whole(ent_graph_used_edges(&plan->graph)));
    put(check, "slot_count", whole(plan->slots.count));
    put(check, "settle_time_s", number(plan->expects_clusters ? (double)NAN : plan->settle_s));
    return with_messages(check, m);
}

json_t *ent_failure_json(const ent_messages *m)
{
    return with_messages(json_pack("{s:i, s:s}", "format", SUMMARY_FORMAT, "status",
                                   ent_run_status_name(ENT_RUN_FAILED)),
                         m);
}

static json_t *radio_json(const ent_calib_radio *radio, const char *serial, const char *node)
{
    json_t *object = json_pack("{s:s, s:s}", "serial", serial, "node", node);
    put(object, "clock_ppm", number(radio->clock_ppm));
    put(object, "lo_hz", number(radio->lo_hz));
    put(object, "slot_hz", number(radio->slot_hz));
    put(object, "rx_gain_db", number(radio->rx_gain_db));
    put(object, "echo_dbfs", number(ent_power_to_db(2 * radio->echo_level)));
    put(object, "loop_delay_s", number(radio->loop_delay_s));
    return object;
}

static json_t *link_json(const ent_calib_link *link, int end, const ent_radio *radios)
{
    json_t *object = json_pack("{s:s, s:s, s:b}", "from", radios[link->ends[1 - end]].serial, "to",
                               radios[link->ends[end]].serial, "used", link->usable);
    const double known = link->usable ? 1 : (double)NAN;
    put(object, "level_dbfs", number(known * ent_power_to_db(2 * link->level[end])));
    put(object, "phase_noise_rad", number(known * link->phase_noise_rad[end]));
    put(object, "delay_s", number(known * link->delay_s));
    put(object, "delay_uncertainty_s", number(known * link->delay_uncertainty_s));
    return object;
}

json_t *ent_calibration_json(const ent_rig *rig, const ent_experiment *e)
{
    const ent_calibration *cal = &rig->calibration;
    json_t *radios = json_array();
    json_t *links = json_array();
    for (size_t i = 0; i < rig->bench.count; i++)
        json_array_append_new(radios, radio_json(&cal->radios[i], rig->bench.radios[i].serial,
                                                 e->sensors.items[i].id));
    for (size_t k = 0; k < cal->link_count; k++)
        for (int end = 0; end < 2; end++)
            json_array_append_new(links, link_json(&cal->links[k], end, rig->bench.radios));
    return json_pack("{s:i, s:f, s:f, s:o, s:o}", "format", CALIBRATION_FORMAT, "carrier_hz",
                     cal->carrier_hz, "sample_rate_hz", rig->bench.rate_hz, "radios", radios,
                     "links", links);
}

char *ent_json_dump(json_t *value)
{
    char *bare = ent_checked(json_dumps(value, JSON_INDENT(2) | JSON_ENSURE_ASCII));
    char *text = ent_format("%s\n", bare);
    free(bare);
    json_decref(value);
    return text;
}
