#include "hil/model/function.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "hil/base/memory.h"
#include "hil/model/small_matrix.h"

#include <gsl/gsl_spline.h>
#include <stdlib.h>

#define TARGET_FRACTION 0.6 /* of f_max */
/* Each odd harmonic comes from one pair of tones. A sum of them is symmetric about a quarter of the
 * period, so only that quarter can be fitted. The period is this many times knee_rad. */
#define PERIOD_KNEES 16
#define FIT_POINTS 200
#define TARGET_FIT_ERROR 0.01
#define FIT_ITERATIONS 30

ent_function ent_function_named(int kind)
{
    ent_function f = {kind, .max = 1, .slope = 1, .steepest = 1, .knee_rad = 1};
    f.is_increasing = kind != ENT_FUNCTION_SIN;
    f.target_coupling = TARGET_FRACTION;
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
    ent_function f = {ENT_FUNCTION_TABLE, .is_increasing = true, .last_rad = x_rad[count - 1]};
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

static void fit_least_squares(ent_fourier_series *s, const ent_function *f, const double *weights)
{
    enum { SIZE = ENT_MAX_HARMONICS };
    double normal[SIZE * SIZE] = {0};
    double sums[SIZE] = {0};
    for (int p = 0; p < FIT_POINTS; p++) {
        const double x_rad = s->range_rad * (p + 1) / FIT_POINTS;
        double sines[SIZE];
        for (int h = 0; h < SIZE; h++)
            sines[h] = sin((2 * h + 1) * ENT_TWO_PI * x_rad / s->harmonics.period_rad);
        for (int h = 0; h < SIZE; h++) {
            sums[h] += weights[p] * sines[h] * ent_function_at(f, x_rad);
            for (int l = 0; l < SIZE; l++)
                normal[h * SIZE + l] += weights[p] * sines[h] * sines[l];
        }
    }
    s->harmonics = (ent_harmonics){SIZE, s->harmonics.period_rad, {0}};
    if (ent_matrix_invert(SIZE, normal, normal))
        ent_matrix_apply_add(SIZE, 1, normal, sums, s->harmonics.weights);
}

/* Lawson's minimax fit: iteratively reweighted least squares, in which each point's weight is
 * multiplied by its last error. */
static ent_fourier_series fit(const ent_function *f, double period_rad, double range_rad)
{
    ent_fourier_series s = {.harmonics = {.period_rad = period_rad}, .range_rad = range_rad};
    double weights[FIT_POINTS];
    double largest = 0;
    for (int p = 0; p < FIT_POINTS; p++) {
        weights[p] = 1;
        largest = fmax(largest, fabs(ent_function_at(f, range_rad * (p + 1) / FIT_POINTS)));
    }
    for (int iteration = 0; iteration < FIT_ITERATIONS; iteration++) {
        fit_least_squares(&s, f, weights);
        s.error = 0;
        for (int p = 0; p < FIT_POINTS; p++) {
            const double x_rad = range_rad * (p + 1) / FIT_POINTS;
            const double error =
                fabs(ent_harmonics_at(&s.harmonics, x_rad) - ent_function_at(f, x_rad)) / largest;
            s.error = fmax(s.error, error);
            weights[p] *= error + 1e-6;
        }
    }
    for (int p = 1; p <= FIT_POINTS; p++)
        s.max = fmax(s.max, fabs(ent_harmonics_at(&s.harmonics, period_rad / 4 * p / FIT_POINTS)));
    return s;
}

ent_fourier_series ent_fourier_series_of(const ent_function *f)
{
    if (f->kind == ENT_FUNCTION_SIN)
        return (ent_fourier_series){ent_sine_harmonics(), .range_rad = HUGE_VAL, .max = 1};
    const double period_rad = PERIOD_KNEES * f->knee_rad;
    ent_fourier_series best = {.error = HUGE_VAL};
    /* Give up as much as a quarter of the range, if the fit is then good enough. */
    for (int eighths = 8; eighths >= 6 && best.error > TARGET_FIT_ERROR; eighths--) {
        const ent_fourier_series s = fit(f, period_rad, period_rad / 4 * eighths / 8);
        best = s.error < best.error ? s : best;
    }
    return best;
}
