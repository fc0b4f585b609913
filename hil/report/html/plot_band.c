/* The figures of the shared band: a waterfall of what one node received, and the power factors. */
#include "hil/report/html/page_private.h"

#include <gsl/gsl_statistics_double.h>

#define MAX_SIDE 400 /* the most rows, columns and instants that are drawn */
#define MAX_LINES 40
#define LEAST_RANGE_DB 10
#define MAX_RANGE_DB 70
#define LEFT_PX 86
#define HEIGHT_PX 250

/* The colours start at the median level, which is the noise floor unless the band is crowded. That
 * also keeps the noise out of the picture, where it would take most of the bytes. */
static ent_span colour_span(const double *levels_dbfs, size_t count)
{
    double *known = ent_alloc(count, sizeof *known);
    size_t known_count = 0;
    ent_span span = ENT_NO_SPAN;
    for (size_t k = 0; k < count; k++) {
        ent_span_add(&span, levels_dbfs[k]);
        if (!isnan(levels_dbfs[k]))
            known[known_count++] = levels_dbfs[k];
    }
    if (known_count > 0)
        span.min = ent_clamp(gsl_stats_median(known, 1, known_count), span.max - MAX_RANGE_DB,
                             span.max - LEAST_RANGE_DB);
    free(known);
    return span;
}

/* The extent of `count` cells, from the first one's middle and their spacing. */
static ent_span extent_of(double first, double step, size_t count)
{
    return step > 0 ? (ent_span){first - step / 2, first + ((double)count - 0.5) * step}
                    : ENT_NO_SPAN;
}

static void draw_waterfall(ent_page *p, const json_t *band)
{
    const json_t *list = json_object_get(band, "levels_dbfs");
    const size_t rows = json_array_size(list);
    const size_t columns = json_array_size(json_array_get(list, 0));
    if (rows < 2 || columns < 2 || rows > MAX_SIDE || columns > MAX_SIDE)
        return;
    double *levels_dbfs = ent_alloc(rows * columns, sizeof *levels_dbfs);
    ent_figure *f = ent_page_figure(p, "waterfall", "The shared band");
    ent_figure_block(f, "levels", "in dBFS; a row for each time, and a column for each frequency");
    for (size_t k = 0; k < rows * columns; k++) {
        levels_dbfs[k] = ent_real_in(json_array_get(list, k / columns), k % columns);
        ent_add(&f->data, isnan(levels_dbfs[k]) ? "NaN" : "%.4g", levels_dbfs[k]);
        ent_append(&f->data, (k + 1) % columns == 0 ? "\n" : " ", 1);
    }
    const double first_khz = ent_real_at(band, "first_hz") / 1e3;
    const double column_khz = ent_real_at(band, "column_hz") / 1e3;
    const double first_s = ent_real_at(band, "first_s");
    const double row_s = ent_real_at(band, "row_s");
    ent_add(&f->caption,
            "What node %s received at the end. Each dash is one hop of a node's tones, and the "
            "brightest are usually its own echo.",
            ent_text_at(band, "node"));
    ent_chart_frame(f, LEFT_PX, ENT_MAP_BOTTOM_PX, HEIGHT_PX);
    ent_chart_colour_bar(f, colour_span(levels_dbfs, rows * columns), 0, "Power", "dBFS");
    ent_figure_axis(f, "x", extent_of(first_khz, column_khz, columns),
                    "Frequency from the carrier (kHz)");
    ent_figure_axis(f, "y", extent_of(first_s, row_s, rows), "Time on the air (s)");
    ent_figure_command(f, "unset grid");
    ent_figure_plot(f, NULL, "data matrix using (%.9e + %.9e * $1):(%.9e + %.9e * $2):3 with image",
                    first_khz, column_khz, first_s, row_s);
    free(levels_dbfs);
}

static void draw_powers(ent_page *p, const json_t *band)
{
    const json_t *times_s = json_object_get(band, "times_s");
    const json_t *nodes = json_object_get(band, "nodes");
    const size_t instants = json_array_size(times_s);
    const size_t lines = json_array_size(nodes);
    if (instants < 2 || instants > MAX_SIDE || lines == 0 || lines > MAX_LINES)
        return;
    const bool is_named = lines <= ENT_COLOURS;
    ent_figure *f = ent_page_figure(p, "power", "Power factors");
    for (size_t i = 0; i < lines; i++) {
        const json_t *node = json_array_get(nodes, i);
        if (is_named)
            ent_figure_curve(f, ent_text_at(node, "id"), "time_s, power_db");
        else
            ent_figure_block(f, "node", "time_s, power_db");
        for (size_t k = 0; k < instants; k++)
            ENT_ROW(f, ent_real_in(times_s, k), ent_real_in(json_object_get(node, "power_db"), k));
    }
    ent_add(&f->caption, "The factor that each node chose for its TX power and its mixer's output. "
                         "0 dB is full power.");
    if (lines < ent_count_at(band, "node_count"))
        ent_add(&f->caption, " These are %zu of %s.", lines,
                ent_counted(ent_count_at(band, "node_count"), "node").text);
    ent_figure_axis(f, "x", (ent_span){0, f->columns[0].max}, "Time on the air (s)");
    ent_figure_axis(f, "y", ent_span_padded(f->columns[1], 0.06), "Power factor (dB)");
    ent_figure_plot(f, NULL, "for [k = 0:%zu] data index k using 1:2 with lines %s", lines - 1,
                    is_named ? "linetype k + 1 title columnheader(1)" : "linetype 1 linewidth 0.7");
}

void ent_draw_band(ent_page *p)
{
    const json_t *band = ent_source_json(p, "band.json", ENT_BAND_FORMAT, NULL);
    draw_waterfall(p, band);
    draw_powers(p, band);
}
