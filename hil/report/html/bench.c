/* The figures of a calibration.json. */
#include "hil/report/html/charts.h"
#include "hil/report/html/drawings.h"

#include <stdlib.h>

#define MAX_POINTS 512

static void draw_function(ent_document *d, const json_t *function)
{
    const json_t *points = json_object_get(function, "points");
    ent_figure *f = ent_document_figure(d, "function", "Traced coupling function");
    ent_span x = ENT_NO_SPAN;
    ent_span y = ENT_NO_SPAN;
    ent_figure_block(f, "points", "x_rad, f, uncertainty, ideal");
    for (size_t k = 0; k < json_array_size(points) && k < MAX_POINTS; k++) {
        const json_t *point = json_array_get(points, k);
        const double row[] = {ent_number_at(point, "x_rad"), ent_number_at(point, "f"),
                              fmax(0, ent_number_at(point, "uncertainty")),
                              ent_number_at(point, "ideal")};
        ent_span_add(&x, row[0]);
        ent_span_add(&y, row[1]);
        if (fabs(row[0]) <= ent_number_at(function, "range_rad"))
            ent_span_add(&y, row[3]);
        ent_figure_row(f, row, ENT_COUNT(row));
    }
    if (isnan(x.min) || isnan(y.min)) {
        ent_document_withdraw_figure(d);
        return;
    }
    ent_draft_add(&f->caption, "f = %s at node %s: within %s%% for |x| up to %s rad.",
                  ent_text_at(function, "name"), ent_text_at(function, "node"),
                  ent_rounded(100 * ent_number_at(function, "error"), 2).text,
                  ent_rounded(ent_number_at(function, "range_rad"), 3).text);
    ent_figure_axis(f, "x", ent_span_padded(x, 0.03), "Phase difference x (rad)");
    ent_figure_axis(f, "y", ent_span_padded(y, 0.08), "f(x) (no unit)");
    ent_figure_key(f, 2, 8);
    ent_figure_say(f, "plot data using 1:2:3 with yerrorbars linetype 1 linewidth 1 pointsize 0.45 "
                      "title 'Measured', \\\n     data using 1:4 with lines linestyle IDEAL title "
                      "'Ideal'");
}

static void draw_links(ent_document *d, const json_t *radios, const json_t *links)
{
    ent_sensors ids = {0};
    const char **names = ent_alloc(json_array_size(radios), sizeof *names);
    ent_pair *pairs = ent_alloc(json_array_size(links), sizeof *pairs);
    const json_t *item;
    for (size_t k = 0; (item = json_array_get(radios, k)); k++)
        names[ent_sensors_intern(&ids, ent_text_at(item, "node"))] = ent_text_at(item, "node");
    const bool is_surveyed = json_object_get(json_array_get(links, 0), "gain_db");
    size_t count = 0;
    for (size_t k = 0; (item = json_array_get(links, k)); k++) {
        const ent_pair pair = {ent_sensors_find(&ids, ent_text_at(item, "from_node")),
                               ent_sensors_find(&ids, ent_text_at(item, "to_node")),
                               ent_number_at(item, is_surveyed ? "gain_db" : "level_dbfs")};
        if (pair.column != ENT_NO_NODE && pair.row != ENT_NO_NODE && isfinite(pair.value))
            pairs[count++] = pair;
    }
    if (count > 0) {
        ent_figure *f = ent_document_figure(d, "links", "Links");
        ent_draft_add(&f->caption, "%s. Blank: unknown.",
                      is_surveyed ? "Each link's gain over one of weight 1"
                                  : "Each link's level at calibration");
        ent_chart_matrix(f, names, ids.count, pairs, count,
                         (ent_matrix_labels){"Sender", "Listener", is_surveyed ? "Gain" : "Level",
                                             is_surveyed ? "dB" : "dBFS"});
    }
    free(pairs);
    free(names);
    ent_sensors_free(&ids);
}

static void draw_clocks(ent_document *d, const json_t *radios)
{
    const size_t count = json_array_size(radios);
    ent_node_dot *dots = ent_alloc(count, sizeof *dots);
    bool has_any = false;
    for (size_t i = 0; i < count; i++) {
        const json_t *radio = json_array_get(radios, i);
        dots[i] =
            (ent_node_dot){ent_text_at(radio, "node"), i, ent_number_at(radio, "clock_ppm"), 0};
        has_any |= isfinite(dots[i].value) != 0;
    }
    if (has_any) {
        ent_figure *f = ent_document_figure(d, "clocks", "Clocks");
        ent_draft_add(&f->caption, "Each radio's clock against the others'. Positive is fast.");
        ent_chart_dots(f, dots, count, "Clock offset", "ppm", true);
    }
    free(dots);
}

void ent_draw_bench(ent_document *d, const json_t *calibration)
{
    const json_t *radios = json_object_get(calibration, "radios");
    draw_function(d, json_object_get(calibration, "function"));
    draw_links(d, radios, json_object_get(calibration, "links"));
    draw_clocks(d, radios);
}
