#include "hil/tables/covariance.h"

#include "hil/base/words.h"
#include "hil/tables/numbers.h"

#include <math.h>
#include <stdlib.h>

#define MAX_ROWS 1000
#define MAX_ASYMMETRY 1e-4 /* of a correlation, as rounding leaves it */
#define REMEDY "Each line is node,c1,...,cM: one row of the covariance of that node's M readings."

/* With ids there is always a column more than a node has rows, and so a table as wide as it is long
 * is told by whether it starts with the rows of one node. */
static bool has_no_ids(const ent_rows *rows, size_t width, const ent_sensors *known)
{
    const char *corner = rows->items[0].cells[0];
    if (ent_word_index("c1", corner) == 0)
        return true;
    if (rows->count != width || !ent_is_number(corner))
        return false;
    size_t of_first = 0;
    for (size_t r = 0; r < rows->count; r++)
        of_first +=
            ent_sensors_find(known, rows->items[r].cells[0]) == ent_sensors_find(known, corner);
    return width < 3 || ent_sensors_find(known, corner) == ENT_NO_NODE ||
           of_first + 1 != rows->items[0].count;
}

static int lay_out(ent_covariances *c, const ent_experiment *e, ent_messages *m)
{
    ent_rows rows;
    ent_messages unsaid = {0}; /* opening the table says them */
    const bool has_rows =
        ent_rows_split(&rows, &e->covariance_file, &unsaid) == 0 && rows.count > 0;
    size_t width = 2;
    if (has_rows) {
        width = 1;
        for (size_t r = 0; r < rows.count; r++)
            width = rows.items[r].count > width ? rows.items[r].count : width;
        c->is_shared = has_no_ids(&rows, width, &e->problem.sensors);
    }
    ent_rows_free(&rows);
    ent_messages_free(&unsaid);
    if (width > MAX_ROWS + 1)
        return ENT_FAIL(m, "%s: a covariance can have %d rows at most. " REMEDY,
                        e->covariance_file.path, MAX_ROWS);
    const size_t ids = !c->is_shared;
    const size_t count = width > ids ? width : 2;
    c->fields = ent_alloc(count, sizeof *c->fields);
    c->fields[0] = (ent_field){"node", ENT_NODE_SYNONYMS, false, NULL};
    c->names = ent_numbered_fields(c->fields + ids, 'c', count - ids);
    c->layout = (ent_layout){c->fields, count, count, count, REMEDY};
    return 0;
}

int ent_covariances_read(ent_covariances *c, ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    *c = (ent_covariances){0};
    if (ent_text_read_table(&e->covariance_file, s->sensors.covariance,
                            ent_scenario_place(s, "sensors.covariance"), &s->tables, m) < 0 ||
        lay_out(c, e, m) < 0 ||
        ent_table_open(&c->table, &e->covariance_file, &c->layout, NULL, m) < 0)
        return -1;
    c->first_rows = ent_alloc(e->problem.sensors.count, sizeof *c->first_rows);
    c->next_rows = ent_alloc(c->table.count, sizeof *c->next_rows);
    for (size_t r = c->table.count; r-- > 0;) {
        const ent_row *row = &c->table.rows[r];
        const char *id =
            c->is_shared ? e->problem.sensors.items->id : ent_table_id(&c->table, row, 0, m);
        const size_t node = id ? ent_sensors_find(&e->problem.sensors, id) : ENT_NO_NODE;
        if (node == ENT_NO_NODE)
            return ENT_FAIL(m, "%s:%zu: node '%s' has no readings. " REMEDY, c->table.path,
                            row->line, id ? id : "");
        c->next_rows[r] = c->first_rows[node];
        c->first_rows[node] = r + 1;
    }
    ent_name_list plain = {0};
    for (size_t i = 0; i < e->problem.sensors.count && !c->is_shared; i++)
        if (c->first_rows[i] == 0)
            ent_name_list_add(&plain, e->problem.sensors.items[i].id);
    if (plain.count > 0)
        ent_warn(m, "%s: no covariance, so the sigmas count, for %s.", c->table.path, plain.text);
    return 0;
}

/* Returns how many numbers the row has before its first gap, or -1. */
static long read_row(const ent_covariances *c, const ent_row *row, size_t size, double *out,
                     ent_messages *m)
{
    const size_t ids = !c->is_shared;
    size_t count = 0;
    for (; ids + count < c->layout.count; count++) {
        double value;
        if (ent_table_number(&c->table, row, ids + count, &value, m) < 0)
            return -1;
        if (isnan(value))
            break;
        if (count < size)
            out[count] = value;
    }
    return (long)count;
}

static int check_symmetry(const ent_covariances *c, const char *id, size_t size,
                          const double *matrix, size_t line, ent_messages *m)
{
    for (size_t r = 0; r < size; r++)
        for (size_t k = 0; k < r; k++)
            if (fabs(matrix[r * size + k] - matrix[k * size + r]) >
                MAX_ASYMMETRY * sqrt(fabs(matrix[r * size + r] * matrix[k * size + k])))
                return ENT_FAIL(m,
                                "%s:%zu: the covariance of node '%s' is not symmetric: entry "
                                "(%zu, %zu) is %g, and its mirror %g. Give the whole matrix.",
                                c->table.path, line, id, r + 1, k + 1, matrix[r * size + k],
                                matrix[k * size + r]);
    return 0;
}

int ent_covariance_of(const ent_covariances *c, size_t node, const char *id, size_t size,
                      double **matrix, size_t *line, ent_messages *m)
{
    size_t next = c->first_rows[c->is_shared ? 0 : node];
    *matrix = NULL;
    if (next == 0)
        return 0;
    *line = c->table.rows[next - 1].line;
    size_t rows = 0;
    for (size_t r = next; r > 0; r = c->next_rows[r - 1])
        rows++;
    if (rows != size || size >= c->layout.count + c->is_shared)
        return ENT_FAIL(m,
                        "%s:%zu: node '%s' has %zu readings, so its covariance has to be %zu by "
                        "%zu. It has %zu rows. " REMEDY,
                        c->table.path, *line, id, size, size, size, rows);
    *matrix = ent_alloc(size * size, sizeof **matrix);
    for (size_t r = 0; r < size; r++, next = c->next_rows[next - 1]) {
        const ent_row *row = &c->table.rows[next - 1];
        const long count = read_row(c, row, size, *matrix + r * size, m);
        if (count != (long)size)
            return ENT_FAIL(m, "%s:%zu: %ld numbers, where node '%s' has %zu readings. " REMEDY,
                            c->table.path, row->line, count, id, size);
    }
    return check_symmetry(c, id, size, *matrix, *line, m);
}

void ent_covariances_free(ent_covariances *c)
{
    ent_table_free(&c->table);
    free(c->fields);
    free(c->names);
    free(c->first_rows);
    free(c->next_rows);
}
