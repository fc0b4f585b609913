#include "hil/report/fields.h"

#include "hil/base/messages.h"

#include <stdlib.h>
#include <string.h>

#define POWER_COLUMN                                                                               \
    {                                                                                              \
        "power factor", "{power:.3r}", "by which the node scales its TX power; at most 1"          \
    }

const ent_table_column ent_node_columns[] = {
    {"node", "{id}", NULL},
    {"component", "{component:#}", NULL},
    {"reading", "{reading:sigma}", NULL},
    {"estimate", "{estimate:sigma}",
     "the node's frequency in the readings' unit: offset + frequency / scale"},
    {"predicted", "{predicted:sigma}", NULL},
    {"cluster", "{cluster:#}", NULL},
    {"uncertainty", "{uncertainty:sigma}",
     "the standard deviation of what the radios add; the sensors' sigma is not in it"},
    {"error/sigma", "{error_sigma:.4f}",
     "the estimate less the centralized one, which is computed from all readings"},
    {"centralized (95%)", "{low:sigma} to {high:sigma}",
     "the node's interval for that estimate, and not for the true value"},
    {"state", "{state}", NULL},
    POWER_COLUMN,
    {"", "[{?dropped}dropped out]", NULL},
    {0},
};

const ent_table_column ent_cluster_columns[] = {
    {"cluster", "{number}", NULL},          {"nodes", "{nodes:#}", NULL},
    {"estimate", "{estimate:sigma}", NULL}, {"predicted", "{predicted:sigma}", NULL},
    {"among them", "{members}", NULL},      {0},
};

const ent_table_column ent_radio_columns[] = {
    {"node", "{node}", NULL},
    {"clock/ppm", "{clock_ppm:.3f}", NULL},
    {"RX gain/dB", "{rx_gain_db:.0f}", NULL},
    {"echo/dBFS", "{echo_dbfs:.1f}", "the radio's own signal, as its receiver hears it"},
    {"loop delay/ms", "{loop_delay_s*1e3:.2f}", "from sending a sample to receiving its echo"},
    {"serial", "{serial}", NULL},
    {0},
};

const ent_table_column ent_balance_columns[] = {
    {"serial", "{serial}", NULL},
    {"balance/dB", "{balance_db:.3f}", "the radio's TX gain over its RX gain, against the others'"},
    {"uncertainty/dB", "{balance_uncertainty_db:.3f}", NULL},
    {"measured at", "{uri}", NULL},
    {0},
};

const ent_table_column ent_survey_columns[] = {
    {"node", "{node}", NULL},
    {"clock/ppm", "{clock_ppm:.3f}({clock_uncertainty_ppm*1e3:min1})",
     "as in each column, brackets give the uncertainty of the last digit"},
    {"drift/ppm/s", "{drift_ppm_s:.3f}[({drift_uncertainty_ppm_s*1e3:min1})]", NULL},
    {"noise/dBFS", "{noise_dbfs:.2f}[({noise_uncertainty_db*100:min1})]", NULL},
    {"DC/dBFS", "{dc_dbfs:.1f}[({dc_uncertainty_db*10:min1})]", NULL},
    {"TX image/dBc", "{tx_image_dbc:.1f}[({tx_image_uncertainty_db*10:min1})]", NULL},
    {"RX image/dBc", "{rx_image_dbc:.1f}[({rx_image_uncertainty_db*10:min1})]", NULL},
    {"linewidth/Hz", "{linewidth_hz:.2f}[({linewidth_uncertainty_hz*100:min1})]", NULL},
    {0},
};

const ent_table_column ent_noise_columns[] = {
    {"node", "{name}", NULL},
    {"open loop/rad/s", "{rms:.3r}", "the rms noise of the node's frequency, v_i in the paper"},
    {"closed loop/rad/s", "{closed.rms:.3r}", NULL},
    {"coupling term", "{coupling_noise:.3r}", "its rms noise in one block"},
    POWER_COLUMN,
    {"one link/mrad", "{link_noise_rad*1e3:.3r}", "a typical link's rms phase noise in a frame"},
    {"thermal/%", "{shares.thermal*100:.1f}",
     "its share of the open loop's variance; so are the next two"},
    {"quantisation/%", "{shares.quantisation*100:.1f}", NULL},
    {"phase/%", "{shares.phase*100:.1f}", NULL},
    {0},
};

const ent_table_column ent_allan_columns[] = {
    {"tau/s", "{tau_s:.6r}", NULL},
    {"Allan", "{adev:.4e}", NULL},
    {"modified", "{mdev:.4e}", NULL},
    {"overlapping", "{oadev:.4e}", NULL},
    {"its 68% interval", "{oadev_low:.4e} to {oadev_high:.4e}", NULL},
    {"noise type", "{noise_type}", NULL},
    {0},
};

const ent_table_column ent_sweep_columns[] = {
    {"[{keys}][{!keys}point]", "[{name}][{!name}as given]", NULL},
    {"trials", "{trials:#}", NULL},
    {"locked", "{locked:#}", NULL},
    {"worst error/sigma", "{error_sigma:.2r}",
     "the farthest node's distance from the ML estimate, in that estimate's sigma"},
    {"rms error/sigma", "{rms_error_sigma:.2r}", NULL},
    {"mean lock time/s", "{lock_time_s:.3r}", NULL},
    {"variance ratio", "{variance_ratio:.4f}",
     "the variance about the true value, over the ML estimate's; 1 is ideal"},
    {0},
};

int ent_column_width(const ent_table_column *column, const json_t *rows, size_t max_rows)
{
    int widest = 0;
    for (size_t k = 0; k < json_array_size(rows) && k < max_rows; k++) {
        const int width =
            ent_shown_width(ent_filled(column->value, json_array_get(rows, k), "").text);
        widest = width > widest ? width : widest;
    }
    return widest;
}

void ent_span_add(ent_span *s, double value)
{
    if (fabs(value) < 1e300)
        *s = (ent_span){fmin(s->min, value), fmax(s->max, value)};
}

ent_span ent_span_at(const json_t *rows, const char *path)
{
    ent_span span = ENT_NO_SPAN;
    for (size_t k = 0; k < json_array_size(rows); k++)
        ent_span_add(&span, ent_real_at(json_array_get(rows, k), path));
    return span;
}

size_t ent_total_at(const json_t *rows, const char *path)
{
    size_t total = 0;
    for (size_t k = 0; k < json_array_size(rows); k++)
        total += ent_count_at(json_array_get(rows, k), path);
    return total;
}

json_t *ent_extreme_row(const json_t *rows, const char *path, double sign)
{
    json_t *best = NULL;
    for (size_t k = 0; k < json_array_size(rows); k++) {
        const double value = sign * ent_real_at(json_array_get(rows, k), path);
        if (!isnan(value) && !(value <= sign * ent_real_at(best, path)))
            best = json_array_get(rows, k);
    }
    return best;
}

size_t ent_take_greatest(double *scores, size_t count)
{
    size_t greatest = 0;
    for (size_t k = 1; k < count; k++)
        greatest = scores[k] > scores[greatest] ? k : greatest;
    scores[greatest] = -1;
    return greatest;
}

void ent_add_node_rows(json_t *rows, const ent_node_outcome *node, size_t size,
                       const ent_vector *ml, const ent_vector *sigma)
{
    for (size_t k = 0; k < size; k++) {
        const double error = node->is_dropped ? (double)NAN : node->estimate[k] - ml->at[k];
        const double half_width = ENT_INTERVAL_95 * node->uncertainty[k];
        json_t *row =
            json_pack("{s:o, s:b}", "id", ent_json_text(node->id), "dropped", node->is_dropped);
        ent_put_real(row, "component", size > 1 ? (double)k : (double)NAN);
        ent_put_real(row, "reading", node->reading[k]);
        ent_put_real(row, "estimate", node->estimate[k]);
        ent_put_real(row, "predicted", node->predicted ? node->predicted[k] : (double)NAN);
        ent_put_real(row, "cluster", node->cluster);
        ent_put_real(row, "uncertainty", node->uncertainty[k]);
        ent_put_real(row, "error_sigma", error / sigma->at[k]);
        ent_put_real(row, "low", node->estimate[k] - half_width);
        ent_put_real(row, "high", node->estimate[k] + half_width);
        ent_put_real(row, "ml_sigma", sigma->at[k]);
        if (node->state) {
            ent_put_text(row, "state", node->state);
            ent_put_real(row, "power", node->power);
        }
        json_array_append_new(rows, row);
    }
}

json_t *ent_cluster_rows(const json_t *document, size_t max_rows)
{
    const json_t *clusters = json_object_get(document, "clusters");
    const size_t count = json_array_size(clusters);
    double *sizes = ent_alloc(count, sizeof *sizes);
    for (size_t c = 0; c < count; c++)
        sizes[c] = (double)ent_count_at(json_array_get(clusters, c), "nodes");
    json_t *rows = json_array();
    while (json_array_size(rows) < count && json_array_size(rows) < max_rows) {
        const size_t largest = ent_take_greatest(sizes, count);
        json_t *cluster = json_array_get(clusters, largest);
        const json_t *ids = json_object_get(cluster, "nodes");
        ent_name_list members = {0};
        for (size_t i = 0; i < json_array_size(ids); i++)
            ent_name_list_add(&members, ent_text_at(json_array_get(ids, i), ""));
        json_t *row = json_pack("{s:I, s:o, s:O?}", "number", (json_int_t)largest, "members",
                                ent_json_text(members.text), "ml_sigma",
                                json_object_get(document, "ml_sigma"));
        json_object_update(row, cluster);
        json_array_append_new(rows, row);
    }
    free(sizes);
    return rows;
}

/* The shared band has no open loop. */
static const char *variance_path(const json_t *noise)
{
    return json_object_get(noise, "network") ? "closed.variance" : "variance";
}

json_t *ent_noise_rows(const json_t *noise, size_t max_rows)
{
    const json_t *nodes = json_object_get(noise, "nodes");
    const size_t count = json_array_size(nodes);
    double *scores = ent_alloc(count, sizeof *scores); /* all equal keep their order */
    for (size_t i = 0; i < count && count > max_rows; i++)
        scores[i] = fmax(0, ent_real_at(json_array_get(nodes, i), variance_path(noise)));
    json_t *rows = json_array();
    for (size_t k = 0; k < count && k < max_rows; k++)
        json_array_append(rows, json_array_get(nodes, ent_take_greatest(scores, count)));
    free(scores);
    return rows;
}

static void annotate_series(json_t *series)
{
    static const char *const types[] = {"random-walk FM", "flicker FM", "white FM", "flicker PM",
                                        "white PM"};
    ent_put_real(series, "rms", sqrt(ent_real_at(series, "variance")));
    json_t *row;
    for (size_t k = 0; (row = json_array_get(json_object_get(series, "allan"), k)); k++) {
        const double alpha = ent_real_at(row, "alpha");
        if (fabs(alpha) <= 2 && !isnan(ent_real_at(row, "oadev")))
            ent_put_text(row, "noise_type", types[(int)alpha + 2]);
    }
}

static void annotate_budget(json_t *node)
{
    static const char *const causes[] = {"thermal", "quantisation", "phase"};
    const json_t *budget = json_object_get(node, "budget");
    const double total = ent_real_at(budget, "thermal") + ent_real_at(budget, "quantisation") +
                         ent_real_at(budget, "phase");
    json_t *shares = json_object();
    for (size_t k = 0; k < ENT_COUNT(causes); k++) {
        const double share = ent_real_at(budget, causes[k]) / total;
        ent_put_real(shares, causes[k], share);
        if (!(share <= ent_real_at(shares, "largest"))) {
            ent_put_real(shares, "largest", share);
            ent_put_text(shares, "main_cause", causes[k]);
        }
    }
    json_object_set_new(node, "shares", shares);
}

void ent_annotate_noise(json_t *noise)
{
    const json_t *nodes = json_object_get(noise, "nodes");
    const bool has_components = ent_span_at(nodes, "component").max > 0;
    annotate_series(noise); /* the document of --series is itself a series */
    annotate_series(json_object_get(noise, "network"));
    json_t *node;
    for (size_t i = 0; (node = json_array_get(nodes, i)); i++) {
        const char *name = has_components ? "{id} ({component})" : "{id}";
        ent_put_text(node, "name", ent_filled(name, node, "").text);
        annotate_series(node);
        annotate_series(json_object_get(node, "closed"));
        annotate_budget(node);
    }
    json_t *noisiest = ent_extreme_row(nodes, variance_path(noise), 1);
    json_object_set(noise, "noisiest", noisiest ? noisiest : json_array_get(nodes, 0));
}

ent_phrase ent_point_name(const json_t *point, const char *template, const char *but)
{
    ent_phrase name = {""};
    const char *key;
    json_t *value;
    json_object_foreach(json_object_get(point, "values"), key, value)
    {
        json_t *pair = json_pack("{s:s, s:O}", "key", key, "value", value);
        if (!but || strcmp(key, but) != 0)
            name = ent_phrase_of("%s%s%s", name.text, *name.text ? ", " : "",
                                 ent_filled(template, pair, "").text);
        json_decref(pair);
    }
    return name;
}

void ent_annotate_sweep(json_t *sweep)
{
    json_t *point;
    for (size_t p = 0; (point = json_array_get(json_object_get(sweep, "points"), p)); p++) {
        const json_t *variances = json_object_get(point, "variance");
        const json_t *ml_variances = json_object_get(point, "ml_variance");
        const size_t size = json_array_size(variances);
        double sum = 0;
        double ml_sum = 0;
        double worst_ratio = (double)NAN;
        for (size_t k = 0; k < size; k++) {
            sum += ent_real_in(variances, k);
            ml_sum += ent_real_in(ml_variances, k);
            worst_ratio =
                fmax(worst_ratio, ent_real_in(variances, k) / ent_real_in(ml_variances, k));
        }
        ent_put_real(point, "mean_variance", sum / (double)size);
        ent_put_real(point, "mean_ml_variance", ml_sum / (double)size);
        ent_put_real(point, "variance_ratio", worst_ratio);
        ent_put_real(point, "locked_percent",
                     100 * ent_real_at(point, "locked") / ent_real_at(point, "trials"));
        ent_put_text(point, "name", ent_point_name(point, "{value}", NULL).text);
        if (p == 0)
            ent_put_text(point, "keys", ent_point_name(point, "{key}", NULL).text);
    }
}
