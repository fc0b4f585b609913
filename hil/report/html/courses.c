/* A run's estimates and errors against time. */
#include "hil/report/html/drawings.h"

#include <stdlib.h>

#define MAX_COMPONENTS 4
#define MAX_LINES 40
#define MAX_POINTS 8000 /* of all lines together */
#define MAX_INSTANTS 600
#define MAX_MARKS 20
#define SETTLED 0.02 /* of the estimates' whole range */

static ent_span span_at(const ent_trace_table *t, size_t first, size_t end, size_t k)
{
    ent_span span = ENT_NO_SPAN;
    for (size_t instant = first; instant < end && instant < t->count; instant++)
        for (size_t i = 0; i < t->ids.count; i++)
            ent_span_add(&span, ent_traced(t, instant, i, k));
    return span;
}

/* A long average would squeeze all that happens into the first few pixels. */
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

static void time_axis(ent_figure *f, double end_s, const ent_setup *setup)
{
    const ent_scenario *s = &setup->scenario;
    ent_figure_axis(f, "x", (ent_span){0, end_s > 0 ? end_s : 1}, "Time (s)");
    const size_t events = setup->is_read && s->event_count <= MAX_MARKS ? s->event_count : 0;
    bool is_marked = false;
    for (size_t k = 0; k < events; k++)
        if (s->events[k].time_s <= end_s) {
            ent_figure_mark(f, s->events[k].time_s);
            is_marked = true;
        }
    if (is_marked)
        ent_draft_add(&f->caption, " Dotted: events.");
}

/* Every so many, and the last. */
static size_t next_instant(size_t instant, size_t stride, size_t count)
{
    return instant + stride >= count && instant + 1 < count ? count - 1 : instant + stride;
}

static void write_lines(ent_figure *f, const ent_trace_table *t, size_t k, size_t count,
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
    if (lines == t->ids.count)
        return;
    ent_figure_block(f, "band", "time_s, least, greatest");
    for (size_t instant = 0; instant < count; instant = next_instant(instant, stride, count)) {
        const ent_span span = span_at(t, instant, instant + stride, k);
        ENT_ROW(f, t->times_s[instant], span.min - offset, span.max - offset);
    }
}

static void plot_lines(ent_figure *f, const ent_outcome *o, double ml)
{
    const size_t nodes = o->trace.ids.count;
    const bool is_ml = ent_outcome_reference(o).text[0] == 'M';
    ent_draft plot = {0};
    if (nodes <= ENT_COLOURS)
        ent_draft_add(&plot,
                      "for [k = 0:%zu] data index k using 1:2 with lines linetype k + 1 "
                      "title columnheader(1)",
                      nodes - 1);
    if (nodes > MAX_LINES)
        ent_draft_add(&plot, "data index 'band' using 1:2:3 with filledcurves linecolor rgb pale "
                             "title 'Range', \\\n     ");
    if (nodes > ENT_COLOURS)
        ent_draft_add(&plot, "data index 'lines' with lines linetype 1 linewidth 0.7 title '%s'",
                      ent_counted(nodes > MAX_LINES ? MAX_LINES : nodes, "node").text);
    if (isfinite(ml))
        ent_draft_add(&plot, ", \\\n     %.9e with lines linestyle IDEAL title '%s'", ml,
                      is_ml ? "ML" : "Central");
    const size_t own = (size_t)(nodes > ENT_COLOURS) + (nodes > MAX_LINES) + (isfinite(ml) != 0);
    ent_figure_key(f, own, nodes > ENT_COLOURS || !is_ml ? 7 : 2);
    ent_figure_say(f, "plot %s", plot.text);
    free(plot.text);
}

static void draw_estimates(ent_document *d, const ent_outcome *o, const ent_setup *setup, size_t k)
{
    const ent_trace_table *t = &o->trace;
    const bool is_calm = setup->is_read && setup->scenario.event_count == 0 && !o->is_clustered;
    const size_t count =
        instants_to_show(t, k, is_calm ? ent_number_at(o->summary, "lock_time_s") : 0);
    ent_span span = span_at(t, 0, count, k);
    if (isnan(span.min))
        return;
    char name[40] = "estimates";
    char title[80] = "Estimates";
    if (t->size > 1) {
        (void)snprintf(name, sizeof name, "estimates-%zu", k);
        (void)snprintf(title, sizeof title, "Estimates of component %zu", k);
    }
    ent_figure *f = ent_document_figure(d, name, title);
    ent_draft_add(&f->caption, "%s", count < t->count ? "The first" : "From the readings on");
    if (count < t->count)
        ent_draft_add(&f->caption, " %s s of %s s", ent_rounded(t->times_s[count - 1], 2).text,
                      ent_rounded(t->times_s[t->count - 1], 3).text);
    ent_draft_add(&f->caption, ".");
    if (isfinite(o->ml.at[k]))
        ent_draft_add(&f->caption, " Dashed: the %s%s.", ent_outcome_reference(o).text,
                      setup->scenario.event_count > 0 ? " at the end" : "");
    if (t->ids.count < o->node_count)
        ent_draft_add(&f->caption, " %s were traced.", ent_counted(t->ids.count, "node").text);
    if (k + 1 == MAX_COMPONENTS && t->size > MAX_COMPONENTS)
        ent_draft_add(&f->caption, " The other components are in trace.csv.");
    ent_span_add(&span, o->ml.at[k]);
    const double offset = ent_span_offset(span);
    write_lines(f, t, k, count, offset);
    time_axis(f, t->times_s[count - 1], setup);
    ent_figure_offset_axis(f, "y", ent_span_padded(span, 0.04), offset, "Estimate",
                           ent_outcome_unit(o));
    plot_lines(f, o, o->ml.at[k] - offset);
}

typedef enum { FROM_ML, FROM_PREDICTION, FROM_THE_END } origin;

/* What each traced number should become; the caller frees it. */
static double *goals_of(const ent_outcome *o, origin from)
{
    const ent_trace_table *t = &o->trace;
    double *goals = ent_alloc(t->ids.count * t->size, sizeof *goals);
    for (size_t i = 0; i < t->ids.count; i++) {
        const ent_node_outcome *node = ent_outcome_find(o, t->ids.items[i].id);
        for (size_t k = 0; k < t->size; k++) {
            double goal = from == FROM_ML ? o->ml.at[k] : (double)NAN;
            if (node && from != FROM_ML)
                goal = from == FROM_PREDICTION ? node->predicted[k] : node->estimate[k];
            goals[i * t->size + k] = node && node->is_dropped ? (double)NAN : goal;
        }
    }
    return goals;
}

/* Returns their span. A point of the worst is the worst of the instants that it stands for. */
static ent_span write_errors(ent_figure *f, const ent_outcome *o, origin from)
{
    const ent_trace_table *t = &o->trace;
    const size_t width = t->ids.count * t->size;
    const size_t stride = ent_stride(t->count, MAX_INSTANTS);
    double *goals = goals_of(o, from);
    ent_span span = ENT_NO_SPAN;
    ent_figure_block(f, "errors", "time_s, worst, rms; in sigma");
    for (size_t instant = 0; instant < t->count;
         instant = next_instant(instant, stride, t->count)) {
        double worst = 0;
        double squares = 0;
        double terms = 0;
        for (size_t u = instant * width; u < (instant + stride) * width && u < t->count * width;
             u++) {
            const double error = fabs(t->values[u] - goals[u % width]) / o->sigma.at[u % t->size];
            if (!isfinite(error))
                continue;
            worst = error > worst ? error : worst;
            squares += error * error;
            terms++;
        }
        const double rms = squares > 0 ? sqrt(squares / terms) : (double)NAN;
        ent_span_add_positive(&span, worst);
        ent_span_add_positive(&span, rms);
        ENT_ROW(f, t->times_s[instant], worst > 0 ? worst : (double)NAN, rms);
    }
    free(goals);
    return span;
}

static void draw_errors(ent_document *d, const ent_outcome *o, const ent_setup *setup)
{
    const ent_trace_table *t = &o->trace;
    origin from = isfinite(o->ml.at[0]) ? FROM_ML : FROM_THE_END;
    if (o->is_clustered)
        from = o->ids.count > 0 && isfinite(*o->nodes->predicted) ? FROM_PREDICTION : FROM_THE_END;
    ent_figure *f = ent_document_figure(d, "error", "Error");
    ent_span span = write_errors(f, o, from);
    if (isnan(span.min)) {
        ent_document_withdraw_figure(d);
        return;
    }
    if (from == FROM_ML)
        ent_draft_add(&f->caption, "Distance from the %s.", ent_outcome_reference(o).text);
    else
        ent_draft_add(&f->caption, "Each node's distance from its %s estimate.",
                      from == FROM_PREDICTION ? "predicted" : "final");
    time_axis(f, t->times_s[t->count - 1], setup);
    /* On radios the answer is an average, and so far closer than any instant. */
    const double final = ent_number_at(o->summary, "error_sigma");
    const bool is_averaged =
        from == FROM_ML && final > 1e-12 && ent_number_at(o->summary, "average_time_s") > 0;
    if (is_averaged)
        ent_span_add(&span, final);
    ent_figure_log_axis(f, "y", span, "Error (σ)");
    const double lock_s = ent_number_at(o->summary, "lock_time_s");
    if (lock_s > 0 && lock_s <= t->times_s[t->count - 1] && !o->is_clustered) {
        ent_figure_say(f,
                       "set object rectangle from first %.9e, graph 0 to graph 1, 1 behind "
                       "fillcolor rgb '#edf7f2' fillstyle solid noborder",
                       lock_s);
        ent_draft_add(&f->caption, " Green: locked.");
    }
    ent_figure_key(f, 1 + (size_t)(t->ids.count > 1) + is_averaged, is_averaged ? 8 : 5);
    ent_draft_add(&f->script, "plot data using 1:2 with lines linetype 2 linewidth 1.2 title '%s'",
                  t->ids.count > 1 ? "Worst" : "Node");
    if (t->ids.count > 1)
        ent_draft_add(&f->script,
                      ", \\\n     data using 1:3 with lines linetype 1 linewidth 1.2 title 'Rms'");
    if (is_averaged)
        ent_draft_add(&f->script, ", \\\n     %.6e with lines linestyle IDEAL title 'Averaged'",
                      final);
    ent_draft_add(&f->script, "\n");
}

void ent_draw_courses(ent_document *d, const ent_outcome *o, const ent_setup *setup)
{
    if (o->trace.count < 2 || o->trace.size != o->size)
        return;
    for (size_t k = 0; k < o->size && k < MAX_COMPONENTS; k++)
        draw_estimates(d, o, setup, k);
    draw_errors(d, o, setup);
}
