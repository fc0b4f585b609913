#include "hil/run/star.h"

#include "dsp/holdover.h"
#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <stdlib.h>

#define SMOOTH_FRAMES 3
#define PRESENCE_FRAMES 16 /* noise alone can pass for a weak link in a frame */
#define LEAST_PRESENCE 0.8

void ent_star_init(ent_star *s, const ent_node *node)
{
    const size_t size = ent_node_get_config(node)->components;
    const size_t count = ent_node_get_config(node)->neighbour_count * size;
    *s = (ent_star){node, ent_alloc(count, sizeof(ent_ray)),
                    ent_alloc(count + size, sizeof(const ent_node_state *))};
    for (size_t k = 0; k < size; k++)
        s->states[k] = ent_node_get_state(node) + k;
    for (size_t j = 0; j < count; j++) {
        ent_ray *ray = &s->rays[j];
        ray->smooth = ent_node_link(node, j % size, j / size);
        ray->presence = 1;
        ray->angle_rad = ray->first_angle_rad = carg(ray->smooth);
        s->states[size + j] = &ray->state;
    }
}

bool ent_star_follow(ent_star *s)
{
    const ent_node_config *config = ent_node_get_config(s->node);
    bool hears_all = true;
    const size_t size = config->components;
    for (size_t j = 0; j < config->neighbour_count * size; j++) {
        ent_ray *ray = &s->rays[j];
        const bool hears = ent_node_hears(s->node, j % size, j / size);
        ray->smooth += (ent_node_link(s->node, j % size, j / size) - ray->smooth) / SMOOTH_FRAMES;
        ray->presence += (hears - ray->presence) / PRESENCE_FRAMES;
        ray->missing_frames = ray->presence < LEAST_PRESENCE ? ray->missing_frames + 1 : 0;
        hears_all &= ray->missing_frames == 0;
        if (hears)
            ray->angle_rad += remainder(carg(ray->smooth) - ray->angle_rad, ENT_TWO_PI);
        ray->state = *s->states[j % size];
        ray->state.theta_rad +=
            (ray->angle_rad - ray->first_angle_rad) * (config->harmonics.period_rad / ENT_TWO_PI);
    }
    return hears_all;
}

/* While the node holds its links, the rest of the network stays on the estimate, and can wait. */
size_t ent_star_lost(const ent_star *s)
{
    const ent_node_config *config = ent_node_get_config(s->node);
    const size_t most_frames =
        (s->states[0]->is_holding ? ENT_SILENT_HOLDS - 1 : 1) * config->hold_blocks;
    for (size_t j = 0; j < config->neighbour_count && most_frames > 0; j++)
        if (s->rays[j * config->components].missing_frames > most_frames)
            return j;
    return ENT_NO_NEIGHBOUR;
}

void ent_star_free(ent_star *s)
{
    free(s->rays);
    free(s->states);
}
