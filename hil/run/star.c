#include "hil/run/star.h"

#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <stdlib.h>

#define SMOOTH_FRAMES 3
#define MOST_FADE 4

void ent_star_init(ent_star *s, const ent_node *node)
{
    const size_t count = ent_node_get_config(node)->neighbour_count;
    *s = (ent_star){node, ent_alloc(count, sizeof(ent_ray)),
                    ent_alloc(count + 1, sizeof(const ent_node_state *))};
    s->states[0] = ent_node_get_state(node);
    for (size_t j = 0; j < count; j++) {
        ent_ray *ray = &s->rays[j];
        ray->smooth = ent_node_link(node, j);
        ray->angle_rad = ray->first_angle_rad = carg(ray->smooth);
        s->states[1 + j] = &ray->state;
    }
}

bool ent_star_follow(ent_star *s)
{
    const ent_node_config *config = ent_node_get_config(s->node);
    bool hears_all = true;
    for (size_t j = 0; j < config->neighbour_count; j++) {
        ent_ray *ray = &s->rays[j];
        ray->smooth += (ent_node_link(s->node, j) - ray->smooth) / SMOOTH_FRAMES;
        const bool is_heard = cabs(ray->smooth) > config->neighbours[j].level / MOST_FADE;
        hears_all &= is_heard;
        if (is_heard)
            ray->angle_rad += remainder(carg(ray->smooth) - ray->angle_rad, ENT_TWO_PI);
        ray->state = *s->states[0];
        ray->state.theta_rad += ray->angle_rad - ray->first_angle_rad;
    }
    return hears_all;
}

void ent_star_free(ent_star *s)
{
    free(s->rays);
    free(s->states);
}
