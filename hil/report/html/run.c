/* The page of a run, or of one node's part in it. */
#include "hil/plan/plan.h"
#include "hil/report/html/charts.h"
#include "hil/report/html/drawings.h"
#include "hil/report/html/run_verdict.h"
#include "hil/report/html/subjects.h"

#include <stdlib.h>
#include <string.h>

#define MAX_CLUSTERS 12
#define MAX_MEMBERS 3

/* Where there is one answer, each node's distance from it; or else each node's estimate. */
static void draw_nodes(ent_document *d, const ent_outcome *o)
{
    const bool has_errors = !o->is_clustered && isfinite(o->ml.at[0]);
    ent_node_dot *dots = ent_alloc(o->ids.count, sizeof *dots);
    bool has_any = false;
    bool has_bars = false;
    for (size_t i = 0; i < o->ids.count; i++) {
        const ent_node_outcome *node = &o->nodes[i];
        size_t k = 0;
        const double value = has_errors ? ent_outcome_error(o, node, &k) : *node->estimate;
        dots[i] = (ent_node_dot){o->ids.items[i].id, node->number, value,
                                 ENT_INTERVAL_95 * node->uncertainty[k] /
                                     (has_errors ? o->sigma.at[k] : 1)};
        has_any |= isfinite(value) != 0;
        has_bars |= dots[i].reach > 0 && o->ids.count <= ENT_MAX_BARS;
    }
    if (has_any && o->ids.count > 1) {
        ent_figure *f = ent_document_figure(d, "nodes", "Each node at the end");
        if (has_errors)
            ent_draft_add(&f->caption, "Estimate less the %s%s", ent_outcome_reference(o).text,
                          o->size > 1 ? ", in its worst component" : "");
        else
            ent_draft_add(&f->caption, "Each node's final estimate%s",
                          o->size > 1 ? ", in component 0" : "");
        ent_draft_add(&f->caption, "%s.", has_bars ? ". Bars: 95% intervals" : "");
        ent_chart_dots(f, dots, o->ids.count, has_errors ? "Error" : "Estimate",
                       has_errors ? "σ" : ent_outcome_unit(o), has_errors);
    }
    free(dots);
}

static void draw_histogram(ent_document *d, const ent_outcome *o)
{
    const json_t *edges = json_object_get(o->summary, "bins");
    const ent_span x = {ent_number_in(edges, 0), ent_number_in(edges, o->size)};
    if (o->ids.count == 0 || isnan(*o->nodes->estimate) || !(x.max > x.min))
        return;
    ent_figure *f = ent_document_figure(d, "histogram", "Histogram of the readings");
    const double offset = ent_span_offset(x);
    ent_span y = {0, 0.01};
    ent_figure_block(f, "bins", "centre, width, the node's share, the central one");
    for (size_t k = 0; k < o->size; k++) {
        const double width = ent_number_in(edges, k + 1) - ent_number_in(edges, k);
        ent_span_add(&y, 1.08 * o->nodes->estimate[k]);
        ent_span_add(&y, 1.08 * o->ml.at[k]);
        ENT_ROW(f, ent_number_in(edges, k) + width / 2 - offset, width, o->nodes->estimate[k],
                o->ml.at[k]);
    }
    ent_draft_add(&f->caption, "Bars: as node %s found it. Dots: the central one.",
                  o->ids.items->id);
    ent_figure_offset_axis(f, "x", x, offset, "Reading", "sensor units");
    ent_figure_axis(f, "y", y, "Readings in a bin (share)");
    ent_figure_say(f,
                   "plot data using 1:3:(0.94 * $2) with boxes linetype 6, \\\n"
                   "     data using 1:4 with points pointtype 7 pointsize 0.7 linecolor rgb ink");
}

static void add_node_row(ent_document *d, const ent_outcome *o, size_t i, size_t k)
{
    const ent_node_outcome *node = &o->nodes[i];
    const double sigma = o->sigma.at[k];
    ent_document_row(d, o->ids.items[i].id);
    if (o->size > 1)
        ent_document_cell(d, "%zu", k);
    ent_document_number(d, ent_against_sigma(node->reading[k], sigma));
    if (node->is_dropped)
        ent_document_cell(d, "dropped out");
    else
        ent_document_number(d, ent_against_sigma(node->estimate[k], sigma));
    if (o->is_clustered) {
        ent_document_number(d, ent_against_sigma(node->predicted[k], sigma));
        ent_document_number(d, node->cluster == ENT_NO_NODE ? ent_rounded((double)NAN, 1)
                                                            : ent_counted(node->cluster, ""));
    } else {
        const double error = (node->estimate[k] - o->ml.at[k]) / sigma;
        ent_document_number(d, ent_rounded(node->is_dropped ? (double)NAN : error, 2));
        ent_document_number(d, ent_rounded(node->uncertainty[k], 2));
    }
}

static void add_nodes(ent_document *d, const ent_outcome *o)
{
    if (o->ids.count == 0)
        return;
    const size_t max = (ENT_MAX_PAGE_ROWS + o->size - 1) / o->size;
    const size_t shown = o->ids.count <= max ? o->ids.count : (max + 1) / 2;
    const bool is_ranked = shown < o->ids.count && !o->is_clustered && isfinite(o->ml.at[0]);
    double *scores = ent_alloc(o->ids.count, sizeof *scores);
    for (size_t i = 0; is_ranked && i < o->ids.count; i++)
        scores[i] = fmax(0, fabs(ent_outcome_error(o, &o->nodes[i], NULL)));
    char *columns = ent_format("Node|%sReading|Estimate|%s", o->size > 1 ? "Component|" : "",
                               o->is_clustered ? "Predicted|Cluster" : "Error (σ)|Uncertainty");
    ent_document_table(d, "Nodes", columns);
    for (size_t row = 0; row < shown; row++) {
        const size_t i = ent_take_greatest(scores, o->ids.count);
        for (size_t k = 0; k < o->size; k++)
            add_node_row(d, o, i, k);
    }
    const char *worst = o->ids.count < o->node_count ? "the worst of an even sample" : "the worst";
    ent_document_end_table(d, shown, o->node_count, is_ranked ? worst : "the first",
                           "summary.json");
    free(columns);
    free(scores);
}

static void add_clusters(ent_document *d, const ent_outcome *o)
{
    const json_t *clusters = json_object_get(o->summary, "clusters");
    const size_t count = json_array_size(clusters);
    if (count == 0)
        return;
    double *sizes = ent_alloc(count, sizeof *sizes);
    for (size_t c = 0; c < count; c++)
        sizes[c] = (double)json_array_size(json_object_get(json_array_get(clusters, c), "nodes"));
    ent_document_table(d, o->size > 1 ? "Clusters, in component 0" : "Clusters",
                       "Cluster|Nodes|Estimate|Predicted|Among them");
    size_t shown = 0;
    for (; shown < count && shown < MAX_CLUSTERS; shown++) {
        const size_t c = ent_take_greatest(sizes, count);
        const json_t *cluster = json_array_get(clusters, c);
        const json_t *members = json_object_get(cluster, "nodes");
        ent_draft name = {0};

        for (size_t i = 0; i < MAX_MEMBERS && json_is_string(json_array_get(members, i)); i++)
            ent_draft_add(&name, "%s%s", i > 0 ? ", " : "",
                          json_string_value(json_array_get(members, i)));
        ent_draft_add(&name, "%s", json_array_size(members) > MAX_MEMBERS ? ", …" : "");
        ent_document_row(d, ent_counted(c, "").text);
        ent_document_number(d, ent_counted(json_array_size(members), ""));
        for (int is_predicted = 0; is_predicted < 2; is_predicted++)
            ent_document_number(
                d, ent_against_sigma(
                       ent_component_at(cluster, is_predicted ? "predicted" : "estimate", 0),
                       o->sigma.at[0]));
        ent_document_cell(d, "%s", name.text);
        free(name.text);
    }
    ent_document_end_table(d, shown, count, "the largest", "summary.json");
    free(sizes);
}

static void add_radios(ent_document *d, const json_t *radios)
{
    if (json_array_size(radios) == 0)
        return;
    ent_document_table(d, "Radios", "URI|Serial|Firmware|Temperature (°C)|Slips");
    size_t shown = 0;
    for (; shown < json_array_size(radios) && shown < ENT_MAX_PAGE_ROWS; shown++) {
        const json_t *radio = json_array_get(radios, shown);
        ent_document_row(d, ent_text_at(radio, "uri"));
        ent_document_cell(d, "%s", ent_text_at(radio, "serial"));
        ent_document_cell(d, "%s", ent_text_at(radio, "firmware"));
        ent_document_number(d, ent_with_decimals(ent_number_at(radio, "temperature_c"), 1));
        ent_document_number(d, ent_counted(ent_count_at(radio, "slips"), ""));
    }
    ent_document_end_table(d, shown, json_array_size(radios), "the first", "summary.json");
}

static void add_plan(ent_document *d, const json_t *summary)
{
    static const char *const rows[][2] = {
        {"gain", "Gain K"},
        {"gain_critical", "Critical gain"},
        {"gain_stable", "Greatest stable gain"},
        {"lambda2", "Connectivity λ₂"},
        {"loop_delay_s", "Loop delay (s)"},
        {"expected_lock_time_s", "Expected lock time (s)"},
        {"average_time_s", "Averaged for (s)"},
        {"left_out_time_s", "Left out (s)"},
        {"air_time_s", "Air time, with calibration (s)"},
        {"wall_time_s", "Wall time (s)"},
    };
    const bool is_model = strcmp(ent_text_at(summary, "backend"), "model") == 0;
    size_t shown = 0;
    for (size_t k = 0; k < ENT_COUNT(rows); k++) {
        const double value = ent_number_at(summary, rows[k][0]);
        const bool is_moot = is_model && strcmp(rows[k][0], "air_time_s") == 0;
        if (isnan(value) || (value == 0 && k > 0) || is_moot)
            continue;
        if (shown++ == 0)
            ent_document_table(d, "Plan and timing", "Quantity|Value");
        ent_document_row(d, rows[k][1]);
        ent_document_number(d, ent_rounded(value, 4));
    }
    if (shown > 0)
        ent_document_end_table(d, shown, shown, "", "");
}

/* Only a run that got as far as its loop has to have one. */
static bool is_calibrated(const ent_outcome *o, const ent_setup *setup)
{
    const ent_scenario *s = &setup->scenario;
    return setup->is_read && ent_backends[s->backend].has_radios && s->radio.calibrate.is_on &&
           ent_uses_link_agc(&s->radio) && !o->is_single_node && o->trace.count > 1;
}

void ent_describe_run(ent_document *d, ent_sources *s, ent_setup *setup)
{
    ent_source_expect(s, "summary.json",
                      "there is no verdict, and any estimates are the last of trace.csv");
    ent_source_expect(s, "trace.csv", "there are no figures against time");
    ent_outcome o;
    ent_outcome_read(&o, s, setup);
    if (is_calibrated(&o, setup))
        ent_source_expect(s, "calibration.json", "there are no figures of the links and clocks");
    json_t *calibration =
        ent_source_json(s, o.is_single_node ? "inputs/calibration.json" : "calibration.json",
                        ENT_CALIBRATION_FORMAT, NULL);
    ent_document_warnings(d, o.summary);
    ent_give_run_verdict(d, &o, setup);
    draw_histogram(d, &o);
    if (o.is_clustered)
        ent_draw_maps(d, &o, setup);
    ent_draw_courses(d, &o, setup);
    if (!o.is_clustered)
        ent_draw_maps(d, &o, setup);
    draw_nodes(d, &o);
    ent_draw_network(d, &o, setup, calibration);
    ent_draw_spectrum(d, s);
    ent_draw_bench(d, calibration);
    add_clusters(d, &o);
    add_nodes(d, &o);
    add_radios(d, json_object_get(o.summary, "radios"));
    add_plan(d, o.summary);
    ent_setup_show(setup, s, d);
    json_decref(calibration);
    ent_outcome_free(&o);
}
