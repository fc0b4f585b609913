/* The page of a run, or of one node's part in it. */
#include "hil/report/html/page_private.h"

#define MAX_CLUSTERS 12
#define MAX_COMPONENTS 4 /* of a vector in a sentence */
#define FAR_SIGMA 0.5    /* an error that adds a quarter to the estimate's variance */
#define MIN_MAP_NODES 16
#define MAX_OUTLINED 10000
#define MAP_LEFT_PX 70

static const char locked_lead[] =
    "The estimate is the frequency that the nodes agreed on, in the readings' unit. "
    "[{?has_dropped}The rest dropped out. ][{farthest} is {error_sigma:.2r} σ from the "
    "{reference}, which is what one computer would find from all the readings. σ is that value's "
    "own standard deviation.][{?is_single_node}{!error_sigma}This node agrees with its neighbours. "
    "It "
    "has only its own reading, so there is no ML estimate to compare with.]";

static const ent_verdict verdicts[] = {
    {"Locked", "doubtful",
     "{?status=locked}{?is_far}{subject} locked[ on {mean}], but away from the {reference}",
     locked_lead},
    {"Locked", "good", "{?status=locked}{subject} locked[ on {mean}]", locked_lead},
    {"Clustered", "neutral",
     "{?status=clustered}{subject} [{?is_single_node}is in clusters][{!is_single_node}settled "
     "into {cluster_count}]",
     "[{?is_under_critical}The gain of {gain:.4r} is under the critical {gain_critical:.4r}, so]"
     "[{!is_under_critical}At so low a gain] the nodes were not meant to agree.[ The theory "
     "predicts each estimate to within {prediction_error:.2r} of the readings' range.]"},
    {"Not locked", "bad", "{?status=not-locked}{subject} did not lock",
     "[{!access=shared}Each estimate is a node's own average over the run's last half, and is not "
     "the network's answer.]"
     "[{?access=shared}The table has each node's state. A node that is not locked gives its last "
     "rate, which is not the network's answer.]"},
    {"Interrupted", "doubtful", "{?status=interrupted}The run was interrupted",
     "It had not ended when its files were last written. These are the results so far."},
    {"Failed", "bad", "{?status=failed}The run failed", ""},
    {"Incomplete", "doubtful", "This run left no verdict",
     "The page shows what its other files hold."},
};

static const ent_fact facts[] = {
    {"[{?is_ml}ML estimate][{!is_ml}Centralized {statistic}]", "{central_value}"},
    {"its σ", "{?central_value}{central_sigma}"},
    {"true extreme", "{approximation.exact:.10r}"},
    {"worst error", "{!status=clustered}{error_sigma:.2r} σ"},
    {"locked after", "{!status=clustered}{lock_time_s:.3r} s"},
    {"loop closed for", "{?loop_time_s}{loop_time_s:.3r} s"},
    {"slips", "{?slips}{slips}"},
    {"shared band", "{?access=shared}{bandwidth_hz*1e-3:.0f} kHz"},
    {"central aids", "{aid_count}"},
    {"backend", "{backend_name}"},
    {0},
};

static const ent_fact plan_facts[] = {
    {"central aids", "{aid_names}"},
    {"gain K", "{gain:.4r}"},
    {"critical gain, under which no lock", "{?gain_critical}{gain_critical:.4r}"},
    {"greatest stable gain", "{?gain_stable}{gain_stable:.4r}"},
    {"connectivity λ₂", "{?lambda2}{lambda2:.4r}"},
    {"loop delay", "{?loop_delay_s}{loop_delay_s:.4r} s"},
    {"expected lock time", "{?expected_lock_time_s}{expected_lock_time_s:.4r} s"},
    {"averaged for", "{?average_time_s}{average_time_s:.4r} s"},
    {"left out for slips and holdover", "{?left_out_time_s}{left_out_time_s:.4r} s"},
    {"time on the air[{!access=shared}, with calibration]", "{?samples}{air_time_s:.4r} s"},
    {"time by the wall clock", "{?wall_time_s}{wall_time_s:.4r} s"},
    {0},
};

static const ent_table_column pluto_columns[] = {
    {"URI", "{uri}", NULL},
    {"serial", "{serial}", NULL},
    {"firmware", "{firmware}", NULL},
    {"temperature/°C", "{temperature_c:.1f}", NULL},
    {"slips", "{slips:#}", "breaks in the radio's stream of samples"},
    {0},
};

/* As text, such as "(1.5, 2.0)"; or not at all, if it is not known. */
static void put_vector(const ent_outcome *o, const char *key, ent_vector v)
{
    if (o->size == 0 || isnan(v.at[0]))
        return;
    ent_strbuf text = {0};
    ent_add(&text, "%s", o->size > 1 ? "(" : "");
    for (size_t k = 0; k < o->size && k < MAX_COMPONENTS; k++)
        ent_add(&text, "%s%s", k > 0 ? ", " : "", ent_against_sigma(v.at[k], o->sigma.at[k]).text);
    ent_add(&text, "%s%s", o->size > MAX_COMPONENTS ? ", …" : "", o->size > 1 ? ")" : "");
    ent_put_text(o->summary, key, text.text);
    free(text.text);
}

static ent_vector mean_estimate(const ent_outcome *o)
{
    ent_vector mean = ent_vector_of((double)NAN);
    for (size_t k = 0; k < o->size; k++) {
        ent_tally estimates = {0};
        for (const ent_node_outcome *node = o->nodes; node < o->nodes + o->ids.count; node++)
            ent_tally_add(&estimates, node->is_dropped ? (double)NAN : node->estimate[k]);
        mean.at[k] = estimates.count > 0 ? estimates.mean : (double)NAN;
    }
    return mean;
}

static ent_phrase subject_of(const ent_outcome *o, size_t dropped)
{
    const ent_phrase all = ent_counted(o->node_count, "node");
    if (o->node_count == 1 && o->ids.count == 1)
        return ent_phrase_of("Node %s", o->ids.items->id);
    if (dropped > 0 && o->ids.count == o->node_count)
        return ent_phrase_of("%s of %s", ent_counted(o->node_count - dropped, "").text, all.text);
    return o->node_count > 0 ? all : ent_phrase_of("The nodes");
}

/* Earlier releases did not list them. */
static void put_central_aids(json_t *summary)
{
    const json_t *aids = json_object_get(summary, "central_aids");
    if (!json_is_array(aids))
        return;
    const size_t count = json_array_size(aids);
    ent_strbuf names = {0};
    for (size_t k = 0; k < count; k++)
        ent_add(&names, "%s%s", k > 0 ? ", " : "", ent_text_at(json_array_get(aids, k), ""));
    ent_put_text(summary, "aid_count", count > 0 ? ent_counted(count, "").text : "None");
    ent_put_text(summary, "aid_names", count > 0 ? names.text : "none");
    free(names.text);
}

/* Adds to the summary what the verdicts and the facts above need. */
static void annotate(const ent_outcome *o)
{
    json_t *summary = o->summary;
    size_t dropped = 0;
    double worst_sigma = (double)NAN;
    for (const ent_node_outcome *node = o->nodes; node < o->nodes + o->ids.count; node++) {
        dropped += node->is_dropped;
        worst_sigma = fmax(worst_sigma, fabs(ent_outcome_error(o, node, NULL)));
    }
    if (!json_object_get(summary, "error_sigma"))
        ent_put_real(summary, "error_sigma", worst_sigma);
    ent_put_text(summary, "subject", subject_of(o, dropped).text);
    ent_put_text(summary, "farthest", o->node_count == 1 ? "It" : "The farthest node");
    ent_put_text(summary, "reference", o->reference.text);
    ent_put_text(summary, "cluster_count",
                 ent_filled("{clusters:#cluster}", summary, "clusters").text);
    ent_put_flag(summary, "is_ml", o->is_ml);
    ent_put_flag(summary, "has_dropped", dropped > 0);
    ent_put_flag(summary, "is_single_node", o->is_single_node);
    ent_put_flag(summary, "is_far", ent_real_at(summary, "error_sigma") > FAR_SIGMA);
    ent_put_flag(summary, "is_under_critical",
                 ent_real_at(summary, "gain") < ent_real_at(summary, "gain_critical"));
    put_central_aids(summary);
    put_vector(o, "mean", mean_estimate(o));
    put_vector(o, "central_value", o->ml);
    put_vector(o, "central_sigma", o->sigma);
}

/* Where there is one answer, each node's distance from it; or else each node's estimate. */
static void draw_nodes(ent_page *p, const ent_outcome *o)
{
    if (o->ids.count < 2)
        return;
    const bool has_errors = !o->is_clustered && isfinite(o->ml.at[0]);
    ent_node_dot *dots = ent_alloc(o->ids.count, sizeof *dots);
    for (size_t i = 0; i < o->ids.count; i++) {
        const ent_node_outcome *node = &o->nodes[i];
        size_t k = 0;
        const double value = has_errors ? ent_outcome_error(o, node, &k) : *node->estimate;
        dots[i] = (ent_node_dot){node->id, node->number, value,
                                 ENT_INTERVAL_95 * node->uncertainty[k] /
                                     (has_errors ? o->sigma.at[k] : 1)};
    }
    ent_figure *f = ent_page_figure(p, "nodes", "Each node at the end");
    if (has_errors)
        ent_add(&f->caption, "Estimate less the %s%s.", o->reference.text,
                o->size > 1 ? ", in its worst component" : "");
    else
        ent_add(&f->caption, "Each node's final estimate%s.",
                o->size > 1 ? ", in component 0" : "");
    ent_chart_dots(f, dots, o->ids.count, has_errors ? "Error" : "Estimate",
                   has_errors ? "σ" : o->unit, has_errors);
    free(dots);
}

static void draw_histogram(ent_page *p, const ent_outcome *o)
{
    const json_t *edges = json_object_get(o->summary, "bins");
    const ent_span x = {ent_real_in(edges, 0), ent_real_in(edges, o->size)};
    if (o->ids.count == 0 || isnan(*o->nodes->estimate) || !(x.max > x.min))
        return;
    ent_figure *f = ent_page_figure(p, "histogram", "Histogram of the readings");
    const double offset = ent_span_offset(x);
    ent_figure_block(f, "bins", "centre, width, the node's share, the centralized one");
    for (size_t k = 0; k < o->size; k++) {
        const double width = ent_real_in(edges, k + 1) - ent_real_in(edges, k);
        ENT_ROW(f, ent_real_in(edges, k) + width / 2 - offset, width, o->nodes->estimate[k],
                o->ml.at[k]);
    }
    const ent_span shares = ent_figure_span(f, 2, 3);
    ent_add(&f->caption, "Bars: as node %s found it. Dots: from all readings.", o->ids.items->id);
    ent_figure_offset_axis(f, "x", x, offset, "Reading", "sensor units");
    ent_figure_axis(f, "y", (ent_span){fmin(0, 1.08 * shares.min), fmax(0.01, 1.08 * shares.max)},
                    "Readings in a bin (share)");
    ent_figure_plot(f, NULL, "data using 1:3:(0.94 * $2) with boxes linetype 6");
    ent_figure_plot(f, NULL,
                    "data using 1:4 with points pointtype 7 pointsize 0.7 linecolor rgb ink");
}

static bool are_apart(const ent_outcome *o, size_t a, size_t b)
{
    return b < o->ids.count && islessgreater(o->nodes[a].cluster, o->nodes[b].cluster);
}

/* Draws a cell's right edge, and its upper one, where the next cell is in another cluster. */
static void plot_borders(ent_figure *f, const ent_outcome *o, size_t columns)
{
    ent_figure_block(f, "borders", "column, row, and the stroke's extent in each");
    const size_t before = f->data.size;
    for (size_t i = 0; i < o->ids.count; i++) {
        const double x = (double)(i % columns) + 1.5;
        const double y = floor((double)i / (double)columns) + 1.5;
        if ((i + 1) % columns != 0 && are_apart(o, i, i + 1))
            ENT_ROW(f, x, y, 0, -1);
        if (are_apart(o, i, i + columns))
            ENT_ROW(f, x, y, -1, 0);
    }
    if (f->data.size == before)
        return;
    ent_add(&f->caption, " White lines part the clusters.");
    ent_figure_plot(f, NULL,
                    "data index 'borders' with vectors nohead linecolor rgb 'white' linewidth 0.6");
}

static void draw_map(ent_page *p, const ent_outcome *o, size_t columns, bool of_readings)
{
    const size_t rows = (o->node_count + columns - 1) / columns;
    ent_span span = ENT_NO_SPAN;
    size_t known = 0;
    for (const ent_node_outcome *node = o->nodes; node < o->nodes + o->ids.count; node++) {
        ent_span_add(&span, of_readings ? *node->reading : *node->estimate);
        known += isfinite(of_readings ? *node->reading : *node->estimate) != 0;
        if (o->is_clustered) /* one colour then means one value in both maps */
            ent_span_add(&span, *node->reading);
    }
    if (2 * known <= o->ids.count)
        return;
    const char *title = o->is_clustered ? "Map of the clusters" : "Map of the estimates";
    ent_figure *f = ent_page_figure(p, of_readings ? "reading-map" : "estimate-map",
                                    of_readings ? "Map of the readings" : title);
    ent_raster r = ent_raster_of(columns, rows, ent_stride(o->node_count, o->ids.count));
    for (const ent_node_outcome *node = o->nodes; node < o->nodes + o->ids.count; node++)
        ent_raster_add(&r, node->number % columns, node->number / columns,
                       of_readings ? *node->reading : *node->estimate);
    ent_add(&f->caption, "%s%s.",
            of_readings ? "What each node of the grid measured" : "Where each node ended",
            o->size > 1 ? ", in component 0" : "");
    if (r.side > 1)
        ent_add(&f->caption, " Each dot is a mean over %zu by %zu.", r.side, r.side);
    const double offset = ent_span_offset(span);
    const ent_span of_means = ent_raster_plot(&r, f, offset);
    span = r.side > 1 ? of_means : span;
    if (!of_readings && o->is_clustered && o->ids.count == o->node_count &&
        o->node_count <= MAX_OUTLINED)
        plot_borders(f, o, columns);
    const double height_px = (ENT_MAP_RIGHT_PX - MAP_LEFT_PX) * (double)rows / (double)columns;
    ent_chart_frame(f, MAP_LEFT_PX, ENT_MAP_BOTTOM_PX, fmin(320, fmax(220, height_px)));
    ent_chart_colour_bar(f, span, offset, of_readings ? "Reading" : "Estimate", o->unit);
    ent_chart_number_axis(f, "x", columns, "Column of the grid");
    ent_chart_number_axis(f, "y", rows, "Row of the grid");
    ent_figure_command(f, "unset grid");
}

/* A grid's readings and estimates as pictures, like the paper's Fig. 4. */
static void draw_maps(ent_page *p, const ent_outcome *o)
{
    const size_t columns = ent_grid_columns(&p->scenario, o->node_count);
    if (columns < 2 || columns >= o->node_count || o->ids.count < MIN_MAP_NODES)
        return;
    draw_map(p, o, columns, true);
    draw_map(p, o, columns, false);
}

/* Of many nodes, those farthest from the centralized estimate. */
static void add_nodes(ent_page *p, const ent_outcome *o)
{
    if (o->ids.count == 0)
        return;
    const size_t max = (ENT_MAX_PAGE_ROWS + o->size - 1) / o->size;
    const size_t shown = o->ids.count <= max ? o->ids.count : (max + 1) / 2;
    const bool is_ranked = shown < o->ids.count && !o->is_clustered && isfinite(o->ml.at[0]);
    double *scores = ent_alloc(o->ids.count, sizeof *scores);
    for (size_t i = 0; is_ranked && i < o->ids.count; i++)
        scores[i] = fmax(0, fabs(ent_outcome_error(o, &o->nodes[i], NULL)));
    json_t *rows = json_array();
    const ent_vector ml = o->is_clustered ? ent_vector_of((double)NAN) : o->ml;
    for (size_t k = 0; k < shown; k++)
        ent_add_node_rows(rows, &o->nodes[ent_take_greatest(scores, o->ids.count)], o->size, &ml,
                          &o->sigma);
    const char *worst = o->ids.count < o->node_count ? "the worst of an even sample" : "the worst";
    ent_page_selection(p, "Nodes", ent_node_columns, rows, o->node_count * o->size,
                       is_ranked ? worst : "the first");
    free(scores);
}

static json_t *describe(ent_page *p)
{
    ent_source_expect(p, "summary.json",
                      "there is no verdict, and any estimates are the last of trace.csv");
    ent_source_expect(p, "trace.csv", "there are no figures against time");
    ent_outcome o;
    ent_outcome_read(&o, p);
    /* Only a run that got as far as its loop has to have one. */
    if (p->scenario.calibrates && !o.is_single_node && o.trace.count > 1)
        ent_source_expect(p, "calibration.json", "there are no figures of the links and clocks");
    const json_t *calibration =
        ent_source_json(p, o.is_single_node ? "inputs/calibration.json" : "calibration.json",
                        ENT_CALIBRATION_FORMAT, NULL);
    annotate(&o);

    draw_histogram(p, &o);
    if (o.is_clustered)
        draw_maps(p, &o);
    ent_draw_timeseries(p, &o);
    ent_draw_band(p);
    if (!o.is_clustered)
        draw_maps(p, &o);
    draw_nodes(p, &o);
    ent_draw_network(p, &o, calibration);
    ent_draw_spectrum(p);
    ent_draw_calibration(p, calibration);

    ent_page_selection(p, "Clusters", ent_cluster_columns,
                       ent_cluster_rows(o.summary, MAX_CLUSTERS),
                       ent_count_at(o.summary, "clusters"), "the largest");
    add_nodes(p, &o);
    ent_page_table(p, "Radios", pluto_columns, json_object_get(o.summary, "radios"));
    ent_outcome_free(&o);
    return o.summary;
}

const ent_page_kind ent_run_page = {"run", describe,   verdicts,
                                    facts, plan_facts, {"summary.json", "trace.csv"}};
