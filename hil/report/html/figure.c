#include "hil/report/html/figure.h"

#include "hil/base/files.h"

#include <string.h>

#define MAX_DECADES 16
#define KEY_ROW_PX 21
#define CHARACTER_PX 9.8 /* as gnuplot reckons one */

ent_span ent_span_padded(ent_span s, double share)
{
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

static const char *after_characters(const char *text, int count)
{
    for (; *text; text++)
        if (((unsigned char)*text & 0xc0) != 0x80 && count-- == 0)
            break;
    return text;
}

char *ent_legible(const char *text, int max)
{
    json_t *valid = ent_json_text(text);
    ent_bytes plain = {0};
    FILE *out = ent_checked(open_memstream(&plain.data, &plain.size));
    ent_print_plain(out, json_string_value(valid));
    json_decref(valid);
    char *whole = ent_checked(fclose(out) == 0 ? plain.data : NULL);
    const int width = ent_shown_width(whole);
    if (width <= max)
        return whole;
    char *cut = ent_format("%.*s…%s", (int)(after_characters(whole, max / 2) - whole), whole,
                           after_characters(whole, width - (max - 1) / 2));
    free(whole);
    return cut;
}

ent_figure *ent_figure_create(const char *name, const char *title)
{
    ent_figure *f = ent_alloc(1, sizeof *f);
    *f = (ent_figure){ent_phrase_of("%s", name), ent_phrase_of("%s", title), .height_px = 300,
                      .positive_from = ENT_MAX_DATA_COLUMNS};
    for (size_t k = 0; k < ENT_MAX_DATA_COLUMNS; k++)
        f->columns[k] = ENT_NO_SPAN;
    return f;
}

void ent_figure_command(ent_figure *f, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    ent_vadd(&f->script, format, arguments);
    va_end(arguments);
    ent_add(&f->script, "\n");
}

static void add_key_entry(ent_figure *f, int letters, double room)
{
    f->key_entries++;
    f->key_letters = (int)fmax(f->key_letters, letters);
    f->key_room = (int)fmax(f->key_room, fmax(letters, room));
}

void ent_figure_plot(ent_figure *f, const char *title, const char *format, ...)
{
    ent_add(&f->plot, f->plot.text ? ", \\\n     " : "plot ");
    va_list arguments;
    va_start(arguments, format);
    ent_vadd(&f->plot, format, arguments);
    va_end(arguments);
    if (title) {
        ent_add(&f->plot, " title '%s'", title);
        add_key_entry(f, (int)strlen(title), 0);
    }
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
    f->is_empty |= isnan(s.min + s.max) != 0;
    if (f->is_empty)
        return;
    s = ent_span_padded(s, 0);
    double step = round_step(s.max - s.min, 6.5);
    const double length_px = ENT_FIGURE_WIDTH_PX - 30 - fmax(100, f->left_margin_px);
    while (*axis == 'x' && 2.2 * step < s.max - s.min &&
           length_px * step / (s.max - s.min) < widest_tic_px(s, step) + 10)
        step = round_step(1.5 * step, 1);
    ent_figure_command(f, "set %slabel '%s'", axis, label);
    ent_figure_command(f, "set %srange [%.9e:%.9e]; set %stics %g", axis, s.min, s.max, axis, step);
}

ent_phrase ent_figure_offset_axis(ent_figure *f, const char *axis, ent_span s, double offset,
                                  const char *quantity, const char *unit)
{
    ent_phrase label = ent_phrase_of("%s (%s)", quantity, unit);
    if (offset != 0) {
        label =
            ent_phrase_of("%s %s %.15g (%s)", quantity, offset > 0 ? "−" : "+", fabs(offset), unit);
        ent_figure_command(f, "set %slabel font ',%d'", axis, ENT_FONT_PX - 2); /* it is long */
    }
    ent_figure_axis(f, axis, (ent_span){s.min - offset, s.max - offset}, label.text);
    return label;
}

void ent_figure_log_axis(ent_figure *f, const char *axis, ent_span s, const char *label)
{
    f->is_empty |= isnan(s.min) != 0;
    const double max = log10(s.max);
    const double min = fmax(log10(s.min), max - MAX_DECADES);
    const double margin = 0.02 + 0.03 * (max - min);
    /* Out to whole decades, unless two tics are in sight without that. */
    const bool is_wide = floor(max + margin) > ceil(min - margin);
    const double top = is_wide ? max + margin : ceil(max + margin);
    const double bottom = is_wide ? min - margin : floor(min - margin);
    ent_figure_command(f, "set %slabel '%s'", axis, label);
    ent_figure_command(f, "set logscale %s; set %srange [%.4g:%.4g]; set %stics 1e%.0f", axis, axis,
                       pow(10, bottom), pow(10, top), axis, ceil((top - bottom) / 7));
    ent_figure_command(f, "set format %s '%s'", axis, bottom > -4 && top < 5 ? "%g" : "10^{%T}");
}

/* Makes room for the key, which is gnuplot's word for a legend, above the plot. */
static void place_key(ent_figure *f)
{
    /* gnuplot counts letters, and sets short entries too close. */
    const int room = (int)fmax(f->key_room, 3) + (f->key_letters < 6);
    const double entry_px = (room + 4) * CHARACTER_PX;
    const double columns = fmax(1, floor((ENT_FIGURE_WIDTH_PX - 20) / entry_px));
    const int rows = (int)ceil((double)f->key_entries / columns);
    f->height_px += rows * KEY_ROW_PX;
    ent_figure_command(
        f, "set key at screen 0.5, screen 1 - 4.0 / height center top maxrows %d width %d", rows,
        room - f->key_letters - 1);
    ent_figure_command(f, "set tmargin %.1f", rows + 0.8);
}

void ent_figure_finish(ent_figure *f)
{
    if (f->key_entries > 0)
        place_key(f);
    ent_figure_command(f, "%s", ent_strbuf_text(&f->plot));
}

void ent_figure_block(ent_figure *f, const char *name, const char *columns)
{
    ent_add(&f->data, "%s# %s: %s\n", f->data.size > 0 ? "\n\n" : "", name, columns);
}

void ent_figure_curve(ent_figure *f, const char *name, const char *columns)
{
    ent_figure_block(f, "curve", columns);
    const int letters = ent_figure_text(f, name, ENT_LONGEST_NAME);
    add_key_entry(f, letters, ceil(f->widest_text_px / CHARACTER_PX));
    ent_figure_row(f, NULL, 0);
}

void ent_figure_rows(ent_figure *f, const char *name, const char *paths, const json_t *rows,
                     size_t max)
{
    if (name)
        ent_figure_block(f, name, paths);
    for (size_t k = 0; k < json_array_size(rows); k += ent_stride(json_array_size(rows), max)) {
        double numbers[ENT_MAX_DATA_COLUMNS];
        size_t count = 0;
        for (const char *path = paths; path; path = strchr(path + 1, ' '))
            numbers[count++] = ent_real_at(json_array_get(rows, k), path + (*path == ' '));
        ent_figure_row(f, numbers, count);
    }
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

/* Shortened until it fits the room of max characters. */
static ent_phrase fitted(const char *text, int max)
{
    for (int letters = max;; letters--) {
        char *legible = ent_legible(text, letters);
        const ent_phrase shown = ent_phrase_of("%s", legible);
        free(legible);
        if (width_px(shown.text) <= max * CHARACTER_PX)
            return shown;
    }
}

double ent_figure_width_px(const char *text, int max)
{
    return width_px(fitted(text, max).text);
}

int ent_figure_text(ent_figure *f, const char *text, int max)
{
    const ent_phrase shown = fitted(text, max);
    ent_add(&f->data, "\"");
    for (const char *c = shown.text; *c; c++) {
        if (*c == '"' || *c == '\\')
            ent_add(&f->data, "\\%03o", *c);
        else if (strncmp(c, "&#x", 3) == 0) /* which the SVG terminal leaves unescaped */
            ent_add(&f->data, "&#x26;");
        else
            ent_append(&f->data, c, 1);
    }
    ent_add(&f->data, "\" ");
    f->widest_text_px = fmax(f->widest_text_px, width_px(shown.text));
    return ent_shown_width(shown.text);
}

void ent_figure_row(ent_figure *f, const double *numbers, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        const bool is_plotted =
            isfinite(numbers[k]) && (k < f->positive_from || numbers[k] > 1e-280);
        ent_append(&f->data, " ", k > 0);
        ent_add(&f->data, is_plotted ? "%.8g" : "NaN", numbers[k]);
        ent_span_add(&f->columns[k], is_plotted ? numbers[k] : (double)NAN);
    }
    ent_append(&f->data, "\n", 1);
}

ent_span ent_figure_span(const ent_figure *f, size_t first, size_t last)
{
    ent_span span = ENT_NO_SPAN;
    for (size_t k = first; k <= last; k++)
        span = (ent_span){fmin(span.min, f->columns[k].min), fmax(span.max, f->columns[k].max)};
    return span;
}

void ent_figure_free(ent_figure *f)
{
    free(f->plot.text);
    free(f->caption.text);
    free(f->script.text);
    free(f->data.text);
    free(f->svg);
    free(f);
}
