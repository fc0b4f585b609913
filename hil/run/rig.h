/* The radios of a run: opened, calibrated, and each given its node. */
#ifndef ENT_HIL_RUN_RIG_H
#define ENT_HIL_RUN_RIG_H

#include "hil/run/plan.h"

/* Starts zeroed. */
typedef struct {
    ent_bench bench;
    ent_stream *stream;
    ent_calibration calibration; /* its links are the graph's edges, in order; or none */
    ent_node **nodes;
} ent_rig;

/* Each returns 0 or a negative errno. All but -EINTR come with a message. */
int ent_rig_open(ent_rig *rig, const ent_experiment *e, const ent_slots *slots, size_t threads,
                 ent_messages *m);
/* Measures as much as the waveform can use. */
int ent_rig_calibrate(ent_rig *rig, const ent_experiment *e, ent_messages *m);
int ent_rig_make_nodes(ent_rig *rig, const ent_experiment *e, const ent_plan *plan,
                       ent_messages *m);
/* Let each node run for about a block. */
int ent_rig_step(ent_rig *rig, ent_messages *m);
void ent_rig_close(ent_rig *rig);

#endif
