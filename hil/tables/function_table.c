/* coupling.function, and a user's table of x,f. */
#include "hil/scenario/experiment.h"

#include <math.h>
#include <stdlib.h>

#define MAX_EVENNESS 1e-3 /* of f_max */

enum { X, F };

static const ent_field fields[] = {
    {"x", "x, angle, phase, theta, xrad", true, "rad, radians"},
    {"f", "f, fx, y, value", true, NULL},
};

static const ent_layout layout = {fields, 2, 2, 2, "The columns are x,f, with x in radians."};

typedef struct {
    double x_rad, y;
    size_t line;
} point;

static int by_x(const void *a, const void *b)
{
    const point *p = a;
    const point *q = b;
    return p->x_rad != q->x_rad ? (p->x_rad > q->x_rad) - (p->x_rad < q->x_rad)
                                : (p->line > q->line) - (p->line < q->line);
}

static int read_points(const ent_table *t, point *points, size_t *count, ent_messages *m)
{
    for (size_t r = 0; r < t->count; r++) {
        point *p = &points[*count];
        p->line = t->rows[r].line;
        if (ent_table_number(t, &t->rows[r], X, &p->x_rad, m) < 0 ||
            ent_table_number(t, &t->rows[r], F, &p->y, m) < 0)
            return -1;
        if (isnan(p->x_rad) || isnan(p->y))
            continue;
        ++*count;
        if (!(fabs(p->x_rad) < 1e9 && fabs(p->y) < 1e9))
            return ENT_FAIL(m, "%s:%zu: x or f is over 1e9. %s", t->path, p->line, layout.remedy);
        if (fabs(p->x_rad) < 1e-12) /* as a script's even steps leave it */
            p->x_rad = 0;
    }
    for (size_t f = X; f <= F; f++)
        ent_table_warn_of_gaps(t, f, "the row is skipped", m);
    qsort(points, *count, sizeof *points, by_x);
    for (size_t r = 1; r < *count; r++)
        if (points[r].x_rad == points[r - 1].x_rad)
            return ENT_FAIL(m, "%s:%zu: x = %g is also on line %zu. Keep one of the two rows.",
                            t->path, points[r].line, points[r].x_rad, points[r - 1].line);
    return 0;
}

/* The rows above 0 make the function, and any others have to fit it. */
static int take_points(ent_function *f, const char *path, const point *points, size_t count,
                       ent_messages *m)
{
    double *x_rad = ent_alloc(2 * (count + 1), sizeof *x_rad);
    double *y = x_rad + count + 1;
    size_t used = 1;
    for (const point *p = points; p < points + count; p++) {
        if (p->x_rad > 0) {
            x_rad[used] = p->x_rad;
            y[used++] = p->y;
        }
    }
    if (used > 1)
        *f = ent_function_through(x_rad, y, used);
    free(x_rad);
    if (used == 1 || !(f->slope > 1e-9 * f->steepest))
        return ENT_FAIL(
            m, "%s: f has to rise from 0 at x = 0. Start with a row where x and f are above 0.",
            path);
    for (const point *p = points; p < points + count && p->x_rad <= 0; p++)
        if (fabs(p->y - ent_function_at(f, p->x_rad)) > MAX_EVENNESS * f->max)
            return ENT_FAIL(m,
                            "%s:%zu: f(%g) is %g, where an odd function has %g; any other would "
                            "bias the estimate. Give the rows above x = 0 alone.",
                            path, p->line, p->x_rad, p->y, ent_function_at(f, p->x_rad));
    return 0;
}

int ent_load_function(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (!s->coupling.table) {
        e->problem.function = ent_function_named(s->coupling.function);
        return 0;
    }
    if (ent_text_read_table(&e->table_file, s->coupling.table,
                            ent_scenario_place(s, "coupling.table"), &s->tables, m) < 0)
        return -1;
    ent_table t;
    int status = ent_table_open(&t, &e->table_file, &layout, NULL, m);
    point *points = ent_alloc(t.count, sizeof *points);
    size_t count = 0;
    if (status == 0)
        status = read_points(&t, points, &count, m);
    if (status == 0)
        status = take_points(&e->problem.function, t.path, points, count, m);
    free(points);
    ent_table_free(&t);
    return status;
}
