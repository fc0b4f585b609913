/* Lock, average and noise from one node's view. It keeps the history of a phase for each component,
 * whose slope is the estimate, and finds since when that slope has been steady. */
#ifndef ENT_DSP_SHARED_OWN_AVERAGE_H
#define ENT_DSP_SHARED_OWN_AVERAGE_H

#include "dsp/shared/shared_node.h"

#define ENT_MAX_SPANS 512

typedef struct {
    size_t size; /* components */
    double block_s;
    /* A phase is in values times seconds. Each span has its mean, less the first
     * phase of all. */
    double phases[ENT_MAX_SHARED_COMPONENTS][ENT_MAX_SPANS];
    double origin[ENT_MAX_SHARED_COMPONENTS];
    size_t spans, span_blocks;
    double first_s;     /* when the first span starts */
    size_t steady_span; /* the first of the last average */
    double sums[ENT_MAX_SHARED_COMPONENTS];
    size_t blocks; /* in those sums */
} ent_own_average;

/* Forget all before this time. */
void ent_own_average_start(ent_own_average *a, size_t size, double block_s, double time_s);
/* Take one block's phases. Returns whether it is time for a new average. */
bool ent_own_average_add(ent_own_average *a, const double *phases);
/* Over the longest steady time up to now, which may be empty. It leaves the uncertainty at 0. */
ent_shared_average ent_own_average_find(ent_own_average *a);

#endif
