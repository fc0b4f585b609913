/* The odd coupling function f. */
#ifndef ENT_HIL_MODEL_FUNCTION_H
#define ENT_HIL_MODEL_FUNCTION_H

#include <stdbool.h>
#include <stddef.h>

#define ENT_FUNCTION_WORDS "sin, tanh, linear, atan, table"

enum {
    ENT_FUNCTION_SIN,
    ENT_FUNCTION_TANH,
    ENT_FUNCTION_LINEAR,
    ENT_FUNCTION_ATAN,
    ENT_FUNCTION_TABLE
};

typedef struct {
    int kind;
    bool is_increasing; /* as Theorem 1 asks, or flat */
    double max;         /* f_max, which may be infinite */
    double slope;       /* f'(0) */
    double steepest;
    double knee_rad;        /* about where it flattens */
    double target_coupling; /* a value that it gives with most of its slope to spare */
    void *spline;
    double last_rad; /* of a table, which is flat beyond it */
} ent_function;

/* Any but a table. */
ent_function ent_function_named(int kind);
/* x rises from 0, where y is 0, and there are two points at least. The curve through them has a
 * continuous slope and no overshoot. */
ent_function ent_function_through(const double *x_rad, const double *y, size_t count);
void ent_function_free(ent_function *f);

double ent_function_at(const ent_function *f, double x_rad);
double ent_function_slope(const ent_function *f, double x_rad);
/* The same for many, in place. */
void ent_function_slopes(const ent_function *f, double *x_rad, size_t count);

#endif
