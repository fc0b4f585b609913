/* The CSV files of a folder. The long ones are written straight from the results, row by row. */
#include "hil/report/views.h"

#include "hil/base/parse.h"
#include "hil/report/folder.h"

#include <stdlib.h>
#include <string.h>

/* A user's text. A leading apostrophe keeps a spreadsheet from taking it for a formula. */
static void add_text_cell(ent_strbuf *csv, const char *text)
{
    double unused;
    const bool is_formula =
        *text && strchr("=+-@\t\r'", *text) && !ent_parse_number(text, '.', &unused);
    const bool is_quoted = strpbrk(text, ",;\"\t\r\n");
    ent_append(csv, "\"", is_quoted);
    ent_append(csv, "'", is_formula);
    for (; *text; text++)
        ent_append(csv, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    ent_append(csv, "\"", is_quoted);
}

/* A comma, then the number unless it is not finite. */
static void add_number_cell(ent_strbuf *csv, double value, int digits)
{
    if (isfinite(value))
        ent_add(csv, ",%.*g", digits, value);
    else
        ent_append(csv, ",", 1);
}

ent_phrase ent_trace_time(const ent_result *run, double time_s)
{
    return ent_phrase_of(run->plan.config.backend->has_radios ? "%.6f," : "%.9g,", time_s);
}

void ent_add_trace_rows(ent_strbuf *csv, const ent_answer *a, const char *time, size_t node,
                        const double *values)
{
    const bool has_radios = a->run->plan.config.backend->has_radios;
    const ent_vector estimate = ent_answer_at(a, values, 0);
    for (size_t k = 0; k < a->size; k++) {
        /* Enough for a millionth of sigma on radios, and a thousandth of that on the model. */
        const double digits =
            (has_radios ? 8 : 11) + fmax(0, log10(fabs(estimate.at[k]) / a->sigma.at[k]));
        ent_append(csv, time, strlen(time));
        add_text_cell(csv, a->sensors->items[node].id);
        ent_add(csv, ",%zu", k);
        add_number_cell(csv, estimate.at[k], (int)fmin(17, digits));
        ent_append(csv, "\n", 1);
    }
}

int ent_write_trace_csv(const char *folder, const ent_result *run, ent_messages *m)
{
    const ent_trace *t = &run->trace;
    const ent_answer a = ent_answer_of(run->plan.problem, run);
    ent_strbuf csv = {0};
    ent_add(&csv, ENT_TRACE_COLUMNS "\n");
    const double *rate_rad_s = t->rates_rad_s;
    for (size_t instant = 0; instant < t->count; instant++) {
        const ent_phrase time = ent_trace_time(run, t->times_s[instant]);
        for (size_t i = 0; i < t->node_count; i++) {
            const size_t node = run->first_node + i * t->stride;
            ent_vector values;
            for (size_t k = 0; k < t->dimension; k++)
                values.at[k] = ent_plan_value(&run->plan, k, *rate_rad_s++);
            /* The first instant has the readings themselves. */
            ent_add_trace_rows(&csv, &a, time.text, node,
                               instant == 0 ? a.sensors->items[node].value : values.at);
        }
    }
    return ent_folder_put_text(folder, "trace.csv", csv.text, m);
}

enum { ALLAN, SPECTRUM, HISTOGRAM, NOISE_FILES };

/* Each row starts with the labels, which tell one series of a bench from another. */
static void add_series(ent_strbuf csv[NOISE_FILES], const char *labels, const json_t *series)
{
    const json_t *allan = json_object_get(series, "allan");
    for (size_t k = 0; k < json_array_size(allan); k++) {
        ent_add(&csv[ALLAN], "%s", labels);
        ent_fill(&csv[ALLAN],
                 "{tau_s:.9g},{alpha},[{adev:.9g}],[{adev_low:.5g}],[{adev_high:.5g}],"
                 "[{oadev:.9g}],[{oadev_low:.5g}],[{oadev_high:.5g}],"
                 "[{mdev:.9g}],[{mdev_low:.5g}],[{mdev_high:.5g}]\n",
                 json_array_get(allan, k));
    }
    const json_t *frequencies_hz = ent_json_at(series, "spectrum.frequency_hz");
    const json_t *densities = ent_json_at(series, "spectrum.density");
    for (size_t k = 0; k < json_array_size(densities); k++) {
        ent_add(&csv[SPECTRUM], "%s%.9g", labels, ent_real_in(frequencies_hz, k));
        add_number_cell(&csv[SPECTRUM], ent_real_in(densities, k), 7);
        ent_add(&csv[SPECTRUM], "\n");
    }
    const json_t *counts = ent_json_at(series, "histogram.counts");
    for (size_t k = 0; k < json_array_size(counts); k++) {
        ent_add(&csv[HISTOGRAM], "%s%.0f", labels, ent_real_in(counts, k));
        for (size_t edge = k; edge <= k + 1; edge++)
            add_number_cell(&csv[HISTOGRAM],
                            ent_real_in(ent_json_at(series, "histogram.edges"), edge), 15);
        ent_add(&csv[HISTOGRAM], "\n");
    }
}

int ent_write_noise_csv(const char *folder, const json_t *noise, ent_messages *m)
{
    static const char *const files[NOISE_FILES][2] = {
        {"noise/allan.csv",
         "tau_s,alpha,adev,adev_low,adev_high,oadev,oadev_low,oadev_high,mdev,mdev_low,mdev_high"},
        {"noise/spectrum.csv", "frequency_hz,density"},
        {"noise/histogram.csv", "count,from,to"}};
    const json_t *nodes = json_object_get(noise, "nodes");
    ent_strbuf csv[NOISE_FILES] = {{0}};
    for (size_t k = 0; k < NOISE_FILES && (!nodes || json_array_size(nodes) > 0); k++)
        ent_add(&csv[k], "%s%s\n", nodes ? "loop,node,component," : "", files[k][1]);
    add_series(csv, "", noise);
    add_series(csv, "network,,0,", json_object_get(noise, "network"));
    const json_t *node;
    for (int is_closed = 0; is_closed < 2; is_closed++)
        for (size_t i = 0; (node = json_array_get(nodes, i)); i++) {
            ent_strbuf labels = {0};
            ent_add(&labels, is_closed ? "closed," : "open,");
            add_text_cell(&labels, ent_text_at(node, "id"));
            ent_fill(&labels, ",{component},", node);
            add_series(csv, labels.text, is_closed ? json_object_get(node, "closed") : node);
            free(labels.text);
        }
    int status = 0;
    for (size_t k = 0; k < NOISE_FILES; k++)
        status |= ent_folder_put_text(folder, files[k][0], csv[k].text, m);
    return status;
}

/* NULL for a loop that was not measured. */
static char *frames_csv(const ent_noise_measurement *s, const ent_loop_noise *loop)
{
    const ent_sensors *sensors = &s->run.plan.problem->sensors;
    const size_t size = s->series_count / sensors->count;
    if (loop->frames == 0)
        return NULL;
    ent_strbuf csv = {0};
    ent_add(&csv, "time_s");
    for (size_t u = 0; u < s->series_count; u++) {
        const char *id = sensors->items[u / size].id;
        ent_add(&csv, ",");
        add_text_cell(&csv, size > 1 ? ent_phrase_of("%s %zu", id, u % size).text : id);
    }
    for (size_t frame = 0; frame < loop->frames; frame++) {
        ent_add(&csv, "\n%.10g", (double)frame / s->rate_hz);
        for (size_t u = 0; u < s->series_count; u++)
            add_number_cell(&csv, loop->values[u * loop->stride + frame], 8);
    }
    ent_add(&csv, "\n");
    return csv.text;
}

int ent_write_frames_csv(const char *folder, const ent_noise_measurement *s, ent_messages *m)
{
    const int status = ent_folder_put_text(folder, "noise/open.csv", frames_csv(s, &s->open), m);
    return status | ent_folder_put_text(folder, "noise/closed.csv", frames_csv(s, &s->closed), m);
}

static void add_point_values(ent_strbuf *csv, const ent_grid *g, size_t point)
{
    for (size_t a = 0; a < g->axis_count; a++) {
        add_text_cell(csv, ent_grid_value(g, point, a));
        ent_add(csv, ",");
    }
}

static void add_trial_rows(ent_strbuf *csv, const ent_sweep *s, size_t index)
{
    const ent_trial *t = &s->trials[index];
    for (size_t k = 0; k < t->size; k++) {
        add_point_values(csv, &s->grid, index / s->trials_each);
        ent_add(csv, "%zu,%zu,%s", index % s->trials_each, k, ent_run_status_name(t->status));
        add_number_cell(csv, t->components[k].truth, 15);
        add_number_cell(csv, t->components[k].ml, 17);
        add_number_cell(csv, t->components[k].estimate, 17);
        add_number_cell(csv, t->components[k].error_sigma, 6);
        add_number_cell(csv, t->lock_time_s, 6);
        ent_add(csv, "\n");
    }
}

static void add_point_rows(ent_strbuf *csv, const ent_grid *g, size_t index, const json_t *point)
{
    for (size_t k = 0; k < ent_count_at(point, "variance"); k++) {
        add_point_values(csv, g, index);
        ent_add(csv, "%zu,", k);
        ent_fill(csv,
                 "{trials},{locked},[{error_sigma:.8g}],[{rms_error_sigma:.8g}],"
                 "[{lock_time_s:.8g}],[{lock_time_deviation_s:.8g}]",
                 point);
        add_number_cell(csv, ent_real_in(json_object_get(point, "variance"), k), 8);
        add_number_cell(csv, ent_real_in(json_object_get(point, "ml_variance"), k), 8);
        ent_add(csv, "\n");
    }
}

int ent_write_sweep_csv(const char *folder, const ent_sweep *s, const json_t *points,
                        ent_messages *m)
{
    ent_strbuf by_trial = {0};
    ent_strbuf by_point = {0};
    for (size_t a = 0; a < s->grid.axis_count; a++)
        ent_add(&by_trial, "%s,", s->grid.axes[a].key);
    ent_add(&by_point,
            "%scomponent,trials,locked,error_sigma,rms_error_sigma,lock_time_s,"
            "lock_time_deviation_s,variance,ml_variance\n",
            ent_strbuf_text(&by_trial));
    ent_add(&by_trial, ENT_TRIAL_COLUMNS "\n");
    for (size_t index = 0; index < s->grid.point_count * s->trials_each; index++)
        add_trial_rows(&by_trial, s, index);
    for (size_t index = 0; index < s->grid.point_count; index++)
        add_point_rows(&by_point, &s->grid, index, json_array_get(points, index));
    const int status = ent_folder_put_text(folder, "sweep.csv", by_trial.text, m);
    return status | ent_folder_put_text(folder, "sweep-points.csv", by_point.text, m);
}
