/* Reads a file of node,value[,sigma][,gain], or of node,value[,sigma],a1..aL. */
#include "hil/tables/readers/readers.h"

#include "hil/base/parse.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#define REMEDY                                                                                     \
    "The columns are node,value[,sigma][,gain], or under a header a1, a2, ... in place of gain; "  \
    "sensors.columns picks others."

enum { NODE, VALUE, SIGMA, GAIN, A1, WEIGHT = A1 + ENT_MAX_COMPONENTS, FIELD_COUNT };

typedef struct {
    ent_readings_config config;
    ent_sensors *sensors;
    ent_observations *rows;
    ent_table table;
    bool has_matrix;
    ent_sensors unread;      /* nodes that have a row with no value */
    const ent_row *sentinel; /* the first row with a logger's code for no value, such as -999 */
} reader;

static int take_matrix_row(const reader *r, const ent_row *row, const char *id, double *gains,
                           ent_messages *m)
{
    for (size_t k = 0; k < r->rows->dimension; k++) {
        if (ent_table_number(&r->table, row, A1 + k, &gains[k], m) < 0)
            return -1;
        if (!(fabs(gains[k]) <= ENT_MAX_VALUE))
            return ENT_FAIL_AT(m, r->table.path, row->line,
                               "a%zu of node '%s' is missing, or over %g. Give every entry of its "
                               "matrix, zeros too.",
                               k + 1, id, ENT_MAX_VALUE);
    }
    return 0;
}

static int check_row(const reader *r, const ent_observation *o, const char *id, double gain,
                     ent_messages *m)
{
    const char *path = r->table.path;
    if (o->sigma <= 0)
        return ENT_FAIL_AT(m, path, o->line,
                           "the sigma of node '%s' is %g. Give the standard deviation of its "
                           "reading, which must be above zero.",
                           id, o->sigma);
    if (gain == 0)
        return ENT_FAIL_AT(m, path, o->line,
                           "the gain of node '%s' is 0, so the reading says nothing. Correct the "
                           "gain, or remove the row.",
                           id);
    if (o->weight < ENT_MIN_SIGMA || o->weight > ENT_MAX_VALUE)
        return ENT_FAIL_AT(m, path, o->line, "the weight of node '%s' is %g. Give one above zero.",
                           id, o->weight);
    const double value = o->value / gain;
    const double sigma = o->sigma / fabs(gain);
    if (fabs(value) > ENT_MAX_VALUE || sigma > ENT_MAX_VALUE || sigma < ENT_MIN_SIGMA)
        return ENT_FAIL_AT(m, path, o->line,
                           "node '%s' reads %g with sigma %g. Choose units that keep values under "
                           "%g and sigmas over %g.",
                           id, value, sigma, ENT_MAX_VALUE, ENT_MIN_SIGMA);
    return 0;
}

static int take_row(reader *r, const ent_row *row, ent_messages *m)
{
    const ent_table *t = &r->table;
    ent_observation o = {.line = row->line, .weight = (double)NAN};
    double gain;
    if (ent_table_number(t, row, VALUE, &o.value, m) < 0 ||
        ent_table_number(t, row, SIGMA, &o.sigma, m) < 0 ||
        ent_table_number(t, row, GAIN, &gain, m) < 0 ||
        (r->config.takes_weights && ent_table_number(t, row, WEIGHT, &o.weight, m) < 0))
        return -1;
    if (isnan(o.value)) {
        ent_sensors_intern(&r->unread, ent_table_cell(t, row, NODE));
        return 0;
    }
    if (!r->sentinel && (o.value == -999 || o.value == -9999 || o.value == -999.9))
        r->sentinel = row;
    const char *id = ent_table_id(t, row, NODE, m);
    if (isnan(o.sigma))
        o.sigma = isnan(r->config.sigma) ? 1 : r->config.sigma;
    if (isnan(gain))
        gain = 1;
    if (!id || check_row(r, &o, id, gain, m) < 0)
        return -1;
    o.node = ent_sensors_intern(r->sensors, id);
    if (o.node == ENT_MAX_NODES)
        return ENT_FAIL_AT(m, t->path, row->line,
                           "more than %d nodes. Check that column %zu holds the node's id.",
                           ENT_MAX_NODES, t->columns[NODE] + 1);
    double *gains = ent_observations_add(r->rows, o);
    *gains = gain;
    return r->has_matrix ? take_matrix_row(r, row, id, gains, m) : 0;
}

static void warn_of_gaps(const reader *r, ent_messages *m)
{
    const char *path = r->table.path;
    ent_name_list lost = {0};
    for (size_t i = 0; i < r->unread.count; i++)
        if (*r->unread.items[i].id &&
            ent_sensors_find(r->sensors, r->unread.items[i].id) == ENT_NO_NODE)
            ent_name_list_add(&lost, r->unread.items[i].id);
    if (r->sentinel)
        ent_warn(
            m, "%s:%zu: %s is taken as a reading. If it stands for none, set tables.missing to it.",
            path, r->sentinel->line, ent_table_cell(&r->table, r->sentinel, VALUE));
    ent_table_warn_of_gaps(&r->table, VALUE, "the row is skipped", m);
    if (lost.count > 0)
        ent_warn(m, "%s: left out, for having no value in any row: %s.", path, lost.text);
    if (r->config.takes_weights)
        ent_table_warn_of_gaps(&r->table, WEIGHT, "the statistic's own is used", m);
    if (isnan(r->config.sigma) && !r->config.has_covariance)
        ent_table_warn_of_gaps(&r->table, SIGMA, "it is 1, unless sensors.sigma is given", m);
    ent_table_warn_of_gaps(&r->table, GAIN, "it is 1", m);
}

/* Readings are not converted, so a sigma has to be in the same unit as its value. */
static int check_units(ent_table *t, ent_messages *m)
{
    static const char kelvins[] = "K, C, \u00b0C, degC, deg C";
    const char *value = ent_table_unit(t, VALUE);
    const char *sigma = ent_table_unit(t, SIGMA);
    if (strcmp(value, sigma) == 0 || !*sigma || (!*value && *sigma != '%') ||
        (ent_word_index(kelvins, value) >= 0 && ent_word_index(kelvins, sigma) >= 0))
        return 0;
    return ENT_FAIL_AT(m, t->path, t->header->line,
                       "the sigma is in '%.20s' and the value is not. Give the sigma in the "
                       "value's unit, and label both alike.",
                       sigma);
}

/* Whether an id looks like a Unix time, a date or a time of day, and not like a MAC address. */
static bool is_a_time(const char *id)
{
    const size_t digits = strspn(id, "0123456789");
    const bool is_unix = (digits == 10 || digits == 13) && *id == '1' && strchr(".", id[digits]);
    const bool is_date = (digits == 4 || digits <= 2) && digits > 0 && id[digits] &&
                         strchr("-/:", id[digits]) && isdigit((unsigned char)id[digits + 1]);
    return is_unix || (is_date && strlen(id) != strlen("00:11:22:33:44:55"));
}

/* With no header, a logger's time,node,value would be misread as node,value,sigma. */
static void warn_of_shifted_columns(const reader *r, ent_messages *m)
{
    const ent_table *t = &r->table;
    if (t->header || r->config.columns[VALUE] || t->rows->count <= SIGMA)
        return;
    size_t below_sigma = 0;
    for (const ent_observation *o = r->rows->items; o < r->rows->items + r->rows->count; o++) {
        if (o->value < 0 || o->value != floor(o->value))
            return;
        below_sigma += o->sigma > o->value;
    }
    if (2 * below_sigma > r->rows->count || is_a_time(ent_row_cell(t->rows, NODE)))
        ent_warn(m,
                 "%s:%zu: with no header, column 2 is taken as the value and 3 as its sigma. If "
                 "the readings are in column 3, set sensors.columns to {node: 2, value: 3}.",
                 t->path, t->rows->line);
}

/* Find the columns a1..aL of A_i. A column that went unread would silently bias the estimate. */
static int find_matrix(reader *r, ent_messages *m)
{
    const ent_table *t = &r->table;
    size_t dimension = 0;
    while (dimension < ENT_MAX_COMPONENTS && t->columns[A1 + dimension] != ENT_NO_COLUMN)
        dimension++;
    r->has_matrix = dimension > 0;
    r->rows->dimension = r->has_matrix ? dimension : 1;
    size_t named = 0;
    for (size_t c = 0; t->header && c < t->header->count; c++) {
        const char *name = t->header->cells[c];
        const bool is_other = c == t->columns[NODE] || c == t->columns[VALUE];
        named += !is_other && tolower((unsigned char)*name) == 'a' &&
                 isdigit((unsigned char)name[1 + strspn(name + 1, "_ ")]);
    }
    const bool is_ignored = !r->has_matrix && r->config.columns[VALUE];
    if (!t->header || is_ignored || (!r->has_matrix && t->columns[GAIN] != ENT_NO_COLUMN) ||
        (named == dimension && t->columns[GAIN] == ENT_NO_COLUMN))
        return 0;
    return ENT_FAIL_AT(m, t->path, t->header->line,
                       "the columns of the matrix have to be a1, a2 and so on, up to a%d, with "
                       "none left out and no gain beside them. Rename them.",
                       ENT_MAX_COMPONENTS);
}

static int take_rows(reader *r, ent_messages *m)
{
    ent_table *table = &r->table;
    const char *first_id = ent_table_cell(table, table->rows, NODE);
    if (!table->header && strpbrk(first_id, ".,") && ent_is_number(first_id))
        ent_warn(m,
                 "%s:%zu: '%s' is taken as a node's id. If it is a reading, add a column of ids.",
                 table->path, table->rows->line, first_id);
    if (check_units(table, m) < 0 || find_matrix(r, m) < 0)
        return -1;
    for (size_t i = 0; i < table->count; i++)
        if (take_row(r, &table->rows[i], m) < 0)
            return -1;
    if (r->rows->count == 0)
        return ENT_FAIL_AT(m, table->path, table->rows[0].line,
                           "no row has a value in column %zu. " REMEDY, table->columns[VALUE] + 1);
    warn_of_gaps(r, m);
    warn_of_shifted_columns(r, m);
    return 0;
}

int ent_readings_read(ent_sensors *sensors, ent_observations *observations, const ent_text *file,
                      ent_readings_config config, ent_messages *m)
{
    ent_field fields[FIELD_COUNT] = {
        {"node", ENT_NODE_SYNONYMS, false, NULL},
        {"value", "value, reading, measurement, observation, val, values, readings, measured", true,
         NULL},
        {"sigma",
         "sigma, \u03c3, sd, std, stdev, stddev, standarddeviation, uncertainty, stderr, "
         "standarderror",
         true, NULL},
        {"gain", "gain", true, "linear, ratio, 1, -"},
        [WEIGHT] = {"weight", "weight, w", true, NULL},
    };
    ent_numbered_fields(fields + A1, 'a', ENT_MAX_COMPONENTS);
    const ent_layout layout = {fields, config.takes_weights ? FIELD_COUNT : WEIGHT, .in_order = A1,
                               .required = 2, .remedy = REMEDY};
    char *chosen[FIELD_COUNT] = {[WEIGHT] = config.columns[GAIN + 1]};
    memcpy(chosen, config.columns, A1 * sizeof *chosen);
    reader r = {.config = config, .sensors = sensors, .rows = observations};
    const int status =
        ent_table_open(&r.table, file, &layout, chosen, m) < 0 ? -1 : take_rows(&r, m);
    ent_table_free(&r.table);
    ent_sensors_free(&r.unread);
    return status;
}
