/* The edge list that NetworkX writes by default, with a dictionary at the end of each line. */
#include "hil/tables/link_list.h"

#include "hil/tables/lines.h"
#include "hil/tables/numbers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define GAPS " \t,;"

static bool has_content(const char *line)
{
    return line[strspn(line, ENT_BLANKS)] != '\n' && !ent_comment_in(line, 0);
}

/* Where a line's dictionary starts, after two ids; or NULL. */
static const char *dictionary_of(const char *line)
{
    for (int id = 0; id < 2; id++) {
        line += strspn(line, GAPS);
        line += strcspn(line, GAPS "\n");
    }
    line += strspn(line, GAPS);
    return *line == '{' && strchr("}'", line[1]) ? line : NULL;
}

bool ent_is_networkx(const char *text)
{
    while (*text && !has_content(text))
        text = ent_next_line(text);
    return *text && dictionary_of(text);
}

/* NumPy's numbers are written as np.float64(0.5). */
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

static int take_line(ent_links *l, const char *line, size_t number, ent_messages *m)
{
    char *copy = ent_checked(strndup(line, strcspn(line, "\n")));
    const char *dictionary = dictionary_of(copy);
    ent_link link = {.line = number};
    int status;
    if (dictionary && strchr(dictionary, '}') &&
        read_entry(dictionary, "'weight': ", &link.weight) &&
        read_entry(dictionary, "'delay_ms': ", &link.delay_ms)) {
        char *position;
        link.from = strtok_r(copy, GAPS, &position);
        link.to = strtok_r(NULL, GAPS, &position);
        status = ent_links_add(l, link, m);
    } else {
        status = ENT_FAIL(
            m, "%s:%zu: not a link as NetworkX writes it. Write it as a b {'weight': 0.5}.",
            l->e->network_file.path, number);
    }
    free(copy);
    return status;
}

int ent_read_networkx(ent_links *l, ent_messages *m)
{
    size_t number = 1;
    for (const char *line = l->e->network_file.text; *line; line = ent_next_line(line), number++)
        if (has_content(line) && take_line(l, line, number, m) < 0)
            return -1;
    return 0;
}
