/* Coupling noise with the loop open: each node's sum of a_ij f while all phases are aligned. */
#ifndef ENT_CALIB_BENCH_COUPLING_NOISE_H
#define ENT_CALIB_BENCH_COUPLING_NOISE_H

#include "calib/bench/open_loop.h"

/* The caller sets all but done, and owns the arrays. They are by radio, then by component. */
typedef struct {
    size_t frames;
    double *terms; /* and then by frame; NAN marks where a slip was cut out */
    /* A second node hears the same samples with white noise of this power added, for each radio.
     * added_variances gets the variance of the difference between the two nodes' terms. */
    const double *added_powers;
    uint64_t seed;
    double *added_variances;
    size_t done; /* the frames recorded, also after an error */
} ent_coupling_noise;

/* Returns as ent_open_loop_measure. */
int ent_measure_coupling_noise(ent_coupling_noise *result, ent_open_loop_nodes open_loop);

#endif
