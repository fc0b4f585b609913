#include "hil/model/sensors.h"

#include "hil/base/memory.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

void ent_sensors_size(ent_sensors *s, size_t dimension)
{
    s->dimension = dimension;
    s->unit_sigma = ent_vector_of(1);
    s->numbers = ent_alloc(s->count * dimension * (1 + dimension), sizeof *s->numbers);
    for (size_t i = 0; i < s->count; i++) {
        s->items[i].value = s->numbers + i * dimension;
        s->items[i].precision = s->numbers + (s->count + i * dimension) * dimension;
    }
}

void ent_sensors_fill(ent_sensors *s, const ent_sensors *from, const size_t *places)
{
    const size_t size = from->dimension;
    ent_sensors_size(s, size);
    s->unit_sigma = from->unit_sigma;
    for (size_t i = 0; i < from->count; i++) {
        if (places[i] == ENT_NO_NODE)
            continue;
        const ent_sensor *to = &s->items[places[i]];
        memcpy(to->value, from->items[i].value, size * sizeof(double));
        memcpy(to->precision, from->items[i].precision, size * size * sizeof(double));
    }
}

void ent_sensors_keep(ent_sensors *s, const size_t *places)
{
    ent_sensors kept = {0};
    for (size_t i = 0; i < s->count; i++)
        if (places[i] != ENT_NO_NODE)
            ent_sensors_intern(&kept, s->items[i].id);
    if (s->numbers)
        ent_sensors_fill(&kept, s, places);
    ent_sensors_free(s);
    *s = kept;
}

ent_sensors ent_oscillators_of(const ent_sensors *s, const ent_vector *scale,
                               const ent_vector *offset)
{
    const size_t size = s->dimension;
    ent_sensors out = {.items = ent_alloc(s->count, sizeof *out.items), .count = s->count};
    ent_sensors_size(&out, size);
    for (size_t k = 0; k < size; k++) {
        out.unit_sigma.at[k] = s->unit_sigma.at[k] * scale->at[0];
        for (size_t i = 0; i < s->count; i++) {
            out.items[i].value[k] = scale->at[k] * (s->items[i].value[k] - offset->at[k]);
            for (size_t l = 0; l < size; l++)
                out.items[i].precision[k * size + l] = s->items[i].precision[k * size + l] *
                                                       (scale->at[0] / scale->at[k]) *
                                                       (scale->at[0] / scale->at[l]);
        }
    }
    return out;
}

void ent_sensors_free(ent_sensors *s)
{
    free(s->items);
    free(s->numbers);
    free(s->index.cells);
    free(s->index.keys);
    ent_arena_free(&s->index.arena);
    *s = (ent_sensors){0};
}

double ent_sensors_range(const ent_sensors *s, size_t component)
{
    const double *values = s->numbers + component;
    return gsl_stats_max(values, s->dimension, s->count) -
           gsl_stats_min(values, s->dimension, s->count);
}

double ent_widest_range(const ent_sensors *s)
{
    double widest = 0;
    for (size_t k = 0; k < s->dimension; k++)
        widest = fmax(widest, ent_sensors_range(s, k));
    return widest;
}

ent_vector ent_noise_of_mean(const ent_sensors *s)
{
    const size_t size = s->dimension;
    double covariance[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS];
    ent_sensors_covariance(s, covariance);
    ent_vector deviation = {0};
    for (size_t row = 0; row < s->count * size; row++) {
        ent_vector share = {0};
        ent_matrix_apply_add(size, 1, covariance, s->items->precision + row * size, share.at);
        for (size_t k = 0; k < size; k++)
            deviation.at[k] = hypot(deviation.at[k], share.at[k]);
    }
    return deviation;
}

void ent_sensors_covariance(const ent_sensors *s, double *out)
{
    const size_t cells = s->dimension * s->dimension;
    memset(out, 0, cells * sizeof *out);
    for (size_t i = 0; i < s->count; i++)
        for (size_t c = 0; c < cells; c++)
            out[c] += s->items[i].precision[c];
    (void)ent_matrix_invert(s->dimension, out, out); /* each Q_i is positive definite */
}

double *ent_sensors_inverses(const ent_sensors *s)
{
    const size_t cells = s->dimension * s->dimension;
    double *inverses = ent_alloc(s->count * cells, sizeof *inverses);
    for (size_t i = 0; i < s->count; i++)
        (void)ent_matrix_invert(s->dimension, s->items[i].precision, inverses + i * cells);
    return inverses;
}

void ent_sensors_weigh(const ent_sensors *s, const double *x, double *out)
{
    ent_matrices_apply(s->dimension, s->items->precision, x, out, s->count * s->dimension);
}

static double centre_scalars(const double *precisions, double *x, size_t count)
{
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += precisions[i];
    double mean = 0;
    for (int pass = 0; pass < 2; pass++) {
        const double step = ent_dot(precisions, x, count) / total;
        for (size_t i = 0; i < count; i++)
            x[i] -= step;
        mean += step;
    }
    return mean;
}

/* A second pass removes the rounding error that a large mean leaves in the first. */
ent_vector ent_sensors_centre(const ent_sensors *s, double *x)
{
    const size_t size = s->dimension;
    if (size == 1)
        return ent_vector_of(centre_scalars(s->items->precision, x, s->count));
    double covariance[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS];
    ent_sensors_covariance(s, covariance);
    ent_vector mean = {0};
    for (int pass = 0; pass < 2; pass++) {
        ent_vector sum = {0};
        ent_vector step = {0};
        for (size_t i = 0; i < s->count; i++)
            ent_matrix_apply_add(size, 1, s->items[i].precision, x + i * size, sum.at);
        ent_matrix_apply_add(size, 1, covariance, sum.at, step.at);
        for (size_t k = 0; k < size; k++) {
            mean.at[k] += step.at[k];
            for (size_t i = 0; i < s->count; i++)
                x[i * size + k] -= step.at[k];
        }
    }
    return mean;
}

ent_vector ent_ml_estimate(const ent_sensors *s)
{
    double *values = ent_duplicate(s->numbers, s->count * s->dimension);
    const ent_vector mean = ent_sensors_centre(s, values);
    free(values);
    return mean;
}

ent_vector ent_ml_sigma(const ent_sensors *s)
{
    double covariance[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS];
    ent_sensors_covariance(s, covariance);
    ent_vector sigma = {0};
    for (size_t k = 0; k < s->dimension; k++)
        sigma.at[k] = s->unit_sigma.at[k] * sqrt(covariance[k * s->dimension + k]);
    return sigma;
}
