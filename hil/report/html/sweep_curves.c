#include "hil/report/html/sweep_curves.h"

#include "hil/report/html/sources.h"
#include "hil/scenario/keys.h"
#include "hil/tables/numbers.h"

#include <stdlib.h>
#include <string.h>

#define MAX_NAMED 16 /* each colour with dots, and again with triangles */
#define MAX_CURVES 40
#define MAX_DOTS 1200 /* of all curves together */
#define MAX_TICS 12
#define LONGEST_TIC 28

typedef struct {
    const json_t *point;
    size_t curve, value; /* indices into the names below */
    double x;
} dot;

typedef struct {
    const char *key; /* along x; "" if none is varied */
    ent_sensors values, curves;
    bool is_numeric;
    dot *dots; /* by curve, then x */
    size_t count, stride;
} chart;

char *ent_point_name(const json_t *point, const char *but, ent_naming naming)
{
    ent_draft name = {0};
    ent_draft_add(&name, "%s", "");
    const char *key;
    const json_t *value;
    json_object_foreach(json_object_get(point, "values"), key, value)
    {
        if (json_is_string(value) && !(but && strcmp(key, but) == 0))
            ent_draft_add(&name, "%s%s%s%s", name.size > 0 ? ", " : "",
                          naming == ENT_NAME_BY_VALUES ? "" : key,
                          naming == ENT_NAME_BY_BOTH ? "=" : "",
                          naming == ENT_NAME_BY_KEYS ? "" : json_string_value(value));
    }
    return name.text;
}

double ent_point_variance(const json_t *point, const char *key)
{
    const size_t size = json_array_size(json_object_get(point, key));
    double sum = 0;
    for (size_t k = 0; k < size; k++)
        sum += ent_component_at(point, key, k);
    return sum / (double)size;
}

static const char *value_at(const json_t *point, const char *key)
{
    return ent_text_at(json_object_get(point, "values"), key);
}

/* Returns whether all are numbers. */
static bool list_values(ent_sensors *values, const json_t *points, const char *key)
{
    bool is_numeric = true;
    for (size_t k = 0; k < json_array_size(points); k++) {
        const char *value = value_at(json_array_get(points, k), key);
        double number;
        is_numeric &= ent_parse_number(value, '.', &number) && fabs(number) < 1e150;
        ent_sensors_intern(values, value);
    }
    return is_numeric && values->count > 1;
}

/* The last key with numbers for values, or else the last with several values. */
static const char *key_along_x(const json_t *points)
{
    const char *best = "";
    int best_rank = 0;
    const char *key;
    const json_t *value;
    json_object_foreach(json_object_get(json_array_get(points, 0), "values"), key, value)
    {
        ent_sensors values = {0};
        const int rank = list_values(&values, points, key) ? 2 : values.count > 1;
        best = rank >= best_rank ? key : best;
        best_rank = rank > best_rank ? rank : best_rank;
        ent_sensors_free(&values);
    }
    return best;
}

static int by_curve_and_x(const void *first, const void *second)
{
    const dot *a = first;
    const dot *b = second;
    if (a->curve != b->curve)
        return a->curve < b->curve ? -1 : 1;
    return (a->x > b->x) - (a->x < b->x);
}

static chart chart_of(const json_t *points)
{
    chart c = {.key = key_along_x(points), .count = json_array_size(points)};
    c.is_numeric = list_values(&c.values, points, c.key);
    c.dots = ent_alloc(c.count, sizeof *c.dots);
    for (size_t k = 0; k < c.count; k++) {
        const json_t *point = json_array_get(points, k);
        char *name = ent_point_name(point, c.key, ENT_NAME_BY_VALUES);
        const size_t value = ent_sensors_find(&c.values, value_at(point, c.key));
        c.dots[k] = (dot){point, ent_sensors_intern(&c.curves, name), value, (double)value};
        if (c.is_numeric)
            (void)ent_parse_number(value_at(point, c.key), '.', &c.dots[k].x);
        free(name);
    }
    qsort(c.dots, c.count, sizeof *c.dots, by_curve_and_x);
    c.stride =
        ent_stride(c.values.count * (size_t)fmin((double)c.curves.count, MAX_CURVES), MAX_DOTS);
    return c;
}

static void set_x_axis(ent_figure *f, const chart *c)
{
    /* stats heeds the ranges, so it comes before them. */
    ent_figure_block(f, "key", "what is varied");
    const ent_key *known = ent_find_key(c->key);
    char *label = known && known->unit && c->is_numeric
                      ? ent_format("%s (%s)", c->key, known->unit)
                      : ent_copy(*c->key ? c->key : "No key is varied");
    ent_figure_text(f, label, 40);
    free(label);
    ent_figure_row(f, NULL, 0);
    ent_figure_say(f, "stats data index 'key' using (varied = strcol(1), 0) nooutput");
    ent_span span = ENT_NO_SPAN;
    for (const dot *at = c->dots; at < c->dots + c->count; at++)
        ent_span_add(&span, at->x);
    if (c->is_numeric && span.min > 1e-100 && span.max > 50 * span.min && c->values.count < 40) {
        ent_figure_log_axis(f, "x", span, "");
    } else if (c->is_numeric) {
        ent_figure_axis(f, "x", ent_span_padded(span, 0.06), "");
    } else {
        const size_t stride = ent_stride(c->values.count, MAX_TICS);
        double widest_px = 0;
        ent_figure_block(f, "tics", "value, place");
        for (size_t k = 0; k < c->values.count; k += stride) {
            ent_figure_text(f, c->values.items[k].id, LONGEST_TIC);
            widest_px = fmax(widest_px, ent_figure_width_px(c->values.items[k].id, LONGEST_TIC));
            ENT_ROW(f, (double)k);
        }
        const bool is_turned = (widest_px + 6) * (double)c->values.count / (double)stride > 330;
        f->height_px += is_turned ? (int)widest_px : 0;
        ent_figure_say(f, "set xrange [-0.5:%zu.5]; set xtics noenhanced%s", c->values.count - 1,
                       is_turned ? " rotate by 90 right" : "");
        if (is_turned)
            ent_figure_say(f, "set bmargin at screen %.4f", (widest_px + 46) / f->height_px);
    }
    /* A label of its own, since gnuplot misjudges the length of turned tics. */
    ent_figure_say(f, "set xlabel ' '; set label varied at graph 0.5, screen 14.0 / height center "
                      "noenhanced textcolor rgb ink");
}

typedef struct {
    const char *name, *title, *caption, *label;
    double (*first)(const json_t *point);
    double (*second)(const json_t *point); /* dashed; or NULL */
    bool is_logarithmic;
} quantity;

static double rms_error(const json_t *point)
{
    return ent_number_at(point, "rms_error_sigma");
}

static double worst_error(const json_t *point)
{
    return ent_number_at(point, "error_sigma");
}

static double lock_time_s(const json_t *point)
{
    return ent_number_at(point, "lock_time_s");
}

static double locked_percent(const json_t *point)
{
    return 100 * ent_number_at(point, "locked") / ent_number_at(point, "trials");
}

static double variance(const json_t *point)
{
    return ent_point_variance(point, "variance");
}

static double ml_variance(const json_t *point)
{
    return ent_point_variance(point, "ml_variance");
}

static const quantity quantities[] = {
    {"sweep-error", "Error", "The worst node's: rms, and dashed the worst trial's.", "Error (σ)",
     rms_error, worst_error, true},
    {"sweep-variance", "Variance", "About the truth. Dashed: the central ML estimate's.",
     "Variance (sensor units²)", variance, ml_variance, true},
    {"sweep-lock-time", "Lock time", "The mean over the trials that locked.", "Lock time (s)",
     lock_time_s, NULL, false},
    {"sweep-locked", "Trials that locked", "As a share of those that were run.", "Locked (%)",
     locked_percent, NULL, false},
};

/* Returns the span of what it wrote. */
static ent_span write_curves(ent_figure *f, const chart *c, const quantity *q)
{
    ent_span span = ENT_NO_SPAN;
    for (size_t k = 0, along = 0; k < c->count && c->dots[k].curve < MAX_CURVES; k++, along++) {
        const dot *at = &c->dots[k];
        if (k == 0 || at->curve != at[-1].curve) {
            ent_figure_curve(f, c->curves.items[at->curve].id, "x, solid line, dashed line");
            along = 0;
        }
        if (along % c->stride != 0)
            continue;
        double row[] = {at->x, q->first(at->point), q->second ? q->second(at->point) : (double)NAN};
        for (size_t column = 1; column < ENT_COUNT(row); column++) {
            row[column] = q->is_logarithmic && !(row[column] > 1e-280) ? (double)NAN : row[column];
            ent_span_add(&span, row[column]);
        }
        ent_figure_row(f, row, ENT_COUNT(row));
    }
    return span;
}

static void add_caption(ent_figure *f, const chart *c, const quantity *q)
{
    ent_draft_add(&f->caption, "%s", q->caption);
    char *others = ent_point_name(c->dots->point, c->key, ENT_NAME_BY_KEYS);
    if (c->curves.count > MAX_CURVES)
        ent_draft_add(&f->caption, " Curves: the first %d of %zu, by %s.", MAX_CURVES,
                      c->curves.count, others);
    else if (c->curves.count > 1)
        ent_draft_add(&f->caption, " Curves: %s%s.", others,
                      c->curves.count > MAX_NAMED ? "; too many to name" : "");
    free(others);
    if (c->stride > 1)
        ent_draft_add(&f->caption, " One point in %zu is shown.", c->stride);
}

static void draw(ent_document *d, const chart *c, const quantity *q)
{
    ent_figure *f = ent_document_figure(d, q->name, q->title);
    const ent_span span = write_curves(f, c, q);
    const size_t curves = f->key_entries;
    if (isnan(span.min)) {
        ent_document_withdraw_figure(d);
        return;
    }
    add_caption(f, c, q);
    if (curves > 1 && curves <= MAX_NAMED)
        ent_figure_key(f, 0, 0);
    else
        ent_figure_say(f, "unset key");
    set_x_axis(f, c);
    if (q->is_logarithmic)
        ent_figure_log_axis(f, "y", span, q->label);
    else
        ent_figure_axis(f, "y",
                        q->first == locked_percent ? (ent_span){-4, 104}
                                                   : (ent_span){0, 1.1 * span.max},
                        q->label);
    ent_draft plot = {0};
    ent_draft_add(&plot,
                  "for [k = 0:%zu] data index k using 1:2 with linespoints linetype k + 1 "
                  "\\\n         pointtype (k < 8 ? 7 : 9) pointsize %g title columnheader(1)",
                  curves - 1, c->values.count > 40 ? 0.25 : 0.7);
    if (q->second)
        ent_draft_add(&plot,
                      ", \\\n     for [k = 0:%zu] data index k using 1:3 with linespoints linetype "
                      "k + 1 linewidth 1 dashtype (5, 4) pointtype 6 pointsize %g",
                      curves - 1, c->values.count > 40 ? 0 : 0.9);
    if (!c->is_numeric)
        ent_draft_add(&plot,
                      ", \\\n     data index 'tics' using 2:(%.6e):xtic(1) with points pointsize 0",
                      span.max);
    ent_figure_say(f, "plot %s", plot.text);
    free(plot.text);
}

void ent_draw_sweep(ent_document *d, const json_t *points, bool have_all_locked)
{
    if (json_array_size(points) == 0)
        return;
    chart c = chart_of(points);
    for (size_t k = 0; k < ENT_COUNT(quantities); k++)
        if (!have_all_locked || quantities[k].first != locked_percent)
            draw(d, &c, &quantities[k]);
    free(c.dots);
    ent_sensors_free(&c.values);
    ent_sensors_free(&c.curves);
}
