/* Drawing a channel from its seed. host_calls.c has what hosts then do with it. */
#include "radio/channel/channel_private.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* The crystals are remembered for the longest step and margins, at the lowest sample rate. */
#define LONGEST_STEP_S 0.05
#define DENSE_LINKS_PER_RADIO 12

static bool is_valid(const ent_channel_config *config)
{
    for (size_t k = 0; k < config->link_count; k++) {
        const ent_link_config *link = &config->links[k];
        if (link->from >= config->radio_count || link->to >= config->radio_count ||
            link->from == link->to || !(link->weight >= 0) || link->distance_m < 0)
            return false;
    }
    for (size_t k = 0; k < config->fault_count; k++)
        if (config->faults[k].radio >= config->radio_count)
            return false;
    return config->radio_count > 0 && config->rate_hz > 0;
}

static const ent_impairments *levels_of(const ent_channel *ch, size_t radio, int direction)
{
    return ch->config.radios ? &ch->config.radios[radio].impairments[direction == ENT_RX]
                             : &ch->config.channel;
}

static int add_link(ent_channel *ch, ent_link_config given)
{
    ent_transceiver *to = &ch->radios[given.to];
    ent_link *link = &to->links[to->link_count++];
    *link = (ent_link){given, &ch->config,
                       .paths = ch->paths +
                                (size_t)(link - ch->links) * ent_most_paths(&ch->config.channel)};
    const int status = ent_link_draw(link);
    for (size_t p = 0; p < link->path_count; p++)
        ch->max_delay_s = fmax(ch->max_delay_s, link->paths[p].delay_s + link->delay_change_s[1]);
    return status;
}

static int draw_links(ent_channel *ch, const ent_channel_config *config)
{
    for (size_t k = 0; k < config->link_count; k++)
        ch->radios[config->links[k].to].link_count++;
    ent_link *unused = ch->links;
    int status = 0;
    for (size_t i = 0; i < config->radio_count && status == 0; i++) {
        ent_transceiver *radio = &ch->radios[i];
        radio->links = unused;
        unused += 1 + radio->link_count;
        radio->link_count = 0;
        status = add_link(
            ch, (ent_link_config){i, i, ent_db_to_power(levels_of(ch, i, ENT_TX)->echo_db), 0, 0});
    }
    for (size_t k = 0; k < config->link_count && status == 0; k++)
        status = add_link(ch, config->links[k]);
    return status;
}

static void draw_chains(ent_channel *ch, size_t index)
{
    const ent_channel_config *config = &ch->config;
    ent_transceiver *radio = &ch->radios[index];
    const double *range_ms = config->channel.latency_ms;
    ent_random latencies = ent_random_stream(config->seed, "latency", index);
    for (int direction = ENT_RX; direction <= ENT_TX; direction++) {
        ent_chain *c = &radio->chains[direction];
        *c = (ent_chain){direction,
                         levels_of(ch, index, direction),
                         config,
                         &radio->crystal,
                         ent_random_stream(config->seed, direction == ENT_TX ? "tx" : "rx", index),
                         .latency_s =
                             1e-3 * ent_random_uniform(&latencies, range_ms[0], range_ms[1])};
        if (config->radios) /* a measurement cannot tell TX from RX latency */
            c->latency_s = fmax(0, config->radios[index].loop_delay_s - config->host_queue_s) / 2;
        ch->min_latency_s[direction] = fmin(ch->min_latency_s[direction], c->latency_s);
        ent_chain_draw(c);
    }
}

static int draw_radio(ent_channel *ch, size_t index)
{
    const ent_channel_config *config = &ch->config;
    ent_transceiver *radio = &ch->radios[index];
    draw_chains(ch, index);
    ent_slips_init(&radio->slips, &config->channel,
                   ent_random_stream(config->seed, "slips", index));
    if (ch->is_dense &&
        !(radio->heard = aligned_alloc(_Alignof(ent_spectrum), sizeof *radio->heard)))
        return -ENOMEM;
    const double latencies_s = 2e-3 * config->channel.latency_ms[1];
    return ent_crystal_init(&radio->crystal, levels_of(ch, index, ENT_RX),
                            config->radios ? &config->radios[index] : NULL,
                            ent_random_stream(config->seed, "crystal", index),
                            latencies_s + ch->max_delay_s + LONGEST_STEP_S);
}

static int allocate(ent_channel *ch, const ent_channel_config *config)
{
    const size_t count = config->radio_count;
    ch->radios = aligned_alloc(_Alignof(ent_transceiver), count * sizeof *ch->radios);
    if (!ch->radios)
        return -ENOMEM;
    memset(ch->radios, 0, count * sizeof *ch->radios);
    ch->links = calloc(count + config->link_count, sizeof *ch->links);
    ch->link_count = ch->links ? count + config->link_count : 0;
    ch->paths =
        calloc(count + config->link_count, ent_most_paths(&config->channel) * sizeof *ch->paths);
    ch->grids = calloc(count, sizeof *ch->grids);
    ch->sorted = calloc(count, sizeof(ent_transceiver *));
    ch->groups = calloc(count, sizeof *ch->groups);
    ent_twin_radio *twins = config->radios ? calloc(count, sizeof *twins) : NULL;
    if (twins)
        ch->config.radios = memcpy(twins, config->radios, count * sizeof *twins);
    return ch->links && ch->paths && ch->grids && ch->sorted && ch->groups &&
                   (twins || !config->radios)
               ? 0
               : -ENOMEM;
}

int ent_channel_create(ent_channel **out, const ent_channel_config *config)
{
    if (!is_valid(config))
        return -EINVAL;
    ent_channel *ch = calloc(1, sizeof *ch);
    if (!ch)
        return -ENOMEM;
    ch->config = *config;
    ch->config.links = NULL;
    ch->config.radios = NULL;
    ch->min_latency_s[ENT_RX] = ch->min_latency_s[ENT_TX] = ch->zero_s = HUGE_VAL;
    ch->is_dense = config->link_count > DENSE_LINKS_PER_RADIO * config->radio_count;
    ch->history_s = -HUGE_VAL;
    ch->has_changed = true;
    for (size_t k = 0; k < ENT_FRAME; k++)
        ch->roots[k] = (float complex)ent_phasor(-ENT_TWO_PI * (double)k / ENT_FRAME);
    int status = allocate(ch, config);
    if (status == 0)
        status = draw_links(ch, config);
    for (size_t i = 0; i < config->radio_count && status == 0; i++)
        status = draw_radio(ch, i);
    if (status < 0)
        ent_channel_destroy(ch);
    else
        *out = ch;
    return status;
}

void ent_channel_destroy(ent_channel *ch)
{
    if (!ch)
        return;
    for (size_t i = 0; ch->radios && i < ch->config.radio_count; i++) {
        ent_transceiver *radio = &ch->radios[i];
        ent_chain_free(&radio->chains[ENT_RX]);
        ent_chain_free(&radio->chains[ENT_TX]);
        for (size_t k = 0; k < radio->source_count; k++)
            free(radio->sources[k]);
        free((void *)radio->sources);
        free(radio->crystal.leads_s);
        free(radio->heard);
        ent_link_sum_free(&radio->sum);
        ent_window_free(&radio->scratch);
    }
    for (size_t k = 0; k < ch->link_count; k++)
        ent_link_free(&ch->links[k]);
    free((void *)ch->config.radios);
    free(ch->radios);
    free(ch->links);
    free(ch->paths);
    free(ch->grids);
    free((void *)ch->sorted);
    free(ch->groups);
    free(ch->bandpass);
    free(ch);
}
