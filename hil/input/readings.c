/* A file of node,value[,sigma][,gain]. */
#include "hil/input/experiment.h"

#include "hil/input/numbers.h"
#include "hil/input/words.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { NODE, VALUE, SIGMA, GAIN };

static const ent_layout layout = {
    .fields = {{"node", ENT_NODE_SYNONYMS, false, NULL},
               {"value", "value, reading, measurement, observation", true, NULL},
               {"sigma", "sigma, \xcf\x83, sd, std, stdev, stddev, standarddeviation, uncertainty",
                true, NULL},
               {"gain", "gain", true, "linear, ratio, 1, -"}},
    .count = 4,
    .required = 2,
    .remedy = "The columns are node,value[,sigma][,gain]; sensors.columns picks others.",
};

typedef struct {
    ent_experiment *e;
    ent_table table;
    size_t rows_of[ENT_MOST_NODES];
    ent_sensors unread; /* nodes that have a row with no value */
} reader;

static int take_row(reader *r, const ent_row *row, ent_messages *m)
{
    const ent_scenario *s = &r->e->scenario;
    const char *path = r->table.path;
    double cells[ENT_MOST_FIELDS];
    for (size_t f = VALUE; f <= GAIN; f++)
        if (ent_table_number(&r->table, row, f, &cells[f], m) < 0)
            return -1;
    if (isnan(cells[VALUE])) {
        ent_sensors_intern(&r->unread, ent_row_cell(row, r->table.columns[NODE]));
        return 0;
    }
    const char *id = ent_table_id(&r->table, row, NODE, m);
    if (!id)
        return -1;
    if (isnan(cells[SIGMA]))
        cells[SIGMA] = isnan(s->sensors.sigma) ? 1 : s->sensors.sigma;
    if (isnan(cells[GAIN]))
        cells[GAIN] = 1;
    if (cells[SIGMA] <= 0)
        return ENT_FAIL(m,
                        "%s:%zu: the sigma of node '%s' is %g. Give the standard deviation of its "
                        "reading, which must be above zero.",
                        path, row->line, id, cells[SIGMA]);
    if (cells[GAIN] == 0)
        return ENT_FAIL(m,
                        "%s:%zu: the gain of node '%s' is 0, so the reading says nothing. "
                        "Correct the gain, or remove the row.",
                        path, row->line, id);
    const double value = cells[VALUE] / cells[GAIN];
    const double sigma = cells[SIGMA] / fabs(cells[GAIN]);
    if (fabs(value) > ENT_MOST_VALUE || sigma > ENT_MOST_VALUE || sigma < ENT_LEAST_SIGMA)
        return ENT_FAIL(m,
                        "%s:%zu: node '%s' reads %g with sigma %g. Choose units that keep values "
                        "under %g and sigmas over %g.",
                        path, row->line, id, value, sigma, ENT_MOST_VALUE, ENT_LEAST_SIGMA);

    const size_t node = ent_sensors_intern(&r->e->sensors, id);
    if (node == ENT_MOST_NODES)
        return ENT_FAIL(m, "%s:%zu: more than %d nodes. Check that column %zu holds the node's id.",
                        path, row->line, ENT_MOST_NODES, r->table.columns[NODE] + 1);
    ent_sensor *sensor = &r->e->sensors.items[node];
    if (s->sensors.repeats == ENT_REPEATS_LAST)
        sensor->value = sensor->precision = 0;
    ent_sensor_observe(sensor, value, 1 / (sigma * sigma));
    r->rows_of[node]++;
    return 0;
}

static void warn_of_gaps(const reader *r, ent_messages *m)
{
    const char *path = r->table.path;
    ent_name_list lost = {0};
    for (size_t i = 0; i < r->unread.count; i++)
        if (*r->unread.items[i].id &&
            ent_sensors_find(&r->e->sensors, r->unread.items[i].id) == ENT_NO_NODE)
            ent_name_list_add(&lost, r->unread.items[i].id);
    ent_table_warn_of_gaps(&r->table, VALUE, "the row is skipped", m);
    if (lost.count > 0)
        ent_warn(m, "%s: left out, for having no value in any row: %s.", path, lost.text);
    if (isnan(r->e->scenario.sensors.sigma))
        ent_table_warn_of_gaps(&r->table, SIGMA, "it is 1, unless sensors.sigma is given", m);
    ent_table_warn_of_gaps(&r->table, GAIN, "it is 1", m);
}

/* Nothing converts units, so a sigma has to be in its value's. */
static int check_units(const ent_table *table, ent_messages *m)
{
    static const char kelvins[] = "K, C, \xc2\xb0"
                                  "C, degC, deg C";
    char *value = ent_table_unit(table, VALUE);
    char *sigma = ent_table_unit(table, SIGMA);
    const bool agree = strcmp(value, sigma) == 0 || !*sigma || (!*value && *sigma != '%') ||
                       (ent_word_index(kelvins, value) >= 0 && ent_word_index(kelvins, sigma) >= 0);
    if (!agree && table->header)
        ent_set_error(m,
                      "%s:%zu: the sigma is in '%.20s' and the value is not. Give the sigma in "
                      "the value's unit, and label both alike.",
                      table->path, table->header->line, sigma);
    free(value);
    free(sigma);
    return agree ? 0 : -1;
}

static int check_columns(const ent_table *table, ent_messages *m)
{
    const char *first_id = ent_row_cell(table->rows, table->columns[NODE]);
    double number;
    if (!table->header && strpbrk(first_id, ".,") &&
        (ent_parse_number(first_id, '.', &number) || ent_parse_number(first_id, ',', &number)))
        ent_warn(m,
                 "%s:%zu: '%s' is taken as a node's id. If it is a reading, add a column of ids.",
                 table->path, table->rows->line, first_id);
    for (size_t c = 0; table->header && c < table->header->count; c++)
        if (strcasecmp(table->header->cells[c], "a1") == 0 && table->columns[VALUE] != c &&
            table->columns[GAIN] != c)
            return ENT_FAIL(m,
                            "%s:%zu: columns a1, a2, ... give a vector, and this release "
                            "estimates scalars. For a scalar, name the column gain.",
                            table->path, table->header->line);
    return check_units(table, m);
}

static int take_rows(reader *r, ent_messages *m)
{
    const ent_table *table = &r->table;
    if (check_columns(table, m) < 0)
        return -1;
    for (size_t i = 0; i < table->count; i++)
        if (take_row(r, &table->rows[i], m) < 0)
            return -1;
    ent_sensors *sensors = &r->e->sensors;
    if (sensors->count == 0)
        return ENT_FAIL(m, "%s:%zu: no row has a value in column %zu. %s", table->path,
                        table->rows[0].line, table->columns[VALUE] + 1, layout.remedy);
    for (size_t i = 0; r->e->scenario.sensors.repeats == ENT_REPEATS_MEAN && i < sensors->count;
         i++)
        sensors->items[i].precision /= (double)r->rows_of[i];
    warn_of_gaps(r, m);
    return 0;
}

int ent_load_readings(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (ent_text_read(&e->readings_file, s->sensors.readings,
                      ent_scenario_place(s, "sensors.readings"), ENT_MOST_TABLE_BYTES, m) < 0)
        return -1;
    reader r = {.e = e};
    int status = ent_table_open(&r.table, &e->readings_file, &layout, s->sensors.columns, m);
    if (status == 0)
        status = take_rows(&r, m);
    ent_table_free(&r.table);
    ent_sensors_free(&r.unread);
    return status;
}
