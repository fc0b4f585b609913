#include "hil/report/html/figure.h"

#include "hil/report/gnuplot.h"

#include <stdlib.h>
#include <string.h>

#define MAX_DECADES 16
#define KEY_ROW_PX 21

void ent_span_add(ent_span *s, double value)
{
    if (fabs(value) < 1e300)
        *s = (ent_span){fmin(s->min, value), fmax(s->max, value)};
}

void ent_span_add_positive(ent_span *s, double value)
{
    if (value > 1e-280)
        ent_span_add(s, value);
}

ent_span ent_span_padded(ent_span s, double share)
{
    if (isnan(s.min))
        return (ent_span){0, 1};
    double margin = share * (s.max - s.min);
    if (s.max - s.min <= 1e-13 * fabs(s.max) + 1e-280)
        margin = fabs(s.max) > 1e-270 ? 0.1 * fabs(s.max) : 1;
    return (ent_span){s.min - margin, s.max + margin};
}

double ent_span_offset(ent_span s)
{
    const double width = s.max - s.min;
    if (!(width > 0 && fabs(s.max) > 2000 * width))
        return 0;
    const double unit = pow(10, ceil(log10(width)));
    return unit * round((s.min + width / 2) / unit);
}

size_t ent_stride(size_t count, size_t max)
{
    return count > max ? (count + max - 1) / max : 1;
}

size_t ent_take_greatest(double *scores, size_t count)
{
    size_t greatest = 0;
    for (size_t k = 1; k < count; k++)
        greatest = scores[k] > scores[greatest] ? k : greatest;
    scores[greatest] = -1;
    return greatest;
}

void ent_figure_say(ent_figure *f, const char *format, ...)
{
    char *line;
    ENT_FORMAT_ARGUMENTS(line, format);
    ent_draft_take(&f->script, line);
    ent_draft_append(&f->script, "\n", 1);
}

/* The least of 1, 2, 5, 10 and so on that makes no more than so many steps. */
static double round_step(double width, double max_steps)
{
    const double decade = pow(10, floor(log10(width / max_steps)));
    const double wanted = width / max_steps / decade;
    if (wanted <= 2)
        return decade * (wanted <= 1 ? 1 : 2);
    return decade * (wanted <= 5 ? 5 : 10);
}

static double widest_tic_px(ent_span s, double step)
{
    int letters = 0;
    for (int k = 0; k < 2; k++) {
        letters = (int)fmax(letters, snprintf(NULL, 0, "%g", step * (ceil(s.min / step) + k)));
        letters = (int)fmax(letters, snprintf(NULL, 0, "%g", step * (floor(s.max / step) - k)));
    }
    return 0.62 * ENT_FONT_PX * letters;
}

void ent_figure_axis(ent_figure *f, const char *axis, ent_span s, const char *label)
{
    s = ent_span_padded(s, 0);
    double step = round_step(s.max - s.min, 6.5);
    const double length_px = ENT_FIGURE_WIDTH_PX - 30 - fmax(100, f->left_margin_px);
    while (*axis == 'x' && 2.2 * step < s.max - s.min &&
           length_px * step / (s.max - s.min) < widest_tic_px(s, step) + 10)
        step = round_step(1.5 * step, 1);
    ent_figure_say(f, "set %slabel '%s'", axis, label);
    ent_figure_say(f, "set %srange [%.9e:%.9e]; set %stics %g", axis, s.min, s.max, axis, step);
}

char *ent_quantity_label(const char *quantity, double offset, const char *unit)
{
    if (offset == 0)
        return ent_format("%s (%s)", quantity, unit);
    return ent_format("%s %s %.15g (%s)", quantity, offset > 0 ? "−" : "+", fabs(offset), unit);
}

void ent_figure_offset_axis(ent_figure *f, const char *axis, ent_span s, double offset,
                            const char *quantity, const char *unit)
{
    char *label = ent_quantity_label(quantity, offset, unit);
    ent_figure_axis(f, axis, (ent_span){s.min - offset, s.max - offset}, label);
    if (offset != 0) /* the label is long */
        ent_figure_say(f, "set %slabel font ',%d'", axis, ENT_FONT_PX - 2);
    free(label);
}

void ent_figure_log_axis(ent_figure *f, const char *axis, ent_span s, const char *label)
{
    const double max = isnan(s.max) ? 0.5 : log10(s.max);
    const double min = isnan(s.min) ? 0.5 : fmax(log10(s.min), max - MAX_DECADES);
    const double margin = 0.02 + 0.03 * (max - min);
    /* Out to whole decades, unless two tics are in sight without that. */
    const bool is_wide = floor(max + margin) > ceil(min - margin);
    const double top = is_wide ? max + margin : ceil(max + margin);
    const double bottom = is_wide ? min - margin : floor(min - margin);
    ent_figure_say(f, "set %slabel '%s'", axis, label);
    ent_figure_say(f, "set logscale %s; set %srange [%.4g:%.4g]; set %stics 1e%.0f", axis, axis,
                   pow(10, bottom), pow(10, top), axis, ceil((top - bottom) / 7));
    ent_figure_say(f, "set format %s '%s'", axis, bottom > -4 && top < 5 ? "%g" : "10^{%T}");
}

void ent_figure_mark(ent_figure *f, double x)
{
    ent_figure_say(f,
                   "set arrow from first %.9e, graph 0 to first %.9e, graph 1 nohead "
                   "linestyle MARK",
                   x, x);
}

void ent_figure_key(ent_figure *f, size_t more_entries, int longest)
{
    const double entries = (double)(f->key_entries + more_entries);
    const int letters = (int)fmax(f->max_letters, longest);
    /* gnuplot counts letters, and sets short entries too close. */
    const int room = (int)fmax(fmax(f->longest_entry, longest), 3) + (letters < 6);
    const double entry_px = (room + 4) * ENT_CHARACTER_PX;
    const double columns = fmax(1, floor((ENT_FIGURE_WIDTH_PX - 20) / entry_px));
    const int rows = (int)ceil(entries / columns);
    f->height_px += rows * KEY_ROW_PX;
    ent_figure_say(f,
                   "set key at screen 0.5, screen 1 - 4.0 / height center top maxrows %d width %d",
                   rows, room - letters - 1);
    ent_figure_say(f, "set tmargin %.1f", rows + 0.8);
}

void ent_figure_block(ent_figure *f, const char *name, const char *columns)
{
    ent_draft_add(&f->data, "%s# %s: %s\n", f->data.size > 0 ? "\n\n" : "", name, columns);
}

void ent_figure_curve(ent_figure *f, const char *name, const char *columns)
{
    ent_figure_block(f, "curve", columns);
    ent_figure_text(f, name, ENT_LONGEST_NAME);
    ent_figure_row(f, NULL, 0);
    f->key_entries++;
    f->longest_entry = (int)fmax(f->max_letters, ceil(f->widest_text_px / ENT_CHARACTER_PX));
}

/* In a broad typeface, since the reader's is not known. */
static double width_px(const char *text)
{
    double ems = 0;
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c >= 0xe2 || strchr("MWmw@%", *c)) /* with East Asian letters, signs and emoji */
            ems += 1.05;
        else if (*c >= 0xc0 || (*c >= 'A' && *c <= 'Z') || strchr("#&+<=>^~", *c))
            ems += 0.8;
        else if (*c < 0x80)
            ems += strchr(" '(),-./:;ijlft", *c) ? 0.4 : 0.64;
    }
    return ems * ENT_FONT_PX;
}

/* The caller frees it. */
static char *fitted(const char *text, int max)
{
    for (int letters = max;; letters--) {
        char *shown = ent_legible(text, letters);
        if (width_px(shown) <= max * ENT_CHARACTER_PX)
            return shown;
        free(shown);
    }
}

double ent_figure_width_px(const char *text, int max)
{
    char *shown = fitted(text, max);
    const double width = width_px(shown);
    free(shown);
    return width;
}

void ent_figure_text(ent_figure *f, const char *text, int max)
{
    char *shown = fitted(text, max);
    ent_draft_take(&f->data, ent_gnuplot_cell(shown));
    ent_draft_append(&f->data, " ", 1);
    f->widest_text_px = fmax(f->widest_text_px, width_px(shown));
    f->max_letters = (int)fmax(f->max_letters, ent_shown_width(shown));
    free(shown);
}

void ent_figure_row(ent_figure *f, const double *numbers, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        char cell[32] = " NaN";
        if (isfinite(numbers[k]))
            (void)snprintf(cell, sizeof cell, " %.8g", numbers[k]);
        ent_draft_append(&f->data, cell + (k == 0), strlen(cell) - (k == 0));
    }
    ent_draft_append(&f->data, "\n", 1);
}

void ent_figure_free(ent_figure *f)
{
    free(f->name);
    free(f->title);
    free(f->caption.text);
    free(f->script.text);
    free(f->data.text);
    free(f->svg);
    free(f);
}
