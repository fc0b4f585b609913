/* Collects the observations, and fits each node's own estimate to its rows. */
#include "hil/model/sensors.h"

#include "hil/base/memory.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <stdlib.h>

/* The least singular value of A_i over the greatest, once its columns are normalised. Q_i has the
 * square of this ratio, and so keeps about three digits. */
#define MIN_RANK_RATIO 3e-7

double *ent_observations_add(ent_observations *o, ent_observation row)
{
    row.first = o->count * o->dimension;
    o->items = ent_grow(o->items, o->count, sizeof *o->items);
    o->gains = ent_grow(o->gains, o->count, o->dimension * sizeof *o->gains);
    o->items[o->count++] = row;
    return o->gains + row.first;
}

void ent_observations_group(ent_observations *o, size_t node_count)
{
    size_t *starts = ent_alloc(node_count + 2, sizeof *starts);
    for (size_t r = 0; r < o->count; r++)
        starts[o->items[r].node + 2]++;
    for (size_t i = 2; i <= node_count; i++)
        starts[i] += starts[i - 1];
    ent_observation *grouped = ent_alloc(o->count, sizeof *grouped);
    for (size_t r = 0; r < o->count; r++)
        grouped[starts[o->items[r].node + 1]++] = o->items[r];
    free(o->items);
    o->items = grouped;
    free(starts);
}

void ent_observations_free(ent_observations *o)
{
    free(o->items);
    free(o->gains);
    *o = (ent_observations){0};
}

static ent_fit_status fit_scalar(ent_sensor *sensor, const ent_observations *o,
                                 const ent_observation *rows, size_t count)
{
    for (const ent_observation *row = rows; row < rows + count; row++) {
        const double gain = o->gains[row->first];
        if (gain == 0)
            continue;
        const double sigma = row->sigma / gain;
        const double precision = 1 / (sigma * sigma);
        *sensor->precision += precision;
        *sensor->value += (row->value / gain - *sensor->value) * (precision / *sensor->precision);
    }
    return *sensor->precision > 0 ? ENT_FIT_DONE : ENT_FIT_RANK_DEFICIENT;
}

/* Least squares by the SVD of A_i itself, since the normal equations lose twice the digits. */
static ent_fit_status solve(ent_sensor *sensor, gsl_matrix *a, const gsl_vector *x)
{
    const size_t size = a->size2;
    gsl_matrix_view precision = gsl_matrix_view_array(sensor->precision, size, size);
    gsl_blas_dgemm(CblasTrans, CblasNoTrans, 1, a, a, 0, &precision.matrix);
    ent_vector norms;
    for (size_t k = 0; k < size; k++) {
        gsl_vector_view column = gsl_matrix_column(a, k);
        norms.at[k] = gsl_blas_dnrm2(&column.vector);
        if (norms.at[k] == 0)
            return ENT_FIT_RANK_DEFICIENT;
        gsl_vector_scale(&column.vector, 1 / norms.at[k]);
    }
    double right_vectors[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS];
    ent_vector singular;
    gsl_matrix_view v = gsl_matrix_view_array(right_vectors, size, size);
    gsl_vector_view s = gsl_vector_view_array(singular.at, size);
    gsl_vector_view value = gsl_vector_view_array(sensor->value, size);
    if (gsl_linalg_SV_decomp(a, &v.matrix, &s.vector, &value.vector) != GSL_SUCCESS ||
        !(singular.at[size - 1] > MIN_RANK_RATIO * singular.at[0]))
        return ENT_FIT_RANK_DEFICIENT;
    gsl_linalg_SV_solve(a, &v.matrix, &s.vector, x, &value.vector);
    for (size_t k = 0; k < size; k++)
        sensor->value[k] /= norms.at[k];
    return ENT_FIT_DONE;
}

/* Multiply the rows by the inverse Cholesky factor of their covariance, to make the noise white. */
static bool whiten(gsl_matrix *rows, double *covariance)
{
    gsl_matrix_view c = gsl_matrix_view_array(covariance, rows->size1, rows->size1);
    return gsl_linalg_cholesky_decomp1(&c.matrix) == GSL_SUCCESS &&
           gsl_blas_dtrsm(CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, 1, &c.matrix, rows) ==
               GSL_SUCCESS;
}

ent_fit_status ent_fit_sensor(ent_sensor *sensor, const ent_observations *o, size_t first,
                              size_t count, double *covariance)
{
    const size_t size = o->dimension;
    const ent_observation *rows = o->items + first;
    if (size == 1 && !covariance)
        return fit_scalar(sensor, o, rows, count);
    if (count < size)
        return ENT_FIT_RANK_DEFICIENT;
    gsl_matrix *augmented = ent_checked(gsl_matrix_alloc(count, size + 1));
    for (size_t r = 0; r < count; r++)
        for (size_t k = 0; k <= size; k++)
            gsl_matrix_set(augmented, r, k,
                           (k < size ? o->gains[rows[r].first + k] : rows[r].value) /
                               (covariance ? 1 : rows[r].sigma));
    gsl_matrix_view a = gsl_matrix_submatrix(augmented, 0, 0, count, size);
    gsl_vector_view x = gsl_matrix_column(augmented, size);
    const ent_fit_status status = covariance && !whiten(augmented, covariance)
                                      ? ENT_FIT_NOT_DEFINITE
                                      : solve(sensor, &a.matrix, &x.vector);
    gsl_matrix_free(augmented);
    return status;
}
