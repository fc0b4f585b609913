/* A figure as a gnuplot script and its data. Users' text goes only into the data, which gnuplot
 * never takes for commands. */
#ifndef ENT_HIL_REPORT_HTML_FIGURE_H
#define ENT_HIL_REPORT_HTML_FIGURE_H

#include "dsp/tally.h"
#include "hil/base/messages.h"
#include "hil/model/graph.h"
#include "hil/report/fields.h"

#include <stdlib.h>

/* One size serves for half of a desktop's page and for all of a phone's. */
#define ENT_FIGURE_WIDTH_PX 460
#define ENT_FONT_PX 14
#define ENT_COLOURS 8 /* and so the most curves that are told apart by name */
#define ENT_LONGEST_NAME 32
#define ENT_LONGEST_ROW_NAME 24
#define ENT_MAX_BARS 100
#define ENT_MAX_DATA_COLUMNS 8
#define ENT_MAP_RIGHT_PX 350 /* where a plot with a colour bar ends */
#define ENT_MAP_BOTTOM_PX 64 /* room for tics and a label */

typedef struct {
    ent_phrase name, title; /* name is that of its files */
    int height_px;
    ent_strbuf caption, script, data;
    ent_strbuf plot;                        /* the plot command, which ends the script */
    ent_span columns[ENT_MAX_DATA_COLUMNS]; /* the range of each numeric column so far */
    size_t positive_from;                   /* columns from this one on are for a log axis */
    bool is_empty;                          /* an axis has no data, so the page leaves it out */
    size_t key_entries;
    int key_letters, key_room; /* the key's longest entry: in letters, and in gnuplot's widths */
    double widest_text_px;
    double left_margin_px; /* 0 if gnuplot chooses it */
    char *svg;             /* NULL until it is drawn */
} ent_figure;

/* A range widened on each side by this share of its width. The result is never a single point. */
ent_span ent_span_padded(ent_span s, double share);
/* A round number to take off values whose tics would otherwise need many digits; or 0. */
double ent_span_offset(ent_span s);
/* The step with which count items are thinned to no more than max. */
size_t ent_stride(size_t count, size_t max);
/* Valid UTF-8 with its control characters made visible. A text of more than max characters loses
 * its middle. The caller frees it. */
char *ent_legible(const char *text, int max);

ent_figure *ent_figure_create(const char *name, const char *title);
/* A line of the script, and one more thing to plot, whose title in the key may be NULL. Neither may
 * have a user's text. */
void ent_figure_command(ent_figure *f, const char *format, ...) ENT_PRINTF(2, 3);
void ent_figure_plot(ent_figure *f, const char *title, const char *format, ...) ENT_PRINTF(3, 4);
/* axis is "x", "y" or "cb". The range is the span itself. */
void ent_figure_axis(ent_figure *f, const char *axis, ent_span s, const char *label);
/* The same, for data that have had the offset taken off; the span has not. Returns the label. */
ent_phrase ent_figure_offset_axis(ent_figure *f, const char *axis, ent_span s, double offset,
                                  const char *quantity, const char *unit);
void ent_figure_log_axis(ent_figure *f, const char *axis, ent_span s, const char *label);
/* Completes the script, with the key above the plot and the plot command. */
void ent_figure_finish(ent_figure *f);
void ent_figure_free(ent_figure *f);

/* Begin a block of data, which the script takes as index 'NAME', or by its number from 0. */
void ent_figure_block(ent_figure *f, const char *name, const char *columns);
/* The same for a curve whose first row is its name, for title columnheader(1). */
void ent_figure_curve(ent_figure *f, const char *name, const char *columns);
/* A JSON list as rows, thinned to max: in a new block, unless name is NULL. paths, such as "a, b",
 * are the columns. */
void ent_figure_rows(ent_figure *f, const char *name, const char *paths, const json_t *rows,
                     size_t max);
/* A quoted cell, shortened to the room of max characters. Returns how many letters it has. */
int ent_figure_text(ent_figure *f, const char *text, int max);
double ent_figure_width_px(const char *text, int max); /* that such a cell would have */
/* Numbers, to the end of the row. With none, it is the gap between two lines. */
void ent_figure_row(ent_figure *f, const double *numbers, size_t count);
#define ENT_ROW(f, ...)                                                                            \
    ent_figure_row(f, (const double[]){__VA_ARGS__}, ENT_COUNT(((const double[]){__VA_ARGS__})))
/* The joint range of the data's numeric columns from first to last, counted from 0. */
ent_span ent_figure_span(const ent_figure *f, size_t first, size_t last);

/* charts.c: kinds of chart that several pages use. */

typedef struct {
    const char *name;
    size_t number;            /* from 0 */
    double value, half_width; /* of its error bar */
} ent_node_dot;

/* A dot for each node: named if they are few, or else thinned. marks_zero adds a line at 0. */
void ent_chart_dots(ent_figure *f, const ent_node_dot *dots, size_t count, const char *quantity,
                    const char *unit, bool marks_zero);
/* For things that are numbered from 1. */
void ent_chart_number_axis(ent_figure *f, const char *axis, size_t count, const char *label);
/* For few rows, the first at the top, whose names are in the data already. */
void ent_chart_name_rows(ent_figure *f, size_t count);
/* Puts the plot's box at so many pixels from the left and the bottom, with that height. */
void ent_chart_frame(ent_figure *f, double left_px, double bottom_px, double height_px);
void ent_chart_colour_bar(ent_figure *f, ent_span s, double offset, const char *quantity,
                          const char *unit);

/* Means over squares of cells, so that a picture stays small. */
typedef struct {
    size_t columns, rows, side; /* in squares; and the cells along a square's side */
    ent_tally *squares;
} ent_raster;

ent_raster ent_raster_of(size_t columns, size_t rows, size_t min_side);
void ent_raster_add(ent_raster *r, size_t column, size_t row, double value);
/* Plots it with the offset taken off, and frees it. Returns the span of the means as they were. */
ent_span ent_raster_plot(ent_raster *r, ent_figure *f, double offset);

/* gnuplot.c. Write the figures' files to plots/, remove those of earlier figures, and draw. A
 * script that the user has edited stays, with its picture. gnuplot gets our own scripts from
 * memory, and so never runs one from the folder. *failure is "", or why some figure has no svg.
 * Returns 0, or -1 if a file could not be written. */
int ent_plots_write(const char *folder, ent_figure *const *figures, size_t count,
                    ent_phrase *failure, ent_messages *m);

#endif
