/* Reads links from a table of from,to[,weight][,delay_ms]. */
#include "hil/tables/network/link_list.h"

#include "hil/base/parse.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { FROM, TO, WEIGHT, DELAY };

static const ent_field fields[] = {
    {"from", ENT_FROM_SYNONYMS, false, NULL},
    {"to", ENT_TO_SYNONYMS, false, NULL},
    {"weight", "weight, w, weightdb, gaindb", true, NULL},
    {"delay_ms", "delayms", true, "ms"},
};

static const ent_layout layout = {fields, ENT_COUNT(fields), .in_order = 3, .required = 2,
                                  .remedy = "The columns are from,to[,weight], and with a header "
                                            "delay_ms; network.columns picks others."};

/* The ENT_UNIT_ that the header gives the weights, or -1 for one that is not known. */
static int unit_by_name(ent_table *t)
{
    char *name = ent_arena_format(&t->all.arena, "%s", ent_table_cell(t, t->header, WEIGHT));
    for (char *c = name; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    const char *stated = ent_table_unit(t, WEIGHT);
    int unit =
        !*stated || ent_word_index("linear, ratio, 1, -", stated) >= 0 ? ENT_UNIT_LINEAR : -1;
    if (strcasecmp(stated, "db") == 0 || ent_ends_with(name, "db"))
        unit = strstr(name, "loss") || strstr(name, "atten") ? ENT_UNIT_DB_LOSS : ENT_UNIT_DB;
    if (strstr(name, "dbm") || (strstr(name, "rssi") && (!*stated || unit == ENT_UNIT_DB)))
        unit = ENT_UNIT_DBM;
    return unit;
}

static int choose_unit(ent_links *l, ent_table *t)
{
    const int named = unit_by_name(t);
    /* unit: dB gives way to a header that says dBm or loss, since both are in decibels too. */
    if (l->config.unit == ENT_UNIT_AUTO || (l->config.unit == ENT_UNIT_DB && named > ENT_UNIT_DB))
        l->config.unit = named;
    if (l->config.unit >= 0)
        return 0;
    return ENT_FAIL_AT(
        l->m, t->path, t->header->line,
        "the weights' unit is not known. Set network.unit to linear, dB, dBm or dB-loss.");
}

static int take_row(ent_links *l, const ent_table *t, const ent_row *row, double weight)
{
    ent_link link = {ent_table_id(t, row, FROM, l->m), .weight = weight, .line = row->line};
    link.to = ent_table_id(t, row, TO, l->m);
    if (!link.from || !link.to || ent_table_number(t, row, DELAY, &link.delay_ms, l->m) < 0)
        return -1;
    return ent_links_add(l, link);
}

/* Whether a row with no weight is needed to keep the network connected. */
static bool is_needed(const ent_links *l, const size_t *parts, const ent_table *t,
                      const ent_row *row)
{
    const size_t from = ent_sensors_find(l->sensors, ent_table_cell(t, row, FROM));
    const size_t to = ent_sensors_find(l->sensors, ent_table_cell(t, row, TO));
    if (from >= l->graph->node_count || to >= l->graph->node_count)
        return l->adds_nodes;
    return parts[from] != parts[to];
}

/* Keep those skipped rows that the network needs, with a weight of 1. */
static int restore_needed_rows(ent_links *l, const ent_table *t)
{
    l->graph->node_count = l->sensors->count;
    size_t *parts = ent_graph_components(l->graph, NULL, &(size_t){0});
    int status = 0;
    size_t kept = 0;
    size_t first_line = 0;
    for (const ent_row *row = t->rows; row < t->rows + t->count && status == 0; row++) {
        if (!ent_is_missing(ent_table_cell(t, row, WEIGHT)) || !is_needed(l, parts, t, row))
            continue;
        first_line = kept++ == 0 ? row->line : first_line;
        status = take_row(l, t, row, (double)NAN);
    }
    if (kept > 0)
        ent_warn(l->m,
                 "%s:%zu: %zu of those rows are kept with a weight of 1, since nothing else joins "
                 "their nodes.",
                 t->path, first_line, kept);
    free(parts);
    return status;
}

int ent_read_edge_table(ent_links *l)
{
    ent_table *t = &l->table;
    if (ent_table_open(t, l->file, &layout, l->config.link_columns, l->m) < 0 ||
        choose_unit(l, t) < 0)
        return -1;
    const size_t gaps = ent_table_gaps(t, WEIGHT, &(size_t){0});
    /* Where most links were measured, one with no weight is a gap in the record. */
    const bool skips_gaps = l->config.unit > ENT_UNIT_LINEAR || 2 * gaps < t->count;
    if (skips_gaps && gaps == t->count)
        return ENT_FAIL(l->m, "%s: no row has a weight, which network.unit is for. %s", t->path,
                        layout.remedy);
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++) {
        double weight;
        if (ent_table_number(t, row, WEIGHT, &weight, l->m) < 0 ||
            (!(skips_gaps && isnan(weight)) && take_row(l, t, row, weight) < 0))
            return -1;
    }
    ent_table_warn_of_gaps(t, WEIGHT, skips_gaps ? "the row is skipped" : "it is 1", l->m);
    ent_table_warn_of_gaps(t, DELAY, "it is 0", l->m);
    return skips_gaps && gaps > 0 && l->config.unit == ENT_UNIT_LINEAR ? restore_needed_rows(l, t)
                                                                       : 0;
}
