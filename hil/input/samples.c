/* A column of values, with or without a header and a column of times before it. */
#include "hil/input/samples.h"

#include "hil/input/experiment.h"
#include "hil/input/numbers.h"
#include "hil/input/words.h"

#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DAY_S 86400.0
#define STEP_TOLERANCE 0.25 /* of a step, for the jitter of a logger's times */

enum { VALUE, TIME };

static const ent_field fields[] = {
    {"value", "value, phase, frequency, freq, x, y", true, NULL},
    {"time", "time, times, timestamp, t, ts, s, sec, seconds, mjd, timems, ms", true, NULL}};
static const ent_layout layout = {fields, 2, 2, 1, "Name the column of values with --column."};

static bool is_datum(const char *cell)
{
    double unused;
    return ent_parse_number(cell, '.', &unused) || ent_parse_number(cell, ',', &unused);
}

/* Whether a row has no word where the usual one has a number, and is no title. */
static bool is_like(const ent_row *row, const ent_row *usual)
{
    bool has_place = false;
    for (size_t c = 0; c < row->count; c++) {
        const bool fits = is_datum(row->cells[c]) || ent_is_missing(row->cells[c]);
        const char *expected = ent_row_cell(usual, c);
        if (!fits && (is_datum(expected) || ent_is_missing(expected)) && c < usual->count)
            return false;
        has_place |= fits;
    }
    return has_place;
}

static bool has_known_name(const ent_row *row)
{
    for (size_t c = 0; row && c < 2 * row->count; c++)
        if (ent_names_field(row->cells[c / 2], &fields[c % 2]))
            return true;
    return false;
}

static size_t width_of(const ent_table *t)
{
    size_t width = 0;
    for (size_t r = 0; r < t->count; r++)
        width = t->rows[r].count > width ? t->rows[r].count : width;
    return width;
}

/* A lone column with decimal commas splits into two of digits, of which the first does not rise. */
static void rejoin_decimals(ent_table *t)
{
    if (t->all.separator != ',' || width_of(t) != 2 || (t->header && t->header->count > 1))
        return;
    bool rises = !t->header;
    for (size_t r = 0; r < t->count; r++) {
        const char *fraction = ent_row_cell(&t->rows[r], 1);
        if (strchr(t->rows[r].cells[0], '.') || strchr(fraction, '.') || *fraction == '-')
            return;
        rises &=
            r == 0 || strtod(t->rows[r].cells[0], NULL) > strtod(t->rows[r - 1].cells[0], NULL);
    }
    for (ent_row *row = t->all.items + (t->rows - t->all.items);
         !rises && row < t->all.items + t->all.count; row++) {
        if (row->count < 2)
            continue;
        char *whole = ent_format("%s.%s", row->cells[0], row->cells[1]);
        free(row->cells[0]);
        free(row->cells[--row->count]);
        row->cells[0] = whole;
    }
}

/* The header is the nearest row of words above the data, passing over one of units. */
static int find_data(ent_table *t, ent_messages *m)
{
    size_t first = 0;
    for (; first < t->all.count; first++) {
        const ent_row *row = &t->all.items[first];
        if (*row->cells[row->count - 1] == '(' || *row->cells[row->count - 1] == '[')
            continue;
        if (is_like(row, &t->all.items[t->all.count / 2]) || has_known_name(t->header))
            break;
        t->header = row;
    }
    t->rows = t->all.items + first;
    t->count = t->all.count - first;
    if (t->count == 0)
        return ENT_FAIL(m, "%s: no rows of numbers. Give a file with one value a line.", t->path);
    rejoin_decimals(t);
    if (!t->header && t->all.heading.count == width_of(t))
        t->header = &t->all.heading;
    if (first > 1)
        ent_warn(m, "%s:%zu: the data start here; the rows above are skipped.", t->path,
                 t->rows->line);
    return 0;
}

static int choose_columns(ent_table *t, const char *chosen, ent_messages *m)
{
    const size_t width = width_of(t);
    const size_t named = t->header && t->header->count >= width ? t->header->count : 0;
    size_t *columns = t->columns;
    columns[VALUE] = ENT_NO_COLUMN;
    columns[TIME] = width == 2 && named == 0 ? 0 : ENT_NO_COLUMN;
    size_t candidates = 0;
    for (size_t c = named; c-- > 0;) {
        const char *name = t->header->cells[c];
        if (ent_names_field(name, &fields[TIME]))
            columns[TIME] = c;
        if (chosen ? strcasecmp(name, chosen) == 0 : ent_names_field(name, &fields[VALUE])) {
            columns[VALUE] = c;
            candidates++;
        }
    }
    uint64_t number = 0;
    if (candidates != 1 && chosen && ent_parse_whole(chosen, &number) && number - 1 < width)
        columns[VALUE] = (size_t)number - 1;
    else if (candidates == 0 && !chosen && width <= 2)
        columns[VALUE] = width == 2 && columns[TIME] != 1;
    else if (candidates != 1)
        return ENT_FAIL(m, "%s:%zu: it has %zu column%s%s%.60s%s. %s", t->path, t->rows->line,
                        width, width == 1 ? "" : "s", chosen ? ", and no single one is '" : "",
                        chosen ? chosen : "", chosen ? "'" : "", layout.remedy);
    const char *time = ent_row_cell(t->rows + t->count / 2, columns[TIME]);
    if (columns[TIME] == columns[VALUE] || !is_datum(time))
        columns[TIME] = ENT_NO_COLUMN;
    ent_find_decimal_marks(t);
    return 0;
}

static int choose_kind(ent_samples *s, const ent_table *t, const char *kind, ent_messages *m)
{
    const char *name = t->header ? ent_row_cell(t->header, t->columns[VALUE]) : "";
    s->is_phase = strncasecmp(kind ? kind : name, "phase", 5) == 0;
    if (kind || s->is_phase || strncasecmp(name, "freq", 4) == 0)
        return 0;
    return ENT_FAIL(
        m, "%s: nothing says what the values are. Give --kind phase or --kind frequency.", t->path);
}

/* The seconds in a unit of the times; NAN if that is not known. */
static double time_unit_s(const ent_table *t, double first_time)
{
    const char *name = t->header ? ent_row_cell(t->header, t->columns[TIME]) : "";
    if (ent_names_field(name, &(ent_field){.synonyms = "mjd"}))
        return DAY_S;
    if (ent_names_field(name, &(ent_field){.synonyms = "timems, ms"}))
        return 1e-3;
    char *unit = ent_table_unit(t, TIME);
    char *one = ent_format("1 %s", unit);
    double unit_s = (double)NAN;
    const bool may_be_mjd = !*name && first_time > 40000 && first_time < 90000;
    if (!ent_parse_quantity(*unit ? one : "1", "s", &unit_s) || may_be_mjd)
        unit_s = (double)NAN;
    free(one);
    free(unit);
    return unit_s;
}

/* Each row's place in the series, from its time. Sets the rate unless it is given. */
static int place_by_time(ent_samples *s, const ent_table *t, double *places, ent_messages *m)
{
    double *steps = ent_alloc(t->count, sizeof *steps);
    int status = 0;
    for (size_t r = 0; r < t->count && status == 0; r++) {
        status = ent_table_number(t, &t->rows[r], TIME, &places[r], m);
        steps[r] = r > 0 ? places[r] - places[r - 1] : 1;
        if (status == 0 && !(steps[r] > 0))
            status = ENT_FAIL(m,
                              "%s:%zu: the time is missing, or does not rise. Sort the rows, or "
                              "remove that column and give --rate.",
                              t->path, t->rows[r].line);
    }
    const double step = status == 0 ? gsl_stats_median(steps + 1, 1, t->count - 1) : 1;
    const double first_time = places[0];
    double last_time = first_time;
    places[0] = 0;
    for (size_t r = 1; r < t->count && status == 0; r++) {
        const double apart = (places[r] - last_time) / step;
        last_time = places[r];
        places[r] = places[r - 1] + fmax(1, round(apart));
        if (fabs(apart - (places[r] - places[r - 1])) > STEP_TOLERANCE * sqrt(fmax(1, apart)))
            status = ENT_FAIL(m,
                              "%s:%zu: this time is %.3g usual steps after the last. Give evenly "
                              "spaced samples, or remove that column and give --rate.",
                              t->path, t->rows[r].line, apart);
    }
    free(steps);
    if (status < 0 || !isnan(s->rate_hz))
        return status;
    s->rate_hz = places[t->count - 1] / ((last_time - first_time) * time_unit_s(t, first_time));
    if (isfinite(s->rate_hz) && s->rate_hz > 0)
        return 0;
    return ENT_FAIL(m, "%s: its times could be in seconds or in another unit. Give --rate in Hz.",
                    t->path);
}

/* With no times a blank line is an empty cell, unless one follows every row. */
static void place_by_line(const ent_table *t, double *places)
{
    size_t spacing = (size_t)-1;
    for (size_t r = 1; r < t->count; r++)
        spacing = t->rows[r].blanks_before < spacing ? t->rows[r].blanks_before : spacing;
    for (size_t r = 1; r < t->count; r++)
        places[r] = places[r - 1] + 1 + (double)(t->rows[r].blanks_before - spacing);
}

static int take_values(ent_samples *s, const ent_table *t, const double *places, ent_messages *m)
{
    if (places[t->count - 1] >= ENT_MOST_SAMPLES)
        return ENT_FAIL(m, "%s: with its gaps it has over %d samples. Give a part of it.", t->path,
                        ENT_MOST_SAMPLES);
    s->values = ent_alloc((size_t)places[t->count - 1] + 1, sizeof *s->values);
    size_t known = 0;
    size_t gap_line = 0;
    for (size_t r = 0; r < t->count; r++) {
        while ((double)s->count < places[r])
            s->values[s->count++] = (double)NAN;
        double *value = &s->values[s->count++];
        if (ent_table_number(t, &t->rows[r], VALUE, value, m) < 0)
            return -1;
        if (fabs(*value) > 1e100)
            return ENT_FAIL(m, "%s:%zu: the value is over 1e100. Write a gap as NaN.", t->path,
                            t->rows[r].line);
        known += isnan(*value) ? 0 : 1;
        if (gap_line == 0 && known < s->count)
            gap_line = t->rows[r].line;
    }
    if (known < 2 + (size_t)s->is_phase)
        return ENT_FAIL(m, "%s: too few values. Give three at least.", t->path);
    if (gap_line > 0)
        ent_warn(m,
                 "%s:%zu: a gap, on or above this line. %zu of %zu samples are missing, and the "
                 "terms that need them are left out.",
                 t->path, gap_line, s->count - known, s->count);
    return 0;
}

static int read_table(ent_samples *s, ent_table *t, const ent_samples_source *source,
                      ent_messages *m)
{
    if (find_data(t, m) < 0 || choose_columns(t, source->column, m) < 0 ||
        choose_kind(s, t, source->kind, m) < 0)
        return -1;
    double *places = ent_alloc(t->count, sizeof *places);
    int status = 0;
    if (t->columns[TIME] != ENT_NO_COLUMN && t->count > 1) {
        status = place_by_time(s, t, places, m);
    } else {
        place_by_line(t, places);
        if (isnan(s->rate_hz) && width_of(t) > 1)
            ent_warn(m, "%s: no column has times in seconds, so the rate is 1 Hz. Give --rate.",
                     t->path);
    }
    s->rate_hz = isnan(s->rate_hz) ? 1 : s->rate_hz;
    if (status == 0)
        status = take_values(s, t, places, m);
    free(places);
    return status;
}

int ent_samples_read(ent_samples *s, const ent_samples_source *source, ent_messages *m)
{
    *s = (ent_samples){.rate_hz = source->rate_hz};
    ent_text text = {0};
    ent_table t = {
        .path = source->path, .layout = &layout, .columns = ent_alloc(2, sizeof(size_t))};
    int status = ent_text_read(&text, source->path, "--series", ENT_MOST_TABLE_BYTES, m);
    if (status == 0)
        status = ent_rows_split(&t.all, &text, m);
    if (status == 0)
        status = read_table(s, &t, source, m);
    ent_table_free(&t);
    ent_text_free(&text);
    return status;
}
