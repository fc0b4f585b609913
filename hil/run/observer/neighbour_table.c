#include "hil/run/observer/neighbour_table.h"

#include "dsp/holdover.h"
#include "dsp/maths.h"
#include "hil/base/memory.h"

#define SMOOTH_FRAMES 3
#define PRESENCE_FRAMES 16 /* noise alone can pass for a weak link in a frame */
#define MIN_PRESENCE 0.8

void ent_neighbour_table_init(ent_neighbour_table *t, const ent_node *node,
                              const ent_node_state **states)
{
    const size_t size = ent_node_get_config(node)->components;
    const size_t count = ent_node_get_config(node)->neighbour_count * size;
    *t = (ent_neighbour_table){node, ent_alloc(count, sizeof(ent_neighbour_track))};
    for (size_t k = 0; k < size; k++)
        states[k] = ent_node_get_state(node) + k;
    for (size_t j = 0; j < count; j++) {
        ent_neighbour_track *track = &t->tracks[j];
        track->smooth = ent_node_link(node, j % size, j / size);
        track->presence = 1;
        track->angle_rad = track->first_angle_rad = carg(track->smooth);
        states[size + j] = &track->state;
    }
}

bool ent_neighbour_table_follow(ent_neighbour_table *t)
{
    const ent_node_config *config = ent_node_get_config(t->node);
    bool hears_all = true;
    const size_t size = config->components;
    for (size_t j = 0; j < config->neighbour_count * size; j++) {
        ent_neighbour_track *track = &t->tracks[j];
        const bool hears = ent_node_hears(t->node, j % size, j / size);
        track->smooth +=
            (ent_node_link(t->node, j % size, j / size) - track->smooth) / SMOOTH_FRAMES;
        track->presence += (hears - track->presence) / PRESENCE_FRAMES;
        track->missing_frames = track->presence < MIN_PRESENCE ? track->missing_frames + 1 : 0;
        hears_all &= track->missing_frames == 0;
        if (hears)
            track->angle_rad += remainder(carg(track->smooth) - track->angle_rad, ENT_TWO_PI);
        track->state = ent_node_get_state(t->node)[j % size];
        track->state.theta_rad += (track->angle_rad - track->first_angle_rad) *
                                  (config->harmonics.period_rad / ENT_TWO_PI);
    }
    return hears_all;
}

/* During holdover the rest of the network stays on the estimate, so the node can wait longer. */
size_t ent_neighbour_table_lost(const ent_neighbour_table *t)
{
    const ent_node_config *config = ent_node_get_config(t->node);
    const size_t max_frames =
        (ent_node_get_state(t->node)->is_holding ? ENT_SILENCE_FACTOR - 1 : 1) *
        config->hold_blocks;
    for (size_t j = 0; j < config->neighbour_count && max_frames > 0; j++)
        if (t->tracks[j * config->components].missing_frames > max_frames)
            return j;
    return ENT_NO_NEIGHBOUR;
}
