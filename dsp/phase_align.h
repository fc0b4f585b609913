/* Phase alignment before the loop closes. From random phases a ring can lock with whole turns of
 * phase around it, which magnifies every link's error. So in each round a node waits until earlier
 * steps have arrived, and then steps its phase onto that of its parent in the spanning tree. */
#ifndef ENT_DSP_PHASE_ALIGN_H
#define ENT_DSP_PHASE_ALIGN_H

#include "dsp/waveform.h"

/* Starts zeroed. Arrays go by component. */
typedef struct {
    size_t rounds_done, blocks_in_round;
    double complex parent_sum[ENT_MAX_AIR_COMPONENTS]; /* of the parent's beat, in this round */
    double first_step_rad[ENT_MAX_AIR_COMPONENTS];
} ent_phase_align;

/* Call once a block, until it sets is_closed in the states. It also sets their is_settled. */
void ent_phase_align_step(ent_phase_align *a, const ent_node_config *config,
                          const ent_mixer_output *mixed, ent_node_state *states);

#endif
