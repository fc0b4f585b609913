#include "hil/tables/table.h"

#include "hil/base/words.h"
#include "hil/tables/numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_ID 200

bool ent_is_missing(const char *cell)
{
    static const char words[] =
        "-, --, ---, ., ?, na, n/a, n.a., <na>, nan, -nan, null, none, nil, "
        "missing, \\n, #n/a, #nv, #div/0!, #value!, #ref!, #num!";
    const bool has_digit = *cell && isdigit((unsigned char)cell[*cell == '-']);
    return *cell == '\0' || (!has_digit && ent_word_index(words, cell) >= 0);
}

/* Only a mark with just three digits after it can be read in two ways. */
static bool may_group(const char *mark)
{
    return strspn(mark + 1, "0123456789") == 3;
}

void ent_find_decimal_marks(ent_table *t)
{
    for (size_t f = 0; f < t->layout->count; f++) {
        const bool is_used = t->layout->fields[f].is_number && t->columns[f] != ENT_NO_COLUMN;
        for (const ent_row *row = t->rows; is_used && row < t->rows + t->count; row++) {
            const char *cell = ent_row_cell(row, t->columns[f]);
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

char *ent_table_unit(const ent_table *t, size_t field)
{
    const char *open = t->header ? strpbrk(ent_row_cell(t->header, t->columns[field]), "([") : NULL;
    const char *unit = open ? open + 1 + strspn(open + 1, " ") : "";
    return ent_checked(strndup(unit, strcspn(unit, ")]")));
}

static int check_units(const ent_table *t, ent_messages *m)
{
    int status = 0;
    for (size_t f = 0; t->header && f < t->layout->count; f++) {
        const ent_field *field = &t->layout->fields[f];
        char *unit = ent_table_unit(t, f);
        if (*unit && field->units && ent_word_index(field->units, unit) < 0)
            status = ENT_FAIL(
                m, "%s:%zu: the %s is in '%.20s', and has to be %.*s. Convert the column.", t->path,
                t->header->line, field->name, unit, (int)strcspn(field->units, ","), field->units);
        free(unit);
    }
    return status;
}

void *ent_numbered_fields(ent_field *fields, char letter, size_t count)
{
    char(*names)[24] = ent_alloc(count, sizeof *names);
    for (size_t k = 0; k < count; k++) {
        (void)snprintf(names[k], sizeof names[k], "%c%zu", letter, k + 1);
        fields[k] = (ent_field){names[k], names[k], true, NULL};
    }
    return names;
}

int ent_table_open(ent_table *t, const ent_text *text, const ent_layout *layout,
                   char *const *chosen, ent_messages *m)
{
    *t = (ent_table){.path = text->path,
                     .layout = layout,
                     .columns = ent_alloc(layout->count, sizeof *t->columns)};
    char **none = ent_alloc(layout->count, sizeof *none);
    const bool is_read = ent_rows_split(&t->all, text, m) == 0 &&
                         ent_find_columns(t, chosen ? chosen : none, m) == 0;
    free(none);
    if (!is_read || check_units(t, m) < 0)
        return -1;
    ent_drop_summary_rows(t, m);
    ent_find_decimal_marks(t);
    return 0;
}

void ent_table_free(ent_table *t)
{
    ent_rows_free(&t->all);
    free(t->columns);
}

const char *ent_table_id(const ent_table *t, const ent_row *row, size_t field, ent_messages *m)
{
    const char *id = ent_row_cell(row, t->columns[field]);
    const char *name = t->layout->fields[field].name;
    if (*id == '\0')
        ent_set_error(m, "%s:%zu: the %s cell (column %zu) is empty. Give a node's id.", t->path,
                      row->line, name, t->columns[field] + 1);
    else if (strlen(id) > LONGEST_ID || strchr(id, '\n'))
        ent_set_error(m, "%s:%zu: the %s cell is no id. An id is one line of up to %d bytes.",
                      t->path, row->line, name, LONGEST_ID);
    else
        return id;
    return NULL;
}

static bool is_sentinel(const ent_table *t, double value)
{
    return value == t->all.hints.missing && value != 0;
}

size_t ent_table_gaps(const ent_table *t, size_t field, size_t *first_line)
{
    size_t gaps = 0;
    ent_messages unsaid = {0};
    const bool has_sentinel = is_sentinel(t, t->all.hints.missing);
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++) {
        double value = ent_is_missing(ent_row_cell(row, t->columns[field])) ? (double)NAN : 0;
        if (has_sentinel && t->layout->fields[field].is_number &&
            ent_table_number(t, row, field, &value, &unsaid) < 0)
            continue;
        if (isnan(value) && gaps++ == 0 && first_line)
            *first_line = row->line;
    }
    ent_messages_free(&unsaid);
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

/* For a cell that both marks make a number of. Returns 0 if nothing decides. */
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
    const char *cell = ent_row_cell(row, t->columns[field]);
    const char *name = t->layout->fields[field].name;
    *value = (double)NAN;
    if (ent_is_missing(cell))
        return 0;
    const char *first_mark = strpbrk(cell, ".,");
    const char likely = likely_mark(t, cell);
    double with_point;
    double with_comma;
    const bool by_point = ent_parse_number(cell, '.', &with_point);
    const bool is_settled = by_point && (likely == '.' || !first_mark || !may_group(first_mark));
    const bool by_comma = !is_settled && ent_parse_number(cell, ',', &with_comma);
    if (!by_point && !by_comma)
        return ENT_FAIL(m,
                        "%s:%zu: the %s '%.60s' (column %zu) is not a finite number. Write a "
                        "plain number such as 20.5, with no unit.",
                        t->path, row->line, name, cell, t->columns[field] + 1);
    if (by_point && by_comma && with_point != with_comma && likely == 0)
        return ENT_FAIL(m,
                        "%s:%zu: the %s '%.60s' could be %.10g or %.10g. Set tables.decimal to "
                        "point or comma, or use no thousands separators.",
                        t->path, row->line, name, cell, with_point, with_comma);
    const double number = by_comma ? with_comma : with_point;
    *value = is_sentinel(t, number) ? (double)NAN : number;
    return 0;
}
