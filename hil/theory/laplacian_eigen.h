/* The weighted Laplacian L_A of a connected graph: linear systems in it, and the extreme
 * eigenvalues of D_Q^-1 L_A, where D_Q is the block-diagonal matrix of the precisions Q_i. */
#ifndef ENT_HIL_THEORY_LAPLACIAN_EIGEN_H
#define ENT_HIL_THEORY_LAPLACIAN_EIGEN_H

#include "hil/model/sensors.h"
#include "hil/theory/sparse_system.h"

/* The graph has two nodes at least, and must outlive the Laplacian. */
ent_system ent_laplacian_of(const ent_graph *g);
/* Replace each component of x, whose sum over the nodes is zero, with a solution y of L_A y = x.
 * Returns false if L_A is too ill-conditioned. */
bool ent_laplacian_solve(ent_system *laplacian, double *x, size_t dimension);

/* The least non-zero eigenvalue (the Fiedler value, if each Q_i is 1), and the greatest. Call
 * ent_laplacian_solve first, since that decides whether a factorisation is worth its cost. */
double ent_slowest_mode(ent_system *laplacian, const ent_sensors *s);
double ent_fastest_mode(ent_system *laplacian, const ent_sensors *s);

#endif
