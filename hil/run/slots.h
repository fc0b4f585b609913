/* The frequency plan: a slot for each node, reused beyond two hops. */
#ifndef ENT_HIL_RUN_SLOTS_H
#define ENT_HIL_RUN_SLOTS_H

#include "hil/input/experiment.h"

typedef struct {
    size_t block;
    double bin_hz;
    size_t count;
    size_t *of_node;
    double *centre_hz; /* of each slot, from the carrier */
    long sounding_beat_bins;
    double search_hz; /* half the way from a slot to the nearest other slot or mirror */
} ent_slots;

/* The samples in a node's step. */
size_t ent_block_at(double rate_hz);
/* Returns 0 or -1; free it either way. */
int ent_slots_plan(ent_slots *slots, const ent_experiment *e, const ent_harmonics *f,
                   ent_messages *m);
void ent_slots_free(ent_slots *slots);

#endif
