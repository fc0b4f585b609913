#include "hil/tables/sample_columns.h"

#include "hil/tables/header.h"
#include "hil/tables/numbers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const ent_field fields[] = {
    {"value", "value, phase, frequency, freq, x, y", true, NULL},
    {"time", "time, times, timestamp, t, ts, s, sec, seconds, mjd, timems, ms", true, NULL}};
static const ent_layout layout = {
    fields, 2, 2, 1,
    "Name the column of values with --column, and write them with no thousands separators."};

/* Whether a row has no word where the usual one has a number, and is no title. */
static bool is_like(const ent_row *row, const ent_row *usual)
{
    bool has_place = false;
    for (size_t c = 0; c < row->count; c++) {
        const bool fits = ent_is_number(row->cells[c]) || ent_is_missing(row->cells[c]);
        const char *expected = ent_row_cell(usual, c);
        if (!fits && (ent_is_number(expected) || ent_is_missing(expected)) && c < usual->count)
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

static double step_to(const ent_table *t, size_t row)
{
    return strtod(t->rows[row].cells[0], NULL) - strtod(t->rows[row - 1].cells[0], NULL);
}

/* A lone column with decimal commas splits into two of digits. */
static void rejoin_decimals(ent_table *t, ent_messages *m)
{
    const int decimal = t->all.hints.decimal;
    if (t->all.separator != ',' || decimal == ENT_DECIMAL_POINT || width_of(t) != 2 ||
        (t->header && t->header->count > 1))
        return;
    bool rises =
        !t->header && decimal == ENT_DECIMAL_AUTO; /* by even steps, as times and row numbers do */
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
         !rises && row < t->all.items + t->all.count; row++) {
        if (row->count < 2)
            continue;
        ent_rows_append(&t->all, &row->cells[0], ".", row->cells[--row->count], "");
    }
}

static bool is_unit(const char *cell)
{
    return *cell == '(' || *cell == '[';
}

/* Blanks part "phase (ns)" into two cells. */
static void attach_units(ent_rows *all, ent_row *row)
{
    size_t kept = 1;
    for (size_t c = 1; c < row->count; c++) {
        if (is_unit(row->cells[c]))
            ent_rows_append(all, &row->cells[kept - 1], " ", row->cells[c], "");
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
        if (is_like(row, &t->all.items[t->all.count / 2]) || has_known_name(t->header))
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
    if (!t->header && t->all.heading.count == width_of(t))
        t->header = &t->all.heading;
    if (t->header && t->header != &t->all.heading && t->header > t->all.items)
        ent_warn(m, "%s:%zu: the data start here; the rows above are skipped.", t->path,
                 t->rows->line);
    return 0;
}

static int choose_columns(ent_table *t, const char *chosen, ent_messages *m)
{
    const size_t width = width_of(t);
    const size_t named = t->header && t->header->count >= width ? t->header->count : 0;
    size_t *columns = t->columns;
    columns[ENT_VALUES] = ENT_NO_COLUMN;
    columns[ENT_TIMES] = width == 2 && named == 0 ? 0 : ENT_NO_COLUMN;
    size_t candidates = 0;
    for (size_t c = named; c-- > 0;) {
        const char *name = t->header->cells[c];
        if (ent_names_field(name, &fields[ENT_TIMES]))
            columns[ENT_TIMES] = c;
        if (chosen ? strcasecmp(name, chosen) == 0 : ent_names_field(name, &fields[ENT_VALUES])) {
            columns[ENT_VALUES] = c;
            candidates++;
        }
    }
    uint64_t number = 0;
    if (candidates != 1 && chosen && ent_parse_whole(chosen, &number) && number - 1 < width)
        columns[ENT_VALUES] = (size_t)number - 1;
    else if (candidates == 0 && !chosen && width <= 2)
        columns[ENT_VALUES] = width == 2 && columns[ENT_TIMES] != 1;
    else if (candidates != 1)
        return ENT_FAIL(m, "%s:%zu: it has %zu column%s%s%.60s%s. %s", t->path, t->rows->line,
                        width, width == 1 ? "" : "s", chosen ? ", and no single one is '" : "",
                        chosen ? chosen : "", chosen ? "'" : "", layout.remedy);
    const char *time = ent_row_cell(t->rows + t->count / 2, columns[ENT_TIMES]);
    if (columns[ENT_TIMES] == columns[ENT_VALUES] || !ent_is_number(time))
        columns[ENT_TIMES] = ENT_NO_COLUMN;
    ent_find_decimal_marks(t);
    return 0;
}

int ent_find_sample_columns(ent_table *t, const char *chosen, ent_messages *m)
{
    t->layout = &layout;
    return find_data(t, m) < 0 ? -1 : choose_columns(t, chosen, m);
}
