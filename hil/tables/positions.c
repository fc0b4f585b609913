/* A file of node,x,y[,z] in metres. Nodes within range of each other are linked. */
#include "hil/scenario/experiment.h"

#include "hil/base/words.h"
#include "hil/model/topologies.h"
#include "hil/tables/numbers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Calibration tells delays apart only within a quarter of the beat's period. */
#define LONGEST_LINK_M 30e3
#define FARTHEST_M 1e12

enum { NODE, X, Y, Z };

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

typedef struct {
    size_t line; /* 0: not given */
    double at_m[3];
} position;

static double distance_m(const position *a, const position *b)
{
    return hypot(hypot(a->at_m[0] - b->at_m[0], a->at_m[1] - b->at_m[1]), a->at_m[2] - b->at_m[2]);
}

/* The metres in a field's unit: network.unit, or else its header's, as in "x (cm)" or "x_cm". */
static int find_unit(const ent_scenario *s, const ent_table *t, size_t field, double *unit_m,
                     ent_messages *m)
{
    const char *suffix =
        t->header ? strrchr(ent_row_cell(t->header, t->columns[field]), '_') : NULL;
    char *unit = s->network.unit >= ENT_UNIT_METRE
                     ? ent_word_at(ENT_LENGTH_UNITS, s->network.unit - ENT_UNIT_METRE)
                     : ent_table_unit(t, field);
    const char *name =
        !*unit && suffix && ent_word_index(ENT_LENGTH_UNITS, suffix + 1) >= 0 ? suffix + 1 : unit;
    char *one = ent_format(
        "1 %s", !*name || ent_word_index("metres, meters, metre, meter", name) >= 0 ? "m" : name);
    int status = 0;
    if (!ent_parse_quantity(one, "m", unit_m))
        status =
            ENT_FAIL(m,
                     "%s:%zu: the %s is in '%.20s'. Convert the column, or set network.unit to one "
                     "of " ENT_LENGTH_UNITS ".",
                     t->path, t->header ? t->header->line : 1, layout.fields[field].name, name);
    free(one);
    free(unit);
    return status;
}

static int read_position(const ent_table *t, const ent_row *row, const double *units_m, position *p,
                         ent_messages *m)
{
    p->line = row->line;
    for (size_t k = 0; k < 3; k++) {
        if (ent_table_number(t, row, X + k, &p->at_m[k], m) < 0)
            return -1;
        p->at_m[k] = k == 2 && isnan(p->at_m[k]) ? 0 : p->at_m[k] * units_m[k];
        if (fabs(p->at_m[k]) > FARTHEST_M)
            return ENT_FAIL(m, "%s:%zu: the %s is over %g m. %s", t->path, row->line,
                            layout.fields[X + k].name, FARTHEST_M, layout.remedy);
    }
    return 0;
}

static int take_rows(ent_experiment *e, const ent_table *table, position *positions,
                     ent_sensors *unknown_ids, ent_messages *m)
{
    if (table->header && ent_word_index("lat, latitude, lon, lng, long, longitude",
                                        ent_row_cell(table->header, table->columns[X])) >= 0)
        return ENT_FAIL(
            m, "%s:%zu: these are degrees on the globe. Project them to x and y in metres.",
            table->path, table->header->line);
    double units_m[3];
    for (size_t f = X; f <= Z; f++)
        if (find_unit(&e->scenario, table, f, &units_m[f - X], m) < 0)
            return -1;
    for (const ent_row *row = table->rows; row < table->rows + table->count; row++) {
        position given;
        if (read_position(table, row, units_m, &given, m) < 0)
            return -1;
        if (isnan(given.at_m[0] + given.at_m[1]))
            continue;
        const char *id = ent_table_id(table, row, NODE, m);
        if (!id)
            return -1;
        const size_t node = ent_network_node(e, id, unknown_ids);
        if (node == ENT_NO_NODE)
            continue;
        if (node == ENT_MAX_NODES)
            return ENT_FAIL(m, "%s:%zu: more than %d nodes. Use a smaller network.", table->path,
                            row->line, ENT_MAX_NODES);
        if (positions[node].line && distance_m(&positions[node], &given) > 0)
            return ENT_FAIL(m,
                            "%s:%zu: node '%s' is somewhere else on line %zu. Keep one of the "
                            "two rows.",
                            table->path, row->line, id, positions[node].line);
        positions[node] = given;
    }
    for (size_t f = X; f <= Z; f++)
        ent_table_warn_of_gaps(table, f, f == Z ? "it is 0" : "the row is skipped", m);
    return 0;
}

static int link_neighbours(ent_experiment *e, const position *positions, ent_messages *m)
{
    ent_name_list unplaced = {0};
    for (size_t i = 0; i < e->problem.sensors.count; i++)
        if (!positions[i].line)
            ent_name_list_add(&unplaced, e->problem.sensors.items[i].id);
    if (unplaced.count > 0)
        return ENT_FAIL(m,
                        "%s: no position for node%s %s. Add each, with its id as in the readings.",
                        e->network_file.path, unplaced.count > 1 ? "s" : "", unplaced.text);
    ent_point *points = e->points = ent_alloc(e->problem.sensors.count, sizeof *points);
    for (size_t i = 0; i < e->problem.sensors.count; i++)
        memcpy(points[i].at_m, positions[i].at_m, sizeof points[i].at_m);
    e->problem.graph.node_count = e->problem.sensors.count;
    /* Nodes exactly one range apart are linked, however their coordinates round. */
    const bool fits =
        ent_graph_in_reach(&e->problem.graph, points, e->scenario.network.range_m * (1 + 1e-9));
    if (!fits)
        return ENT_FAIL(m, "%s: more than %d links. Lower network.range.", e->network_file.path,
                        ENT_MAX_EDGES);
    for (size_t k = 0;
         k < e->problem.graph.edge_count && ent_backends[e->scenario.backend].has_radios; k++) {
        const ent_edge *edge = &e->problem.graph.edges[k];
        if (edge->distance_m > LONGEST_LINK_M)
            return ENT_FAIL(m,
                            "%s:%zu: node '%s' is %.4g km from node '%s', and a link can be "
                            "%g km at most. Lower network.range, and give positions in metres.",
                            e->network_file.path, positions[edge->ends[1]].line,
                            e->problem.sensors.items[edge->ends[1]].id, edge->distance_m / 1e3,
                            e->problem.sensors.items[edge->ends[0]].id, LONGEST_LINK_M / 1e3);
    }
    return 0;
}

int ent_load_positions(ent_experiment *e, ent_messages *m)
{
    ent_sensors unknown_ids = {0};
    ent_table table;
    int status =
        ent_table_open(&table, &e->network_file, &layout, e->scenario.network.position_columns, m);
    position *positions = ent_alloc(e->problem.sensors.count + table.count, sizeof *positions);
    if (status == 0)
        status = take_rows(e, &table, positions, &unknown_ids, m);
    ent_warn_of_unknown_ids(e, &unknown_ids, m);
    if (status == 0)
        status = link_neighbours(e, positions, m);
    ent_table_free(&table);
    free(positions);
    return status;
}
