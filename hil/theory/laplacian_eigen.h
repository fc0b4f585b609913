/* The weighted Laplacian L_A of a connected graph: its equations, and the extreme eigenvalues of
 * D_Q^-1 L_A. */
#ifndef ENT_HIL_THEORY_LAPLACIAN_EIGEN_H
#define ENT_HIL_THEORY_LAPLACIAN_EIGEN_H

#include "hil/model/sensors.h"
#include "hil/theory/sparse_system.h"

/* The graph has two nodes at least, and must outlive it. */
ent_system ent_laplacian_of(const ent_graph *g);
/* Replace each component of x, which adds up to zero, with a solution y of L_A y = x. Returns false
 * if the weights differ too much for that. */
bool ent_laplacian_solve(ent_system *laplacian, double *x, size_t dimension);

/* The least eigenvalue above zero, and the greatest. Only the sensors' precisions count. Solve
 * first, so that the Laplacian has found whether factors pay. */
double ent_slowest_mode(ent_system *laplacian, const ent_sensors *s);
double ent_fastest_mode(ent_system *laplacian, const ent_sensors *s);

#endif
