/* Coupling noise with the loop open: what each mixer gives while there is nothing to follow. */
#ifndef ENT_CALIB_BENCH_COUPLING_NOISE_H
#define ENT_CALIB_BENCH_COUPLING_NOISE_H

#include "calib/bench/open_loop.h"

/* The caller gives all but the last, and owns the arrays. They go by radio, then by component. */
typedef struct {
    size_t frames;
    double *terms; /* and then by frame; NAN marks where a slip was cut out */
    /* A second node hears the same samples with white noise of this power added, for each radio.
     * What that does to its terms is the variance that such noise causes. */
    const double *added_powers;
    uint64_t seed;
    double *added_variances;
    size_t done; /* frames, which is set also on an error */
} ent_coupling_noise;

/* idle has its first four members set. Returns as ent_open_loop_nodes_measure. */
int ent_measure_coupling_noise(ent_coupling_noise *loop, ent_open_loop_nodes idle);

#endif
