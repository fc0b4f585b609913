/* On the air, alignment travels one hop a round, so a long ring's would take a time that grows with
 * its length. Where one host has every node, it adds the hops up instead. */
#include "calib/bench/calibration.h"

#include <math.h>

#define DEEPEST_UNAIDED 4
#define AIDED_ROUNDS 3

size_t ent_align_rounds(const ent_calibration *cal)
{
    return cal->tree_depth > DEEPEST_UNAIDED ? AIDED_ROUNDS : cal->tree_depth + 1;
}

static void pass_steps_down(const ent_calibration *cal, ent_node *const *nodes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < ent_node_get_config(nodes[i])->components; k++) {
            double step_rad = 0;
            for (size_t above = i; (above = ent_parent_radio(cal, above)) != ENT_NO_NEIGHBOUR;)
                step_rad += ent_node_first_step_rad(nodes[above], k);
            ent_node_step_phase(nodes[i], k, step_rad);
        }
    }
}

int ent_align(const ent_calibration *cal, ent_node *const *nodes, ent_stream *stream,
              ent_stream_handler *handler, void *context)
{
    const size_t count = ent_stream_radios(stream)->count;
    const size_t rounds = ent_node_get_config(nodes[0])->align_rounds;
    const bool is_aided = rounds > 0 && rounds <= cal->tree_depth;
    int status = 0;
    for (size_t i = 0; i < count && is_aided; i++)
        while (status == 0 && isnan(ent_node_first_step_rad(nodes[i], 0)))
            status = ent_stream_run(stream, 1, handler, context);
    if (status == 0 && is_aided)
        pass_steps_down(cal, nodes, count);
    for (size_t i = 0; i < count; i++)
        while (status == 0 && !ent_node_get_state(nodes[i])->running)
            status = ent_stream_run(stream, 1, handler, context);
    return status;
}
