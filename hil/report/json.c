#include "hil/report/json.h"

#include "hil/scenario/keys.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* More are written one at a time, on a line each: as a tree, each takes over a kilobyte. */
#define MAX_NODES_IN_A_TREE 2000

/* Vectors are arrays, also with one component. */
static json_t *vector(const ent_answer *a, ent_vector v)
{
    return ent_json_numbers(v.at, a->size);
}

json_t *ent_json_word(const char *key, int index)
{
    char *text = ent_word_at(ent_find_key(key)->words, index);
    json_t *string = json_string(text);
    free(text);
    return string;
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

static void put_ml(json_t *object, const ent_answer *a)
{
    const ent_statistic *statistic = &a->e->problem.statistic;
    put(object, "statistic", ent_json_word("sensors.statistic", statistic->kind));
    put(object, "ml", vector(a, a->ml));
    put(object, "ml_sigma", vector(a, a->sigma));
    if (statistic->kind == ENT_STATISTIC_HISTOGRAM)
        put(object, "bins", ent_json_numbers(statistic->edges, statistic->bin_count + 1));
    if (statistic->kind >= ENT_STATISTIC_MAX)
        put(object, "approximation",
            json_pack("{s:f, s:f, s:o, s:f}", "sharpness", statistic->sharpness, "exact",
                      statistic->extreme, "error",
                      ent_json_number(a->ml.at[0] - statistic->extreme), "bound",
                      statistic->max_error));
}

static void put_function(json_t *object, const ent_plan *plan, const ent_experiment *e)
{
    const ent_fourier_series *s = &plan->series;
    put(object, "function", ent_json_word("coupling.function", e->problem.function.kind));
    if (s->harmonics.count > 0)
        put(object, "on_air",
            json_pack("{s:f, s:o, s:o, s:o}", "period_rad", s->harmonics.period_rad, "harmonics",
                      ent_json_numbers(s->harmonics.weights, s->harmonics.count), "match_range_rad",
                      ent_json_number(s->range_rad), "match_error", ent_json_number(s->error)));
}

static void put_forecast(json_t *object, const ent_forecast *f, const ent_answer *a)
{
    put(object, "expected_estimate", vector(a, ent_answer_at(a, f->common.at, 0)));
    put(object, "expected_lock_time_s", ent_json_number(f->lock_time_s));
    put(object, "no_lock_probability", ent_json_number(f->no_lock_probability));
}

/* estimates and predicted may each be NULL. */
static json_t *clusters_json(const ent_answer *a, const size_t *clusters, size_t count,
                             const double *estimates, const double *predicted)
{
    const ent_sensors *s = &a->e->problem.sensors;
    json_t *list = json_array();
    for (size_t c = 0; c < count; c++)
        json_array_append_new(list, json_pack("{s:[]}", "nodes"));
    for (size_t i = 0; i < s->count; i++)
        json_array_append_new(json_object_get(json_array_get(list, clusters[i]), "nodes"),
                              json_string(s->items[i].id));
    for (int is_predicted = 0; is_predicted < 2; is_predicted++) {
        const double *values = is_predicted ? predicted : estimates;
        double *means = values ? ent_cluster_means(s, clusters, count, values) : NULL;
        for (size_t c = 0; means && c < count; c++)
            put(json_array_get(list, c), is_predicted ? "predicted" : "estimate",
                vector(a, ent_answer_at(a, means, c)));
        free(means);
    }
    return list;
}

static json_t *intervals_json(const ent_result *run, const ent_answer *a, size_t i)
{
    const ent_vector estimate = ent_answer_at(a, run->estimates, i);
    const ent_vector uncertainty = ent_answer_uncertainty(a, run, i);
    json_t *ends = json_array();
    for (size_t k = 0; k < a->size; k++) {
        const double reach = ENT_INTERVAL_95 * uncertainty.at[k];
        json_array_append_new(
            ends, ent_json_numbers((double[]){estimate.at[k] - reach, estimate.at[k] + reach}, 2));
    }
    return ends;
}

static json_t *node_json(const ent_result *run, const ent_answer *a, size_t i)
{
    json_t *node = json_pack("{s:s, s:o, s:o}", "id", a->e->problem.sensors.items[i].id, "estimate",
                             vector(a, ent_answer_at(a, run->estimates, i)), "uncertainty",
                             vector(a, ent_answer_uncertainty(a, run, i)));
    put(node, "interval_95", intervals_json(run, a, i));
    if (run->timeline.events)
        put(node, "dropped", json_boolean(run->timeline.is_off[i]));
    if (run->clusters)
        put(node, "cluster", whole(run->clusters[i]));
    if (run->forecast.predicted)
        put(node, "predicted", vector(a, ent_answer_at(a, run->forecast.predicted, i)));
    return node;
}

void ent_put_coupling(json_t *object, const ent_plan *plan, const ent_experiment *e)
{
    put_function(object, plan, e);
    put(object, "gain", ent_json_number(plan->gain));
    put(object, "scale", ent_json_numbers(plan->scale.at, e->problem.sensors.dimension));
    put(object, "offset", ent_json_numbers(plan->offset.at, e->problem.sensors.dimension));
    put(object, "links", json_string(plan->is_matched ? "matched" : "given"));
    put(object, "lambda2", ent_json_number(plan->theory.lambda2));
    put(object, "gain_lower", ent_json_number(plan->theory.gain_lower));
    put(object, "gain_critical", ent_json_number(plan->theory.gain_critical));
    put(object, "gain_upper", ent_json_number(plan->theory.gain_upper));
    put(object, "gain_stable", ent_json_number(plan->gain_stable));
    put(object, "loop_delay_s", ent_json_number(plan->loop_delay_s));
}

json_t *ent_facts_json(const char *uri, const ent_pluto_facts *facts)
{
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "uri", ent_json_text(uri), "serial",
                     ent_json_text(facts->serial), "model", ent_json_text(facts->model), "firmware",
                     ent_json_text(facts->firmware), "temperature_c",
                     ent_json_number(*facts->serial ? facts->temperature_c : (double)NAN));
}

static json_t *radios_json(const ent_result *run, const ent_experiment *e)
{
    const ent_radio_log *r = &run->testbed.radios;
    json_t *radios = json_array();
    for (size_t i = 0; i < r->count; i++) {
        json_t *radio = ent_facts_json(r->uris[i], &r->log.radios[i]);
        json_t *ids = json_array();
        for (size_t k = i; k < run->node_count; k += r->count)
            json_array_append_new(ids,
                                  json_string(e->problem.sensors.items[run->first_node + k].id));
        put(radio, "nodes", ids);
        put(radio, "slips",
            whole(run->testbed.stream ? ent_stream_slips(run->testbed.stream, i) : 0));
        json_array_append_new(radios, radio);
    }
    return radios;
}

static json_t *summary_json(const ent_result *run, const ent_experiment *e, const ent_messages *m)
{
    const bool is_pluto = ent_backends[e->scenario.backend].is_hardware;
    json_t *summary = json_pack("{s:i, s:s, s:o}", "format", ENT_SUMMARY_FORMAT, "status",
                                ent_run_status_name(run->status), "backend",
                                ent_json_word("backend", e->scenario.backend));
    const ent_answer a = ent_answer_of(e, run);
    put_ml(summary, &a);
    json_t *nodes = json_array();
    for (size_t i = run->first_node;
         run->node_count <= MAX_NODES_IN_A_TREE && i < run->first_node + run->node_count; i++)
        json_array_append_new(nodes, node_json(run, &a, i));
    put(summary, "nodes", nodes);
    put(summary, "error_sigma", ent_json_number(ent_error_sigma(run, e)));
    if (run->clusters) {
        put(summary, "clusters",
            clusters_json(&a, run->clusters, run->cluster_count, run->estimates,
                          run->forecast.predicted));
        put(summary, "prediction_error", ent_json_number(ent_prediction_error(run, e)));
    }
    ent_put_coupling(summary, &run->plan, e);
    put_forecast(summary, &run->forecast, &a);
    put(summary, "lock_time_s", ent_json_number(run->lock.lock_time_s));
    put(summary, "lock_rate_per_s", ent_json_number(ent_trace_lock_rate_per_s(&run->trace)));
    put(summary, "average_time_s", ent_json_number(run->lock.average_s));
    put(summary, "loop_time_s", ent_json_number(run->loop_s));
    put(summary, "left_out_time_s", ent_json_number(run->left_out_s));
    put(summary, "air_time_s", ent_json_number(run->air_time_s));
    put(summary, "samples", whole(run->samples));
    put(summary, "slips", whole(run->slips));
    if (is_pluto) {
        put(summary, "block", whole(run->testbed.radios.log.transfer_samples));
        put(summary, "radios", radios_json(run, e));
    }
    put(summary, "wall_time_s", ent_json_number(run->wall_time_s));
    return ent_with_messages(summary, m);
}

char *ent_summary_text(const ent_result *run, const ent_experiment *e, const char *folder,
                       const ent_messages *m)
{
    json_t *summary = summary_json(run, e, m);
    if (folder)
        put(summary, "folder", ent_json_text(folder));
    char *frame = ent_json_dump(summary);
    if (run->node_count <= MAX_NODES_IN_A_TREE)
        return frame;
    const char *list = strchr(ent_checked(strstr(frame, "\"nodes\": []")), ']');
    const ent_answer a = ent_answer_of(e, run);
    char *text;
    size_t size;
    FILE *out = ent_checked(open_memstream(&text, &size));
    (void)fwrite(frame, 1, (size_t)(list - frame), out);
    for (size_t i = 0; i < run->node_count; i++) {
        json_t *node = node_json(run, &a, i);
        char *line = ent_checked(json_dumps(node, JSON_COMPACT));
        (void)fputs(i > 0 ? ",\n" : "\n", out);
        (void)fputs(line, out);
        free(line);
        json_decref(node);
    }
    (void)fputs(list, out);
    free(frame);
    return ent_checked(fclose(out) == 0 ? text : NULL);
}

json_t *ent_check_json(const ent_plan *plan, const ent_experiment *e, const ent_messages *m)
{
    json_t *check = json_pack("{s:i}", "format", ENT_SUMMARY_FORMAT);
    const ent_answer a = ent_answer_of(e, NULL);
    ent_forecast forecast = ent_forecast_of(plan);
    put_ml(check, &a);
    ent_put_coupling(check, plan, e);
    put_forecast(check, &forecast, &a);
    if (forecast.predicted) {
        size_t count;
        size_t *clusters = ent_predicted_clusters(&forecast, plan, &count);
        put(check, "clusters", clusters_json(&a, clusters, count, NULL, forecast.predicted));
        free(clusters);
    }
    ent_forecast_free(&forecast);
    put(check, "node_count", whole(e->problem.sensors.count));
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
