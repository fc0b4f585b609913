/* A figure as a gnuplot script and its data. Users' text goes only into the data, which gnuplot
 * never takes for commands. */
#ifndef ENT_HIL_REPORT_HTML_FIGURE_H
#define ENT_HIL_REPORT_HTML_FIGURE_H

#include "hil/report/html/draft.h"

#include <math.h>

/* One size serves for half of a desktop's page and for all of a phone's. */
#define ENT_FIGURE_WIDTH_PX 460
#define ENT_FONT_PX 14
#define ENT_CHARACTER_PX 9.8 /* as gnuplot reckons one */
#define ENT_COLOURS 8        /* and so the most curves that are told apart by name */
#define ENT_LONGEST_NAME 32

typedef struct {
    char *name, *title;
    int height_px;
    ent_draft caption, script, data;
    size_t key_entries;
    int longest_entry, max_letters; /* in characters: of the key, and of any text so far */
    double widest_text_px;
    double left_margin_px; /* 0 if gnuplot chooses it */
    char *svg;             /* NULL until it is drawn */
} ent_figure;

/* Of some numbers. NANs are passed over. */
typedef struct {
    double min, max;
} ent_span;
#define ENT_NO_SPAN ((ent_span){(double)NAN, (double)NAN})

void ent_span_add(ent_span *s, double value);
/* For a logarithmic axis: only if it is positive. */
void ent_span_add_positive(ent_span *s, double value);
/* With a margin of this share on each side, and never of no width. */
ent_span ent_span_padded(ent_span s, double share);
/* A round number to take off values whose tics would otherwise need many digits; or 0. */
double ent_span_offset(ent_span s);
/* Every so many of count items make no more than most. */
size_t ent_stride(size_t count, size_t max);
/* The index of the first greatest score, which is then made negative so that it is not taken again.
 */
size_t ent_take_greatest(double *scores, size_t count);

/* A line of the script. Never with a user's text. */
void ent_figure_say(ent_figure *f, const char *format, ...) ENT_PRINTF(2, 3);
/* axis is "x", "y" or "cb". The range is the span itself. */
void ent_figure_axis(ent_figure *f, const char *axis, ent_span s, const char *label);
/* The same, for data that have had the offset taken off; the span has not. */
void ent_figure_offset_axis(ent_figure *f, const char *axis, ent_span s, double offset,
                            const char *quantity, const char *unit);
/* Its label; the caller frees it. */
char *ent_quantity_label(const char *quantity, double offset, const char *unit);
/* Over no more than 16 decades. */
void ent_figure_log_axis(ent_figure *f, const char *axis, ent_span s, const char *label);
/* A vertical line across the plot. */
void ent_figure_mark(ent_figure *f, double x);
/* Makes room above the plot for the curves' names so far, and these words of the script's own. */
void ent_figure_key(ent_figure *f, size_t more_entries, int longest);

/* Begin a block of data, which the script takes as index 'NAME', or by its number from 0. */
void ent_figure_block(ent_figure *f, const char *name, const char *columns);
/* The same for a curve whose first row is its name, for title columnheader(1). */
void ent_figure_curve(ent_figure *f, const char *name, const char *columns);
/* A quoted cell, shortened to the room of so many characters; and the width that it would have. */
void ent_figure_text(ent_figure *f, const char *text, int max);
double ent_figure_width_px(const char *text, int max);
/* Numbers, to the end of the row. With none, it is the gap between two lines. */
void ent_figure_row(ent_figure *f, const double *numbers, size_t count);
#define ENT_ROW(f, ...)                                                                            \
    ent_figure_row(f, (const double[]){__VA_ARGS__}, ENT_COUNT(((const double[]){__VA_ARGS__})))

void ent_figure_free(ent_figure *f);

#endif
