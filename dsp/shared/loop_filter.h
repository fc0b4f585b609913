/* The filter between a node's mixer and its oscillator. Its gain at 0 Hz is exactly 1, so the
 * network still settles on the ML estimate. Its gain at high frequencies is whatever keeps this
 * node stable, given its own loop delay and the weights that it hears. So all nodes can have the
 * same K.
 */
#ifndef ENT_DSP_SHARED_LOOP_FILTER_H
#define ENT_DSP_SHARED_LOOP_FILTER_H

#include "dsp/shared/shared_node.h"

/* A precise direction of the reading needs less filtering, so each eigenvector of the precision
 * has a filter of its own. Each takes the oscillators on +omega and on -omega alike. */
typedef struct {
    size_t size;
    double precisions[ENT_MAX_SHARED_COMPONENTS];
    double axes[ENT_MAX_SHARED_COMPONENTS][ENT_MAX_SHARED_COMPONENTS];
    double high_gains[ENT_MAX_SHARED_COMPONENTS];
    double deferred[ENT_MAX_SHARED_COMPONENTS][2]; /* the integral of input less output */
} ent_loop_filter;

/* Returns false unless the precision is symmetric and positive definite. */
bool ent_loop_filter_init(ent_loop_filter *f, const double *precision, size_t size);
/* An element of the precision's inverse. */
double ent_loop_filter_covariance(const ent_loop_filter *f, size_t row, size_t column);
/* couplings goes by component, then sign. weight is the sum of the node's links. */
void ent_loop_filter_run(ent_loop_filter *f, double *couplings, double weight, double delay_s,
                         double block_s);

#endif
