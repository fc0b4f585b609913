/* A sweep's page. One varied key runs along x, and each combination of the others is a curve. */
#include "hil/base/parse.h"
#include "hil/report/html/page_private.h"
#include "hil/scenario/keys.h"
#include "hil/sweep/sweep.h"

#define MAX_NAMED 16 /* each colour with dots, and again with triangles */
#define MAX_CURVES 40
#define MAX_DOTS 1200 /* of all curves together */
#define MAX_TICS 12
#define LONGEST_TIC 28

#define WORST_NODE                                                                                 \
    "[The worst node of any trial was {worst_sigma:.2r} σ from the ML estimate{worst_place}. ]"

static const ent_verdict verdicts[] = {
    {"Done", "good", "{?status=done}{?have_all_locked}{tally}", WORST_NODE},
    {"Done", "neutral", "{?status=done}{tally}", WORST_NODE},
    {"Interrupted", "doubtful", "{?status=interrupted}{tally}",
     WORST_NODE "The sweep had not ended. To go on with it, give the same command with this folder "
                "as --out, and no --force."},
    {"Incomplete", "doubtful", "{tally}", WORST_NODE},
};

static const ent_fact facts[] = {
    {"points", "{points:#}"},
    {"trials for each", "{trials:#}"},
    {"worst error", "{worst_sigma:.2r} σ"},
    {"mean lock time", "{mean_lock_time_s:.3r} s"},
    {0},
};

typedef struct {
    const char *key;    /* along x; "" if none is varied */
    ent_sensors values; /* of that key */
    bool is_numeric;
    ent_span x;
    json_t *curves; /* by name, each a list of points in the order of their member "x" */
} chart;

static const char *value_at(const json_t *point, const char *key)
{
    return ent_text_at(json_object_get(json_object_get(point, "values"), key), "");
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

static chart chart_of(const json_t *points)
{
    chart c = {.key = key_along_x(points), .curves = json_object()};
    c.is_numeric = list_values(&c.values, points, c.key);
    json_t *point;
    for (size_t k = 0; (point = json_array_get(points, k)); k++) {
        double x = (double)ent_sensors_find(&c.values, value_at(point, c.key));
        if (c.is_numeric)
            (void)ent_parse_number(value_at(point, c.key), '.', &x);
        ent_put_real(point, "x", x);
        json_t *curve =
            ent_member_or(c.curves, ent_point_name(point, "{value}", c.key).text, json_array());
        size_t place = json_array_size(curve);
        while (place > 0 && ent_real_at(json_array_get(curve, place - 1), "x") > x)
            place--;
        json_array_insert(curve, place, point);
    }
    c.x = ent_span_at(points, "x");
    return c;
}

static void set_x_axis(ent_figure *f, const chart *c)
{
    /* gnuplot reads the key's name from the data. stats obeys the ranges, so it comes first. */
    ent_figure_block(f, "key", "what is varied");
    const ent_key *known = ent_find_key(c->key);
    ent_phrase label = ent_phrase_of("%s", *c->key ? c->key : "No key is varied");
    if (known && known->unit && c->is_numeric)
        label = ent_phrase_of("%s (%s)", c->key, known->unit);
    ent_figure_text(f, label.text, 40);
    ent_figure_row(f, NULL, 0);
    ent_figure_command(f, "stats data index 'key' using (varied = strcol(1), 0) nooutput");
    const ent_span span = c->x;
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
        ent_figure_command(f, "set xrange [-0.5:%zu.5]; set xtics noenhanced%s",
                           c->values.count - 1, is_turned ? " rotate by 90 right" : "");
        if (is_turned)
            ent_figure_command(f, "set bmargin at screen %.1f / height", widest_px + 46);
    }
    /* A label of its own, since gnuplot misjudges the length of turned tics. */
    ent_figure_command(f, "set xlabel ' '; set label varied at graph 0.5, screen 14.0 / height "
                          "center noenhanced textcolor rgb ink");
}

typedef struct {
    const char *name, *title, *caption, *label;
    const char *columns; /* keys of a point: x, the solid line and the dashed one */
    bool is_logarithmic;
} quantity;

static const quantity quantities[] = {
    {"sweep-error", "Error", "Of the farthest node. Solid: rms over the trials. Dashed: the worst.",
     "Error (σ)", "x, rms_error_sigma, error_sigma", true},
    {"sweep-variance", "Variance", "About the true value. Dashed: the centralized ML estimate's.",
     "Variance (sensor units²)", "x, mean_variance, mean_ml_variance", true},
    {"sweep-lock-time", "Lock time", "The mean over the trials that locked.", "Lock time (s)",
     "x, lock_time_s", false},
    {"sweep-locked", "Trials that locked", "As a share of those that were run.", "Locked (%)",
     "x, locked_percent", false},
};

#define SHARE_LOCKED (&quantities[ENT_COUNT(quantities) - 1])

static void write_curves(ent_figure *f, const chart *c, const quantity *q)
{
    const size_t count = json_object_size(c->curves);
    const size_t max_dots = MAX_DOTS / (count < MAX_CURVES ? count : MAX_CURVES);
    f->positive_from = q->is_logarithmic ? 1 : f->positive_from;
    ent_phrase others = {""}; /* the varied keys that tell the curves apart */
    const char *name;
    const json_t *curve;
    json_object_foreach(c->curves, name, curve)
    {
        if (f->key_entries == MAX_CURVES)
            break;
        ent_figure_curve(f, name, q->columns);
        ent_figure_rows(f, NULL, q->columns, curve, max_dots);
        others = ent_point_name(json_array_get(curve, 0), "{key}", c->key);
    }
    ent_add(&f->caption, "%s", q->caption);
    if (count > MAX_CURVES)
        ent_add(&f->caption, " Curves: the first %d of %zu, by %s.", MAX_CURVES, count,
                others.text);
    else if (count > 1)
        ent_add(&f->caption, " Curves: %s%s.", others.text,
                count > MAX_NAMED ? "; too many to name" : "");
    if (c->values.count > max_dots)
        ent_add(&f->caption, " One point in %zu is shown.", ent_stride(c->values.count, max_dots));
}

static void draw(ent_page *p, const chart *c, const quantity *q)
{
    ent_figure *f = ent_page_figure(p, q->name, q->title);
    write_curves(f, c, q);
    const ent_span span = ent_figure_span(f, 1, 2);
    const size_t curves = f->key_entries;
    if (curves == 1 || curves > MAX_NAMED) {
        f->key_entries = 0;
        ent_figure_command(f, "unset key");
    }
    f->is_empty = isnan(span.min);
    set_x_axis(f, c);
    if (q->is_logarithmic)
        ent_figure_log_axis(f, "y", span, q->label);
    else
        ent_figure_axis(f, "y",
                        q == SHARE_LOCKED ? (ent_span){-4, 104} : (ent_span){0, 1.1 * span.max},
                        q->label);
    ent_figure_plot(f, NULL,
                    "for [k = 0:%zu] data index k using 1:2 with linespoints linetype k + 1 "
                    "pointtype (k < 8 ? 7 : 9) pointsize %g title columnheader(1)",
                    curves - 1, c->values.count > 40 ? 0.25 : 0.7);
    if (!isnan(f->columns[2].min))
        ent_figure_plot(f, NULL,
                        "for [k = 0:%zu] data index k using 1:3 with linespoints linetype k + 1 "
                        "linewidth 1 dashtype (5, 4) pointtype 6 pointsize %g",
                        curves - 1, c->values.count > 40 ? 0 : 0.9);
    if (!c->is_numeric)
        ent_figure_plot(f, NULL, "data index 'tics' using 2:(%.6e):xtic(1) with points pointsize 0",
                        span.max);
}

static void draw_figures(ent_page *p, const json_t *points, bool have_all_locked)
{
    if (json_array_size(points) == 0)
        return;
    chart c = chart_of(points);
    for (size_t k = 0; k < ENT_COUNT(quantities); k++)
        if (!have_all_locked || &quantities[k] != SHARE_LOCKED)
            draw(p, &c, &quantities[k]);
    json_decref(c.curves);
    ent_sensors_free(&c.values);
}

static void put_totals(json_t *sweep)
{
    const json_t *points = json_object_get(sweep, "points");
    const size_t trials = ent_total_at(points, "trials");
    const size_t locked = ent_total_at(points, "locked");
    const json_t *worst = ent_extreme_row(points, "error_sigma", 1);
    double lock_times_s = 0; /* their sum */
    const json_t *point;
    for (size_t k = 0; (point = json_array_get(points, k)); k++)
        lock_times_s += fmax(0, ent_real_at(point, "locked") * ent_real_at(point, "lock_time_s"));
    ent_phrase tally = ent_phrase_of("%s of %s locked", ent_counted(locked, "").text,
                                     ent_counted(trials, "trial").text);
    if (locked == trials && trials > 1)
        tally = ent_phrase_of("All %s locked", ent_counted(trials, "trial").text);
    ent_put_text(sweep, "tally", trials > 0 ? tally.text : "The sweep left no whole trial");
    ent_put_flag(sweep, "have_all_locked", locked == trials);
    ent_put_real(sweep, "mean_lock_time_s", lock_times_s / (double)locked);
    ent_put_real(sweep, "worst_sigma", ent_real_at(worst, "error_sigma"));
    const ent_phrase place = ent_point_name(worst, "{key}={value}", NULL);
    ent_put_text(sweep, "worst_place",
                 *place.text ? ent_phrase_of(", at %s", place.text).text : "");
}

/* A scenario.yaml in a sweep's folder is some other command's, and is not used. */
static json_t *describe(ent_page *p)
{
    ent_source_expect(p, ENT_SWEEP_NAME,
                      "there are no settings, and it is not known whether the sweep was whole");
    ent_source_expect(p, "sweep.csv", "there is no table of the trials");
    json_t *sweep = ent_source_json(p, ENT_SWEEP_NAME, ENT_SWEEP_FORMAT, NULL);
    /* The warnings are written last, so without them the points may be cut. */
    if (!json_is_array(json_object_get(sweep, "points")) || !json_object_get(sweep, "warnings"))
        ent_recover_sweep(p, sweep);
    json_t *points = json_object_get(sweep, "points");
    ent_annotate_sweep(sweep);
    put_totals(sweep);
    draw_figures(p, points, ent_holds(sweep, "have_all_locked"));
    ent_page_table(p, "Points", ent_sweep_columns, points);
    json_t *settings = json_pack("{s:O*}", "Scenario", json_object_get(sweep, "scenario"));
    json_object_update(settings, json_object_get(sweep, "settings"));
    ent_page_settings(p, settings);
    json_decref(settings);
    return sweep;
}

const ent_page_kind ent_sweep_page = {
    "sweep", describe, verdicts, facts,
    .files = {ENT_SWEEP_NAME, ENT_JOURNAL_NAME, "sweep.csv", "sweep-points.csv"}};
