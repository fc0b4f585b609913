/* network.edges: a table of from,to[,weight], unless its first words show another format. */
#include "hil/tables/link_list.h"

#include "hil/base/words.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t\n"

enum { FROM, TO, WEIGHT, DELAY };

static const ent_field fields[] = {
    {"from",
     "from, source, src, sender, tx, node1, nodea, fromnode, fromnodeid, sourceid, transmitter",
     false, NULL},
    {"to",
     "to, target, dst, dest, destination, receiver, rx, node2, nodeb, tonode, tonodeid, targetid, "
     "listener",
     false, NULL},
    {"weight", "weight, w, weightdb, gaindb", true, NULL},
    {"delay_ms", "delayms", true, "ms"},
};

static const ent_layout layout = {fields, ENT_COUNT(fields), .in_order = 3, .required = 2,
                                  .remedy = "The columns are from,to[,weight], and with a header "
                                            "delay_ms; network.columns picks others."};

/* What the header says of the weights' unit. Returns -1 for one that is not known. */
static int unit_by_name(const ent_table *t)
{
    char *name = ent_copy(t->header ? ent_row_cell(t->header, t->columns[WEIGHT]) : "");
    for (char *c = name; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    char *stated = ent_table_unit(t, WEIGHT);
    int unit =
        !*stated || ent_word_index("linear, ratio, 1, -", stated) >= 0 ? ENT_UNIT_LINEAR : -1;
    if (strcasecmp(stated, "db") == 0 || ent_ends_with(name, "db"))
        unit = strstr(name, "loss") || strstr(name, "atten") ? ENT_UNIT_DB_LOSS : ENT_UNIT_DB;
    if (strstr(name, "dbm") || (strstr(name, "rssi") && (!*stated || unit == ENT_UNIT_DB)))
        unit = ENT_UNIT_DBM;
    free(stated);
    free(name);
    return unit;
}

static int choose_unit(ent_links *l, const ent_table *t, ent_messages *m)
{
    const int named = unit_by_name(t);
    /* A user who says dB of a level or a loss means that it is not linear. */
    if (l->unit == ENT_UNIT_AUTO || (l->unit == ENT_UNIT_DB && named > ENT_UNIT_DB))
        l->unit = named;
    if (l->unit >= 0)
        return 0;
    return ENT_FAIL(
        m,
        "%s:%zu: the weights' unit is not known. Set network.unit to linear, dB, dBm or dB-loss.",
        t->path, t->header ? t->header->line : 1);
}

static int take_row(ent_links *l, const ent_table *t, const ent_row *row, double weight,
                    ent_messages *m)
{
    ent_link link = {ent_table_id(t, row, FROM, m), .weight = weight, .line = row->line};
    link.to = ent_table_id(t, row, TO, m);
    if (!link.from || !link.to || ent_table_number(t, row, DELAY, &link.delay_ms, m) < 0)
        return -1;
    return ent_links_add(l, link, m);
}

/* Scenarios that rely on a weight of 1 for such a row have to keep working. */
static bool is_needed(const ent_links *l, const size_t *parts, const ent_table *t,
                      const ent_row *row)
{
    const size_t from =
        ent_sensors_find(&l->e->problem.sensors, ent_row_cell(row, t->columns[FROM]));
    const size_t to = ent_sensors_find(&l->e->problem.sensors, ent_row_cell(row, t->columns[TO]));
    if (from >= l->e->problem.graph.node_count || to >= l->e->problem.graph.node_count)
        return !l->e->scenario.sensors.readings;
    return parts[from] != parts[to];
}

static int take_gaps(ent_links *l, const ent_table *t, ent_messages *m)
{
    l->e->problem.graph.node_count = l->e->problem.sensors.count;
    size_t *parts = ent_graph_components(&l->e->problem.graph);
    int status = 0;
    size_t kept = 0;
    size_t first_line = 0;
    for (const ent_row *row = t->rows; row < t->rows + t->count && status == 0; row++) {
        if (!ent_is_missing(ent_row_cell(row, t->columns[WEIGHT])) || !is_needed(l, parts, t, row))
            continue;
        first_line = kept++ == 0 ? row->line : first_line;
        status = take_row(l, t, row, (double)NAN, m);
    }
    if (kept > 0)
        ent_warn(m,
                 "%s:%zu: %zu of those rows are kept with a weight of 1, since nothing else joins "
                 "their nodes.",
                 t->path, first_line, kept);
    free(parts);
    return status;
}

static int take_rows(ent_links *l, const ent_table *t, ent_messages *m)
{
    const size_t gaps = ent_table_gaps(t, WEIGHT, NULL);
    /* Where most links were measured, one with no weight is a gap in the record. */
    const bool skips_gaps = l->unit > ENT_UNIT_LINEAR || 2 * gaps < t->count;
    if (skips_gaps && gaps == t->count)
        return ENT_FAIL(m, "%s: no row has a weight, which network.unit is for. %s", t->path,
                        layout.remedy);
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++) {
        double weight;
        if (ent_table_number(t, row, WEIGHT, &weight, m) < 0 ||
            (!(skips_gaps && isnan(weight)) && take_row(l, t, row, weight, m) < 0))
            return -1;
    }
    ent_table_warn_of_gaps(t, WEIGHT, skips_gaps ? "the row is skipped" : "it is 1", m);
    ent_table_warn_of_gaps(t, DELAY, "it is 0", m);
    return skips_gaps && gaps > 0 && l->unit == ENT_UNIT_LINEAR ? take_gaps(l, t, m) : 0;
}

static int read_table(ent_links *l, ent_messages *m)
{
    ent_table t;
    const bool is_read = ent_table_open(&t, &l->e->network_file, &layout,
                                        l->e->scenario.network.link_columns, m) == 0 &&
                         choose_unit(l, &t, m) == 0 && take_rows(l, &t, m) == 0;
    ent_table_free(&t);
    return is_read ? 0 : -1;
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
    ent_links l = {.e = e, .unit = e->scenario.network.unit};
    int status;
    if (*text == '%' && strncasecmp(text + strspn(text, "% "), "MatrixMarket", 12) == 0)
        status = ent_read_matrix_market(&l, m);
    else if (is_graphml || is_gml(text))
        status = ent_read_graph_markup(&l, is_graphml, m);
    else if (ent_is_networkx(e->network_file.text))
        status = ent_read_networkx(&l, m);
    else
        status = read_table(&l, m);
    ent_links_finish(&l, status == 0, m);
    return status;
}
