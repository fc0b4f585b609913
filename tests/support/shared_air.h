/* Nodes of the shared band on simulated Plutos with equal balances, with no run around them. */
#ifndef ENT_TESTS_SUPPORT_SHARED_AIR_H
#define ENT_TESTS_SUPPORT_SHARED_AIR_H

#include "dsp/shared/shared_node.h"

#define AIR_BLOCK 2048
#define AIR_BLOCK_S (AIR_BLOCK / 1e6)
#define AIR_MAX_NODES 6

/* For each block, what node 0 received, and what it then sent and said. */
typedef struct {
    size_t blocks;
    float complex (*rx)[AIR_BLOCK], (*tx)[AIR_BLOCK];
    ent_shared_status *statuses;
} air_record;

/* At 1 MS/s. Every component of its value is index / 2, with a precision of 1. */
ent_shared_config air_node_config(size_t index, size_t components);
/* All nodes hear each other. */
air_record record_air(size_t nodes, size_t components, double duration_s);
void free_air_record(air_record *record);

#endif
