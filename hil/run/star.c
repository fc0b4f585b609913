#include "hil/run/star.h"

#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <stdlib.h>

#define QUICK_FRAMES 3
#define SLOW_FRAMES 16
#define LEAST_JUMP_RAD 0.04 /* a smaller one costs an average of seconds next to nothing */
#define NOISE_MARGIN 3.5
#define MOST_FADE 4

void ent_star_init(ent_star *s, const ent_node *node)
{
    const size_t count = ent_node_get_config(node)->neighbour_count;
    *s = (ent_star){node, ent_alloc(count, sizeof(ent_ray)),
                    ent_alloc(count + 1, sizeof(const ent_node_state *))};
    s->states[0] = ent_node_get_state(node);
    for (size_t j = 0; j < count; j++) {
        ent_ray *ray = &s->rays[j];
        ray->quick = ray->slow = ent_node_link(node, j);
        ray->angle_rad = ray->first_angle_rad = carg(ray->slow);
        s->states[1 + j] = &ray->state;
    }
}

bool ent_star_follow(ent_star *s)
{
    const ent_node_config *config = ent_node_get_config(s->node);
    bool is_disturbed = false;
    for (size_t j = 0; j < config->neighbour_count; j++) {
        ent_ray *ray = &s->rays[j];
        const double complex beat = ent_node_link(s->node, j);
        ray->quick += (beat - ray->quick) / QUICK_FRAMES;
        ray->slow += (beat - ray->slow) / SLOW_FRAMES;
        const bool is_heard = cabs(ray->quick) > config->neighbours[j].level / MOST_FADE;
        const double most_rad = fmax(LEAST_JUMP_RAD, NOISE_MARGIN * ray->noise_rad);
        is_disturbed |= !is_heard || cabs(ray->quick - ray->slow) > most_rad * cabs(ray->slow);
        if (is_heard)
            ray->angle_rad += remainder(carg(ray->quick) - ray->angle_rad, ENT_TWO_PI);
        ray->state = *s->states[0];
        ray->state.theta_rad += ray->angle_rad - ray->first_angle_rad;
    }
    return is_disturbed;
}

void ent_star_free(ent_star *s)
{
    free(s->rays);
    free(s->states);
}
