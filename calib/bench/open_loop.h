/* The nodes of a calibrated bench with the loop open: all at rest, and their phases aligned. */
#ifndef ENT_CALIB_BENCH_OPEN_LOOP_H
#define ENT_CALIB_BENCH_OPEN_LOOP_H

#include "calib/bench/calibration.h"

typedef struct ent_open_loop_nodes ent_open_loop_nodes;

struct ent_open_loop_nodes {
    const ent_calibration *cal;
    ent_stream *stream;
    ent_node_config
        config; /* as for ent_calibrated_node_create; its rates and gains are not used */
    const double *weights;
    /* Go on from done, and advance it. A slip ends this with -ECANCELED; it is then called again
     * with new nodes, and done set back by what the slip may have spoilt. */
    int (*measure)(ent_open_loop_nodes *idle);
    void *context;
    size_t ticks_each; /* that one step of done takes at least */

    size_t done;
    ent_node **nodes;
};

/* Returns what measure does, an error of the stream, -ENOMEM, or -EIO if slips leave no time. */
int ent_open_loop_nodes_measure(ent_open_loop_nodes *idle);
/* Another node like a radio's. Returns 0 or a negative errno. */
int ent_open_loop_nodes_node_create(ent_node **out, const ent_open_loop_nodes *idle, size_t radio);
/* An ent_stream_handler that steps the nodes. */
void ent_open_loop_nodes_block(void *idle, size_t radio, const float complex *rx,
                               float complex *tx);

#endif
