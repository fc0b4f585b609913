/* Reads the edge list that NetworkX writes by default, with lines like a b {'weight': 0.5}. */
#include "hil/tables/network/link_list.h"

#include "hil/base/parse.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SEPARATORS " \t,;"

static bool has_content(const char *line)
{
    return line[strspn(line, ENT_BLANKS)] != '\n' && !ent_comment_in(line, 0);
}

/* Where a line's dictionary starts, after two ids; or NULL. */
static const char *dictionary_of(const char *line)
{
    for (int id = 0; id < 2; id++) {
        line += strspn(line, SEPARATORS);
        line += strcspn(line, SEPARATORS "\n");
    }
    line += strspn(line, SEPARATORS);
    return *line == '{' && strchr("}'", line[1]) ? line : NULL;
}

bool ent_is_networkx(const char *text)
{
    while (*text && !has_content(text))
        text = ent_next_line(text);
    return *text && dictionary_of(text);
}

/* *value is NAN if the key is absent. NumPy's numbers are written as np.float64(0.5). */
static bool read_entry(const char *dictionary, const char *key, double *value)
{
    const char *entry = strstr(dictionary, key);
    *value = (double)NAN;
    if (!entry)
        return true;
    entry += strlen(key);
    entry += strncmp(entry, "np.", 3) == 0 ? strcspn(entry, "(") : 0;
    entry += *entry == '(';
    char *text = ent_checked(strndup(entry, strcspn(entry, ",)}")));
    const bool is_read = ent_parse_number(text, '.', value);
    free(text);
    return is_read;
}

/* The line is a copy with no line end, which this cuts up. */
static int take_line(ent_links *l, char *line, size_t number)
{
    const char *dictionary = dictionary_of(line);
    ent_link link = {.line = number};
    if (!dictionary || !strchr(dictionary, '}') ||
        !read_entry(dictionary, "'weight': ", &link.weight) ||
        !read_entry(dictionary, "'delay_ms': ", &link.delay_ms))
        return ENT_FAIL_AT(l->m, l->file->path, number,
                           "not a link as NetworkX writes it. Write it as a b {'weight': 0.5}.");
    char *position;
    link.from = strtok_r(line, SEPARATORS, &position);
    link.to = strtok_r(NULL, SEPARATORS, &position);
    return ent_links_add(l, link);
}

int ent_read_networkx(ent_links *l)
{
    int status = 0;
    const char *line = l->file->text;
    for (size_t number = 1; *line && status == 0; line = ent_next_line(line), number++) {
        char *copy = ent_checked(strndup(line, strcspn(line, "\n")));
        status = has_content(line) ? take_line(l, copy, number) : 0;
        free(copy);
    }
    return status;
}
