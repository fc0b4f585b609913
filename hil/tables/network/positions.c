/* Reads a file of node,x,y[,z] in metres, in which a column of times lets nodes move. Nodes within
 * range of each other at time 0 are linked, and all are if there is no range. */
#include "hil/tables/network/link_list.h"

#include "hil/base/parse.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_COORDINATE_M 1e12

enum { NODE, X, Y, Z, TIME };

static const double stated_units_m[] = {1, 1e-3, 1e-2, 1e3, 0.3048}; /* as in ENT_LENGTH_UNITS */

static const ent_field fields[] = {{"node", ENT_NODE_SYNONYMS, false, NULL},
                                   {"x", "x, xm, xpos, posx, xcoord, easting", true, NULL},
                                   {"y", "y, ym, ypos, posy, ycoord, northing", true, NULL},
                                   {"z", "z, zm, zpos, posz, zcoord", true, NULL},
                                   {"time", ENT_TIME_SYNONYMS, true, NULL}};

#define REMEDY "The columns are node,x,y[,z], in metres; network.columns picks others."

static const ent_layout still_layout = {fields, TIME, .in_order = 4, .required = 3,
                                        .remedy = REMEDY};
static const ent_layout timed_layout = {fields, TIME + 1, .in_order = 4, .required = 3,
                                        .remedy = REMEDY};

/* What the rows have given. The arrays are freed with the table. */
typedef struct {
    double units[TIME + 1]; /* by field, in metres or seconds */
    ent_point *points;      /* by node */
    size_t *lines;          /* of each node's first position, or 0 until it is given */
    ent_fix *fixes;         /* NULL unless times are read */
    size_t fix_count;
    bool may_need_times; /* the error may be for want of them */
} placements;

/* The metres in a field's unit: network.unit, or else its header's, as in "x (cm)" or "x_cm". */
static int find_unit(const ent_links *l, ent_table *t, size_t field, double *unit_m)
{
    const char *suffix = strrchr(ent_table_cell(t, t->header, field), '_');
    const char *unit = ent_table_unit(t, field);
    if (!*unit && suffix && ent_word_index(ENT_LENGTH_UNITS, suffix + 1) >= 0)
        unit = suffix + 1;
    const bool is_stated = l->config.unit >= ENT_UNIT_METRE;
    *unit_m = is_stated ? stated_units_m[l->config.unit - ENT_UNIT_METRE] : 1;
    if (is_stated || !*unit || ent_word_index("metres, meters, metre, meter", unit) >= 0 ||
        ent_parse_unit(unit, "m", unit_m))
        return 0;
    return ENT_FAIL_AT(
        l->m, t->path, t->header->line,
        "the %s is in '%.20s'. Convert the column, or set network.unit to one of " ENT_LENGTH_UNITS
        ".",
        fields[field].name, unit);
}

static int take_fix(const ent_links *l, const ent_row *row, ent_fix fix, placements *all)
{
    if (ent_table_number(&l->table, row, TIME, &fix.time_s, l->m) < 0)
        return -1;
    fix.time_s = isnan(fix.time_s) ? 0 : fix.time_s * all->units[TIME];
    if (fabs(fix.time_s) > ENT_MAX_TIME_S)
        return ENT_FAIL_AT(l->m, l->table.path, row->line, ENT_LATE_TIME, fix.time_s,
                           ENT_MAX_TIME_S);
    all->fixes[all->fix_count++] = fix;
    all->lines[fix.node] = all->lines[fix.node] ? all->lines[fix.node] : row->line;
    return 0;
}

static int take_row(ent_links *l, const ent_table *t, const ent_row *row, placements *all)
{
    ent_point p;
    for (size_t k = 0; k < 3; k++) {
        if (ent_table_number(t, row, X + k, &p.at_m[k], l->m) < 0)
            return -1;
        p.at_m[k] = X + k == Z && isnan(p.at_m[k]) ? 0 : p.at_m[k] * all->units[X + k];
        if (fabs(p.at_m[k]) > MAX_COORDINATE_M)
            return ENT_FAIL_AT(l->m, t->path, row->line, "the %s is over %g m. " REMEDY,
                               fields[X + k].name, MAX_COORDINATE_M);
    }
    if (isnan(p.at_m[0] + p.at_m[1]))
        return 0;
    const char *id = ent_table_id(t, row, NODE, l->m);
    size_t node;
    if (!id || ent_links_add_node(l, id, row->line, &node) < 0)
        return -1;
    if (node == ENT_NO_NODE)
        return 0;
    if (all->fixes)
        return take_fix(l, row, (ent_fix){node, row->line, .point = p}, all);
    all->may_need_times = all->lines[node] && ent_distance_m(&all->points[node], &p) > 0;
    if (all->may_need_times)
        return ENT_FAIL_AT(l->m, t->path, row->line,
                           "node '%s' is somewhere else on line %zu. Keep one of the two rows; or "
                           "if it moves, add a column time_s or name one in network.columns.time.",
                           id, all->lines[node]);
    all->points[node] = p;
    all->lines[node] = row->line;
    return 0;
}

static int check_all_placed(const ent_links *l, const size_t *lines)
{
    const ent_sensor *nodes = l->sensors->items;
    ent_name_list unplaced = {0};
    for (size_t i = 0; i < l->sensors->count; i++)
        if (!lines[i])
            ent_name_list_add(&unplaced, nodes[i].id);
    if (unplaced.count > 0)
        return ENT_FAIL(l->m,
                        "%s: no position for node%s %s. Add each, with its id as in the readings.",
                        l->file->path, unplaced.count > 1 ? "s" : "", unplaced.text);
    return 0;
}

static int link_neighbours(const ent_links *l, const ent_point *points, const size_t *lines)
{
    const ent_sensor *nodes = l->sensors->items;
    const size_t count = l->graph->node_count = l->sensors->count;
    const bool has_range = !isnan(l->config.range_m);
    const char *verb = has_range ? "Lower" : "Set";
    if (!has_range && l->has_radios && count > ENT_MAX_RADIOS)
        return ENT_FAIL(l->m, "%s: %zu nodes, and radios take no more than %d. Use backend: model.",
                        l->file->path, count, ENT_MAX_RADIOS);
    /* Nodes exactly one range apart are linked, however their coordinates round. */
    if ((!has_range && count * (count - 1) / 2 > ENT_MAX_EDGES) ||
        !ent_graph_in_range(l->graph, points,
                            has_range ? l->config.range_m * (1 + 1e-9) : HUGE_VAL))
        return ENT_FAIL(l->m, "%s: more than %d links. %s network.range.", l->file->path,
                        ENT_MAX_EDGES, verb);
    for (size_t k = 0; k < l->graph->edge_count && l->has_radios; k++) {
        const ent_edge *edge = &l->graph->edges[k];
        if (edge->distance_m > ENT_MAX_LINK_M)
            return ENT_FAIL_AT(l->m, l->file->path, lines[edge->ends[1]],
                               "node '%s' is %.4g km from node '%s', and a link can be %g km at "
                               "most. %s network.range, and give positions in metres.",
                               nodes[edge->ends[1]].id, edge->distance_m / 1e3,
                               nodes[edge->ends[0]].id, ENT_MAX_LINK_M / 1e3, verb);
    }
    return 0;
}

/* The caller frees all->points. */
static int read_rows(ent_links *l, const ent_layout *layout, placements *all)
{
    ent_table *t = &l->table;
    *all = (placements){.units[TIME] = 1};
    all->may_need_times = ent_table_open(t, l->file, layout, l->config.position_columns, l->m) < 0;
    if (all->may_need_times)
        return -1;
    const char *x_name = ent_table_cell(t, t->header, X);
    if (ent_word_index("lat, latitude, lon, lng, long, longitude", x_name) >= 0)
        return ENT_FAIL_AT(l->m, t->path, t->header->line,
                           "these are degrees on the globe. Project them to x and y in metres.");
    for (size_t f = X; f <= Z; f++)
        if (find_unit(l, t, f, &all->units[f]) < 0)
            return -1;
    const bool is_timed = layout == &timed_layout;
    if (is_timed && ent_table_time_unit(t, TIME, &all->units[TIME], l->m) < 0)
        return -1;
    const size_t max_nodes = l->adds_nodes ? t->count : l->sensors->count;
    all->lines = ent_table_alloc(t, max_nodes, sizeof *all->lines);
    all->fixes = is_timed ? ent_table_alloc(t, t->count, sizeof *all->fixes) : NULL;
    all->points = ent_alloc(max_nodes, sizeof *all->points);
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++)
        if (take_row(l, t, row, all) < 0)
            return -1;
    for (size_t f = X; f < layout->count; f++)
        ent_table_warn_of_gaps(t, f, f >= Z ? "it is 0" : "the row is skipped", l->m);
    return check_all_placed(l, all->lines);
}

static bool names_a_time(const ent_row *header)
{
    for (size_t c = 0; header && c < header->count; c++)
        if (ent_is_synonym(header->cells[c], ENT_TIME_SYNONYMS))
            return true;
    return false;
}

/* Unless the user chose their column, times are read only if the file cannot be read without them.
 * A survey of nodes that stay in place may well have dates in that column. */
static int read_table(ent_links *l, placements *all)
{
    if (l->config.position_columns[TIME])
        return read_rows(l, &timed_layout, all);
    ent_messages *m = l->m;
    ent_messages held = {0};
    l->m = &held;
    const int status = read_rows(l, &still_layout, all);
    l->m = m;
    if (!all->may_need_times || !names_a_time(l->table.header)) {
        ent_messages_move(m, &held);
        return status;
    }
    ent_messages_free(&held);
    ent_table_free(&l->table);
    free(all->points);
    return read_rows(l, &timed_layout, all);
}

int ent_read_positions(ent_links *l, ent_positions *positions)
{
    placements all;
    const int status = read_table(l, &all);
    positions->points = all.points;
    if (status < 0 || (all.fixes && ent_make_routes(l, all.fixes, all.fix_count, positions) < 0) ||
        link_neighbours(l, all.points, all.lines) < 0)
        return -1;
    return positions->routes && l->has_radios ? ent_check_moving_links(l, all.fixes, positions) : 0;
}
