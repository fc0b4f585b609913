/* A run's estimates and errors against time. */
#include "hil/report/html/page_private.h"

#define MAX_COMPONENTS 4
#define MAX_LINES 40
#define MAX_POINTS 8000 /* of all lines together */
#define MAX_INSTANTS 600
#define MAX_MARKS 20
#define SETTLED 0.02 /* an estimate this near its end has settled; of the estimates' range */

static ent_span span_at(const ent_trace_table *t, size_t first, size_t end, size_t k)
{
    ent_span span = ENT_NO_SPAN;
    for (size_t instant = first; instant < end && instant < t->count; instant++)
        for (size_t i = 0; i < t->ids.count; i++)
            ent_span_add(&span, ent_traced(t, instant, i, k));
    return span;
}

/* Shows only the start, if a long average would squeeze the transient into a few pixels. */
static size_t instants_to_show(const ent_trace_table *t, size_t k, double lock_s)
{
    const ent_span all = span_at(t, 0, t->count, k);
    double moving_s = 0;
    for (size_t instant = 0; instant + 1 < t->count; instant++)
        for (size_t i = 0; i < t->ids.count; i++)
            if (fabs(ent_traced(t, instant, i, k) - ent_traced(t, t->count - 1, i, k)) >
                SETTLED * (all.max - all.min))
                moving_s = t->times_s[instant + 1];
    moving_s = lock_s > 0 ? fmin(moving_s, 1.5 * lock_s) : moving_s; /* later it is noise */
    size_t count = (size_t)fmin((double)t->count, fmax(10, fmin(30, (double)t->count / 4)));
    while (count < t->count && t->times_s[count - 1] < 2 * moving_s)
        count++;
    return moving_s > 0 && 3 * moving_s < t->times_s[t->count - 1] ? count : t->count;
}

static void time_axis(ent_figure *f, double end_s, const json_t *event_times_s)
{
    ent_figure_axis(f, "x", (ent_span){0, end_s > 0 ? end_s : 1}, "Time (s)");
    if (json_array_size(event_times_s) > MAX_MARKS ||
        !(ent_span_at(event_times_s, "").min <= end_s))
        return;
    for (size_t k = 0; k < json_array_size(event_times_s); k++) {
        const double time_s = ent_real_in(event_times_s, k);
        if (time_s <= end_s)
            ent_figure_command(
                f,
                "set arrow from first %.9e, graph 0 to first %.9e, graph 1 nohead linestyle MARK",
                time_s, time_s);
    }
    ent_add(&f->caption, " Dotted: events.");
}

/* Steps by the stride, but never over the last instant. */
static size_t next_instant(size_t instant, size_t stride, size_t count)
{
    return instant + stride >= count && instant + 1 < count ? count - 1 : instant + stride;
}

/* Few nodes get a named line each. Of many, a sample is drawn over the range of all. */
static void plot_lines(ent_figure *f, const ent_trace_table *t, size_t k, size_t count,
                       double offset)
{
    const bool is_named = t->ids.count <= ENT_COLOURS;
    const size_t lines = t->ids.count < MAX_LINES ? t->ids.count : MAX_LINES;
    const size_t stride = ent_stride(count, (size_t)fmin(MAX_INSTANTS, MAX_POINTS / (double)lines));
    if (!is_named)
        ent_figure_block(f, "lines", "time_s, estimate; a blank line between nodes");
    for (size_t line = 0; line < lines; line++) {
        /* Steps of the golden ratio fall into no column of a grid. */
        const double share = fmod(0.6180339887 * (double)line, 1);
        const size_t i = lines == t->ids.count ? line : (size_t)(share * (double)t->ids.count);
        if (is_named)
            ent_figure_curve(f, t->ids.items[i].id, "time_s, estimate");
        else if (line > 0)
            ent_figure_row(f, NULL, 0);
        for (size_t instant = 0; instant < count; instant = next_instant(instant, stride, count))
            ENT_ROW(f, t->times_s[instant], ent_traced(t, instant, i, k) - offset);
    }
    if (lines < t->ids.count) {
        ent_figure_block(f, "band", "time_s, least, greatest");
        for (size_t instant = 0; instant < count; instant = next_instant(instant, stride, count)) {
            const ent_span span = span_at(t, instant, instant + stride, k);
            ENT_ROW(f, t->times_s[instant], span.min - offset, span.max - offset);
        }
        ent_figure_plot(f, "Range",
                        "data index 'band' using 1:2:3 with filledcurves linecolor rgb pale");
    }
    if (is_named)
        ent_figure_plot(f, NULL,
                        "for [k = 0:%zu] data index k using 1:2 with lines linetype k + 1 "
                        "title columnheader(1)",
                        lines - 1);
    else
        ent_figure_plot(f, ent_counted(lines, "node").text,
                        "data index 'lines' with lines linetype 1 linewidth 0.7");
}

static void draw_estimates(ent_page *p, const ent_outcome *o, size_t k)
{
    const ent_trace_table *t = &o->trace;
    const bool has_events = json_array_size(p->scenario.event_times_s) > 0;
    const bool stays_locked = p->scenario.settings && !has_events && !o->is_clustered;
    const size_t count =
        instants_to_show(t, k, stays_locked ? ent_real_at(o->summary, "lock_time_s") : 0);
    ent_span span = span_at(t, 0, count, k);
    if (isnan(span.min))
        return;
    ent_figure *f = t->size == 1
                        ? ent_page_figure(p, "estimates", "Estimates")
                        : ent_page_figure(p, ent_phrase_of("estimates-%zu", k).text,
                                          ent_phrase_of("Estimates of component %zu", k).text);
    ent_add(&f->caption, "Each node's frequency, in the readings' unit.");
    if (count < t->count)
        ent_add(&f->caption, " The first %.3g s of %.3g s.", t->times_s[count - 1],
                t->times_s[t->count - 1]);
    if (isfinite(o->ml.at[k]))
        ent_add(&f->caption, " Dashed: the %s%s.", o->reference.text,
                has_events ? " at the end" : "");
    if (t->ids.count < o->node_count)
        ent_add(&f->caption, " %s were traced.", ent_counted(t->ids.count, "node").text);
    if (k + 1 == MAX_COMPONENTS && t->size > MAX_COMPONENTS)
        ent_add(&f->caption, " The other components are in trace.csv.");
    ent_span_add(&span, o->ml.at[k]);
    const double offset = ent_span_offset(span);
    plot_lines(f, t, k, count, offset);
    time_axis(f, t->times_s[count - 1], p->scenario.event_times_s);
    ent_figure_offset_axis(f, "y", ent_span_padded(span, 0.04), offset, "Estimate", o->unit);
    if (isfinite(o->ml.at[k]))
        ent_figure_plot(f, o->is_ml ? "ML" : "Centralized", "%.9e with lines linestyle IDEAL",
                        o->ml.at[k] - offset);
}

typedef enum { FROM_ML, FROM_PREDICTION, FROM_THE_END } reference_kind;

/* What each traced number should become; the caller frees it. */
static double *targets_of(const ent_outcome *o, reference_kind from)
{
    const ent_trace_table *t = &o->trace;
    double *targets = ent_alloc(t->ids.count * t->size, sizeof *targets);
    for (size_t i = 0; i < t->ids.count; i++) {
        const ent_node_outcome *node = ent_outcome_find(o, t->ids.items[i].id);
        for (size_t k = 0; k < t->size; k++) {
            double target = from == FROM_ML ? o->ml.at[k] : (double)NAN;
            if (node && from != FROM_ML)
                target = from == FROM_PREDICTION ? node->predicted[k] : node->estimate[k];
            targets[i * t->size + k] = node && node->is_dropped ? (double)NAN : target;
        }
    }
    return targets;
}

/* Where instants are thinned, a point stands for several, and has the worst error of those. */
static void write_errors(ent_figure *f, const ent_outcome *o, reference_kind from)
{
    const ent_trace_table *t = &o->trace;
    const size_t width = t->ids.count * t->size;
    const size_t stride = ent_stride(t->count, MAX_INSTANTS);
    double *targets = targets_of(o, from);
    f->positive_from = 1;
    ent_figure_block(f, "errors", "time_s, worst, rms; in sigma");
    for (size_t instant = 0; instant < t->count;
         instant = next_instant(instant, stride, t->count)) {
        double worst = 0;
        double squares = 0;
        double terms = 0;
        for (size_t u = instant * width; u < (instant + stride) * width && u < t->count * width;
             u++) {
            const double error = fabs(t->values[u] - targets[u % width]) / o->sigma.at[u % t->size];
            if (!isfinite(error))
                continue;
            worst = error > worst ? error : worst;
            squares += error * error;
            terms++;
        }
        ENT_ROW(f, t->times_s[instant], worst, sqrt(squares / terms));
    }
    free(targets);
}

static void draw_errors(ent_page *p, const ent_outcome *o)
{
    const ent_trace_table *t = &o->trace;
    reference_kind from = isfinite(o->ml.at[0]) ? FROM_ML : FROM_THE_END;
    if (o->is_clustered)
        from = o->ids.count > 0 && isfinite(*o->nodes->predicted) ? FROM_PREDICTION : FROM_THE_END;
    ent_figure *f = ent_page_figure(p, "error", "Error");
    write_errors(f, o, from);
    ent_span span = ent_figure_span(f, 1, 2);
    f->is_empty = isnan(span.min);
    if (from == FROM_ML)
        ent_add(&f->caption, "Distance from the %s.", o->reference.text);
    else
        ent_add(&f->caption, "Each node's distance from its %s estimate.",
                from == FROM_PREDICTION ? "predicted" : "final");
    time_axis(f, t->times_s[t->count - 1], p->scenario.event_times_s);
    /* On radios the answer is an average, and so far closer than any instant. */
    const double final = ent_real_at(o->summary, "error_sigma");
    const bool is_averaged =
        from == FROM_ML && final > 1e-12 && ent_real_at(o->summary, "average_time_s") > 0;
    if (is_averaged)
        ent_span_add(&span, final);
    ent_figure_log_axis(f, "y", span, "Error (σ)");
    const double lock_s = ent_real_at(o->summary, "lock_time_s");
    if (lock_s > 0 && lock_s <= t->times_s[t->count - 1] && !o->is_clustered) {
        ent_figure_command(f,
                           "set object rectangle from first %.9e, graph 0 to graph 1, 1 behind "
                           "fillcolor rgb '#edf7f2' fillstyle solid noborder",
                           lock_s);
        ent_add(&f->caption, " Green: locked.");
    }
    ent_figure_plot(f, t->ids.count > 1 ? "Worst" : "Node",
                    "data using 1:2 with lines linetype 2 linewidth 1.2");
    if (t->ids.count > 1)
        ent_figure_plot(f, "Rms", "data using 1:3 with lines linetype 1 linewidth 1.2");
    if (is_averaged)
        ent_figure_plot(f, "Averaged", "%.6e with lines linestyle IDEAL", final);
}

void ent_draw_timeseries(ent_page *p, const ent_outcome *o)
{
    if (o->trace.count < 2 || o->trace.size != o->size)
        return;
    for (size_t k = 0; k < o->size && k < MAX_COMPONENTS; k++)
        draw_estimates(p, o, k);
    draw_errors(p, o);
}
