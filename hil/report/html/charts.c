/* Kinds of chart that several pages use. */
#include "hil/report/html/figure.h"

#define MAX_DOTS 1600
#define MAX_NAMED_ROWS 20
#define MAX_SQUARES_ACROSS 160

void ent_chart_name_rows(ent_figure *f, size_t count)
{
    f->height_px += (int)fmax(count < 4 ? -80 : 0, 21 * (double)count - 230);
    f->left_margin_px = f->widest_text_px + 24;
    ent_figure_command(f, "set lmargin at screen %.4f", f->left_margin_px / ENT_FIGURE_WIDTH_PX);
    ent_figure_command(f, "set yrange [%zu.6:0.4]; set ytics scale 0 noenhanced", count);
}

void ent_chart_number_axis(ent_figure *f, const char *axis, size_t count, const char *label)
{
    ent_figure_axis(f, axis, (ent_span){0.5, (double)count + 0.5}, label);
    if (count < 7)
        ent_figure_command(f, "set %stics 1", axis);
    ent_figure_command(f, "set format %s '%%.0f'", axis);
}

/* The dot farthest from 0, among those from first to before end. */
static size_t farthest(const ent_node_dot *dots, size_t first, size_t end, size_t count)
{
    size_t found = first;
    for (size_t i = first; i < end && i < count; i++)
        found = fabs(dots[i].value) > fabs(dots[found].value) ? i : found;
    return found;
}

/* Many dots get no bars. */
static ent_span span_with_bars(const ent_node_dot *dots, size_t count, bool *has_bars)
{
    ent_span span = ENT_NO_SPAN;
    for (const ent_node_dot *dot = dots; dot < dots + count; dot++) {
        const double half_width = count <= ENT_MAX_BARS ? fmax(0, dot->half_width) : 0;
        *has_bars |= half_width > 0;
        ent_span_add(&span, dot->value - half_width);
        ent_span_add(&span, dot->value + half_width);
    }
    return span;
}

void ent_chart_dots(ent_figure *f, const ent_node_dot *dots, size_t count, const char *quantity,
                    const char *unit, bool marks_zero)
{
    const bool is_named = count <= MAX_NAMED_ROWS;
    const size_t stride = ent_stride(count, MAX_DOTS);
    bool has_bars = false;
    ent_span span = span_with_bars(dots, count, &has_bars);
    f->is_empty = isnan(span.min);
    if (f->is_empty)
        return;
    ent_span_add(&span, marks_zero ? 0 : (double)NAN);
    const double offset = ent_span_offset(span);
    ent_figure_block(f, "nodes", "name, number, value, half_width of its bar");
    for (size_t first = 0; first < count; first += stride) {
        const size_t i = marks_zero ? farthest(dots, first, first + stride, count) : first;
        ent_figure_text(f, dots[i].name, ENT_LONGEST_ROW_NAME);
        ENT_ROW(f, (double)(is_named ? i : dots[i].number) + 1, dots[i].value - offset,
                fmax(0, dots[i].half_width));
    }
    if (is_named)
        ent_chart_name_rows(f, count);
    ent_figure_offset_axis(f, is_named ? "x" : "y", ent_span_padded(span, 0.08), offset, quantity,
                           unit);
    if (marks_zero)
        ent_figure_command(f, "set %szeroaxis linestyle IDEAL", is_named ? "y" : "x");
    if (is_named) {
        ent_figure_plot(f, NULL, "data using 3:2:%sytic(1) with %s linetype 1 pointsize 0.8",
                        has_bars ? "4:" : "", has_bars ? "xerrorbars" : "points");
    } else {
        ent_chart_number_axis(f, "x", dots[count - 1].number + 1, "Node (number)");
        ent_figure_plot(f, NULL, "data using 2:3%s linetype 1 pointsize %g",
                        has_bars ? ":4 with yerrorbars linewidth 1" : " with points",
                        count > ENT_MAX_BARS ? 0.3 : 0.5);
    }
    if (has_bars)
        ent_add(&f->caption, " Bars: 95%% intervals, for the noise that the radios add.");
    if (stride > 1)
        ent_add(&f->caption, " A dot is %s of %zu nodes.", marks_zero ? "the farthest" : "one",
                stride);
}

ent_raster ent_raster_of(size_t columns, size_t rows, size_t min_side)
{
    size_t side = ent_stride(columns > rows ? columns : rows, MAX_SQUARES_ACROSS);
    side = side > min_side ? side : min_side;
    /* gnuplot takes no picture that is under two squares wide or high. */
    ent_raster r = {columns > side ? (columns + side - 1) / side : 2,
                    rows > side ? (rows + side - 1) / side : 2, side, NULL};
    r.squares = ent_alloc(r.columns * r.rows, sizeof *r.squares);
    return r;
}

void ent_raster_add(ent_raster *r, size_t column, size_t row, double value)
{
    if (isfinite(value) && column / r->side < r->columns && row / r->side < r->rows)
        ent_tally_add(&r->squares[row / r->side * r->columns + column / r->side], value);
}

ent_span ent_raster_plot(ent_raster *r, ent_figure *f, double offset)
{
    const double middle = ((double)r->side + 1) / 2;
    ent_figure_block(f, "cells", "column, row, value");
    for (size_t row = 0; row < r->rows; row++)
        for (size_t column = 0; column < r->columns; column++) {
            const ent_tally *square = &r->squares[row * r->columns + column];
            ENT_ROW(f, (double)(column * r->side) + middle, (double)(row * r->side) + middle,
                    square->count > 0 ? square->mean - offset : (double)NAN);
        }
    ent_figure_plot(f, NULL, "data index 'cells' with image");
    free(r->squares);
    return (ent_span){f->columns[2].min + offset, f->columns[2].max + offset};
}

void ent_chart_frame(ent_figure *f, double left_px, double bottom_px, double height_px)
{
    f->height_px = (int)(bottom_px + height_px + 12);
    ent_figure_command(f, "set lmargin at screen %.4f; set rmargin at screen %.4f",
                       left_px / ENT_FIGURE_WIDTH_PX,
                       (double)ENT_MAP_RIGHT_PX / ENT_FIGURE_WIDTH_PX);
    ent_figure_command(f, "set bmargin at screen %.4f; set tmargin at screen %.4f",
                       bottom_px / f->height_px, (bottom_px + height_px) / f->height_px);
}

void ent_chart_colour_bar(ent_figure *f, ent_span s, double offset, const char *quantity,
                          const char *unit)
{
    const ent_phrase label = ent_figure_offset_axis(f, "cb", s, offset, quantity, unit);
    /* gnuplot's own place for the label can be off the edge. */
    ent_figure_command(f, "set cblabel ''; set cbtics offset -0.7, 0 font ',%d'", ENT_FONT_PX - 1);
    ent_figure_command(f, "set colorbox user origin screen %.4f, 0.16 size screen 0.026, 0.76",
                       (ENT_MAP_RIGHT_PX + 12.0) / ENT_FIGURE_WIDTH_PX);
    ent_figure_command(f,
                       "set label '%s' at screen 0.975, 0.54 center rotate by 90 textcolor rgb ink "
                       "font ',%d'",
                       label.text, ENT_FONT_PX - (offset != 0 ? 2 : 0));
}
