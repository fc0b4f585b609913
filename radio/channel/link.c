#include "radio/channel/link.h"

#include "radio/channel/impairments/effects.h"

/* Each acts on the paths that those before it have made. */
static const ent_link_effect *const effects[] = {
    &ent_direct_path_effect, &ent_path_loss_effect, &ent_multipath_effect,   &ent_reflector_effect,
    &ent_fading_effect,      &ent_motion_effect,    &ent_traced_link_effect,
};
enum { EFFECT_COUNT = sizeof effects / sizeof(void *) };

size_t ent_most_paths(const ent_impairments *levels)
{
    const bool reflects =
        levels->reflector.level_db > -HUGE_VAL || levels->reflector.echo_db > -HUGE_VAL;
    return (levels->taps.count > 0 ? levels->taps.count : 1) + reflects;
}

int ent_link_draw(ent_link *link)
{
    int status = 0;
    for (size_t k = 0; k < EFFECT_COUNT && status == 0; k++)
        status = effects[k]->draw(link);
    return status;
}

int ent_link_states(const ent_link *link, const ent_instants *at, ent_path_state *paths)
{
    for (size_t p = 0; p < link->path_count; p++) {
        paths[p].delays_s[0] = paths[p].delays_s[1] = link->paths[p].delay_s;
        for (size_t k = 0; k < ENT_FRAMES; k++) {
            paths[p].gain.re[k] = (float)creal(link->paths[p].gain);
            paths[p].gain.im[k] = (float)cimag(link->paths[p].gain);
        }
    }
    int status = 0;
    for (size_t k = 0; k < EFFECT_COUNT && status == 0; k++)
        status = effects[k]->vary ? effects[k]->vary(link, at, paths) : 0;
    return status;
}

void ent_link_free(ent_link *link)
{
    ent_link_trace_close(link->trace);
}
