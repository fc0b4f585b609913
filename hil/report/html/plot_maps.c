/* A grid's readings and estimates as pictures, like the paper's Fig. 4. */
#include "hil/report/html/outcome.h"

#define MIN_NODES 16
#define MAX_OUTLINED 10000
#define LEFT_PX 70

typedef struct {
    const ent_outcome *o;
    size_t columns, rows;
} grid;

static bool are_apart(const ent_outcome *o, size_t a, size_t b)
{
    return b < o->ids.count && islessgreater(o->nodes[a].cluster, o->nodes[b].cluster);
}

static void plot_borders(ent_figure *f, const grid *g)
{
    const size_t before = f->data.size;
    for (size_t i = 0; i < g->o->ids.count; i++) {
        const size_t row = i / g->columns;
        const double x = (double)(i % g->columns) + 1.5;
        const double y = (double)row + 1.5;
        const bool sides[] = {(i + 1) % g->columns != 0 && are_apart(g->o, i, i + 1),
                              are_apart(g->o, i, i + g->columns)};
        for (int is_above = 0; is_above < 2; is_above++) {
            if (!sides[is_above])
                continue;
            if (f->data.size == before)
                ent_figure_block(f, "borders", "column, row; a blank line between strokes");
            else
                ent_figure_row(f, NULL, 0);
            ENT_ROW(f, x, y);
            ENT_ROW(f, x - is_above, y - !is_above);
        }
    }
    if (f->data.size == before)
        return;
    ent_add(&f->caption, " White lines part the clusters.");
    ent_figure_plot(f, NULL, "data index 'borders' with lines linecolor rgb 'white' linewidth 0.6");
}

static void draw_map(ent_page *p, const grid *g, bool of_readings)
{
    const ent_outcome *o = g->o;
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
    ent_raster r = ent_raster_of(g->columns, g->rows, ent_stride(o->node_count, o->ids.count));
    for (const ent_node_outcome *node = o->nodes; node < o->nodes + o->ids.count; node++)
        ent_raster_add(&r, node->number % g->columns, node->number / g->columns,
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
        plot_borders(f, g);
    const double height_px = (ENT_MAP_RIGHT_PX - LEFT_PX) * (double)g->rows / (double)g->columns;
    ent_chart_frame(f, LEFT_PX, ENT_MAP_BOTTOM_PX, fmin(320, fmax(220, height_px)));
    ent_chart_colour_bar(f, span, offset, of_readings ? "Reading" : "Estimate", o->unit);
    ent_chart_number_axis(f, "x", g->columns, "Column of the grid");
    ent_chart_number_axis(f, "y", g->rows, "Row of the grid");
    ent_figure_command(f, "unset grid");
}

void ent_draw_maps(ent_page *p, const ent_outcome *o)
{
    const size_t columns = ent_grid_columns(&p->scenario, o->node_count);
    if (columns < 2 || columns >= o->node_count || o->ids.count < MIN_NODES)
        return;
    const grid g = {o, columns, (o->node_count + columns - 1) / columns};
    draw_map(p, &g, true);
    draw_map(p, &g, false);
}
