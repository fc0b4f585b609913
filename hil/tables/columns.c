/* Finds which column of a table holds each field. */
#include "hil/tables/header.h"

#include "hil/base/words.h"
#include "hil/tables/numbers.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool ent_names_field(const char *cell, const ent_field *field)
{
    char word[40] = "";
    size_t length = 0;
    for (; *cell && !strchr("([", *cell) && length < sizeof word - 1; cell++)
        if (isalnum((unsigned char)*cell) || (unsigned char)*cell >= 0x80)
            word[length++] = *cell;
    return ent_word_index(field->synonyms, word) >= 0;
}

static bool is_taken(const ent_table *t, size_t column)
{
    for (size_t f = 0; f < t->layout->count; f++)
        if (t->columns[f] == column)
            return true;
    return false;
}

size_t ent_numbered_column(const char *choice)
{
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

/* The user's choices come first, then the fields' own names, then their synonyms. */
size_t ent_match_header(ent_table *t, const ent_row *header, char *const *chosen)
{
    const ent_layout *layout = t->layout;
    size_t named = 0;
    for (size_t f = 0; f < layout->count; f++) {
        t->columns[f] = ent_numbered_column(chosen[f]);
        if (chosen[f] && t->columns[f] == ENT_NO_COLUMN) {
            t->columns[f] = named_column(header, chosen[f]);
            named += t->columns[f] != ENT_NO_COLUMN;
        }
    }
    for (int exact = 1; exact >= 0; exact--) {
        for (size_t f = 0; f < layout->count; f++) {
            for (size_t c = 0; c < header->count && !chosen[f] && t->columns[f] == ENT_NO_COLUMN;
                 c++) {
                const bool matches = exact
                                         ? strcasecmp(header->cells[c], layout->fields[f].name) == 0
                                         : ent_names_field(header->cells[c], &layout->fields[f]);
                if (matches && !is_taken(t, c)) {
                    t->columns[f] = c;
                    named++;
                }
            }
        }
    }
    return named;
}

static ent_name_list unused_columns(const ent_table *t)
{
    ent_name_list names = {0};
    for (size_t c = 0; c < t->header->count; c++)
        if (!is_taken(t, c) && *t->header->cells[c])
            ent_name_list_add(&names, t->header->cells[c]);
    return names;
}

/* Unknown names take the required fields in order, when nothing is left over to mistake. */
static int settle_header(ent_table *t, char *const *chosen, ent_messages *m)
{
    const ent_layout *layout = t->layout;
    const ent_row *header = t->header;
    ent_name_list unused = unused_columns(t);
    size_t open_fields = 0;
    for (size_t f = 0; f < layout->required; f++)
        open_fields += t->columns[f] == ENT_NO_COLUMN;
    for (size_t f = 0, c = 0; f < layout->count; f++) {
        if (t->columns[f] != ENT_NO_COLUMN || (f >= layout->required && !chosen[f]))
            continue;
        if (chosen[f] || unused.count != open_fields)
            return ENT_FAIL(m, "%s:%zu: no column is named '%.60s'%s%s. %s", t->path, header->line,
                            chosen[f] ? chosen[f] : layout->fields[f].name,
                            unused.count ? "; the header has " : "", unused.text, layout->remedy);
        while (is_taken(t, c) || !*header->cells[c])
            c++;
        t->columns[f] = c;
        ent_warn(m, "%s:%zu: column '%.60s' is taken as '%s'.", t->path, header->line,
                 header->cells[c], layout->fields[f].name);
    }
    for (size_t f = 0; f < layout->count; f++)
        for (size_t c = 0; c < header->count && ent_numbered_column(chosen[f]) == ENT_NO_COLUMN;
             c++)
            if (c != t->columns[f] && t->columns[f] != ENT_NO_COLUMN &&
                strcmp(header->cells[c], header->cells[t->columns[f]]) == 0)
                return ENT_FAIL(m, "%s:%zu: two columns are named '%.60s'. Rename one.", t->path,
                                header->line, header->cells[c]);
    return 0;
}

static int settle_positions(ent_table *t, char *const *chosen, bool any_chosen, ent_messages *m)
{
    for (size_t f = 0; f < t->layout->count; f++) {
        t->columns[f] = chosen[f] ? ent_numbered_column(chosen[f]) : f;
        if (chosen[f] && t->columns[f] == ENT_NO_COLUMN)
            return ENT_FAIL(m, "%s: no header has a column named '%.60s'. Give its number instead.",
                            t->path, chosen[f]);
        if (!chosen[f] && f >= (any_chosen ? t->layout->required : t->layout->in_order))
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
static int check_widths(const ent_table *t, bool any_chosen, ent_messages *m)
{
    const size_t max = t->header ? t->header->count : t->layout->in_order;
    size_t widest = t->header ? max : 0;
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++) {
        if (row->count > max && (t->header || !any_chosen))
            return ENT_FAIL(m, "%s:%zu: %zu cells, where %zu at most were expected. %s", t->path,
                            row->line, row->count, max,
                            t->header ? "Quote any cell that holds a separator, such as 20,5."
                                      : t->layout->remedy);
        widest = row->count > widest ? row->count : widest;
    }
    for (size_t f = 0; f < t->layout->count; f++)
        if (t->columns[f] >= widest && t->columns[f] != ENT_NO_COLUMN &&
            (f < t->layout->required || any_chosen))
            return ENT_FAIL(m,
                            "%s:%zu: no row has a column %zu for the %s. Separate the cells with "
                            "commas, semicolons, tabs or spaces. %s",
                            t->path, t->rows[0].line, t->columns[f] + 1, t->layout->fields[f].name,
                            t->layout->remedy);
    size_t short_rows = 0;
    size_t first_line = 0;
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++)
        if (row->count < widest && short_rows++ == 0)
            first_line = row->line;
    /* Other separators keep an empty cell's place. */
    if (short_rows > 0 && t->all.separator == ' ' && widest > t->layout->required)
        ent_warn(m,
                 "%s:%zu: %zu of the rows have fewer than %zu cells, and are read as lacking "
                 "their last ones.",
                 t->path, first_line, short_rows, widest);
    return 0;
}

int ent_find_columns(ent_table *t, char *const *chosen, ent_messages *m)
{
    bool any_chosen = false;
    for (size_t f = 0; f < t->layout->count; f++)
        any_chosen |= chosen[f] != NULL;

    const size_t titles = ent_find_header(t, chosen);
    if (ent_rows_check_quotes(&t->all, t->header ? t->header->line : 0, m) < 0)
        return -1;
    if (t->count == 0)
        return ENT_FAIL(m, "%s: no rows of data. %s", t->path, t->layout->remedy);
    if ((t->header ? settle_header(t, chosen, m) : settle_positions(t, chosen, any_chosen, m)) <
            0 ||
        check_distinct(t, m) < 0 || check_widths(t, any_chosen, m) < 0)
        return -1;
    if (titles > 0 || t->all.broken_line > 0)
        ent_warn(m, "%s:%zu: the %s here; the rows above it are skipped.", t->path,
                 t->all.items[titles].line,
                 t->header == t->all.items + titles ? "header is" : "table starts");
    const ent_name_list unused = t->header ? unused_columns(t) : (ent_name_list){0};
    if (unused.count > 0 && !any_chosen)
        ent_warn(m, "%s:%zu: columns not used: %s. %s", t->path, t->header->line, unused.text,
                 t->layout->remedy);
    return 0;
}
