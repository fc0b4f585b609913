/* network.edges: a table of from,to[,weight], unless its first words show another format. */
#include "hil/input/links.h"

#include <string.h>
#include <strings.h>

#define BLANKS " \t\n"

enum { FROM, TO, WEIGHT, DELAY };

static const ent_field fields[] = {
    {"from", "from, source, src, sender, tx, node1, nodea", false, NULL},
    {"to", "to, target, dst, dest, destination, receiver, rx, node2, nodeb", false, NULL},
    {"weight", "weight, w", true, "linear, ratio, 1, -"},
    {"delay_ms", "delayms", true, "ms"},
};

static const ent_layout layout = {fields, ENT_COUNT(fields), .in_order = 3, .required = 2,
                                  .remedy = "The columns are from,to[,weight], and with a header "
                                            "delay_ms."};

static int read_table(ent_links *l, ent_messages *m)
{
    ent_table t;
    int status = ent_table_open(&t, &l->e->network_file, &layout, NULL, m);
    for (size_t i = 0; status == 0 && i < t.count; i++) {
        const ent_row *row = &t.rows[i];
        ent_link link = {.from = ent_table_id(&t, row, FROM, m), .line = row->line};
        link.to = ent_table_id(&t, row, TO, m);
        const bool is_read = link.from && link.to &&
                             ent_table_number(&t, row, WEIGHT, &link.weight, m) == 0 &&
                             ent_table_number(&t, row, DELAY, &link.delay_ms, m) == 0;
        status = is_read ? ent_links_add(l, link, m) : -1;
    }
    if (status == 0) {
        ent_table_warn_of_gaps(&t, WEIGHT, "it is 1", m);
        ent_table_warn_of_gaps(&t, DELAY, "it is 0", m);
    }
    ent_table_free(&t);
    return status;
}

/* Comments and lines such as Creator "..." may come before its "graph [". */
static bool is_gml(const char *text)
{
    const char *line = text;
    for (int lines = 0; lines < 100 && *line; lines++, line = strchr(line, '\n') + 1) {
        const char *word = line + strspn(line, " \t");
        if (strncmp(word, "graph", 5) == 0 && word[5 + strspn(word + 5, BLANKS)] == '[')
            return true;
    }
    return false;
}

/* By content and not by name, which the run folder's copy does not keep. */
int ent_load_edges(ent_experiment *e, ent_messages *m)
{
    const char *text = e->network_file.text + strspn(e->network_file.text, BLANKS);
    const bool is_graphml = *text == '<' && strstr(text, "<graphml");
    ent_links l = {.e = e};
    int status;
    if (*text == '%' && strncasecmp(text + strspn(text, "% "), "MatrixMarket", 12) == 0)
        status = ent_read_matrix_market(&l, m);
    else if (is_graphml || is_gml(text))
        status = ent_read_graph_markup(&l, is_graphml, m);
    else
        status = read_table(&l, m);
    ent_links_finish(&l, status == 0, m);
    return status;
}
