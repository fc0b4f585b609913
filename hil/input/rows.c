#include "hil/input/rows.h"

#include "hil/input/numbers.h"

#include <csv.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define SAMPLED_LINES 64
#define BLANKS " \t"

static const char *next_line(const char *line)
{
    return strchr(line, '\n') + 1;
}

static char first_mark(const char *line)
{
    return line[strspn(line, BLANKS)];
}

/* A spreadsheet's errors start with # too. */
static bool is_comment(const char *line)
{
    static const char *const errors[] = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"};
    line += strspn(line, BLANKS);
    for (size_t k = 0; *line == '#' && k < ENT_COUNT(errors); k++)
        if (strncmp(line, errors[k], strlen(errors[k])) == 0)
            return false;
    return *line == '#';
}

/* How many of the first lines show each sign. */
typedef struct {
    size_t lines, tabs, semicolons, commas;
    size_t blanks_only;  /* words with no other separator */
    size_t loose_commas; /* a comma that cannot be a decimal one between blank-separated cells */
    size_t padding_tabs; /* several tabs in a row */
    size_t uneven_tabs;  /* not as many tabs as on the line before */
    size_t previous_tabs;
} census;

static bool has_decimal_commas_only(const char *line, size_t length)
{
    char *copy = ent_format("%.*s", (int)length, line);
    char *position;
    const char *word = strtok_r(copy, BLANKS, &position);
    bool fits = word && !strchr(word, ',');
    double unused;
    while (fits && (word = strtok_r(NULL, BLANKS, &position)))
        fits = !strchr(word, ',') || ent_parse_number(word, ',', &unused);
    free(copy);
    return fits;
}

static void count_line(census *c, const char *line)
{
    const size_t length = strcspn(line, "\n");
    size_t seen[256] = {0};
    bool quoted = false;
    bool padded = false;
    for (size_t i = strspn(line, " "); i < length; i++) {
        quoted ^= line[i] == '"';
        const bool pads_a_comma = line[i] == '\t' && i > 0 && strchr(",;", line[i - 1]);
        if (!quoted && !pads_a_comma && first_mark(line + i) != '\n')
            seen[(unsigned char)line[i]]++;
        padded |= strncmp(line + i, "\t\t", 2) == 0;
    }
    c->tabs += seen['\t'] > 0;
    c->semicolons += seen[';'] > 0;
    c->commas += seen[','] > 0;
    c->blanks_only += seen[' '] > 0 && seen['\t'] + seen[';'] + seen[','] == 0;
    c->loose_commas += seen[','] > 0 && !has_decimal_commas_only(line, length);
    c->padding_tabs += padded;
    c->uneven_tabs += c->lines > 0 && seen['\t'] != c->previous_tabs;
    c->previous_tabs = seen['\t'];
    c->lines++;
}

/* Returns 0 when the commas could be decimal ones as well as separators. */
static char find_separator(const char *text)
{
    census c = {0};
    bool starts_with_digits = true;
    for (const char *line = text; *line && c.lines < SAMPLED_LINES; line = next_line(line)) {
        if (first_mark(line) == '\n' || is_comment(line))
            continue;
        count_line(&c, line);
        starts_with_digits = starts_with_digits && isdigit((unsigned char)first_mark(line));
    }
    if (2 * c.tabs > c.lines)
        return c.uneven_tabs > 0 && (c.padding_tabs > 0 || c.blanks_only > 1) ? ' ' : '\t';
    if (2 * c.semicolons > c.lines)
        return ';';
    if (2 * c.commas <= c.lines)
        return c.loose_commas > 0 && c.commas >= c.blanks_only ? ',' : ' ';
    if (c.loose_commas > 0)
        return ',';
    return starts_with_digits || c.blanks_only > 0 ? ' ' : 0;
}

typedef struct {
    char separator;
    ent_row row;
    size_t filled; /* cells up to the last that is not empty */
    bool is_whole;
} splitter;

static void take_cell(void *data, size_t size, void *context)
{
    splitter *s = context;
    const char *cell = data;
    while (size > 0 && strchr(BLANKS, cell[size - 1]))
        size--;
    for (; size > 0 && strchr(BLANKS, *cell); size--)
        cell++;
    if (size == 0 && s->separator == ' ')
        return;
    s->row.cells = ent_grow(s->row.cells, s->row.count, sizeof *s->row.cells);
    s->row.cells[s->row.count++] = ent_checked(strndup(size > 0 ? cell : "", size));
    if (size > 0)
        s->filled = s->row.count;
}

static void end_row(int terminator, void *context)
{
    (void)terminator;
    ((splitter *)context)->is_whole = true;
}

static void free_row(ent_row *row)
{
    for (size_t i = 0; i < row->count; i++)
        free(row->cells[i]);
    free(row->cells);
    *row = (ent_row){0};
}

/* Read the row that starts at *text, and move past it; a quoted cell may span lines. */
static bool split_row(ent_row *row, char separator, const char **text, size_t *line)
{
    struct csv_parser parser;
    csv_init(&parser, CSV_STRICT | CSV_REPALL_NL);
    csv_set_delim(&parser, (unsigned char)separator);
    splitter s = {.separator = separator, .row = {.line = *line}};
    for (bool parsed = true; parsed && !s.is_whole && **text; ++*line) {
        const size_t length = (size_t)(next_line(*text) - *text);
        char *copy = ent_checked(strndup(*text, length));
        for (char *tab = copy; separator == ' ' && (tab = strchr(tab, '\t'));)
            *tab = ' ';
        parsed = csv_parse(&parser, copy, length, take_cell, end_row, &s) == length;
        free(copy);
        *text += length;
    }
    csv_free(&parser);
    while (s.row.count > s.filled)
        free(s.row.cells[--s.row.count]);
    *row = s.row;
    return s.is_whole;
}

static void take_comment(ent_rows *rows, const char *text, size_t line, size_t *suspect_line)
{
    const char *words = strchr(text, '#') + 1;
    const size_t length = strcspn(words, "\n");
    if (!*suspect_line && isdigit((unsigned char)*words) && memchr(words, rows->separator, length))
        *suspect_line = line;
    if (rows->count > 0)
        return;
    char *alone = ent_format("%.*s\n", (int)length, words);
    const char *position = alone;
    free_row(&rows->heading);
    if (!split_row(&rows->heading, rows->separator, &position, &line))
        free_row(&rows->heading);
    free(alone);
}

int ent_rows_split(ent_rows *rows, const ent_text *text, ent_messages *m)
{
    const char *position = text->text;
    size_t line = 1;
    *rows = (ent_rows){0};
    if (strncmp(position, "sep=", 4) == 0 && position[4] != '\n' && position[5] == '\n') {
        rows->separator = position[4]; /* as Excel writes it */
        position = next_line(position);
        line++;
    } else if ((rows->separator = find_separator(position)) == 0) {
        return ENT_FAIL(m,
                        "%s: its commas could be separators or decimal marks. Add a header line.",
                        text->path);
    }
    size_t suspect_line = 0;
    size_t blanks = 0;
    while (*position) {
        if (is_comment(position)) {
            take_comment(rows, position, line++, &suspect_line);
            position = next_line(position);
            continue;
        }
        ent_row row;
        const bool is_whole = split_row(&row, rows->separator, &position, &line);
        const size_t row_line = row.line;
        row.blanks_before = blanks;
        blanks = row.count > 0 ? 0 : blanks + 1;
        if (is_whole && row.count > 0) {
            rows->items = ent_grow(rows->items, rows->count, sizeof *rows->items);
            rows->items[rows->count++] = row;
        } else {
            free_row(&row);
        }
        if (!is_whole)
            return ENT_FAIL(m,
                            "%s:%zu: a quote is out of place or never closed. Put the whole cell "
                            "in quotes, and double any quote inside it.",
                            text->path, row_line);
    }
    if (suspect_line)
        ent_warn(m, "%s:%zu: skipped as a comment. If the # belongs to a node's id, quote the id.",
                 text->path, suspect_line);
    return 0;
}

void ent_rows_free(ent_rows *rows)
{
    for (size_t i = 0; i < rows->count; i++)
        free_row(&rows->items[i]);
    free_row(&rows->heading);
    free(rows->items);
    *rows = (ent_rows){0};
}

const char *ent_row_cell(const ent_row *row, size_t column)
{
    return column < row->count ? row->cells[column] : "";
}
