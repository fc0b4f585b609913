/* One node's vectors of L components, and its symmetric L x L matrices (blocks), by rows. */
#ifndef ENT_HIL_MODEL_SMALL_MATRIX_H
#define ENT_HIL_MODEL_SMALL_MATRIX_H

#include <stdbool.h>
#include <stddef.h>

#define ENT_MAX_COMPONENTS 32

typedef struct {
    double at[ENT_MAX_COMPONENTS];
} ent_vector;

/* A vector with this value in every component. */
ent_vector ent_vector_of(double value);

/* out += factor * block * x */
static inline void ent_matrix_apply_add(size_t size, double factor, const double *block,
                                        const double *x, double *out)
{
    for (size_t k = 0; k < size; k++) {
        double sum = 0;
        for (size_t l = 0; l < size; l++)
            sum += block[k * size + l] * x[l];
        out[k] += factor * sum;
    }
}

/* out = blocks * x, for a block-diagonal matrix with this many rows in all. */
void ent_matrices_apply(size_t size, const double *blocks, const double *x, double *out,
                        size_t rows);
double ent_dot(const double *a, const double *b, size_t count);

/* Returns false unless the block is positive definite. out may be block. */
bool ent_matrix_invert(size_t size, const double *block, double *out);
double ent_matrix_min_eigenvalue(size_t size, const double *block);

#endif
