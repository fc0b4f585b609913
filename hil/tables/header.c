#include "hil/tables/header.h"

#include "hil/base/words.h"
#include "hil/tables/numbers.h"

#include <ctype.h>
#include <string.h>

#define LONGEST_UNIT 8

static bool starts_like_a_number(const char *cell)
{
    return isdigit((unsigned char)cell[strspn(cell, "+-.\xe2\x88\x92\x80\x93")]);
}

/* Without a known name in it, a header is a row with a word where a number belongs. */
static bool has_word_for_number(const ent_table *t, const ent_row *row, char *const *chosen)
{
    const ent_row *end = t->all.items + t->all.count;
    bool has_word = false;
    for (size_t f = 0; f < t->layout->in_order; f++) {
        const size_t column = chosen[f] ? ent_numbered_column(chosen[f]) : f;
        /* So do ids that are all numbers further down, unless there is no other sign. */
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

/* Nodes may be called tx and rx, or source and target. */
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
static size_t skip_to_data(ent_table *t, char *const *chosen)
{
    const ent_rows *all = &t->all;
    for (size_t r = 0; r < all->count && r < ENT_MAX_TITLE_ROWS; r++) {
        if (ent_match_header(t, &all->items[r], chosen) >= 2 &&
            !is_link_among_links(t, &all->items[r])) {
            t->header = &all->items[r];
            return r + 1;
        }
    }
    size_t first = 0;
    while (first < all->count && all->items[first].count == 1 &&
           !ent_is_number(all->items[first].cells[0]))
        first++;
    first = first < all->count && t->layout->required > 1 ? first : 0;
    if (first < all->count && has_word_for_number(t, &all->items[first], chosen)) {
        t->header = &all->items[first];
        return first + 1;
    }
    if (first < all->count && ent_match_header(t, &all->heading, chosen) >= 2 &&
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
            (row->count > 1 && strlen(cell) <= LONGEST_UNIT && !strpbrk(cell, "0123456789") &&
             ent_word_index("inf, -inf", cell) < 0);
        /* A row with a mistyped number is no row of units. */
        if (!is_unit || starts_like_a_number(cell + (*cell != '\0')) || c >= t->header->count)
            return false;
        has_unit |= !ent_is_missing(cell) || (row->count > 1 && strcmp(cell, "-") == 0);
    }
    for (size_t c = 0; c < row->count && has_unit; c++) {
        const bool is_bare = !strchr("([", *row->cells[c]);
        if (!ent_is_missing(row->cells[c]))
            ent_rows_append(&t->all, &t->header->cells[c], is_bare ? " (" : " ", row->cells[c],
                            is_bare ? ")" : "");
    }
    return has_unit;
}

/* Files that were joined bring their header along. */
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

size_t ent_find_header(ent_table *t, char *const *chosen)
{
    size_t first = skip_to_data(t, chosen);
    const size_t titles = first - (t->header && t->header != &t->all.heading);
    if (t->header) {
        ent_match_header(t, t->header, chosen);
        drop_repeated_headers(t, first);
        first += first < t->all.count && ent_take_units_row(t, &t->all.items[first]);
    }
    t->rows = t->all.items + first;
    t->count = t->all.count - first;
    return titles;
}
