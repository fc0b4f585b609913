/* Recognizes the comments and ruled lines of a table, and detects its cell separator. */
#include "hil/tables/csv/rows.h"

#include "hil/tables/numbers.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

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

bool ent_is_rule(const char *line)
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
    if (length == 0 || ent_comment_in(line, 0) || ent_is_rule(line))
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

char ent_find_separator(const char *text, int decimal)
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
