/* Reads a file of node,x,y[,z] in metres. Nodes within range of each other are linked. */
#include "hil/tables/network/link_list.h"

#include "hil/base/parse.h"

#include <math.h>
#include <string.h>

/* Calibration resolves a link's delay only up to a quarter of the beat's period. */
#define MAX_LINK_M 30e3
#define MAX_COORDINATE_M 1e12

enum { NODE, X, Y, Z };

static const double stated_units_m[] = {1, 1e-3, 1e-2, 1e3, 0.3048}; /* as in ENT_LENGTH_UNITS */

static const ent_layout layout = {
    .fields = (const ent_field[]){{"node", ENT_NODE_SYNONYMS, false, NULL},
                                  {"x", "x, xm, xpos, posx, xcoord, easting", true, NULL},
                                  {"y", "y, ym, ypos, posy, ycoord, northing", true, NULL},
                                  {"z", "z, zm, zpos, posz, zcoord", true, NULL}},
    .count = 4,
    .in_order = 4,
    .required = 3,
    .remedy = "The columns are node,x,y[,z], in metres; network.columns picks others.",
};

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
        layout.fields[field].name, unit);
}

/* lines holds the line of each node's position, or 0 until it is given. */
static int take_row(ent_links *l, const ent_table *t, const ent_row *row, const double *units_m,
                    ent_point *points, size_t *lines)
{
    ent_point p;
    for (size_t k = 0; k < 3; k++) {
        if (ent_table_number(t, row, X + k, &p.at_m[k], l->m) < 0)
            return -1;
        p.at_m[k] = X + k == Z && isnan(p.at_m[k]) ? 0 : p.at_m[k] * units_m[k];
        if (fabs(p.at_m[k]) > MAX_COORDINATE_M)
            return ENT_FAIL_AT(l->m, t->path, row->line, "the %s is over %g m. %s",
                               layout.fields[X + k].name, MAX_COORDINATE_M, layout.remedy);
    }
    if (isnan(p.at_m[0] + p.at_m[1]))
        return 0;
    const char *id = ent_table_id(t, row, NODE, l->m);
    size_t node;
    if (!id || ent_links_add_node(l, id, row->line, &node) < 0)
        return -1;
    if (node == ENT_NO_NODE)
        return 0;
    if (lines[node] && ent_distance_m(&points[node], &p) > 0)
        return ENT_FAIL_AT(l->m, t->path, row->line,
                           "node '%s' is somewhere else on line %zu. Keep one of the two rows.", id,
                           lines[node]);
    points[node] = p;
    lines[node] = row->line;
    return 0;
}

static int link_neighbours(const ent_links *l, const ent_point *points, const size_t *lines)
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
    l->graph->node_count = l->sensors->count;
    /* Nodes exactly one range apart are linked, however their coordinates round. */
    if (!ent_graph_in_range(l->graph, points, l->config.range_m * (1 + 1e-9)))
        return ENT_FAIL(l->m, "%s: more than %d links. Lower network.range.", l->file->path,
                        ENT_MAX_EDGES);
    for (size_t k = 0; k < l->graph->edge_count && l->has_radios; k++) {
        const ent_edge *edge = &l->graph->edges[k];
        if (edge->distance_m > MAX_LINK_M)
            return ENT_FAIL_AT(l->m, l->file->path, lines[edge->ends[1]],
                               "node '%s' is %.4g km from node '%s', and a link can be %g km at "
                               "most. Lower network.range, and give positions in metres.",
                               nodes[edge->ends[1]].id, edge->distance_m / 1e3,
                               nodes[edge->ends[0]].id, MAX_LINK_M / 1e3);
    }
    return 0;
}

int ent_read_positions(ent_links *l, ent_point **points)
{
    ent_table *t = &l->table;
    if (ent_table_open(t, l->file, &layout, l->config.position_columns, l->m) < 0)
        return -1;
    const char *x_name = ent_table_cell(t, t->header, X);
    if (ent_word_index("lat, latitude, lon, lng, long, longitude", x_name) >= 0)
        return ENT_FAIL_AT(l->m, t->path, t->header->line,
                           "these are degrees on the globe. Project them to x and y in metres.");
    double units_m[3];
    for (size_t f = X; f <= Z; f++)
        if (find_unit(l, t, f, &units_m[f - X]) < 0)
            return -1;
    const size_t max_nodes = l->adds_nodes ? t->count : l->sensors->count;
    size_t *lines = ent_table_alloc(t, max_nodes, sizeof *lines);
    *points = ent_alloc(max_nodes, sizeof **points);
    for (const ent_row *row = t->rows; row < t->rows + t->count; row++)
        if (take_row(l, t, row, units_m, *points, lines) < 0)
            return -1;
    for (size_t f = X; f <= Z; f++)
        ent_table_warn_of_gaps(t, f, f == Z ? "it is 0" : "the row is skipped", l->m);
    return link_neighbours(l, *points, lines);
}
