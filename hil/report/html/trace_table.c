/* Reads trace.csv. Its first instant shows the nodes and components, and the rest repeat them. */
#include "hil/report/html/outcome.h"

#include <string.h>

typedef struct {
    ent_trace_table *t;
    size_t rows;
    size_t width; /* rows of an instant; 0 until the first is over */
} reader;

static bool is_our_header(char *const *cells, size_t count)
{
    static const char *const names[] = {"time_s", "node", "component", "estimate"};
    for (size_t k = 0; k < ENT_COUNT(names); k++)
        if (k >= count || strcmp(cells[k], names[k]) != 0)
            return false;
    return true;
}

/* Returns whether the row can be one of the first instant's, or the first after it. */
static bool learn(reader *r, const char *id, double component)
{
    ent_trace_table *t = r->t;
    if (component == 0 && t->size > 0 && r->rows % t->size != 0)
        return false;
    if (component == 0 && ent_sensors_find(&t->ids, id) != ENT_NO_NODE)
        r->width = r->rows;
    else if (component == 0)
        ent_sensors_intern(&t->ids, id);
    t->size += t->ids.count == 1 && r->width == 0;
    return t->size > 0 && t->size <= ENT_MAX_COMPONENTS &&
           (r->width > 0 || r->rows / t->size < t->ids.count);
}

static bool take_row(void *context, char *const *cells, size_t count, bool is_header)
{
    reader *r = context;
    ent_trace_table *t = r->t;
    if (is_header)
        return is_our_header(cells, count);
    const double component = count >= 4 ? ent_cell_number(cells[2]) : (double)NAN;
    if (isnan(component) || (r->width == 0 && !learn(r, cells[1], component)))
        return false;
    const size_t place = r->width > 0 ? r->rows % r->width : r->rows;
    if (component != (double)(place % t->size) ||
        strcmp(cells[1], t->ids.items[place / t->size].id) != 0)
        return false;
    if (place == 0) {
        const double time_s = ent_cell_number(cells[0]);
        if (!(time_s >= (t->count > 0 ? t->times_s[t->count - 1] : 0)))
            return false;
        t->times_s = ent_grow(t->times_s, t->count, sizeof *t->times_s);
        t->times_s[t->count++] = time_s;
    }
    t->values = ent_grow(t->values, r->rows, sizeof *t->values);
    t->values[r->rows++] = ent_cell_number(cells[3]);
    return true;
}

void ent_trace_table_read(ent_trace_table *t, ent_sources *s)
{
    *t = (ent_trace_table){0};
    reader r = {.t = t};
    ent_source_rows(s, "trace.csv", take_row, &r);
    t->count = t->ids.count * t->size > 0 ? r.rows / (t->ids.count * t->size) : 0;
}
