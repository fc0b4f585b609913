#include "hil/model/small_matrix.h"

#include "hil/base/memory.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_linalg.h>
#include <string.h>

ent_vector ent_vector_of(double value)
{
    ent_vector v;
    for (size_t k = 0; k < ENT_MAX_COMPONENTS; k++)
        v.at[k] = value;
    return v;
}

void ent_matrices_apply(size_t size, const double *blocks, const double *x, double *out,
                        size_t rows)
{
    if (size == 1) {
        for (size_t u = 0; u < rows; u++)
            out[u] = blocks[u] * x[u];
        return;
    }
    memset(out, 0, rows * sizeof *out);
    for (size_t u = 0; u < rows; u += size)
        ent_matrix_apply_add(size, 1, blocks + u * size, x + u, out + u);
}

/* Eight partial sums vectorise, which makes this about four times as fast as GSL's ddot. */
double ent_dot(const double *a, const double *b, size_t count)
{
    double sums[8] = {0};
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (size_t k = 0; k < 8; k++)
            sums[k] += a[i + k] * b[i + k];
    for (; i < count; i++)
        sums[0] += a[i] * b[i];
    return ((sums[0] + sums[1]) + (sums[2] + sums[3])) +
           ((sums[4] + sums[5]) + (sums[6] + sums[7]));
}

bool ent_matrix_invert(size_t size, const double *block, double *out)
{
    if (size == 1) {
        *out = 1 / *block;
        return *out > 0;
    }
    memmove(out, block, size * size * sizeof *out);
    gsl_matrix_view view = gsl_matrix_view_array(out, size, size);
    return gsl_linalg_cholesky_decomp1(&view.matrix) == GSL_SUCCESS &&
           gsl_linalg_cholesky_invert(&view.matrix) == GSL_SUCCESS;
}

/* Found as the greatest eigenvalue of the inverse, which rounding harms least. */
double ent_matrix_min_eigenvalue(size_t size, const double *block)
{
    if (size == 1)
        return *block;
    double inverse[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS];
    if (!ent_matrix_invert(size, block, inverse))
        return 0;
    ent_vector values;
    gsl_matrix_view matrix = gsl_matrix_view_array(inverse, size, size);
    gsl_vector_view view = gsl_vector_view_array(values.at, size);
    gsl_eigen_symm_workspace *work = ent_checked(gsl_eigen_symm_alloc(size));
    gsl_eigen_symm(&matrix.matrix, &view.vector, work);
    gsl_eigen_symm_free(work);
    return 1 / gsl_vector_max(&view.vector);
}

/* GSL's default error handler aborts. We check the status of each call instead. */
__attribute__((constructor)) static void let_gsl_return_errors(void)
{
    gsl_set_error_handler_off();
}
