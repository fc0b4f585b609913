/* Reads the ids and numbers in a table's cells. */
#include "hil/tables/csv/table.h"

#include "hil/base/words.h"
#include "hil/tables/numbers.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#define MAX_ID_BYTES 200

const char *ent_table_cell(const ent_table *t, const ent_row *row, size_t field)
{
    return row && t->columns[field] < row->count ? row->cells[t->columns[field]] : "";
}

bool ent_is_missing(const char *cell)
{
    static const char words[] =
        "-, --, ---, ., ?, na, n/a, n.a., <na>, nan, -nan, null, none, nil, "
        "missing, \\n, #n/a, #nv, #div/0!, #value!, #ref!, #num!";
    const bool has_digit = *cell && isdigit((unsigned char)cell[*cell == '-']);
    return *cell == '\0' || (!has_digit && ent_word_index(words, cell) >= 0);
}

void ent_find_decimal_marks(ent_table *t)
{
    for (size_t f = 0; f < t->layout->count; f++) {
        const bool is_used = t->layout->fields[f].is_number && t->columns[f] != ENT_NO_COLUMN;
        for (const ent_row *row = t->rows; is_used && row < t->rows + t->count; row++) {
            const char *cell = ent_table_cell(t, row, f);
            const bool may_tell = (!t->has_decimal_points && strchr(cell, '.')) ||
                                  (!t->has_decimal_commas && strchr(cell, ','));
            double unused;
            const bool by_point = may_tell && ent_parse_number(cell, '.', &unused);
            const bool by_comma = may_tell && ent_parse_number(cell, ',', &unused);
            t->has_decimal_points |= by_point && !by_comma;
            t->has_decimal_commas |= by_comma && !by_point;
        }
    }
}

const char *ent_table_unit(ent_table *t, size_t field)
{
    const char *open = strpbrk(ent_table_cell(t, t->header, field), "([");
    const char *unit = open ? open + 1 + strspn(open + 1, " ") : "";
    return ent_arena_text(&t->all.arena, unit, strcspn(unit, ")]"));
}

const char *ent_table_id(const ent_table *t, const ent_row *row, size_t field, ent_messages *m)
{
    const char *id = ent_table_cell(t, row, field);
    const char *name = t->layout->fields[field].name;
    if (*id == '\0')
        ent_set_error(m, "%s:%zu: the %s cell (column %zu) is empty. Give a node's id.", t->path,
                      row->line, name, t->columns[field] + 1);
    else if (strlen(id) > MAX_ID_BYTES || strchr(id, '\n'))
        ent_set_error(m, "%s:%zu: the %s cell is no id. An id is one line of up to %d bytes.",
                      t->path, row->line, name, MAX_ID_BYTES);
    else
        return id;
    return NULL;
}

/* Whether this is the number that tables.missing gives for no value. */
static bool is_sentinel(const ent_table *t, double value)
{
    return value == t->all.hints.missing && value != 0;
}

size_t ent_table_gaps(const ent_table *t, size_t field, size_t *first_line)
{
    size_t gaps = 0;
    ent_messages ignored = {0};
    const bool has_sentinel = is_sentinel(t, t->all.hints.missing);
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++) {
        double value = ent_is_missing(ent_table_cell(t, row, field)) ? (double)NAN : 0;
        if (has_sentinel && t->layout->fields[field].is_number &&
            ent_table_number(t, row, field, &value, &ignored) < 0)
            continue;
        if (isnan(value) && gaps++ == 0)
            *first_line = row->line;
    }
    ent_messages_free(&ignored);
    return gaps;
}

void ent_table_warn_of_gaps(const ent_table *t, size_t field, const char *outcome, ent_messages *m)
{
    size_t first_line = 0;
    const size_t gaps =
        t->columns[field] == ENT_NO_COLUMN ? 0 : ent_table_gaps(t, field, &first_line);
    if (gaps > 0 && gaps < t->count)
        ent_warn(m, "%s:%zu: no %s, so %s (%zu of %zu rows).", t->path, first_line,
                 t->layout->fields[field].name, outcome, gaps, t->count);
}

/* The decimal mark of a cell that is a number with either mark; 0 if nothing decides. */
static char likely_mark(const ent_table *t, const char *cell)
{
    if (t->all.hints.decimal != ENT_DECIMAL_AUTO)
        return t->all.hints.decimal == ENT_DECIMAL_POINT ? '.' : ',';
    if (t->has_decimal_commas)
        return t->has_decimal_points || strchr(cell, '.') ? '\0' : ',';
    if (t->has_decimal_points || !strchr(cell, ','))
        return '.';
    return t->all.separator == ';' ? ',' : '\0';
}

int ent_table_number(const ent_table *t, const ent_row *row, size_t field, double *value,
                     ent_messages *m)
{
    const char *cell = ent_table_cell(t, row, field);
    const char *name = t->layout->fields[field].name;
    *value = (double)NAN;
    if (ent_is_missing(cell))
        return 0;
    const char *first_mark = strpbrk(cell, ".,");
    const char likely = likely_mark(t, cell);
    double with_point;
    double with_comma;
    const bool by_point = ent_parse_number(cell, '.', &with_point);
    /* Only a mark with exactly three digits after it could also group thousands. */
    const bool is_settled =
        by_point && (likely == '.' || !first_mark || strspn(first_mark + 1, "0123456789") != 3);
    const bool by_comma = !is_settled && ent_parse_number(cell, ',', &with_comma);
    if (!by_point && !by_comma)
        return ENT_FAIL_AT(m, t->path, row->line,
                           "the %s '%.60s' (column %zu) is not a finite number. Write a plain "
                           "number such as 20.5, with no unit.",
                           name, cell, t->columns[field] + 1);
    if (by_point && by_comma && with_point != with_comma && likely == 0)
        return ENT_FAIL_AT(m, t->path, row->line,
                           "the %s '%.60s' could be %.10g or %.10g. Set tables.decimal to point or "
                           "comma, or use no thousands separators.",
                           name, cell, with_point, with_comma);
    const double number = by_comma ? with_comma : with_point;
    *value = is_sentinel(t, number) ? (double)NAN : number;
    return 0;
}
