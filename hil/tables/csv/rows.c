#include "hil/tables/csv/rows.h"

#include "hil/base/parse.h"

#include <csv.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define MAX_CELLS 400000000
/* A long preamble must not outvote the data, so most of the sample is from the middle. */
#define FIRST_LINES 32
#define SAMPLED_LINES 128

const char *ent_next_line(const char *line)
{
    return strchr(line, '\n') + 1;
}

const char *ent_comment_in(const char *line, char separator)
{
    /* A spreadsheet's errors start with # too. */
    static const char *const errors[] = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"};
    /* %, / and ; could also start an id, so they start a comment only in these forms. */
    static const char *const marks[] = {"% ", "%%", "%\n", "// ", "//\n", "; "};
    while (*line == ' ' || (*line == '\t' && separator != '\t'))
        line++;
    for (size_t k = 0; *line == '#' && k < ENT_COUNT(errors); k++)
        if (strncmp(line, errors[k], strlen(errors[k])) == 0)
            return NULL;
    bool is_comment = *line == '#';
    for (size_t k = 0; k < ENT_COUNT(marks); k++)
        is_comment |= *line == *marks[k] && *line != separator &&
                      strncmp(line, marks[k], strlen(marks[k])) == 0;
    return is_comment ? line + strspn(line, (char[]){*line, '\0'}) : NULL;
}

/* Whether the line is only a rule such as -----, or the fence of a pasted Markdown block. */
static bool is_rule(const char *line)
{
    if (isalnum((unsigned char)*line))
        return false;
    const size_t length = strspn(line, "-=_+:|,;" ENT_BLANKS);
    for (size_t i = 0; line[length] == '\n' && i < length; i++)
        if (strchr("-=_", line[i]) && line[i + 1] == line[i] && line[i + 2] == line[i])
            return true;
    return strncmp(line, "```", 3) == 0 && line[strcspn(line, ",;\t \n")] == '\n';
}

/* How many of the sampled lines show each feature. */
typedef struct {
    size_t lines, tabs, semicolons, commas, bars;
    size_t blanks_only;  /* words with no other separator */
    size_t loose_commas; /* a comma that cannot be a decimal one between blank-separated cells */
    size_t padding_tabs; /* several tabs in a row */
    size_t uneven_tabs;  /* not as many tabs as on the line before */
    size_t previous_tabs;
    bool has_numbered_row; /* a line has commas and ends in a digit, like CSV and unlike prose */
    size_t worded;         /* starts with no digit */
} line_counts;

/* Whether every comma is in a number. With no header above, the first word counts as an id. */
static bool has_decimal_commas_only(const char *line, size_t length, const char *gaps,
                                    bool is_under_header)
{
    char *copy = ent_checked(strndup(line, length));
    char *position;
    size_t count = 0;
    bool fits = true;
    double unused;
    for (const char *word = strtok_r(copy, gaps, &position); fits && word && *word != '#';
         word = strtok_r(NULL, gaps, &position), count++)
        fits = !strchr(word, ',') ||
               ((count > 0 || is_under_header) && ent_parse_number(word, ',', &unused));
    free(copy);
    return fits && count > 1;
}

static void count_line(line_counts *c, const char *line)
{
    size_t length = strcspn(line, "\n");
    while (length > 0 && strchr(ENT_BLANKS, line[length - 1]))
        length--;
    if (length == 0 || ent_comment_in(line, 0) || is_rule(line))
        return;
    size_t seen[256] = {0};
    bool quoted = false;
    bool padded = false;
    for (size_t i = strspn(line, " "); i < length; i++) {
        const bool opens = i == 0 || strchr(",;|\"" ENT_BLANKS, line[i - 1]);
        quoted ^= line[i] == '"' && (quoted || opens);
        const bool pads_a_comma = line[i] == '\t' && i > 0 && strchr(",;", line[i - 1]);
        if (!quoted && !pads_a_comma)
            seen[(unsigned char)line[i]]++;
        padded |= strncmp(line + i, "\t\t", 2) == 0;
    }
    c->tabs += seen['\t'] > 0;
    c->semicolons += seen[';'] > 0;
    c->commas += seen[','] > 0;
    c->bars += seen['|'] > 0 &&
               (seen[','] == 0 || has_decimal_commas_only(line, length, "| ", c->bars > 0));
    const bool has_blanks_only = seen[' '] > 0 && seen['\t'] + seen[';'] + seen[','] == 0;
    c->blanks_only += has_blanks_only;
    /* Commas above a blank-separated header belong to a title. */
    if (has_blanks_only && !c->has_numbered_row && c->loose_commas == c->commas &&
        strcspn(line, "0123456789") >= length)
        c->loose_commas = c->commas = 0;
    c->loose_commas +=
        seen[','] > 0 && !has_decimal_commas_only(line, length, ENT_BLANKS, c->blanks_only > 0);
    c->has_numbered_row |=
        seen[','] > 0 && isdigit((unsigned char)line[length - 1]) && seen[' '] <= seen[','];
    c->padding_tabs += padded;
    c->uneven_tabs += c->lines > 0 && seen['\t'] != c->previous_tabs;
    c->previous_tabs = seen['\t'];
    c->worded += !isdigit((unsigned char)line[strspn(line, ENT_BLANKS)]);
    c->lines++;
}

/* ' ' for any run of blanks; 0 if commas could be decimal marks as well as separators. */
static char find_separator(const char *text, int decimal)
{
    line_counts c = {0};
    const char *line = text;
    for (; *line && c.lines < FIRST_LINES; line = ent_next_line(line))
        count_line(&c, line);
    if (*line)
        line = ent_next_line(line + strlen(line) / 2);
    for (; *line && c.lines < SAMPLED_LINES; line = ent_next_line(line))
        count_line(&c, line);

    if (2 * c.tabs > c.lines)
        return c.uneven_tabs > 0 && (c.padding_tabs > 0 || c.blanks_only > 1) ? ' ' : '\t';
    if (2 * c.semicolons > c.lines)
        return ';';
    if (2 * c.bars > c.lines)
        return '|';
    if (2 * c.commas <= c.lines)
        return c.loose_commas > 0 && c.commas >= c.blanks_only ? ',' : ' ';
    if (c.loose_commas > 0 || decimal == ENT_DECIMAL_POINT)
        return ',';
    return c.worded == 0 || c.blanks_only > 0 || decimal == ENT_DECIMAL_COMMA ? ' ' : 0;
}

typedef struct {
    ent_rows *rows;
    const char *position;
    size_t line;
    char *cells[ENT_MAX_COLUMNS];
    size_t count;
    size_t filled;          /* cells up to the last that is not empty */
    bool is_whole;          /* the row has been read to its end */
    size_t blanks;          /* empty rows since the last row with a cell */
    size_t suspect_line;    /* of the first comment that looks like data, or 0 */
    bool is_first, is_last; /* of the text's parts */
} splitter;

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static void take_cell(void *data, size_t size, void *context)
{
    splitter *s = context;
    const char *cell = data;
    while (size > 0 && is_blank(cell[size - 1]))
        size--;
    for (; size > 0 && is_blank(*cell); size--)
        cell++;
    if (size == 0 && s->rows->separator == ' ')
        return;
    if (s->count < ENT_MAX_COLUMNS)
        s->cells[s->count] = ent_arena_text(&s->rows->arena, size > 0 ? cell : "", size);
    s->count++;
    s->filled = size > 0 ? s->count : s->filled;
}

static void end_row(int terminator, void *context)
{
    (void)terminator;
    ((splitter *)context)->is_whole = true;
}

/* A quoted cell may span lines. */
static void split_quoted(splitter *s)
{
    const char separator = s->rows->separator;
    struct csv_parser parser;
    csv_init(&parser, CSV_STRICT | CSV_REPALL_NL);
    csv_set_delim(&parser, (unsigned char)separator);
    s->count = s->filled = 0;
    for (bool parsed = true; parsed && !s->is_whole && *s->position; s->line++) {
        const size_t length = (size_t)(ent_next_line(s->position) - s->position);
        char *copy = ent_checked(strndup(s->position, length));
        for (char *tab = copy; separator == ' ' && (tab = strchr(tab, '\t'));)
            *tab = ' ';
        csv_set_blk_size(&parser, length + csv_get_buffer_size(&parser));
        parsed = csv_parse(&parser, copy, length, take_cell, end_row, s) == length;
        free(copy);
        s->position += length;
    }
    csv_free(&parser);
}

/* Drop a comment after the last cell of a line, unless its # could be part of an id. */
static void drop_trailing_comment(splitter *s)
{
    if (s->filled == 0 || s->filled > ENT_MAX_COLUMNS)
        return;
    for (size_t c = 1; s->rows->separator == ' ' && c + 1 < s->filled; c++)
        if (strcmp(s->cells[c], "#") == 0 && (s->rows->count > 0 || !s->is_first))
            s->filled = c;
    char *mark = s->filled > 1 ? strstr(s->cells[s->filled - 1], " #") : NULL;
    if (!mark)
        return;
    while (mark[-1] == ' ')
        mark--;
    *mark = '\0';
    *mark = ent_is_number(s->cells[s->filled - 1]) ? '\0' : ' ';
}

/* Read the row at the position, and move past it. Few rows need libcsv, which is several times
 * slower, and would refuse the quote in a plain cell such as 5" dish. */
static void split_row(splitter *s)
{
    const char separator = s->rows->separator;
    const char ends[] = {'\n', separator, separator == ' ' ? '\t' : '\0', '\0'};
    s->count = s->filled = 0;
    s->is_whole = false;
    for (const char *cell = s->position; !s->is_whole;) {
        while (is_blank(*cell) && (*cell != separator || separator == ' '))
            cell++;
        if (*cell == '"') {
            split_quoted(s);
            return;
        }
        const size_t length = strcspn(cell, ends);
        take_cell((void *)cell, length, s);
        s->is_whole = cell[length] == '\n';
        cell += length + 1;
        s->position = s->is_whole ? cell : s->position;
    }
    s->line++;
    drop_trailing_comment(s);
}

static ent_row row_of(const splitter *s, size_t line)
{
    const size_t size = s->filled * sizeof *s->cells;
    return (ent_row){line, memcpy(ent_arena_alloc(&s->rows->arena, size), s->cells, size),
                     s->filled, 0};
}

static void take_heading(splitter *s, const char *words)
{
    char *alone = ent_checked(strndup(words, strcspn(words, "\n") + 1));
    const char *position = s->position;
    const size_t line = s->line;
    s->position = alone;
    split_row(s);
    s->rows->heading = s->is_whole && s->filled <= ENT_MAX_COLUMNS ? row_of(s, line) : (ent_row){0};
    s->position = position;
    s->line = line;
    free(alone);
}

/* Returns whether the line is left out. */
static bool skip_line(splitter *s)
{
    const char *words = ent_comment_in(s->position, s->rows->separator);
    if (!words && !is_rule(s->position))
        return false;
    s->blanks += !words;
    if (words && !s->suspect_line && isdigit((unsigned char)*words) &&
        memchr(words, s->rows->separator, strcspn(words, "\n")))
        s->suspect_line = s->line;
    if (words && s->rows->count == 0)
        take_heading(s, words);
    s->position = ent_next_line(s->position);
    s->line++;
    return true;
}

static int split_all(splitter *s, ent_messages *m)
{
    ent_rows *rows = s->rows;
    const char *const top = s->position;
    size_t cells = 0;
    while (*s->position) {
        if (skip_line(s))
            continue;
        const char *start = s->position;
        const size_t line = s->line;
        split_row(s);
        if (!s->is_whole && !*s->position && !s->is_last && start > top &&
            line > ENT_MAX_TITLE_ROWS) {
            s->position = start; /* its quoted cell may end in the next part */
            s->line = line;
            break;
        }
        rows->broken_line = s->is_whole ? rows->broken_line : line;
        if (!s->is_whole && (line > ENT_MAX_TITLE_ROWS || (!*s->position && s->line > line + 1)))
            return ent_rows_check_quotes(rows, 0, m);
        if (s->filled > ENT_MAX_COLUMNS || (cells += s->count) > MAX_CELLS)
            return ENT_FAIL_AT(m, rows->path, line,
                               "over the limit of %d columns, or of %d cells. Give each record a "
                               "line, and leave out the columns that are not used.",
                               ENT_MAX_COLUMNS, MAX_CELLS);
        if (!s->is_whole) {
            s->position = ent_next_line(start);
            s->line = line + 1;
        } else if (s->filled > 0) {
            rows->items[rows->count] = row_of(s, line);
            rows->items[rows->count++].blanks_before = s->blanks;
        }
        s->blanks = s->filled > 0 ? 0 : s->blanks + 1;
    }
    if (s->suspect_line)
        ent_warn(m, "%s:%zu: skipped as a comment. If the # belongs to a node's id, quote the id.",
                 rows->path, s->suspect_line);
    return 0;
}

int ent_rows_split(ent_rows *rows, const ent_text *text, ent_messages *m)
{
    return ent_rows_split_part(rows, text, true, &(ent_rows_cursor){0}, m);
}

int ent_rows_split_part(ent_rows *rows, const ent_text *text, bool is_last, ent_rows_cursor *at,
                        ent_messages *m)
{
    *rows = (ent_rows){.path = text->path, .hints = text->hints};
    const char *first = text->text;
    size_t lines = 0;
    for (const char *line = first; *line; line = ent_next_line(line))
        if (++lines > ENT_MAX_LINES)
            return ENT_FAIL(m, "%s: over the limit of %d lines. Give a part of it.", text->path,
                            ENT_MAX_LINES);
    /* Excel can state the separator on a first line, as in sep=; */
    const bool is_first = at->separator == 0;
    const bool is_stated = is_first && strncmp(first, "sep=", 4) == 0 &&
                           !strchr("\n\"", first[4]) && (unsigned char)first[4] < 0x80 &&
                           first[5] == '\n';
    if (is_first)
        at->separator = (char)(is_stated ? first[4] : find_separator(first, text->hints.decimal));
    rows->separator = at->separator;
    if (rows->separator == 0)
        return ENT_FAIL(m,
                        "%s: its commas could be separators or decimal marks. Add a header line, "
                        "or set tables.decimal to point or comma.",
                        text->path);
    rows->items = ent_alloc(lines, sizeof *rows->items);
    splitter *s = ent_alloc(1, sizeof *s);
    s->rows = rows;
    s->position = is_stated ? ent_next_line(first) : first;
    s->line = at->lines + 1 + (size_t)is_stated;
    s->is_first = is_first;
    s->is_last = is_last;
    const int status = split_all(s, m);
    at->lines = s->line - 1;
    at->used = (size_t)(s->position - first);
    free(s);
    return status;
}

int ent_rows_check_quotes(const ent_rows *rows, size_t header_line, ent_messages *m)
{
    if (rows->broken_line <= header_line)
        return 0;
    return ENT_FAIL_AT(m, rows->path, rows->broken_line,
                       "a quote is out of place or never closed. Put the whole cell in quotes, and "
                       "double any quote inside it.");
}

void ent_rows_free(ent_rows *rows)
{
    ent_arena_free(&rows->arena);
    free(rows->items);
    *rows = (ent_rows){0};
}

const char *ent_row_cell(const ent_row *row, size_t column)
{
    return column < row->count ? row->cells[column] : "";
}

size_t ent_widest_row(const ent_row *rows, size_t count)
{
    size_t width = 0;
    for (size_t r = 0; r < count; r++)
        width = rows[r].count > width ? rows[r].count : width;
    return width;
}
