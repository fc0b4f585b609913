/* The paper's Fig. 1, for one node. node.h adds the servos that real radios need. */
#ifndef ENT_DSP_LOOP_H
#define ENT_DSP_LOOP_H

#include "dsp/waveform.h"

typedef struct {
    const ent_node_config *config;
    const ent_waveform_ops *waveform;
    void *waveform_state;
    ent_waveform_info info;
    /* By component. */
    ent_node_state states[ENT_MAX_AIR_COMPONENTS];
    ent_mixer_output mixed[ENT_MAX_AIR_COMPONENTS];
} ent_loop;

/* config has to outlive the loop, and the loop must not move. Returns 0, -ENOMEM or -EINVAL; free
 * it either way. */
int ent_loop_init(ent_loop *loop, const ent_node_config *config);
void ent_loop_free(ent_loop *loop); /* a zeroed one is fine */

/* One pass around the loop takes a block of samples: these three, in this order. */
void ent_loop_mix(ent_loop *loop, const float complex *rx);
void ent_loop_integrate(ent_loop *loop);
void ent_loop_send(ent_loop *loop, float complex *tx);

#endif
