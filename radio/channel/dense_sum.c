/* The sums of a dense network. The senders' spectra do not fit in the cache, but one block of their
 * bins does, so that block is summed for all receivers before the next. Receivers that hear the
 * same senders in the same bins go to the kernel together, and share its loads. */
#include "radio/channel/channel_private.h"

#include <stdlib.h>
#include <string.h>

static int by_bin(const void *a, const void *b)
{
    const ent_transceiver *const radios[] = {*(ent_transceiver *const *)a,
                                             *(ent_transceiver *const *)b};
    if (radios[0]->place.bin != radios[1]->place.bin)
        return radios[0]->place.bin < radios[1]->place.bin ? -1 : 1;
    return radios[0] < radios[1] ? -1 : 1;
}

static bool hear_alike(const ent_link_sum *a, const ent_link_sum *b)
{
    return a->count == b->count &&
           memcmp(a->senders, b->senders, a->count * sizeof *a->senders) == 0;
}

/* Returns the number of groups. */
static size_t make_groups(ent_transceiver *const *receivers, size_t count, ent_link_group *groups)
{
    ent_link_group *group = groups;
    for (size_t first = 0; first < count; first += group++->receivers) {
        size_t alike = 1;
        while (alike < ENT_GROUP_RECEIVERS && first + alike < count &&
               hear_alike(&receivers[first]->sum, &receivers[first + alike]->sum))
            alike++;
        const ent_link_sum *sum = &receivers[first]->sum;
        *group = (ent_link_group){sum->senders, sum->count, .receivers = alike};
        for (size_t k = 0; k < alike; k++) {
            group->gains[k] = receivers[first + k]->sum.responses;
            group->out[k] = receivers[first + k]->heard;
        }
    }
    return (size_t)(group - groups);
}

typedef struct {
    const ent_link_group *groups;
    size_t count, frames;
} dense_job;

static void sum_block(void *context, size_t block, size_t thread)
{
    (void)thread;
    const dense_job *job = context;
    for (size_t k = 0; k < job->count; k++)
        ent_kernels()->sum_links(&job->groups[k], block * ENT_BIN_BLOCK, job->frames);
}

void ent_sum_densely(const ent_grid_step *step, ent_pool *pool)
{
    ent_channel *ch = step->channel;
    size_t count = 0;
    for (ent_transceiver *r = ch->radios; r < ch->radios + ch->config.radio_count; r++)
        if (ent_takes_part(r, step))
            ch->sorted[count++] = r;
    qsort((void *)ch->sorted, count, sizeof(ent_transceiver *), by_bin);
    dense_job job = {ch->groups, make_groups(ch->sorted, count, ch->groups), step->frames};
    ent_pool_run(pool, ENT_BINS / ENT_BIN_BLOCK, sum_block, &job);
}
