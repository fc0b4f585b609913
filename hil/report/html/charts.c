#include "hil/report/html/charts.h"

#include <stdlib.h>

#define MAX_DOTS 1600
#define MAX_NAMED_ROWS 20
#define MAX_SQUARES_ACROSS 160
#define MAX_NAMED_CELLS 12
#define WIDEST_CELL_NAME_PX 120

void ent_chart_name_rows(ent_figure *f, size_t count)
{
    f->height_px += (int)fmax(count < 4 ? -80 : 0, 21 * (double)count - 230);
    f->left_margin_px = f->widest_text_px + 24;
    ent_figure_say(f, "set lmargin at screen %.4f", f->left_margin_px / ENT_FIGURE_WIDTH_PX);
    ent_figure_say(f, "set yrange [%zu.6:0.4]; set ytics scale 0 noenhanced", count);
}

void ent_chart_number_axis(ent_figure *f, const char *axis, size_t count, const char *label)
{
    ent_figure_axis(f, axis, (ent_span){0.5, (double)count + 0.5}, label);
    if (count < 7)
        ent_figure_say(f, "set %stics 1", axis);
    ent_figure_say(f, "set format %s '%%.0f'", axis);
}

static size_t farthest(const ent_node_dot *dots, size_t first, size_t end, size_t count)
{
    size_t found = first;
    for (size_t i = first; i < end && i < count; i++)
        found = fabs(dots[i].value) > fabs(dots[found].value) ? i : found;
    return found;
}

void ent_chart_dots(ent_figure *f, const ent_node_dot *dots, size_t count, const char *quantity,
                    const char *unit, bool marks_zero)
{
    const bool is_named = count <= MAX_NAMED_ROWS;
    const size_t stride = ent_stride(count, MAX_DOTS);
    ent_span span = marks_zero ? (ent_span){0, 0} : ENT_NO_SPAN;
    bool has_bars = false;
    for (const ent_node_dot *dot = dots; dot < dots + count; dot++) {
        const double reach = count <= ENT_MAX_BARS && dot->reach > 0 ? dot->reach : 0;
        has_bars |= reach > 0;
        ent_span_add(&span, dot->value - reach);
        ent_span_add(&span, dot->value + reach);
    }
    const double offset = ent_span_offset(span);
    ent_figure_block(f, "nodes", "name, number, value, reach of its bar");
    for (size_t first = 0; first < count; first += stride) {
        const size_t i = marks_zero ? farthest(dots, first, first + stride, count) : first;
        ent_figure_text(f, dots[i].name, ENT_LONGEST_ROW_NAME);
        ENT_ROW(f, (double)(is_named ? i : dots[i].number) + 1, dots[i].value - offset,
                dots[i].reach > 0 ? dots[i].reach : 0);
    }
    if (is_named)
        ent_chart_name_rows(f, count);
    ent_figure_offset_axis(f, is_named ? "x" : "y", ent_span_padded(span, 0.08), offset, quantity,
                           unit);
    if (is_named) {
        if (marks_zero)
            ent_figure_say(f, "set yzeroaxis linestyle IDEAL");
        ent_figure_say(f, "plot data using 3:2:%sytic(1) with %s linetype 1 pointsize 0.8",
                       has_bars ? "4:" : "", has_bars ? "xerrorbars" : "points");
        return;
    }
    ent_chart_number_axis(f, "x", dots[count - 1].number + 1, "Node (number)");
    if (marks_zero)
        ent_figure_say(f, "set xzeroaxis linestyle IDEAL");
    ent_figure_say(f, "plot data using 2:3%s linetype 1 pointsize %g",
                   has_bars ? ":4 with yerrorbars linewidth 1" : " with points",
                   count > ENT_MAX_BARS ? 0.3 : 0.5);
    if (stride > 1)
        ent_draft_add(&f->caption, " A dot is %s of %zu nodes.",
                      marks_zero ? "the farthest" : "one", stride);
}

ent_raster ent_raster_of(size_t columns, size_t rows, size_t min_side)
{
    size_t side = ent_stride(columns > rows ? columns : rows, MAX_SQUARES_ACROSS);
    side = side > min_side ? side : min_side;
    /* gnuplot takes no picture that is under two squares wide or high. */
    ent_raster r = {columns > side ? (columns + side - 1) / side : 2,
                    rows > side ? (rows + side - 1) / side : 2, side, NULL, NULL};
    r.sums = ent_alloc(r.columns * r.rows, sizeof *r.sums);
    r.counts = ent_alloc(r.columns * r.rows, sizeof *r.counts);
    return r;
}

void ent_raster_add(ent_raster *r, size_t column, size_t row, double value)
{
    if (!isfinite(value) || column / r->side >= r->columns || row / r->side >= r->rows)
        return;
    const size_t square = row / r->side * r->columns + column / r->side;
    r->sums[square] += value;
    r->counts[square]++;
}

ent_span ent_raster_write(ent_raster *r, ent_figure *f, double offset)
{
    ent_span span = ENT_NO_SPAN;
    const double middle = ((double)r->side + 1) / 2;
    ent_figure_block(f, "cells", "column, row, value");
    for (size_t row = 0; row < r->rows; row++)
        for (size_t column = 0; column < r->columns; column++) {
            const size_t square = row * r->columns + column;
            const double mean = r->sums[square] / r->counts[square];
            ent_span_add(&span, mean);
            ENT_ROW(f, (double)(column * r->side) + middle, (double)(row * r->side) + middle,
                    mean - offset);
        }
    free(r->sums);
    free(r->counts);
    return span;
}

void ent_chart_frame(ent_figure *f, double left_px, double bottom_px, double height_px)
{
    f->height_px = (int)(bottom_px + height_px + 12);
    ent_figure_say(f, "set lmargin at screen %.4f; set rmargin at screen %.4f",
                   left_px / ENT_FIGURE_WIDTH_PX, (double)ENT_MAP_RIGHT_PX / ENT_FIGURE_WIDTH_PX);
    ent_figure_say(f, "set bmargin at screen %.4f; set tmargin at screen %.4f",
                   bottom_px / f->height_px, (bottom_px + height_px) / f->height_px);
}

void ent_chart_colour_bar(ent_figure *f, ent_span s, double offset, const char *quantity,
                          const char *unit)
{
    ent_figure_offset_axis(f, "cb", s, offset, quantity, unit);
    /* gnuplot's own place for the label can be off the edge. */
    ent_figure_say(f, "set cblabel ''; set cbtics offset -0.7, 0 font ',%d'", ENT_FONT_PX - 1);
    ent_figure_say(f, "set colorbox user origin screen %.4f, 0.16 size screen 0.026, 0.76",
                   (ENT_MAP_RIGHT_PX + 12.0) / ENT_FIGURE_WIDTH_PX);
    char *label = ent_quantity_label(quantity, offset, unit);
    ent_figure_say(f,
                   "set label '%s' at screen 0.975, 0.54 center rotate by 90 textcolor rgb ink "
                   "font ',%d'",
                   label, ENT_FONT_PX - (offset != 0 ? 2 : 0));
    free(label);
}

/* Only if all fit whole, for numbers tell more than stumps. Returns whether they do. */
static bool write_names(ent_figure *f, const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (count > MAX_NAMED_CELLS ||
            ent_figure_width_px(names[i], ENT_LONGEST_NAME) > WIDEST_CELL_NAME_PX)
            return false;
    ent_figure_block(f, "names", "name, number");
    for (size_t i = 0; i < count; i++) {
        ent_figure_text(f, names[i], ENT_LONGEST_NAME);
        ENT_ROW(f, (double)i + 1);
    }
    return true;
}

void ent_chart_matrix(ent_figure *f, const char *const *names, size_t count, const ent_pair *pairs,
                      size_t pair_count, ent_matrix_labels labels)
{
    ent_raster r = ent_raster_of(count, count, 1);
    for (const ent_pair *pair = pairs; pair < pairs + pair_count; pair++)
        ent_raster_add(&r, pair->column, pair->row, pair->value);
    const ent_span span = ent_raster_write(&r, f, 0);
    const bool is_named = write_names(f, names, count);
    const double names_px = is_named ? f->widest_text_px : 40;
    const double left_px = names_px + 38;
    const double side_px = ENT_MAP_RIGHT_PX - left_px;
    const bool is_turned = is_named && names_px + 4 > side_px / (double)count;
    const double bottom_px = is_turned ? left_px : ENT_MAP_BOTTOM_PX;
    ent_chart_frame(f, left_px, bottom_px, side_px);
    ent_chart_colour_bar(f, span, 0, labels.quantity, labels.unit);
    f->left_margin_px = ENT_FIGURE_WIDTH_PX - 30 - side_px;
    ent_chart_number_axis(f, "x", count, "");
    ent_chart_number_axis(f, "y", count, "");
    ent_figure_say(f, "set yrange [%zu.5:0.5]; unset grid; set border 15", count);
    ent_figure_say(
        f, "set label '%s%s' at graph 0.5, screen 6.0 / height + 0.01 center textcolor rgb ink",
        labels.column_label, is_named ? "" : " (number)");
    ent_figure_say(
        f, "set label '%s%s' at screen 0.025, graph 0.5 center rotate by 90 textcolor rgb ink",
        labels.row_label, is_named ? "" : " (number)");
    if (is_named)
        ent_figure_say(f, "set xtics scale 0 noenhanced%s; set ytics scale 0 noenhanced",
                       is_turned ? " rotate by 90 right" : "");
    ent_figure_say(f, "plot data index 'cells' with image%s",
                   is_named ? ", \\\n     data index 'names' using 2:2:xtic(1):ytic(1) with points "
                              "pointsize 0"
                            : "");
}
