#include "hil/tables/csv/table.h"

#include "hil/base/parse.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#define MAX_ID_BYTES 200
#define SUMMARY_SEARCH_ROWS 20

const char *ent_table_cell(const ent_table *t, const ent_row *row, size_t field)
{
    return row && t->columns[field] < row->count ? row->cells[t->columns[field]] : "";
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

int ent_table_time_unit(ent_table *t, size_t field, double *unit_s, ent_messages *m)
{
    const char *suffix = strrchr(ent_table_cell(t, t->header, field), '_');
    const char *unit = ent_table_unit(t, field);
    if (!*unit && suffix && ent_word_index("ns, us, ms, s, min", suffix + 1) >= 0)
        unit = suffix + 1;
    if (ent_word_index("sec, secs, second, seconds", unit) >= 0)
        unit = "s";
    if (!*unit || ent_parse_unit(unit, "s", unit_s))
        return 0;
    return ENT_FAIL_AT(m, t->path, t->header->line,
                       "the %s is in '%.20s'. Convert the column to ns, us, ms, s, min or h.",
                       t->layout->fields[field].name, unit);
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

static int check_units(ent_table *t, ent_messages *m)
{
    for (size_t f = 0; t->header && f < t->layout->count; f++) {
        const ent_field *field = &t->layout->fields[f];
        const char *unit = ent_table_unit(t, f);
        if (*unit && field->units && ent_word_index(field->units, unit) < 0)
            return ENT_FAIL_AT(m, t->path, t->header->line,
                               "the %s is in '%.20s', and has to be %.*s. Convert the column.",
                               field->name, unit, (int)strcspn(field->units, ","), field->units);
    }
    return 0;
}

/* What the id in a row's first field suggests that the row is. */
typedef enum {
    NODE,
    LETTER,   /* n, which is a count only after a summary */
    DOUBTFUL, /* such as max: a summary beside another summary, but perhaps a node when alone */
    SUMMARY
} label;

static label label_of(const ent_table *t, size_t row)
{
    const char *cell = ent_table_cell(t, &t->rows[row], 0);
    char word[24] = "";
    size_t length = 0;
    for (; *cell && !strchr("([", *cell) && length < sizeof word - 1; cell++)
        if (!strchr(" .:_", *cell))
            word[length++] = (char)tolower((unsigned char)*cell);
    if (ent_word_index("total, totals, grandtotal, subtotal, sum, mean, weightedmean, average, "
                       "avg, median, stdev, stddev, standarddeviation, variance, summe, gesamt, "
                       "mittelwert, moyenne, promedio",
                       word) >= 0)
        return SUMMARY;
    if (ent_word_index("min, minimum, max, maximum, count, sd, std, sem, var, range", word) >= 0)
        return DOUBTFUL;
    return strcmp(word, "n") == 0 ? LETTER : NODE;
}

/* A spreadsheet's closing rows, such as Total or Mean, would pass for sensors. */
static void drop_summary_rows(ent_table *t, ent_messages *m)
{
    size_t first = t->count;
    while (first > 1 && label_of(t, first - 1) != NODE)
        first--;
    while (first < t->count && label_of(t, first) == LETTER)
        first++;
    if (first + 1 == t->count && label_of(t, first) == DOUBTFUL)
        first++;
    for (size_t row = first > SUMMARY_SEARCH_ROWS ? first - SUMMARY_SEARCH_ROWS : 1; row < t->count;
         row++) {
        const char *id = ent_table_cell(t, &t->rows[row], 0);
        if (row >= first)
            ent_warn(m, "%s:%zu: '%s' is skipped as a summary row. If it is a node, rename it.",
                     t->path, t->rows[row].line, id);
        else if (label_of(t, row) >= (row + 1 == t->count ? DOUBTFUL : SUMMARY))
            ent_warn(m, "%s:%zu: '%s' is taken as a node. If it is a summary row, delete it.",
                     t->path, t->rows[row].line, id);
    }
    t->count = first;
}

int ent_table_apply_layout(ent_table *t, const ent_layout *layout, char *const *chosen,
                           ent_messages *m)
{
    t->path = t->all.path;
    t->layout = layout;
    t->columns = ent_table_alloc(t, layout->count, sizeof *t->columns);
    t->chosen = chosen ? chosen : ent_table_alloc(t, layout->count, sizeof *chosen);
    for (size_t f = 0; f < layout->count; f++)
        t->is_any_chosen |= t->chosen[f] != NULL;
    if (ent_find_columns(t, m) < 0 || check_units(t, m) < 0)
        return -1;
    drop_summary_rows(t, m);
    ent_find_decimal_marks(t);
    return 0;
}

int ent_table_continue(ent_table *t, ent_rows *part, ent_messages *m)
{
    if (ent_keep_columns(t, part, m) < 0)
        return -1;
    drop_summary_rows(t, m);
    ent_find_decimal_marks(t);
    return 0;
}

int ent_table_open(ent_table *t, const ent_text *text, const ent_layout *layout,
                   char *const *chosen, ent_messages *m)
{
    *t = (ent_table){0};
    return ent_rows_split(&t->all, text, m) < 0 ? -1 : ent_table_apply_layout(t, layout, chosen, m);
}

void *ent_table_alloc(ent_table *t, size_t count, size_t size)
{
    return ent_arena_alloc(&t->all.arena, count * size);
}

void ent_table_free(ent_table *t)
{
    ent_rows_free(&t->all);
}

void ent_numbered_fields(ent_field *fields, char letter, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        fields[k] = (ent_field){.synonyms = fields[k].name, .is_number = true};
        (void)snprintf(fields[k].name, sizeof fields[k].name, "%c%zu", letter, k + 1);
    }
}
