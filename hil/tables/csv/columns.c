/* Tells a table's header from its titles and its data, and finds the column of each field. */
#include "hil/tables/csv/table.h"

#include "hil/base/parse.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define MAX_UNIT_LENGTH 8

bool ent_is_synonym(const char *cell, const char *synonyms)
{
    char word[40] = "";
    size_t length = 0;
    for (; *cell && !strchr("([", *cell) && length < sizeof word - 1; cell++)
        if (isalnum((unsigned char)*cell) || (unsigned char)*cell >= 0x80)
            word[length++] = *cell;
    return ent_word_index(synonyms, word) >= 0;
}

static bool column_is_used(const ent_table *t, size_t column)
{
    for (size_t f = 0; f < t->layout->count; f++)
        if (t->columns[f] == column)
            return true;
    return false;
}

/* The column that the user chose for a field by number, from 0; or ENT_NO_COLUMN. */
static size_t numbered_column(const ent_table *t, size_t field)
{
    const char *choice = t->chosen[field];
    uint64_t number;
    return choice && ent_parse_whole(choice, &number) ? (size_t)number - 1 : ENT_NO_COLUMN;
}

static size_t named_column(const ent_row *header, const char *name)
{
    size_t found = ENT_NO_COLUMN;
    for (size_t c = header->count; c-- > 0;)
        if (strcmp(header->cells[c], name) == 0 ||
            (found == ENT_NO_COLUMN && strcasecmp(header->cells[c], name) == 0))
            found = c;
    return found;
}

/* The first unused column that has the field's own name or, if not is_exact, a synonym. */
static size_t matching_column(const ent_table *t, const ent_row *header, size_t f, bool is_exact)
{
    const ent_field *field = &t->layout->fields[f];
    for (size_t c = 0; c < header->count; c++) {
        const bool matches = is_exact ? strcasecmp(header->cells[c], field->name) == 0
                                      : ent_is_synonym(header->cells[c], field->synonyms);
        if (matches && !column_is_used(t, c))
            return c;
    }
    return ENT_NO_COLUMN;
}

/* Set the columns as if this row were the header, and return how many fields it names. The user's
 * choices come first, then the fields' own names, then their synonyms. */
static size_t match_header(ent_table *t, const ent_row *header)
{
    size_t named = 0;
    for (size_t f = 0; f < t->layout->count; f++) {
        t->columns[f] = numbered_column(t, f);
        if (t->chosen[f] && t->columns[f] == ENT_NO_COLUMN)
            t->columns[f] = named_column(header, t->chosen[f]);
    }
    for (int is_exact = 1; is_exact >= 0; is_exact--)
        for (size_t f = 0; f < t->layout->count; f++)
            if (!t->chosen[f] && t->columns[f] == ENT_NO_COLUMN)
                t->columns[f] = matching_column(t, header, f, is_exact);
    for (size_t f = 0; f < t->layout->count; f++)
        named += t->columns[f] != numbered_column(t, f);
    return named;
}

/* The escaped bytes are those of a typeset minus and an en dash, in UTF-8. */
static bool starts_like_a_number(const char *cell)
{
    return isdigit((unsigned char)cell[strspn(cell, "+-.\xe2\x88\x92\x80\x93")]);
}

/* Without a known name in it, a header is a row with a word where a number belongs. */
static bool has_word_for_number(const ent_table *t, const ent_row *row)
{
    const ent_row *end = t->all.items + t->all.count;
    bool has_word = false;
    for (size_t f = 0; f < t->layout->in_order; f++) {
        const size_t column = t->chosen[f] ? numbered_column(t, f) : f;
        /* In a table of ids alone, a column with only numbers below wants a number too. */
        bool wants_number = end - row > 3 && !t->layout->fields[t->layout->required - 1].is_number;
        for (const ent_row *below = row + 1; wants_number && below < end; below++)
            wants_number = ent_is_number(ent_row_cell(below, column));
        wants_number |= t->layout->fields[f].is_number;
        has_word |= wants_number && !ent_is_missing(ent_row_cell(row, column));
    }
    for (size_t c = 0; c < row->count; c++)
        if (starts_like_a_number(row->cells[c]))
            return false;
    return has_word;
}

/* Whether a row that names fields is really a link, between nodes called tx and rx for example. */
static bool is_link_among_links(const ent_table *t, const ent_row *row)
{
    const ent_layout *layout = t->layout;
    if (layout->fields[layout->required - 1].is_number)
        return false;
    bool is_like_all_above = row > t->all.items + 1;
    for (const ent_row *above = t->all.items; above < row; above++)
        is_like_all_above &= above->count == row->count;
    return is_like_all_above ||
           (row->count == layout->in_order && ent_is_number(row->cells[row->count - 1]));
}

/* Sets the header, if there is one, and returns the first row after it and any titles. */
static size_t skip_to_data(ent_table *t)
{
    const ent_rows *all = &t->all;
    for (size_t r = 0; r < all->count && r < ENT_MAX_TITLE_ROWS; r++) {
        if (match_header(t, &all->items[r]) >= 2 && !is_link_among_links(t, &all->items[r])) {
            t->header = &all->items[r];
            return r + 1;
        }
    }
    size_t first = 0;
    while (first < all->count && all->items[first].count == 1 &&
           !ent_is_number(all->items[first].cells[0]))
        first++;
    first = first < all->count && t->layout->required > 1 ? first : 0;
    if (first < all->count && has_word_for_number(t, &all->items[first])) {
        t->header = &all->items[first];
        return first + 1;
    }
    if (first < all->count && match_header(t, &all->heading) >= 2 &&
        all->heading.count == all->items[first].count)
        t->header = &all->heading;
    return first;
}

bool ent_take_units_row(ent_table *t, const ent_row *row)
{
    bool has_unit = false;
    for (size_t f = 0; f < t->layout->required; f++) { /* a node may be called m, or [a] */
        const char *id = ent_row_cell(row, t->columns[f] == ENT_NO_COLUMN ? f : t->columns[f]);
        if (!t->layout->fields[f].is_number && *id &&
            ent_word_index("-, [-], (-), [], (), unit, units", id) < 0)
            return false;
    }
    for (size_t c = 0; c < row->count; c++) {
        const char *cell = row->cells[c];
        const bool is_unit =
            strchr("([", *cell) ||
            (row->count > 1 && strlen(cell) <= MAX_UNIT_LENGTH && !strpbrk(cell, "0123456789") &&
             ent_word_index("inf, -inf", cell) < 0);
        /* A row with a mistyped number is no row of units. */
        if (!is_unit || starts_like_a_number(cell + (*cell != '\0')) || c >= t->header->count)
            return false;
        has_unit |= !ent_is_missing(cell) || (row->count > 1 && strcmp(cell, "-") == 0);
    }
    for (size_t c = 0; c < row->count && has_unit; c++) {
        char **name = &t->header->cells[c];
        if (!ent_is_missing(row->cells[c]))
            *name =
                ent_arena_format(&t->all.arena, strchr("([", *row->cells[c]) ? "%s %s" : "%s (%s)",
                                 *name, row->cells[c]);
    }
    return has_unit;
}

/* A file that was concatenated from several has their headers among its rows. Once a row of units
 * has been appended to the header, its cells only start with their names. */
static void drop_repeated_headers(const ent_row *header, bool may_have_units, ent_rows *all,
                                  size_t first)
{
    size_t kept = first;
    for (size_t r = first; r < all->count; r++) {
        const ent_row *row = &all->items[r];
        bool is_same = row->count == header->count;
        for (size_t c = 0; c < row->count && is_same; c++) {
            const size_t length = strlen(row->cells[c]);
            const char *name = header->cells[c];
            is_same = strncmp(row->cells[c], name, length) == 0 &&
                      (name[length] == '\0' || (may_have_units && name[length] == ' '));
        }
        if (!is_same)
            all->items[kept++] = *row;
    }
    all->count = kept;
}

/* Set header, rows, count and the columns that a header names. Returns the number of title rows. */
static size_t find_header(ent_table *t)
{
    size_t first = skip_to_data(t);
    const size_t titles = first - (t->header && t->header != &t->all.heading);
    if (t->header) {
        match_header(t, t->header);
        drop_repeated_headers(t->header, false, &t->all, first);
        first += first < t->all.count && ent_take_units_row(t, &t->all.items[first]);
    }
    t->rows = t->all.items + first;
    t->count = t->all.count - first;
    return titles;
}

static ent_name_list unused_columns(const ent_table *t)
{
    ent_name_list names = {0};
    for (size_t c = 0; t->header && c < t->header->count; c++)
        if (!column_is_used(t, c) && *t->header->cells[c])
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
        while (column_is_used(t, c) || !*header->cells[c])
            c++;
        t->columns[f] = c;
        ent_warn(m, "%s:%zu: column '%.60s' is taken as '%s'.", t->path, header->line,
                 header->cells[c], layout->fields[f].name);
    }
    for (size_t f = 0; f < layout->count; f++)
        for (size_t c = 0; c < header->count && numbered_column(t, f) == ENT_NO_COLUMN; c++)
            if (c != t->columns[f] && t->columns[f] != ENT_NO_COLUMN &&
                strcmp(header->cells[c], header->cells[t->columns[f]]) == 0)
                return ENT_FAIL_AT(m, t->path, header->line,
                                   "two columns are named '%.60s'. Rename one.", header->cells[c]);
    return 0;
}

static int assign_by_position(ent_table *t, ent_messages *m)
{
    for (size_t f = 0; f < t->layout->count; f++) {
        t->columns[f] = t->chosen[f] ? numbered_column(t, f) : f;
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
    const size_t max_cells = t->header ? t->header->count : t->layout->in_order;
    const size_t widest = t->header ? max_cells : ent_widest_row(t->rows, t->count);
    size_t short_rows = 0;
    size_t first_line = 0;
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++) {
        if (row->count > max_cells && (t->header || !t->is_any_chosen))
            return ENT_FAIL_AT(m, t->path, row->line,
                               "%zu cells, where %zu at most were expected. %s", row->count,
                               max_cells,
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

int ent_find_columns(ent_table *t, ent_messages *m)
{
    const size_t titles = find_header(t);
    if (ent_rows_check_quotes(&t->all, t->header ? t->header->line : 0, m) < 0)
        return -1;
    if (t->count == 0)
        return ENT_FAIL(m, "%s: no rows of data. %s", t->path, t->layout->remedy);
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
                 t->layout->remedy);
    return 0;
}

int ent_keep_columns(ent_table *t, ent_rows *part, ent_messages *m)
{
    if (t->header)
        drop_repeated_headers(t->header, true, part, 0);
    t->rows = part->items;
    t->count = part->count;
    if (ent_rows_check_quotes(part, 0, m) < 0)
        return -1;
    return t->count > 0 ? check_widths(t, m) : 0;
}
