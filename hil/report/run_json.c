/* The documents of check, run and node, and the context that is printed with them. */
#include "hil/report/documents.h"

#include "hil/base/parse.h"
#include "hil/plan/central_aids.h"
#include "hil/theory/theory.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* More are written one at a time, on a line each: as a tree, each takes over a kilobyte. */
#define MAX_NODES_IN_A_TREE 2000
/* Predictions this close, as a share of the readings' range, are one cluster. */
#define CLUSTER_TOLERANCE 1e-7

json_t *ent_json_word(const char *words, int index)
{
    char *text = ent_word_at(words, index);
    json_t *string = json_string(text);
    free(text);
    return string;
}

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, ent_checked(value));
}

/* Vectors are arrays, also with one component. */
static void put_vector(json_t *object, const char *key, ent_vector v, size_t size)
{
    put(object, key, ent_json_numbers(v.at, size));
}

static void put_central_value(json_t *object, const ent_answer *a)
{
    const ent_statistic *statistic = a->statistic;
    put(object, "statistic", ent_json_word(ENT_STATISTIC_WORDS, statistic->kind));
    put_vector(object, "ml", a->ml, a->size);
    /* A lone node in the shared band knows no sigma but its own, which only sets its digits. */
    const bool knows_sigma = !a->run || a->run->has_all_readings || a->run->plan.stored;
    put_vector(object, "ml_sigma", knows_sigma ? a->sigma : ent_vector_of((double)NAN), a->size);
    if (statistic->kind == ENT_STATISTIC_HISTOGRAM)
        put(object, "bins", ent_json_numbers(statistic->edges, statistic->bin_count + 1));
    if (statistic->kind >= ENT_STATISTIC_MAX)
        put(object, "approximation",
            json_pack("{s:f, s:f, s:o, s:f}", "sharpness", statistic->sharpness, "exact",
                      statistic->extreme, "error",
                      ent_json_number(a->ml.at[0] - statistic->extreme), "bound",
                      statistic->max_error));
}

void ent_put_coupling(json_t *object, const ent_plan *plan)
{
    const ent_fourier_series *s = &plan->series;
    put(object, "function", ent_json_word(ENT_FUNCTION_WORDS, plan->problem->function.kind));
    if (s->harmonics.count > 0)
        put(object, "on_air",
            json_pack("{s:f, s:o, s:o, s:o}", "period_rad", s->harmonics.period_rad, "harmonics",
                      ent_json_numbers(s->harmonics.weights, s->harmonics.count), "match_range_rad",
                      ent_json_number(s->range_rad), "match_error", ent_json_number(s->error)));
    ent_put_real(object, "gain", plan->gain);
    put_vector(object, "scale", plan->scale, plan->problem->sensors.dimension);
    put_vector(object, "offset", plan->offset, plan->problem->sensors.dimension);
    ent_put_text(object, "links", plan->is_matched ? "matched" : "given");
    ent_put_real(object, "lambda2", plan->theory.lambda2);
    ent_put_real(object, "gain_lower", plan->theory.gain_lower);
    ent_put_real(object, "gain_critical", plan->theory.gain_critical);
    ent_put_real(object, "gain_upper", plan->theory.gain_upper);
    ent_put_real(object, "gain_stable", plan->gain_stable);
    ent_put_real(object, "loop_delay_s", plan->loop_delay_s);
}

static void put_access(json_t *object, const ent_plan *plan)
{
    const bool has_radios = plan->config.backend->has_radios;
    put(object, "access",
        has_radios ? ent_json_word(ENT_ACCESS_WORDS, plan->config.radio.access) : json_null());
    ent_put_real(object, "bandwidth_hz", ent_plan_bandwidth_hz(plan));
}

static void put_forecast(json_t *object, const ent_forecast *f, const ent_answer *a)
{
    put_vector(object, "expected_estimate", ent_answer_at(a, f->common.at, 0), a->size);
    ent_put_real(object, "expected_lock_time_s", f->lock_time_s);
    ent_put_real(object, "no_lock_probability", f->no_lock_probability);
}

static void put_sizes(json_t *object, const ent_plan *plan)
{
    const ent_graph *g = ent_shares_band(plan) ? &plan->problem->graph : &plan->graph;
    ent_put_count(object, "node_count", g->node_count);
    ent_put_count(object, "link_count", ent_graph_used_edges(g));
}

static void put_times(json_t *object, const ent_result *run)
{
    ent_put_real(object, "loop_time_s", run->loop_s);
    ent_put_real(object, "left_out_time_s", run->left_out_s);
    ent_put_real(object, "air_time_s", run->air_time_s);
    ent_put_real(object, "wall_time_s", run->wall_time_s);
    ent_put_count(object, "samples", run->samples);
    ent_put_count(object, "slips", run->slips);
    if (run->plan.config.backend->is_hardware)
        ent_put_count(object, "block", run->testbed.radios.log.transfer_samples);
}

/* Gives each cluster in the list the mean of its nodes' values, unless those are NULL. */
static void put_cluster_means(json_t *list, const char *key, const ent_answer *a,
                              const size_t *clusters, const double *values)
{
    if (!values)
        return;
    const size_t size = a->sensors->dimension;
    double *means = ent_alloc(json_array_size(list) * size, sizeof *means);
    double *members = ent_alloc(json_array_size(list), sizeof *members);
    for (size_t i = 0; i < a->sensors->count; i++) {
        double *mean = means + clusters[i] * size;
        members[clusters[i]]++;
        for (size_t k = 0; k < size; k++)
            mean[k] += (values[i * size + k] - mean[k]) / members[clusters[i]];
    }
    for (size_t c = 0; c < json_array_size(list); c++)
        put_vector(json_array_get(list, c), key, ent_answer_at(a, means, c), a->size);
    free(members);
    free(means);
}

static void put_clusters(json_t *object, const ent_answer *a, const size_t *clusters, size_t count,
                         const ent_forecast *f)
{
    json_t *list = json_array();
    for (size_t c = 0; c < count; c++)
        json_array_append_new(list, json_pack("{s:[]}", "nodes"));
    for (size_t i = 0; i < a->sensors->count; i++)
        json_array_append_new(json_object_get(json_array_get(list, clusters[i]), "nodes"),
                              json_string(a->sensors->items[i].id));
    put_cluster_means(list, "estimate", a, clusters, a->run ? a->run->estimates : NULL);
    put_cluster_means(list, "predicted", a, clusters, f->predicted);
    put(object, "clusters", list);
}

/* The largest distance of an estimate from its prediction, over the range of the readings. */
static double prediction_error(const ent_result *run, const ent_sensors *s)
{
    double worst = (double)NAN;
    for (size_t k = 0; run->forecast.predicted && k < s->dimension; k++) {
        const double range = ent_sensors_range(s, k);
        for (size_t u = k; range > 0 && u < s->count * s->dimension; u += s->dimension)
            worst = fmax(worst, fabs(run->estimates[u] - run->forecast.predicted[u]) / range);
    }
    return worst;
}

static void put_outcome(json_t *node, const ent_shared_outcome *o)
{
    const ent_shared_status *s = &o->status;
    ent_put_text(
        node, "state",
        ent_shared_state_name(ent_average_s(&o->average) > 0 ? ENT_SHARED_LOCKED : s->state));
    ent_put_real(node, "power", s->power);
    ent_put_real(node, "rx_gain_db", s->rx_gain_db);
    ent_put_real(node, "loop_delay_s", s->loop_delay_s);
    ent_put_real(node, "neighbours", s->neighbours);
    ent_put_real(node, "clock_ppm", s->clock_ppm);
    ent_put_real(node, "average_s", ent_average_s(&o->average));
}

static json_t *node_json(const ent_answer *a, size_t i)
{
    const ent_result *run = a->run;
    const ent_vector estimate = ent_answer_at(a, run->estimates, i);
    const ent_vector uncertainty = ent_answer_uncertainty(a, i);
    json_t *intervals = json_array();
    for (size_t k = 0; k < a->size; k++) {
        const double half_width = ENT_INTERVAL_95 * uncertainty.at[k];
        const double ends[] = {estimate.at[k] - half_width, estimate.at[k] + half_width};
        json_array_append_new(intervals, ent_json_numbers(ends, 2));
    }
    json_t *node = json_pack("{s:s}", "id", a->sensors->items[i].id);
    put_vector(node, "estimate", estimate, a->size);
    put_vector(node, "uncertainty", uncertainty, a->size);
    put(node, "interval_95", intervals);
    if (run->outcomes)
        put_outcome(node, &run->outcomes[i - run->first_node]);
    if (run->timeline.events)
        ent_put_flag(node, "dropped", run->timeline.is_off[i]);
    if (run->clusters)
        ent_put_count(node, "cluster", run->clusters[i]);
    if (run->forecast.predicted)
        put_vector(node, "predicted", ent_answer_at(a, run->forecast.predicted, i), a->size);
    return node;
}

static json_t *radios_json(const ent_result *run, const ent_sensors *sensors)
{
    const ent_radio_log *r = &run->testbed.radios;
    json_t *radios = json_array();
    for (size_t i = 0; i < r->count; i++) {
        const ent_pluto_info *info = &r->log.radios[i];
        json_t *radio = json_object();
        ent_put_text(radio, "uri", r->uris[i]);
        ent_put_text(radio, "serial", info->serial);
        ent_put_text(radio, "model", info->model);
        ent_put_text(radio, "firmware", info->firmware);
        ent_put_real(radio, "temperature_c", *info->serial ? info->temperature_c : (double)NAN);
        json_t *ids = json_array();
        for (size_t k = i; k < run->node_count; k += r->count)
            json_array_append_new(ids, json_string(sensors->items[run->first_node + k].id));
        put(radio, "nodes", ids);
        ent_put_count(radio, "slips",
                      run->testbed.stream ? ent_stream_slips(run->testbed.stream, i) : 0);
        json_array_append_new(radios, radio);
    }
    return radios;
}

json_t *ent_summary_json(const ent_result *run)
{
    const ent_answer a = ent_answer_of(run->plan.problem, run);
    const ent_backend *backend = run->plan.config.backend;
    json_t *summary = json_pack("{s:i, s:s, s:s}", "format", ENT_SUMMARY_FORMAT, "status",
                                ent_run_status_name(run->status), "backend", backend->name);
    put_access(summary, &run->plan);
    put_central_value(summary, &a);
    json_t *nodes = json_array();
    for (size_t i = 0; run->node_count <= MAX_NODES_IN_A_TREE && i < run->node_count; i++)
        json_array_append_new(nodes, node_json(&a, run->first_node + i));
    put(summary, "nodes", nodes);
    size_t worst_node;
    ent_put_real(summary, "error_sigma", ent_answer_worst_error(&a, &worst_node));
    if (run->clusters) {
        put_clusters(summary, &a, run->clusters, run->cluster_count, &run->forecast);
        ent_put_real(summary, "prediction_error", prediction_error(run, a.sensors));
    }
    ent_put_coupling(summary, &run->plan);
    put(summary, "central_aids", ent_central_aids_json(&run->plan, &run->testbed.calibration));
    put_forecast(summary, &run->forecast, &a);
    ent_put_real(summary, "lock_time_s", run->lock.lock_time_s);
    ent_put_real(summary, "lock_rate_per_s", ent_trace_lock_rate_per_s(&run->trace));
    ent_put_real(summary, "average_time_s", run->lock.average_s);
    put_times(summary, run);
    if (backend->is_hardware)
        put(summary, "radios", radios_json(run, a.sensors));
    return summary;
}

char *ent_summary_text(const json_t *summary, const ent_result *run)
{
    char *frame = ent_json_dump(json_incref((json_t *)summary));
    if (run->node_count <= MAX_NODES_IN_A_TREE)
        return frame;
    const char *list_end = strchr(ent_checked(strstr(frame, "\"nodes\": []")), ']');
    const ent_answer a = ent_answer_of(run->plan.problem, run);
    ent_strbuf text = {0};
    ent_append(&text, frame, (size_t)(list_end - frame));
    for (size_t i = 0; i < run->node_count; i++) {
        json_t *node = node_json(&a, i);
        char *line = ent_checked(json_dumps(node, JSON_COMPACT));
        ent_add(&text, "%s\n%s", i > 0 ? "," : "", line);
        free(line);
        json_decref(node);
    }
    ent_append(&text, list_end, strlen(list_end));
    free(frame);
    return text.text;
}

json_t *ent_check_json(const ent_plan *plan)
{
    json_t *check = json_pack("{s:i}", "format", ENT_SUMMARY_FORMAT);
    const ent_answer a = ent_answer_of(plan->problem, NULL);
    ent_forecast forecast = ent_forecast_of(plan);
    put_access(check, plan);
    put_central_value(check, &a);
    ent_put_coupling(check, plan);
    put(check, "central_aids", ent_central_aids_json(plan, NULL));
    put_forecast(check, &forecast, &a);
    if (forecast.predicted) {
        const size_t size = plan->oscillators.dimension;
        ent_vector tolerance = {0};
        for (size_t k = 0; k < size; k++)
            tolerance.at[k] =
                ent_sensors_range(&plan->oscillators, k) * (CLUSTER_TOLERANCE / plan->scale.at[k]);
        size_t count;
        size_t *clusters =
            ent_find_clusters(&plan->graph, forecast.predicted, size, &tolerance, &count);
        put_clusters(check, &a, clusters, count, &forecast);
        free(clusters);
    }
    ent_forecast_free(&forecast);
    put_sizes(check, plan);
    ent_put_count(check, "slot_count", plan->slots.count);
    ent_put_real(check, "settle_time_s", plan->expects_clusters ? (double)NAN : plan->settle_s);
    if (ent_shares_band(plan))
        ent_put_real(check, "expected_air_time_s", ENT_USUAL_SHARED_RUN_S);
    return check;
}

/* A long table has its first rows and its worst. */
static void put_node_rows(json_t *context, const ent_answer *a)
{
    const ent_result *run = a->run;
    size_t leading = run->node_count;
    if (run->node_count * a->size > ENT_MAX_ROWS)
        leading = (ENT_MAX_ROWS / 2 + a->size - 1) / a->size;
    size_t worst_node;
    (void)ent_answer_worst_error(a, &worst_node);
    json_t *rows = json_array();
    size_t left_out = run->node_count;
    for (size_t i = run->first_node; i < run->first_node + run->node_count; i++) {
        if (i >= run->first_node + leading && i != worst_node)
            continue;
        left_out--;
        ent_vector reading = ent_answer_at(a, ent_result_sensors(run)->numbers, i);
        ent_vector estimate = ent_answer_at(a, run->estimates, i);
        ent_vector uncertainty = ent_answer_uncertainty(a, i);
        const ent_node_outcome node = {a->sensors->items[i].id,
                                       i,
                                       estimate.at,
                                       uncertainty.at,
                                       reading.at,
                                       .cluster = (double)NAN,
                                       .is_dropped =
                                           run->timeline.events && run->timeline.is_off[i]};
        ent_add_node_rows(rows, &node, a->size, &a->ml, &a->sigma);
    }
    ent_put_count(context, "nodes_left_out", left_out);
    put(context, "rows", rows);
}

static void put_plan_context(json_t *context, const ent_plan *plan, const char *profile)
{
    const ent_plan_config *c = &plan->config;
    ent_put_text(context, "seed", ent_phrase_of("%" PRIu64, c->seed).text);
    if (c->backend->has_radios)
        put(context, "radio",
            json_pack("{s:b, s:s, s:f, s:f, s:o}", "is_hardware", c->backend->is_hardware,
                      "profile", profile, "carrier_hz", c->radio.carrier_hz, "rate_hz",
                      c->radio.rate_hz, "tx_gain_db", ent_json_number(c->radio.tx_gain_db)));
    else
        ent_put_flag(context, "is_state_consensus", c->coupling.consensus == ENT_CONSENSUS_STATE);
    if (plan->series.harmonics.count > 1)
        ent_put_real(context, "f_error_percent", ceil(1e3 * plan->series.error) / 10);
    if (plan->slots.count > 0 && plan->waveform->has_slots)
        ent_put_real(context, "beat_hz", ENT_BEAT_BINS * plan->slots.bin_hz);
    ent_put_flag(context, "uses_measured_links", ent_uses_measured_links(plan));
    ent_put_flag(context, "is_critical_exact",
                 !c->backend->has_radios && plan->problem->function.is_increasing);
    ent_put_flag(context, "oscillates", plan->gain > plan->gain_stable);
    ent_put_flag(context, "is_biased", ent_source_of_bias(plan));
    ent_put_real(context, "duration_s", c->duration_s);
    ent_put_real(context, "lock_timeout_s", plan->lock_timeout_s);
    ent_put_real(context, "max_average_s", ENT_MAX_AVERAGE_S);
}

json_t *ent_context_json(const ent_plan *plan, const ent_result *run, const char *profile)
{
    const ent_answer a = ent_answer_of(plan->problem, run);
    json_t *context = json_object();
    put_sizes(context, plan);
    put_access(context, plan);
    ent_put_flag(context, "is_one_node", plan->is_one_node);
    put_central_value(context, &a);
    ent_put_text(context, "central_name",
                 ent_filled("{!statistic=ml}{statistic}", context, "ML estimate").text);
    ent_put_coupling(context, plan);
    put_plan_context(context, plan, profile);
    if (!run)
        return context;
    const ent_radio_log *radios = &run->testbed.radios;
    put_times(context, run);
    if (radios->uris && run->testbed.stream)
        ent_put_count(context, "streaming_radios", radios->count);
    ent_put_flag(context, "counts_slips", radios->uris || run->slips > 0);
    ent_put_flag(context, "has_radio_each", radios->uris && radios->count == a.sensors->count);
    if (run->loop_s > 0)
        put_node_rows(context, &a);
    return context;
}
