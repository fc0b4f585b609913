/* Kinds of chart that several pages use. */
#ifndef ENT_HIL_REPORT_HTML_CHARTS_H
#define ENT_HIL_REPORT_HTML_CHARTS_H

#include "hil/report/html/figure.h"

#define ENT_LONGEST_ROW_NAME 24
#define ENT_MAX_BARS 100

typedef struct {
    const char *name;
    size_t number; /* from 0 */
    double value, reach;
} ent_node_dot;

/* A dot for each node, with a bar that reaches to either side, and a line at 0 if asked for. Few
 * are named, and many are numbered and thinned out. */
void ent_chart_dots(ent_figure *f, const ent_node_dot *dots, size_t count, const char *quantity,
                    const char *unit, bool marks_zero);
/* For things that are numbered from 1. */
void ent_chart_number_axis(ent_figure *f, const char *axis, size_t count, const char *label);
/* For few rows, the first at the top, whose names are in the data already. */
void ent_chart_name_rows(ent_figure *f, size_t count);

/* Means over squares of cells, so that a picture stays small. */
typedef struct {
    size_t columns, rows, side; /* of the squares, and the cells along one */
    double *sums, *counts;
} ent_raster;

ent_raster ent_raster_of(size_t columns, size_t rows, size_t min_side);
void ent_raster_add(ent_raster *r, size_t column, size_t row, double value);
/* Write it as the block 'cells', counted from 1, with the offset taken off; and free it. Returns
 * the span of the means as they were. */
ent_span ent_raster_write(ent_raster *r, ent_figure *f, double offset);
/* The colour bar, at the right of a plot that ends at ENT_MAP_RIGHT_PX. */
void ent_chart_colour_bar(ent_figure *f, ent_span s, double offset, const char *quantity,
                          const char *unit);
#define ENT_MAP_RIGHT_PX 350
#define ENT_MAP_BOTTOM_PX 64 /* room for tics and a label */
/* Puts the plot's box at so many pixels from the left and the bottom, with that height. */
void ent_chart_frame(ent_figure *f, double left_px, double bottom_px, double height_px);

/* A value for each pair of nodes. */
typedef struct {
    size_t column, row;
    double value;
} ent_pair;

typedef struct {
    const char *column_label, *row_label, *quantity, *unit;
} ent_matrix_labels;

void ent_chart_matrix(ent_figure *f, const char *const *names, size_t count, const ent_pair *pairs,
                      size_t pair_count, ent_matrix_labels labels);

#endif
