/* Reads another instrument's log of phases or frequencies, and puts it on an even time grid. */
#include "hil/tables/readers/readers.h"

#include "hil/base/parse.h"

#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DAY_S 86400.0
#define SCPI_NAN 9.9e37     /* what counters write for no reading */
#define STEP_TOLERANCE 0.25 /* of a step, for the jitter of a logger's times */

enum { VALUES, TIMES };

static const ent_field fields[] = {
    {"value", "value, phase, frequency, freq, x, y", true, NULL},
    {"time", "time, times, timestamp, t, ts, s, sec, seconds, mjd, timems, ms", true, NULL}};
static const ent_layout layout = {
    fields, 2, 2, 1,
    "Name the column of values with --column, and write them with no thousands separators."};

/* Whether a row is data: it has a number or a gap, and no word where a typical row has those. */
static bool is_data(const ent_row *row, const ent_row *typical)
{
    bool has_sample = false;
    for (size_t c = 0; c < row->count; c++) {
        const bool fits = ent_is_number(row->cells[c]) || ent_is_missing(row->cells[c]);
        const char *expected = ent_row_cell(typical, c);
        if (!fits && (ent_is_number(expected) || ent_is_missing(expected)) && c < typical->count)
            return false;
        has_sample |= fits;
    }
    return has_sample;
}

static bool has_known_name(const ent_row *row)
{
    for (size_t c = 0; row && c < 2 * row->count; c++)
        if (ent_is_synonym(row->cells[c / 2], fields[c % 2].synonyms))
            return true;
    return false;
}

static double step_to(const ent_table *t, size_t row)
{
    return strtod(t->rows[row].cells[0], NULL) - strtod(t->rows[row - 1].cells[0], NULL);
}

/* A single column with decimal commas has been split into two columns of digits. Undo that. */
static void rejoin_decimals(ent_table *t, ent_messages *m)
{
    const int decimal = t->all.hints.decimal;
    if (t->all.separator != ',' || decimal == ENT_DECIMAL_POINT ||
        ent_widest_row(t->rows, t->count) != 2 || (t->header && t->header->count > 1))
        return;
    /* A first column that rises by even steps holds times or row numbers. */
    bool rises = !t->header && decimal == ENT_DECIMAL_AUTO;
    for (size_t r = 0; r < t->count; r++) {
        const char *fraction = ent_row_cell(&t->rows[r], 1);
        if (strchr(t->rows[r].cells[0], '.') || strchr(fraction, '.') || *fraction == '-')
            return;
        rises &= r < 2 || fabs(step_to(t, r) / step_to(t, 1) - 1) < 1e-9;
    }
    if (!t->header && decimal == ENT_DECIMAL_AUTO)
        ent_warn(m,
                 "%s: its commas are taken for %s. If that is wrong, add a header line, or set "
                 "tables.decimal.",
                 t->path, rises ? "separators between times and values" : "decimal marks");
    for (ent_row *row = t->all.items + (t->rows - t->all.items);
         !rises && row < t->all.items + t->all.count; row++)
        if (row->count == 2)
            row->cells[0] =
                ent_arena_format(&t->all.arena, "%s.%s", row->cells[0], row->cells[--row->count]);
}

/* Blanks split "phase (ns)" into two cells, which this joins again. */
static void attach_units(ent_rows *all, ent_row *row)
{
    size_t kept = 1;
    for (size_t c = 1; c < row->count; c++) {
        if (*row->cells[c] == '(' || *row->cells[c] == '[')
            row->cells[kept - 1] =
                ent_arena_format(&all->arena, "%s %s", row->cells[kept - 1], row->cells[c]);
        else
            row->cells[kept++] = row->cells[c];
    }
    row->count = kept;
}

/* The header is the nearest row of words above the data, with any row of units under it. */
static int find_data(ent_table *t, ent_messages *m)
{
    size_t first = 0;
    for (; first < t->all.count; first++) {
        ent_row *row = &t->all.items[first];
        if (t->header && t->header + 1 == row && ent_take_units_row(t, row))
            continue;
        attach_units(&t->all, row);
        if (is_data(row, &t->all.items[t->all.count / 2]) || has_known_name(t->header))
            break;
        t->header = row;
    }
    t->rows = t->all.items + first;
    t->count = t->all.count - first;
    if (t->count == 0)
        return ENT_FAIL(m, "%s: no rows of numbers. Give a file with one value a line.", t->path);
    if (ent_rows_check_quotes(&t->all, t->header ? t->header->line : 0, m) < 0)
        return -1;
    rejoin_decimals(t, m);
    if (!t->header && t->all.heading.count == ent_widest_row(t->rows, t->count))
        t->header = &t->all.heading;
    if (t->header && t->header != &t->all.heading && t->header > t->all.items)
        ent_warn(m, "%s:%zu: the data start here; the rows above are skipped.", t->path,
                 t->rows->line);
    return 0;
}

static int choose_columns(ent_table *t, const char *chosen, ent_messages *m)
{
    const size_t width = ent_widest_row(t->rows, t->count);
    const size_t named = t->header && t->header->count >= width ? t->header->count : 0;
    size_t *columns = t->columns;
    columns[VALUES] = ENT_NO_COLUMN;
    columns[TIMES] = width == 2 && named == 0 ? 0 : ENT_NO_COLUMN;
    size_t candidates = 0;
    for (size_t c = named; c-- > 0;) {
        const char *name = t->header->cells[c];
        if (ent_is_synonym(name, fields[TIMES].synonyms))
            columns[TIMES] = c;
        if (chosen ? strcasecmp(name, chosen) == 0
                   : ent_is_synonym(name, fields[VALUES].synonyms)) {
            columns[VALUES] = c;
            candidates++;
        }
    }
    uint64_t number = 0;
    if (candidates != 1 && chosen && ent_parse_whole(chosen, &number) && number - 1 < width)
        columns[VALUES] = (size_t)number - 1;
    else if (candidates == 0 && !chosen && width <= 2)
        columns[VALUES] = width == 2 && columns[TIMES] != 1;
    else if (candidates != 1)
        return ENT_FAIL_AT(m, t->path, t->rows->line, "it has %zu column%s%s%.60s%s. %s", width,
                           width == 1 ? "" : "s", chosen ? ", and no single one is '" : "",
                           chosen ? chosen : "", chosen ? "'" : "", layout.remedy);
    const char *time = ent_row_cell(t->rows + t->count / 2, columns[TIMES]);
    if (columns[TIMES] == columns[VALUES] || !ent_is_number(time))
        columns[TIMES] = ENT_NO_COLUMN;
    ent_find_decimal_marks(t);
    return 0;
}

static int choose_kind(ent_time_series *s, const ent_table *t, const char *kind, ent_messages *m)
{
    const char *name = ent_table_cell(t, t->header, VALUES);
    s->is_phase = strncasecmp(kind ? kind : name, "phase", 5) == 0;
    if (kind || s->is_phase || strncasecmp(name, "freq", 4) == 0)
        return 0;
    return ENT_FAIL(
        m, "%s: nothing says what the values are. Give --kind phase or --kind frequency.", t->path);
}

/* The seconds in a unit of the phases, as in "phase (ns)" or "phase_ns"; 0 if it is not a time. */
static double phase_unit_s(ent_table *t)
{
    const char *name = ent_table_cell(t, t->header, VALUES);
    const char *unit = ent_table_unit(t, VALUES);
    if (!*unit && strncasecmp(name, "phase", 5) == 0 && name[5])
        unit = name + 6;
    double unit_s = 1;
    return !*unit || ent_parse_unit(unit, "s", &unit_s) ? unit_s : 0;
}

/* The seconds in a unit of the times; NAN if that is not known. */
static double time_unit_s(ent_table *t, double first_time)
{
    const char *name = ent_table_cell(t, t->header, TIMES);
    if (ent_is_synonym(name, "mjd"))
        return DAY_S;
    if (ent_is_synonym(name, "timems, ms"))
        return 1e-3;
    const char *unit = ent_table_unit(t, TIMES);
    const bool may_be_mjd = !*name && first_time > 40000 && first_time < 90000;
    double unit_s = 1;
    return !may_be_mjd && (!*unit || ent_parse_unit(unit, "s", &unit_s)) ? unit_s : (double)NAN;
}

/* The mean of the steps that are near the median step, since times are often rounded. */
static double typical_step(const double *times, size_t step_count)
{
    double *steps = ent_alloc(step_count, sizeof *steps);
    for (size_t k = 0; k < step_count; k++)
        steps[k] = times[k + 1] - times[k];
    const double median = gsl_stats_median(steps, 1, step_count);
    double mean = 0;
    double near = 0;
    for (size_t k = 0; k < step_count; k++)
        mean += fabs(steps[k] / median - 1) < 0.5 ? (steps[k] - mean) / ++near : 0;
    free(steps);
    return near > 0 ? mean : median;
}

/* Find each row's sample index from its time, and set the rate unless it is given. The array holds
 * the times until their indices replace them. */
static int index_by_time(ent_time_series *s, ent_table *t, double *indices, ent_messages *m)
{
    for (size_t r = 0; r < t->count; r++) {
        if (ent_table_number(t, &t->rows[r], TIMES, &indices[r], m) < 0)
            return -1;
        if (r > 0 && !(indices[r] > indices[r - 1]))
            return ENT_FAIL_AT(m, t->path, t->rows[r].line,
                               "the time is missing, or does not rise. Sort the rows, or remove "
                               "that column and give --rate.");
    }
    const size_t last = t->count - 1;
    const double step = typical_step(indices, last);
    const double span = indices[last] - indices[0];
    const double unit_s = time_unit_s(t, indices[0]);
    /* Times that are rounded to nearly a step would show false gaps. There are none if the times
     * span just as many samples, at the given rate, as there are rows. */
    const double given_steps = s->rate_hz * span * (isnan(unit_s) ? DAY_S : unit_s);
    const bool has_no_gaps = fabs(given_steps - (double)last) < 0.9;
    double last_time = indices[0];
    indices[0] = 0;
    for (size_t r = 1; r < t->count; r++) {
        const double apart = has_no_gaps ? 1 : (indices[r] - last_time) / step;
        last_time = indices[r];
        indices[r] = indices[r - 1] + fmax(1, round(apart));
        if (fabs(apart - (indices[r] - indices[r - 1])) > STEP_TOLERANCE * sqrt(fmax(1, apart)))
            return ENT_FAIL_AT(m, t->path, t->rows[r].line,
                               "this time is %.3g usual steps after the last. Give evenly spaced "
                               "samples, or remove that column and give --rate.",
                               apart);
    }
    const bool is_given = !isnan(s->rate_hz);
    const double rate_hz = indices[last] / (span * unit_s);
    if (fabs(rate_hz / s->rate_hz - 1) > 0.01 && t->header)
        ent_warn(m, "%s: its times say %.4g Hz, and --rate says %.4g, which is taken.", t->path,
                 rate_hz, s->rate_hz);
    s->rate_hz = is_given ? s->rate_hz : rate_hz;
    if (isfinite(s->rate_hz) && s->rate_hz > 0 && (is_given || unit_s != DAY_S))
        return 0;
    return ENT_FAIL(m,
                    "%s: its times are in days or an unknown unit, which give no exact rate. Give "
                    "--rate in Hz.",
                    t->path);
}

/* With no times, a blank line is a missing sample, unless one follows every row. */
static void index_by_line(const ent_table *t, double *indices)
{
    size_t spacing = (size_t)-1;
    for (size_t r = 1; r < t->count; r++)
        spacing = t->rows[r].blanks_before < spacing ? t->rows[r].blanks_before : spacing;
    for (size_t r = 1; r < t->count; r++)
        indices[r] = indices[r - 1] + 1 + (double)(t->rows[r].blanks_before - spacing);
}

static int take_values(ent_time_series *s, ent_table *t, const double *indices, ent_messages *m)
{
    if (indices[t->count - 1] >= ENT_MAX_SAMPLES)
        return ENT_FAIL(m, "%s: with its gaps it has over %d samples. Give a part of it.", t->path,
                        ENT_MAX_SAMPLES);
    s->values = ent_alloc((size_t)indices[t->count - 1] + 1, sizeof *s->values);
    const double unit = s->is_phase ? phase_unit_s(t) : 1;
    if (unit == 0)
        return ENT_FAIL_AT(m, t->path, t->header->line,
                           "the phase is in no unit of time. Divide it by the carrier's rate, to "
                           "make it seconds.");
    bool has_lost_digits = false;
    size_t known = 0;
    size_t gap_line = 0;
    for (size_t r = 0; r < t->count; r++) {
        while ((double)s->count < indices[r])
            s->values[s->count++] = (double)NAN;
        double *value = &s->values[s->count++];
        if (ent_table_number(t, &t->rows[r], VALUES, value, m) < 0)
            return -1;
        *value = fabs(*value) >= SCPI_NAN ? (double)NAN : *value * unit;
        has_lost_digits |= r > 0 && *value == value[-1] && fabs(*value) > 1e9 &&
                           strcmp(ent_table_cell(t, &t->rows[r], VALUES),
                                  ent_table_cell(t, &t->rows[r - 1], VALUES)) != 0;
        known += isnan(*value) ? 0 : 1;
        if (gap_line == 0 && known < s->count)
            gap_line = t->rows[r].line;
    }
    if (known < 2 + (size_t)s->is_phase)
        return ENT_FAIL(m, "%s: too few values. Give three at least.", t->path);
    if (has_lost_digits)
        return ENT_FAIL(m,
                        "%s: its values differ beyond the 16 digits that are kept. Subtract a "
                        "round number from all.",
                        t->path);
    if (gap_line > 0)
        ent_warn(m,
                 "%s:%zu: a gap, on or above this line. %zu of %zu samples are missing, and the "
                 "terms that need them are left out.",
                 t->path, gap_line, s->count - known, s->count);
    return 0;
}

static int read_table(ent_time_series *s, ent_table *t, const ent_time_series_source *source,
                      ent_messages *m)
{
    if (find_data(t, m) < 0 || choose_columns(t, source->column, m) < 0 ||
        choose_kind(s, t, source->kind, m) < 0)
        return -1;
    double *indices = ent_table_alloc(t, t->count, sizeof *indices);
    if (t->columns[TIMES] != ENT_NO_COLUMN && t->count > 1)
        return index_by_time(s, t, indices, m) < 0 ? -1 : take_values(s, t, indices, m);
    index_by_line(t, indices);
    if (isnan(s->rate_hz) && t->rows->count > 1)
        ent_warn(m, "%s: no column has times in seconds, so the rate is 1 Hz. Give --rate.",
                 t->path);
    s->rate_hz = isnan(s->rate_hz) ? 1 : s->rate_hz;
    return take_values(s, t, indices, m);
}

int ent_time_series_read(ent_time_series *s, const ent_time_series_source *source, ent_messages *m)
{
    *s = (ent_time_series){.rate_hz = source->rate_hz};
    ent_text text;
    ent_table t = {.path = source->path, .layout = &layout, .columns = (size_t[2]){0}};
    const bool is_split = ent_text_read(&text, source->path, "--series", ENT_MAX_TABLE_BYTES,
                                        &source->hints, m) == 0 &&
                          ent_rows_split(&t.all, &text, m) == 0;
    const int status = is_split ? read_table(s, &t, source, m) : -1;
    ent_table_free(&t);
    ent_text_free(&text);
    return status;
}
