#include "hil/tables/csv/table.h"

#include "hil/base/words.h"

#include <ctype.h>
#include <string.h>

#define SUMMARY_SEARCH_ROWS 20

static ent_name_list unused_columns(const ent_table *t)
{
    ent_name_list names = {0};
    for (size_t c = 0; t->header && c < t->header->count; c++)
        if (!ent_column_is_used(t, c) && *t->header->cells[c])
            ent_name_list_add(&names, t->header->cells[c]);
    return names;
}

/* Columns of unknown name take the missing required fields in order, if there are just as many. */
static int assign_by_header(ent_table *t, ent_messages *m)
{
    const ent_layout *layout = t->layout;
    const ent_row *header = t->header;
    ent_name_list unused = unused_columns(t);
    size_t open_fields = 0;
    for (size_t f = 0; f < layout->required; f++)
        open_fields += t->columns[f] == ENT_NO_COLUMN;
    for (size_t f = 0, c = 0; f < layout->count; f++) {
        if (t->columns[f] != ENT_NO_COLUMN || (f >= layout->required && !t->chosen[f]))
            continue;
        if (t->chosen[f] || unused.count != open_fields)
            return ENT_FAIL_AT(m, t->path, header->line, "no column is named '%.60s'%s%s. %s",
                               t->chosen[f] ? t->chosen[f] : layout->fields[f].name,
                               unused.count ? "; the header has " : "", unused.text,
                               layout->remedy);
        while (ent_column_is_used(t, c) || !*header->cells[c])
            c++;
        t->columns[f] = c;
        ent_warn(m, "%s:%zu: column '%.60s' is taken as '%s'.", t->path, header->line,
                 header->cells[c], layout->fields[f].name);
    }
    for (size_t f = 0; f < layout->count; f++)
        for (size_t c = 0; c < header->count && ent_numbered_column(t, f) == ENT_NO_COLUMN; c++)
            if (c != t->columns[f] && t->columns[f] != ENT_NO_COLUMN &&
                strcmp(header->cells[c], header->cells[t->columns[f]]) == 0)
                return ENT_FAIL_AT(m, t->path, header->line,
                                   "two columns are named '%.60s'. Rename one.", header->cells[c]);
    return 0;
}

static int assign_by_position(ent_table *t, ent_messages *m)
{
    for (size_t f = 0; f < t->layout->count; f++) {
        t->columns[f] = t->chosen[f] ? ent_numbered_column(t, f) : f;
        if (t->chosen[f] && t->columns[f] == ENT_NO_COLUMN)
            return ENT_FAIL(m, "%s: no header has a column named '%.60s'. Give its number instead.",
                            t->path, t->chosen[f]);
        if (!t->chosen[f] && f >= (t->is_any_chosen ? t->layout->required : t->layout->in_order))
            t->columns[f] = ENT_NO_COLUMN;
    }
    return 0;
}

static int check_distinct(const ent_table *t, ent_messages *m)
{
    for (size_t f = 0; f < t->layout->count; f++)
        for (size_t g = 0; g < f; g++)
            if (t->columns[f] == t->columns[g] && t->columns[f] != ENT_NO_COLUMN)
                return ENT_FAIL(m, "%s: column %zu cannot be both %s and %s. %s", t->path,
                                t->columns[f] + 1, t->layout->fields[g].name,
                                t->layout->fields[f].name, t->layout->remedy);
    return 0;
}

/* A row with a cell too many or too few would put numbers under the wrong field. */
static int check_widths(const ent_table *t, ent_messages *m)
{
    const size_t max = t->header ? t->header->count : t->layout->in_order;
    const size_t widest = t->header ? max : ent_widest_row(t->rows, t->count);
    size_t short_rows = 0;
    size_t first_line = 0;
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++) {
        if (row->count > max && (t->header || !t->is_any_chosen))
            return ENT_FAIL_AT(m, t->path, row->line,
                               "%zu cells, where %zu at most were expected. %s", row->count, max,
                               t->header ? "Quote any cell that holds a separator, such as 20,5."
                                         : t->layout->remedy);
        if (row->count < widest && short_rows++ == 0)
            first_line = row->line;
    }
    for (size_t f = 0; f < t->layout->count; f++)
        if (t->columns[f] >= widest && t->columns[f] != ENT_NO_COLUMN &&
            (f < t->layout->required || t->is_any_chosen))
            return ENT_FAIL_AT(m, t->path, t->rows[0].line,
                               "no row has a column %zu for the %s. Separate the cells with "
                               "commas, semicolons, tabs or spaces. %s",
                               t->columns[f] + 1, t->layout->fields[f].name, t->layout->remedy);
    /* Other separators keep an empty cell's place. */
    if (short_rows > 0 && t->all.separator == ' ' && widest > t->layout->required)
        ent_warn(m,
                 "%s:%zu: %zu of the rows have fewer than %zu cells, and are read as lacking their "
                 "last ones.",
                 t->path, first_line, short_rows, widest);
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

int ent_table_find_columns(ent_table *t, const ent_layout *layout, char *const *chosen,
                           ent_messages *m)
{
    t->path = t->all.path;
    t->layout = layout;
    t->columns = ent_table_alloc(t, layout->count, sizeof *t->columns);
    t->chosen = chosen ? chosen : ent_table_alloc(t, layout->count, sizeof *chosen);
    for (size_t f = 0; f < layout->count; f++)
        t->is_any_chosen |= t->chosen[f] != NULL;

    const size_t titles = ent_find_header(t);
    if (ent_rows_check_quotes(&t->all, t->header ? t->header->line : 0, m) < 0)
        return -1;
    if (t->count == 0)
        return ENT_FAIL(m, "%s: no rows of data. %s", t->path, layout->remedy);
    if ((t->header ? assign_by_header(t, m) : assign_by_position(t, m)) < 0 ||
        check_distinct(t, m) < 0 || check_widths(t, m) < 0)
        return -1;
    if (titles > 0 || t->all.broken_line > 0)
        ent_warn(m, "%s:%zu: the %s here; the rows above it are skipped.", t->path,
                 t->all.items[titles].line,
                 t->header == t->all.items + titles ? "header is" : "table starts");
    const ent_name_list unused = unused_columns(t);
    if (unused.count > 0 && t->header && !t->is_any_chosen)
        ent_warn(m, "%s:%zu: columns not used: %s. %s", t->path, t->header->line, unused.text,
                 layout->remedy);
    if (check_units(t, m) < 0)
        return -1;
    drop_summary_rows(t, m);
    ent_find_decimal_marks(t);
    return 0;
}

int ent_table_open(ent_table *t, const ent_text *text, const ent_layout *layout,
                   char *const *chosen, ent_messages *m)
{
    *t = (ent_table){0};
    return ent_rows_split(&t->all, text, m) < 0 ? -1 : ent_table_find_columns(t, layout, chosen, m);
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
