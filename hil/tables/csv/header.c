/* Tells a table's header from its titles and its data, and matches the header's names to fields. */
#include "hil/tables/csv/table.h"

#include "hil/base/words.h"
#include "hil/tables/numbers.h"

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

bool ent_column_is_used(const ent_table *t, size_t column)
{
    for (size_t f = 0; f < t->layout->count; f++)
        if (t->columns[f] == column)
            return true;
    return false;
}

size_t ent_numbered_column(const ent_table *t, size_t field)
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
        if (matches && !ent_column_is_used(t, c))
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
        t->columns[f] = ent_numbered_column(t, f);
        if (t->chosen[f] && t->columns[f] == ENT_NO_COLUMN)
            t->columns[f] = named_column(header, t->chosen[f]);
    }
    for (int is_exact = 1; is_exact >= 0; is_exact--)
        for (size_t f = 0; f < t->layout->count; f++)
            if (!t->chosen[f] && t->columns[f] == ENT_NO_COLUMN)
                t->columns[f] = matching_column(t, header, f, is_exact);
    for (size_t f = 0; f < t->layout->count; f++)
        named += t->columns[f] != ent_numbered_column(t, f);
    return named;
}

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
        const size_t column = t->chosen[f] ? ent_numbered_column(t, f) : f;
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

/* A file that was concatenated from several has their headers among its rows. */
static void drop_repeated_headers(ent_table *t, size_t first)
{
    size_t kept = first;
    for (size_t r = first; r < t->all.count; r++) {
        const ent_row *row = &t->all.items[r];
        bool is_same = row->count == t->header->count;
        for (size_t c = 0; c < row->count && is_same; c++)
            is_same = strcmp(row->cells[c], t->header->cells[c]) == 0;
        if (!is_same)
            t->all.items[kept++] = *row;
    }
    t->all.count = kept;
}

size_t ent_find_header(ent_table *t)
{
    size_t first = skip_to_data(t);
    const size_t titles = first - (t->header && t->header != &t->all.heading);
    if (t->header) {
        match_header(t, t->header);
        drop_repeated_headers(t, first);
        first += first < t->all.count && ent_take_units_row(t, &t->all.items[first]);
    }
    t->rows = t->all.items + first;
    t->count = t->all.count - first;
    return titles;
}
