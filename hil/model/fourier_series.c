#include "hil/model/fourier_series.h"

#include "dsp/maths.h"
#include "hil/model/small_matrix.h"

/* Each odd harmonic comes from one pair of tones. A sum of them is symmetric about a quarter of the
 * period, so only that quarter can be fitted. The period is this many times knee_rad. */
#define PERIOD_KNEES 16
#define POINTS 200
#define TARGET_ERROR 0.01
#define ITERATIONS 30

static void fit_least_squares(ent_fourier_series *s, const ent_function *f, const double *weights)
{
    enum { SIZE = ENT_MAX_HARMONICS };
    double normal[SIZE * SIZE] = {0};
    double sums[SIZE] = {0};
    for (int p = 0; p < POINTS; p++) {
        const double x_rad = s->range_rad * (p + 1) / POINTS;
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
    double weights[POINTS];
    double largest = 0;
    for (int p = 0; p < POINTS; p++) {
        weights[p] = 1;
        largest = fmax(largest, fabs(ent_function_at(f, range_rad * (p + 1) / POINTS)));
    }
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        fit_least_squares(&s, f, weights);
        s.error = 0;
        for (int p = 0; p < POINTS; p++) {
            const double x_rad = range_rad * (p + 1) / POINTS;
            const double error =
                fabs(ent_harmonics_at(&s.harmonics, x_rad) - ent_function_at(f, x_rad)) / largest;
            s.error = fmax(s.error, error);
            weights[p] *= error + 1e-6;
        }
    }
    for (int p = 1; p <= POINTS; p++)
        s.max = fmax(s.max, fabs(ent_harmonics_at(&s.harmonics, period_rad / 4 * p / POINTS)));
    return s;
}

ent_fourier_series ent_fourier_series_of(const ent_function *f)
{
    if (f->kind == ENT_FUNCTION_SIN)
        return (ent_fourier_series){ent_sine_harmonics(), HUGE_VAL, 0, 1};
    const double period_rad = PERIOD_KNEES * f->knee_rad;
    ent_fourier_series best = {.error = HUGE_VAL};
    for (int eighths = 8; eighths >= 6 && best.error > TARGET_ERROR; eighths--) {
        const ent_fourier_series s = fit(f, period_rad, period_rad / 4 * eighths / 8);
        best = s.error < best.error ? s : best;
    }
    return best;
}
