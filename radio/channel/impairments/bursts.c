/* Bursts of noise across the band, as from a switch or a much wider signal. */
#include "radio/channel/impairments/effects.h"

static bool is_present(const ent_impairments *levels)
{
    return levels->bursts.level_db > -HUGE_VAL && levels->bursts.per_s > 0;
}

/* As thermal noise does, a burst keeps its density at any sample rate. */
static void add(const ent_heard_chunk *chunk)
{
    const ent_channel_config *config = chunk->rx->config;
    const ent_bursts *bursts = &config->channel.bursts;
    const ent_schedule schedule = {~config->seed, bursts->per_s, 1e-3 * bursts->length_ms};
    for (size_t run[2] = {0}; ent_next_packet(&schedule, chunk, run);) {
        const double power = ent_nominal_link_power() * ent_db_to_power(bursts->level_db) *
                             chunk->rx->tuning.rate_hz / config->rate_hz;
        ent_add_noise(chunk, (float)sqrt(power / 2), run[0], run[1]);
    }
}

const ent_interference ent_bursts_effect = {is_present, add};
