#include "hil/model/function.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <gsl/gsl_spline.h>
#include <stdlib.h>

#define TARGET_FRACTION 0.6 /* of f_max */

ent_function ent_function_named(int kind)
{
    ent_function f = {kind, kind != ENT_FUNCTION_SIN, 1, 1, 1, 1, TARGET_FRACTION, NULL, 0};
    if (kind == ENT_FUNCTION_ATAN)
        f.max = ENT_PI / 2;
    if (kind == ENT_FUNCTION_LINEAR) {
        f.max = HUGE_VAL;
        f.target_coupling = 1.5; /* half way to the peak of the harmonics that radios send */
    }
    return f;
}

/* Between two rows of a table f' is a parabola, so it peaks where f'' falls through zero. */
static double steepest_between(const ent_function *f, double from_rad, double to_rad)
{
    const double d2_from = gsl_spline_eval_deriv2(f->spline, from_rad, NULL);
    const double d2_to = gsl_spline_eval_deriv2(f->spline, nextafter(to_rad, 0), NULL);
    const double peak = d2_from > 0 && d2_to < 0 ? d2_from / (d2_from - d2_to) : 1;
    return gsl_spline_eval_deriv(f->spline, to_rad - (1 - peak) * (to_rad - from_rad), NULL);
}

ent_function ent_function_from_table(const double *x_rad, const double *y, size_t count)
{
    /* Mirror the points about the origin, so that the slope at 0 is that of an odd function. */
    const size_t total = 2 * count - 1;
    double *xs = ent_alloc(2 * total, sizeof *xs);
    double *ys = xs + total;
    ent_function f = {ENT_FUNCTION_TABLE, true, .last_rad = x_rad[count - 1]};
    for (size_t k = 0; k < count; k++) {
        xs[count - 1 - k] = -(xs[count - 1 + k] = x_rad[k]);
        ys[count - 1 - k] = -(ys[count - 1 + k] = y[k]);
        f.is_increasing &= k == 0 || y[k] >= y[k - 1];
        f.max = fmax(f.max, fabs(y[k]));
    }
    f.spline = ent_checked(gsl_spline_alloc(gsl_interp_steffen, total));
    gsl_spline_init(f.spline, xs, ys, total);
    free(xs);
    f.steepest = f.slope = ent_function_slope(&f, 0);
    for (size_t k = 1; k < count; k++)
        f.steepest = fmax(f.steepest, steepest_between(&f, x_rad[k - 1], x_rad[k]));
    f.knee_rad = f.max / f.slope;
    f.target_coupling = TARGET_FRACTION * f.max;
    return f;
}

void ent_function_free(ent_function *f)
{
    gsl_spline_free(f->spline);
    f->spline = NULL;
}

double ent_function_at(const ent_function *f, double x_rad)
{
    switch (f->kind) {
    case ENT_FUNCTION_SIN:
        return sin(x_rad);
    case ENT_FUNCTION_TANH:
        return tanh(x_rad);
    case ENT_FUNCTION_LINEAR:
        return x_rad;
    case ENT_FUNCTION_ATAN:
        return atan(x_rad);
    default:
        return copysign(1, x_rad) *
               gsl_spline_eval(f->spline, fmin(fabs(x_rad), f->last_rad), NULL);
    }
}

double ent_function_slope(const ent_function *f, double x_rad)
{
    switch (f->kind) {
    case ENT_FUNCTION_SIN:
        return cos(x_rad);
    case ENT_FUNCTION_TANH:
        return 1 - ent_square(tanh(x_rad));
    case ENT_FUNCTION_LINEAR:
        return 1;
    case ENT_FUNCTION_ATAN:
        return 1 / (1 + x_rad * x_rad);
    default:
        return fabs(x_rad) <= f->last_rad ? gsl_spline_eval_deriv(f->spline, fabs(x_rad), NULL) : 0;
    }
}

void ent_function_values(const ent_function *f, double *x_rad, size_t count)
{
    if (f->kind == ENT_FUNCTION_TANH)
        ent_kernels()->take_tanh(x_rad, count);
    else if (f->kind != ENT_FUNCTION_LINEAR)
        for (size_t i = 0; i < count; i++)
            x_rad[i] = ent_function_at(f, x_rad[i]);
}

void ent_function_slopes(const ent_function *f, double *x_rad, size_t count)
{
    if (f->kind == ENT_FUNCTION_TANH)
        ent_kernels()->take_tanh(x_rad, count);
    for (size_t i = 0; i < count; i++)
        x_rad[i] = f->kind == ENT_FUNCTION_TANH ? 1 - ent_square(x_rad[i])
                                                : ent_function_slope(f, x_rad[i]);
}
