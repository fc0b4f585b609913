/* The page of a noise measurement: a bench's, or a series from another instrument. */
#include "hil/report/html/charts.h"
#include "hil/report/html/drawings.h"
#include "hil/report/html/noise_parts.h"
#include "hil/report/html/subjects.h"

#include <stdlib.h>
#include <string.h>

#define MAX_BARS 16
#define MAX_PREDICTIONS 100

static const char *const causes[] = {"thermal", "quantisation", "phase"};

/* The caller frees it. */
static char *name_of(const json_t *nodes, size_t index)
{
    const json_t *node = json_array_get(nodes, index);
    if (ent_count_at(json_array_get(nodes, json_array_size(nodes) - 1), "component") == 0)
        return ent_copy(ent_text_at(node, "id"));
    return ent_format("%s [%zu]", ent_text_at(node, "id"), ent_count_at(node, "component"));
}

/* The first so many indices: in order if that is all, and otherwise the noisiest. The caller frees
 * them. */
static size_t *chosen(const json_t *nodes, size_t max)
{
    const size_t count = json_array_size(nodes);
    double *scores = ent_alloc(count, sizeof *scores);
    size_t *indices = ent_alloc(max, sizeof *indices);
    for (size_t i = 0; i < count && count > max; i++)
        scores[i] = fmax(0, ent_number_at(json_array_get(nodes, i), "variance"));
    for (size_t k = 0; k < max && k < count; k++)
        indices[k] = ent_take_greatest(scores, count);
    free(scores);
    return indices;
}

static double budget_of(const json_t *node, size_t cause)
{
    return ent_number_at(json_object_get(node, "budget"), causes[cause]);
}

static double share_percent(const json_t *node, size_t cause)
{
    return 100 * budget_of(node, cause) /
           (budget_of(node, 0) + budget_of(node, 1) + budget_of(node, 2));
}

static void draw_budget(ent_document *d, const json_t *nodes)
{
    const size_t count = json_array_size(nodes) < MAX_BARS ? json_array_size(nodes) : MAX_BARS;
    size_t *indices = chosen(nodes, MAX_BARS);
    ent_figure *f = ent_document_figure(d, "budget", "Noise budget");
    double max = 0;
    ent_figure_block(f, "budget", "name, row, thermal, quantisation, phase");
    for (size_t row = 0; row < count; row++) {
        const json_t *node = json_array_get(nodes, indices[row]);
        const double parts[] = {(double)row + 1, fmax(0, budget_of(node, 0)),
                                fmax(0, budget_of(node, 1)), fmax(0, budget_of(node, 2))};
        char *name = name_of(nodes, indices[row]);
        ent_figure_text(f, name, ENT_LONGEST_ROW_NAME);
        ent_figure_row(f, parts, ENT_COUNT(parts));
        max = fmax(max, parts[1] + parts[2] + parts[3]);
        free(name);
    }
    free(indices);
    if (!(max > 0 && max < 1e300)) {
        ent_document_withdraw_figure(d);
        return;
    }
    ent_draft_add(&f->caption, "The open loop's variance by its cause%s.",
                  count < json_array_size(nodes) ? ", for the noisiest nodes" : "");
    ent_chart_name_rows(f, count);
    ent_figure_axis(f, "x", (ent_span){0, 1.05 * max}, "Variance ((rad/s)²)");
    ent_figure_key(f, 3, 12);
    ent_figure_say(f, "plot data using 3:2:(0):3:($2 - 0.35):($2 + 0.35):ytic(1) with boxxyerror "
                      "title 'Thermal', \\\n"
                      "     data using 3:2:3:($3 + $4):($2 - 0.35):($2 + 0.35) with boxxyerror "
                      "title 'Quantisation', \\\n"
                      "     data using 3:2:($3 + $4):($3 + $4 + $5):($2 - 0.35):($2 + 0.35) with "
                      "boxxyerror title 'Phase'");
}

static void draw_prediction(ent_document *d, const json_t *predictions)
{
    static const char *const keys[] = {"average_s", "error_sigma", "noise_sigma", "bias_sigma"};
    ent_figure *f = ent_document_figure(d, "prediction", "Predicted error");
    ent_span spans[2] = {ENT_NO_SPAN, ENT_NO_SPAN};
    ent_figure_block(f, "prediction", "average_s, error, noise, bias; in sigma");
    for (size_t k = 0; k < json_array_size(predictions) && k < MAX_PREDICTIONS; k++) {
        double row[ENT_COUNT(keys)];
        for (size_t column = 0; column < ENT_COUNT(keys); column++) {
            row[column] = ent_number_at(json_array_get(predictions, k), keys[column]);
            ent_span_add_positive(&spans[column > 0], row[column]);
        }
        ent_figure_row(f, row, ENT_COUNT(row));
    }
    if (isnan(spans[0].min) || isnan(spans[1].min)) {
        ent_document_withdraw_figure(d);
        return;
    }
    ent_draft_add(&f->caption, "A node's rms distance from the ML estimate, after averaging.");
    ent_figure_log_axis(f, "x", spans[0], "Averaging time (s)");
    ent_figure_log_axis(f, "y", spans[1], "Error (σ)");
    ent_figure_key(f, 3, 6);
    ent_figure_say(f,
                   "plot data using 1:2 with linespoints linetype 1 title 'Total', \\\n"
                   "     data using 1:3 with lines linetype 2 dashtype (5, 3) title 'Noise', \\\n"
                   "     data using 1:4 with lines linetype 3 dashtype (2, 3) title 'Bias'");
}

static void add_nodes(ent_document *d, const json_t *nodes)
{
    size_t *indices = chosen(nodes, ENT_MAX_PAGE_ROWS);
    ent_document_table(d, "Nodes",
                       "Node|Open rms (rad/s)|Closed rms (rad/s)|A link's noise (mrad)|"
                       "Thermal (%)|Quantisation (%)|Phase (%)");
    size_t shown = 0;
    for (; shown < json_array_size(nodes) && shown < ENT_MAX_PAGE_ROWS; shown++) {
        const json_t *node = json_array_get(nodes, indices[shown]);
        char *name = name_of(nodes, indices[shown]);
        ent_document_row(d, name);
        ent_document_number(d, ent_rounded(sqrt(ent_number_at(node, "variance")), 3));
        ent_document_number(
            d, ent_rounded(sqrt(ent_number_at(json_object_get(node, "closed"), "variance")), 3));
        ent_document_number(d, ent_rounded(1e3 * ent_number_at(node, "link_noise_rad"), 3));
        for (size_t cause = 0; cause < ENT_COUNT(causes); cause++)
            ent_document_number(d, ent_with_decimals(share_percent(node, cause), 1));
        free(name);
    }
    ent_document_end_table(d, shown, json_array_size(nodes), "the noisiest", "noise.json");
    free(indices);
}

static void add_allan(ent_document *d, const json_t *series, const char *title)
{
    static const char *const types[] = {"random-walk FM", "flicker FM", "white FM", "flicker PM",
                                        "white PM"};
    static const char *const keys[] = {"oadev", "oadev_low", "oadev_high", "adev", "mdev"};
    const json_t *allan = json_object_get(series, "allan");
    if (json_array_size(allan) == 0)
        return;
    ent_document_table(d, title, "τ (s)|Overlapping|68% from|to|Allan|Modified|Noise");
    size_t shown = 0;
    for (; shown < json_array_size(allan) && shown < ENT_MAX_PAGE_ROWS; shown++) {
        const json_t *row = json_array_get(allan, shown);
        const double alpha = ent_number_at(row, "alpha");
        ent_document_row(d, ent_rounded(ent_number_at(row, "tau_s"), 6).text);
        for (size_t k = 0; k < ENT_COUNT(keys); k++)
            if (isnan(ent_number_at(row, keys[k])))
                ent_document_cell(d, "–");
            else
                ent_document_cell(d, "%.3e", ent_number_at(row, keys[k]));
        ent_document_cell(
            d, "%s",
            fabs(alpha) <= 2 && !isnan(ent_number_at(row, "oadev")) ? types[(int)alpha + 2] : "–");
    }
    ent_document_end_table(d, shown, json_array_size(allan), "the first", "noise/allan.csv");
}

/* Returns whether it ended well. */
static bool give_status(ent_document *d, const json_t *noise)
{
    static const char *const endings[][3] = {
        {"not-locked", "Not locked", "The closed loop did not lock, so no error is predicted"},
        {"interrupted", "Interrupted", "The measurement was interrupted"},
        {"failed", "Failed", "The measurement failed"},
        {"", "Incomplete", "This measurement left no verdict"},
    };
    d->status = "Measured";
    d->mood = ENT_MOOD_GOOD;
    for (size_t k = 0; k < ENT_COUNT(endings); k++)
        if (strcmp(ent_text_at(noise, "status"), endings[k][0]) == 0) {
            d->status = endings[k][1];
            d->mood = k % 2 == 0 ? ENT_MOOD_BAD : ENT_MOOD_DOUBTFUL;
            ent_draft_add(&d->headline, "%s", endings[k][2]);
        }
    if (*ent_text_at(noise, "error"))
        ent_draft_add(&d->lead, "The error: %s ", ent_text_at(noise, "error"));
    return d->mood == ENT_MOOD_GOOD;
}

/* The one for the averaging time nearest to a second. */
static const json_t *usual_prediction(const json_t *predictions)
{
    const json_t *best = json_array_get(predictions, 0);
    const json_t *p;
    for (size_t k = 0; (p = json_array_get(predictions, k)); k++)
        if (fabs(log(ent_number_at(p, "average_s"))) < fabs(log(ent_number_at(best, "average_s"))))
            best = p;
    return best;
}

static void give_bench_verdict(ent_document *d, const json_t *noise, const json_t *noisiest,
                               const char *name)
{
    const json_t *usual = usual_prediction(json_object_get(noise, "prediction"));
    const bool is_good = give_status(d, noise);
    if (is_good && usual)
        ent_draft_add(&d->headline, "The radios add an error of %s σ to a %s s average",
                      ent_rounded(ent_number_at(usual, "error_sigma"), 2).text,
                      ent_rounded(ent_number_at(usual, "average_s"), 3).text);
    else if (is_good)
        ent_draft_add(&d->headline, "The coupling noise was measured");
    size_t main_cause = 0;
    for (size_t cause = 1; cause < ENT_COUNT(causes); cause++)
        main_cause =
            budget_of(noisiest, cause) > budget_of(noisiest, main_cause) ? cause : main_cause;
    if (isfinite(share_percent(noisiest, main_cause)))
        ent_draft_add(&d->lead, "Node %s is the noisiest, and %.0f%% of its variance is %s noise. ",
                      name, share_percent(noisiest, main_cause), causes[main_cause]);
    if (usual)
        ent_draft_add(&d->lead, "σ is the ML estimate's own standard deviation.");
    const json_t *link = json_object_get(noise, "link");
    ent_document_quantity(d, "Noisiest, rms", sqrt(ent_number_at(noisiest, "variance")), 3,
                          "rad/s");
    ent_document_quantity(d, "A usual link's noise", 1e3 * ent_number_at(link, "noise_rad"), 3,
                          "mrad");
    ent_document_quantity(d, "Bias", ent_number_at(usual, "bias_sigma"), 2, "σ");
    ent_document_quantity(
        d, "Recorded", ent_number_at(noisiest, "count") / ent_number_at(noise, "rate_hz"), 3, "s");
    if (ent_count_at(noise, "slips") > 0)
        ent_document_fact(d, "Slips", "%zu", ent_count_at(noise, "slips"));
}

static void describe_bench(ent_document *d, ent_sources *s, ent_setup *setup, const json_t *noise)
{
    const json_t *nodes = json_object_get(noise, "nodes");
    size_t *noisiest = chosen(nodes, 1);
    const json_t *series = json_array_get(nodes, *noisiest);
    char *name = name_of(nodes, *noisiest);
    char *subject = ent_format("node %s, the noisiest", name);
    char *title = ent_format("Allan deviation of node %s, in rad/s", name);
    give_bench_verdict(d, noise, series, name);
    ent_document_fact(d, "Backend", "%s", ent_setup_backend(setup, noise));
    draw_prediction(d, json_object_get(noise, "prediction"));
    draw_budget(d, nodes);
    ent_draw_portrait(d, series, nodes, "rad/s", subject);
    json_t *calibration = ent_source_json(s, "calibration.json", ENT_CALIBRATION_FORMAT, NULL);
    ent_setup_load(setup, s, ENT_TO_MEASURE, json_array_size(nodes));
    ent_draw_network(d, NULL, setup, calibration);
    ent_draw_spectrum(d, s);
    ent_draw_bench(d, calibration);
    if (series)
        add_nodes(d, nodes);
    add_allan(d, series, title);
    ent_setup_show(setup, s, d);
    json_decref(calibration);
    free(title);
    free(subject);
    free(name);
    free(noisiest);
}

static void describe_series(ent_document *d, const json_t *series)
{
    const json_t *allan = json_object_get(series, "allan");
    const json_t *best = NULL;
    const json_t *row;
    for (size_t k = 0; (row = json_array_get(allan, k)); k++)
        if (ent_number_at(row, "oadev") >= 0 &&
            !(ent_number_at(row, "oadev") >= ent_number_at(best, "oadev")))
            best = row;
    /* Phases are in seconds, so their frequencies are fractional. */
    const bool is_phase = strcmp(ent_text_at(series, "kind"), "phase") == 0;
    if (give_status(d, series) && best)
        ent_draft_add(&d->headline, "The Allan deviation is least at %s s: %s",
                      ent_rounded(ent_number_at(best, "tau_s"), 4).text,
                      ent_rounded(ent_number_at(best, "oadev"), 3).text);
    else if (!d->headline.text)
        ent_draft_add(&d->headline, "The series has no Allan deviation at these averaging times");
    if (best)
        ent_draft_add(
            &d->lead, "That is of the %s from %s s to %s s. Deviations are %s.",
            ent_counted(json_array_size(allan), "averaging time").text,
            ent_rounded(ent_number_at(json_array_get(allan, 0), "tau_s"), 4).text,
            ent_rounded(ent_number_at(json_array_get(allan, json_array_size(allan) - 1), "tau_s"),
                        4)
                .text,
            is_phase ? "of the fractional frequency" : "in the series' own units");
    ent_document_quantity(d, "Frequencies", ent_number_at(series, "count"), 9, "");
    ent_document_quantity(d, "Gaps", ent_number_at(series, "gaps"), 9, "");
    ent_document_quantity(d, "Rate", ent_number_at(series, "rate_hz"), 6, "Hz");
    ent_document_quantity(d, "Mean", ent_number_at(series, "mean"), 12, "");
    ent_document_quantity(d, "Standard deviation", sqrt(ent_number_at(series, "variance")), 4, "");
    ent_draw_portrait(d, series, NULL, is_phase ? "s/s" : "series units",
                      "the series' frequencies");
    add_allan(d, series, "Allan deviation");
    if (*ent_text_at(series, "kind"))
        ent_document_setting(d, "kind", ent_text_at(series, "kind"));
}

void ent_describe_noise(ent_document *d, ent_sources *s, ent_setup *setup)
{
    ent_source_expect(s, "noise.json", "there is no verdict, and the figures are from noise/");
    json_t *noise = ent_source_json(s, "noise.json", ENT_NOISE_FORMAT, NULL);
    noise = noise ? noise : json_object();
    if (json_array_size(json_object_get(noise, "nodes")) == 0 &&
        !json_object_get(noise, "histogram"))
        json_object_update_new(noise, ent_noise_from_sheets(s));
    ent_document_warnings(d, noise);
    if (json_object_get(noise, "nodes") || (setup->is_read && !json_object_get(noise, "kind")))
        describe_bench(d, s, setup, noise);
    else
        describe_series(d, noise);
    json_decref(noise);
}
