/* Reads the covariance of each node's measurement noise. */
#include "hil/tables/readers/readers.h"

#include "hil/base/parse.h"

#include <math.h>

#define MAX_ROWS 1000
#define MAX_ASYMMETRY 1e-4 /* between two mirrored correlations, which allows for rounding */
#define REMEDY "Each line is node,c1,...,cM: one row of the covariance of that node's M readings."

/* Whether the file is one matrix for all nodes. A square table could also be several nodes' rows
 * with ids; then its first cell is a node that has one row fewer than the first row has cells. */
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

/* The fields are node and c1 to cM, so they depend on the width of the file. */
static int choose_layout(ent_covariances *c, const ent_sensors *sensors, ent_messages *m)
{
    const ent_rows *rows = &c->table.all;
    const size_t width = ent_widest_row(rows->items, rows->count);
    if (width > MAX_ROWS + 1)
        return ENT_FAIL(m, "%s: a covariance can have %d rows at most. " REMEDY, rows->path,
                        MAX_ROWS);
    c->is_shared = rows->count > 0 && has_no_ids(rows, width, sensors);
    const size_t ids = !c->is_shared;
    const size_t count = width > ids ? width : 2;
    ent_field *fields = ent_table_alloc(&c->table, count, sizeof *fields);
    fields[0] = (ent_field){"node", ENT_NODE_SYNONYMS, false, NULL};
    ent_numbered_fields(fields + ids, 'c', count - ids);
    c->layout = (ent_layout){fields, count, count, count, REMEDY};
    return 0;
}

int ent_covariances_read(ent_covariances *c, const ent_sensors *sensors, const ent_text *file,
                         ent_messages *m)
{
    ent_table *t = &c->table;
    if (ent_rows_split(&t->all, file, m) < 0 || choose_layout(c, sensors, m) < 0 ||
        ent_table_apply_layout(t, &c->layout, NULL, m) < 0)
        return -1;
    c->matrix = ent_table_alloc(t, c->layout.count * c->layout.count, sizeof *c->matrix);
    c->first_rows = ent_table_alloc(t, sensors->count, sizeof *c->first_rows);
    c->next_rows = ent_table_alloc(t, t->count, sizeof *c->next_rows);
    for (size_t r = t->count; r-- > 0;) {
        const char *id = c->is_shared ? sensors->items->id : ent_table_id(t, &t->rows[r], 0, m);
        if (!id)
            return -1;
        const size_t node = ent_sensors_find(sensors, id);
        if (node == ENT_NO_NODE)
            return ENT_FAIL_AT(m, t->path, t->rows[r].line, "node '%s' has no readings. " REMEDY,
                               id);
        c->next_rows[r] = c->first_rows[node];
        c->first_rows[node] = r + 1;
    }
    ent_name_list absent = {0};
    for (size_t i = 0; i < sensors->count && !c->is_shared; i++)
        if (c->first_rows[i] == 0)
            ent_name_list_add(&absent, sensors->items[i].id);
    if (absent.count > 0)
        ent_warn(m, "%s: no covariance, so the sigmas count, for %s.", t->path, absent.text);
    return 0;
}

/* Read a row of a node's C_i, which has to have size numbers before its first gap. Any more are
 * written past the row, where c->matrix has room for them. */
static int read_row(const ent_covariances *c, const ent_row *row, const char *id, size_t size,
                    double *out, ent_messages *m)
{
    size_t count = 0;
    for (size_t field = !c->is_shared; field < c->layout.count; field++, count++) {
        if (ent_table_number(&c->table, row, field, &out[count], m) < 0)
            return -1;
        if (isnan(out[count]))
            break;
    }
    if (count != size)
        return ENT_FAIL_AT(m, c->table.path, row->line,
                           "%zu numbers, where node '%s' has %zu readings. " REMEDY, count, id,
                           size);
    return 0;
}

static int check_symmetry(const ent_covariances *c, const char *id, size_t size, ent_messages *m)
{
    const double *matrix = c->matrix;
    for (size_t r = 0; r < size; r++)
        for (size_t k = 0; k < r; k++)
            if (fabs(matrix[r * size + k] - matrix[k * size + r]) >
                MAX_ASYMMETRY * sqrt(fabs(matrix[r * size + r] * matrix[k * size + k])))
                return ENT_FAIL_AT(m, c->table.path, c->line,
                                   "the covariance of node '%s' is not symmetric: entry (%zu, %zu) "
                                   "is %g, and its mirror %g. Give the whole matrix.",
                                   id, r + 1, k + 1, matrix[r * size + k], matrix[k * size + r]);
    return 0;
}

int ent_covariance_of(ent_covariances *c, size_t node, const char *id, size_t size, ent_messages *m)
{
    size_t next = c->first_rows ? c->first_rows[c->is_shared ? 0 : node] : 0;
    if (next == 0)
        return 0;
    c->line = c->table.rows[next - 1].line;
    size_t rows = 0;
    for (size_t r = next; r > 0; r = c->next_rows[r - 1])
        rows++;
    if (rows != size || size >= c->layout.count + c->is_shared)
        return ENT_FAIL_AT(m, c->table.path, c->line,
                           "node '%s' has %zu readings, so its covariance has to be %zu by %zu. "
                           "It has %zu rows. " REMEDY,
                           id, size, size, size, rows);
    for (size_t r = 0; r < size; r++, next = c->next_rows[next - 1])
        if (read_row(c, &c->table.rows[next - 1], id, size, c->matrix + r * size, m) < 0)
            return -1;
    return check_symmetry(c, id, size, m) < 0 ? -1 : 1;
}
