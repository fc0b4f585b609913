/* Reads coupling.table: a user's coupling function f, as rows of x,f with x in radians. */
#include "hil/tables/readers/readers.h"

#include <math.h>
#include <stdlib.h>

#define MAX_EVEN_PART 1e-3 /* the limit of |f(-x) + f(x)|, as a share of f_max */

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
            return ENT_FAIL_AT(m, t->path, p->line, "x or f is over 1e9. %s", layout.remedy);
        if (fabs(p->x_rad) < 1e-12) /* what rounding leaves of 0 in a script's even steps */
            p->x_rad = 0;
    }
    for (size_t f = X; f <= F; f++)
        ent_table_warn_of_gaps(t, f, "the row is skipped", m);
    qsort(points, *count, sizeof *points, by_x);
    for (size_t r = 1; r < *count; r++)
        if (points[r].x_rad == points[r - 1].x_rad)
            return ENT_FAIL_AT(m, t->path, points[r].line,
                               "x = %g is also on line %zu. Keep one of the two rows.",
                               points[r].x_rad, points[r - 1].line);
    return 0;
}

/* The rows with x > 0 define the function. Any others have to agree with its odd extension. */
static int read_function(ent_function *f, ent_table *t, ent_messages *m)
{
    point *points = ent_table_alloc(t, t->count, sizeof *points);
    size_t count = 0;
    if (read_points(t, points, &count, m) < 0)
        return -1;
    double *x_rad = ent_table_alloc(t, 2 * (count + 1), sizeof *x_rad);
    double *y = x_rad + count + 1;
    size_t used = 1;
    for (const point *p = points; p < points + count; p++) {
        if (p->x_rad > 0) {
            x_rad[used] = p->x_rad;
            y[used++] = p->y;
        }
    }
    if (used > 1)
        *f = ent_function_from_table(x_rad, y, used);
    if (used == 1 || !(f->slope > 1e-9 * f->steepest))
        return ENT_FAIL(
            m, "%s: f has to rise from 0 at x = 0. Start with a row where x and f are above 0.",
            t->path);
    for (const point *p = points; p < points + count && p->x_rad <= 0; p++)
        if (fabs(p->y - ent_function_at(f, p->x_rad)) > MAX_EVEN_PART * f->max)
            return ENT_FAIL_AT(m, t->path, p->line,
                               "f(%g) is %g, where an odd function has %g; any other would bias "
                               "the estimate. Give the rows above x = 0 alone.",
                               p->x_rad, p->y, ent_function_at(f, p->x_rad));
    return 0;
}

int ent_function_table_read(ent_function *f, const ent_text *file, ent_messages *m)
{
    ent_table t;
    const int status =
        ent_table_open(&t, file, &layout, NULL, m) < 0 ? -1 : read_function(f, &t, m);
    ent_table_free(&t);
    return status;
}
