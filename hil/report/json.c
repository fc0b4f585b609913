#include "hil/report/json.h"

#include <math.h>

/* Vectors are arrays, also with one component. */
static json_t *vector(double value)
{
    return json_pack("[o]", ent_json_number(value));
}

static json_t *whole(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, ent_checked(value));
}

json_t *ent_with_messages(json_t *object, const ent_messages *m)
{
    json_t *warnings = json_array();
    for (size_t i = 0; i < m->warning_count; i++)
        json_array_append_new(warnings, ent_json_text(m->warnings[i]));
    put(object, "warnings", warnings);
    if (m->error)
        put(object, "error", ent_json_text(m->error));
    return object;
}

static void put_ml(json_t *object, double ml, double sigma)
{
    put(object, "ml", vector(ml));
    put(object, "ml_sigma", vector(sigma));
}

static void put_coupling(json_t *object, const ent_plan *plan)
{
    put(object, "gain", ent_json_number(plan->gain));
    put(object, "scale", vector(plan->scale));
    put(object, "offset", vector(plan->offset));
    put(object, "links", json_string(plan->is_matched ? "matched" : "given"));
    put(object, "lambda2", ent_json_number(plan->theory.lambda2));
    put(object, "gain_lower", ent_json_number(plan->theory.gain_lower));
    put(object, "gain_critical", ent_json_number(plan->theory.gain_critical));
    put(object, "gain_upper", ent_json_number(plan->theory.gain_upper));
    put(object, "gain_stable", ent_json_number(plan->gain_stable));
    put(object, "loop_delay_s", ent_json_number(plan->loop_delay_s));
}

double ent_run_ml(const ent_run *run, const ent_experiment *e)
{
    return run->has_all_readings ? ent_ml_estimate(&e->sensors) : (double)NAN;
}

double ent_error_sigma(const ent_run *run, const ent_experiment *e)
{
    const double ml = ent_run_ml(run, e);
    double worst = (double)NAN;
    for (size_t i = 0; i < e->sensors.count; i++)
        worst = fmax(worst, fabs(run->estimates[i] - ml));
    return worst / run->sigma;
}

json_t *ent_facts_json(const char *uri, const ent_pluto_facts *facts)
{
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "uri", ent_json_text(uri), "serial",
                     ent_json_text(facts->serial), "model", ent_json_text(facts->model), "firmware",
                     ent_json_text(facts->firmware), "temperature_c",
                     ent_json_number(*facts->serial ? facts->temperature_c : (double)NAN));
}

static json_t *radios_json(const ent_run *run, const ent_experiment *e)
{
    const ent_radios *r = &run->rig.radios;
    json_t *radios = json_array();
    for (size_t i = 0; i < r->count; i++) {
        json_t *radio = ent_facts_json(r->uris[i], &r->log.radios[i]);
        json_t *ids = json_array();
        for (size_t k = i; k < run->node_count; k += r->count)
            json_array_append_new(ids, json_string(e->sensors.items[run->first_node + k].id));
        put(radio, "nodes", ids);
        put(radio, "slips", whole(run->rig.stream ? ent_stream_slips(run->rig.stream, i) : 0));
        json_array_append_new(radios, radio);
    }
    return radios;
}

json_t *ent_summary_json(const ent_run *run, const ent_experiment *e, const ent_messages *m)
{
    const bool is_pluto = e->scenario.backend == ENT_BACKEND_PLUTO;
    json_t *summary =
        json_pack("{s:i, s:s, s:s}", "format", ENT_SUMMARY_FORMAT, "status",
                  ent_run_status_name(run->status), "backend", is_pluto ? "pluto" : "sim");
    put_ml(summary, ent_run_ml(run, e), run->sigma);
    json_t *nodes = json_array();
    for (size_t i = run->first_node; i < run->first_node + run->node_count; i++)
        json_array_append_new(nodes, json_pack("{s:s, s:o, s:o}", "id", e->sensors.items[i].id,
                                               "estimate", vector(run->estimates[i]), "uncertainty",
                                               vector(run->uncertainties[i])));
    put(summary, "nodes", nodes);
    put(summary, "error_sigma", ent_json_number(ent_error_sigma(run, e)));
    put_coupling(summary, &run->plan);
    put(summary, "lock_time_s", ent_json_number(run->verdict.lock_time_s));
    put(summary, "average_time_s", ent_json_number(run->verdict.average_s));
    put(summary, "loop_time_s", ent_json_number(ent_run_loop_s(run)));
    put(summary, "left_out_time_s", ent_json_number(ent_run_left_out_s(run)));
    put(summary, "air_time_s", ent_json_number(run->air_time_s));
    put(summary, "samples", whole(run->samples));
    put(summary, "slips", whole(run->slips));
    if (is_pluto) {
        put(summary, "block", whole(run->rig.radios.log.transfer_samples));
        put(summary, "radios", radios_json(run, e));
    }
    put(summary, "wall_time_s", ent_json_number(run->wall_time_s));
    return ent_with_messages(summary, m);
}

json_t *ent_check_json(const ent_plan *plan, const ent_experiment *e, const ent_messages *m)
{
    json_t *check = json_pack("{s:i}", "format", ENT_SUMMARY_FORMAT);
    put_ml(check, ent_ml_estimate(&e->sensors), ent_ml_sigma(&e->sensors));
    put_coupling(check, plan);
    put(check, "node_count", whole(e->sensors.count));
    put(check, "link_count", whole(ent_graph_used_edges(&plan->graph)));
    put(check, "slot_count", whole(plan->slots.count));
    put(check, "settle_time_s",
        ent_json_number(plan->expects_clusters ? (double)NAN : plan->settle_s));
    return ent_with_messages(check, m);
}

json_t *ent_failure_json(ent_run_status status, const ent_messages *m)
{
    return ent_with_messages(json_pack("{s:i, s:s}", "format", ENT_SUMMARY_FORMAT, "status",
                                       ent_run_status_name(status)),
                             m);
}
