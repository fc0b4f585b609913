#include "dsp/phase_align.h"

#define AVERAGED_FRAMES 6 /* of the parent's beat, for each step */

/* The last round only waits, so that the loop closes on phases that have stopped stepping. */
void ent_phase_align_step(ent_phase_align *a, const ent_node_config *config,
                          const ent_mixer_output *mixed, ent_node_state *states)
{
    const bool is_settled = states->is_settled;
    const bool closes = is_settled && a->rounds_done == config->align_rounds;
    const bool steps = !closes && ++a->blocks_in_round == config->settle_blocks + AVERAGED_FRAMES;
    for (size_t k = 0; k < config->components; k++) {
        states[k].is_closed = closes;
        states[k].is_settled = !steps && a->blocks_in_round >= config->settle_blocks;
        if (is_settled && config->parent != ENT_NO_NEIGHBOUR)
            a->parent_sum[k] += mixed[k].links[config->parent].beat;
        if (!steps)
            continue;
        states[k].phase_rad += carg(a->parent_sum[k]);
        if (a->rounds_done == 0)
            a->first_step_rad[k] = carg(a->parent_sum[k]);
        a->parent_sum[k] = 0;
    }
    if (steps) {
        a->blocks_in_round = 0;
        a->rounds_done++;
    }
}
