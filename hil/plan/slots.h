/* The frequency plan: a slot for each node, reused beyond two hops. */
#ifndef ENT_HIL_PLAN_SLOTS_H
#define ENT_HIL_PLAN_SLOTS_H

#include "dsp/waveform.h"
#include "hil/base/messages.h"
#include "hil/model/graph.h"

typedef struct {
    const ent_graph *graph;
    bool all_hear_all;    /* whatever the graph says, so that no slot can be reused */
    ent_node_config node; /* the settings that all nodes share */
    const char *place;    /* of radio.sample_rate, for a message */
} ent_slots_config;

typedef struct {
    size_t block; /* the samples in a node's step */
    double bin_hz;
    size_t count;
    size_t *of_node;         /* each node's slot */
    double *centre_hz;       /* of each slot, from the carrier */
    long sounding_beat_bins; /* the widest beat that fits, with which calibration measures delays */
    double search_hz;        /* half the way from a slot to the nearest other slot or IQ image */
} ent_slots;

/* The block length at a sample rate: the power of two that is nearest to 2 ms. */
size_t ent_block_at(double rate_hz);
/* Returns 0, or -1 if the slots do not fit in the band; free it either way. */
int ent_slots_plan(ent_slots *slots, ent_slots_config config, ent_messages *m);
void ent_slots_free(ent_slots *slots);

#endif
