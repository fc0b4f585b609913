#include "dsp/node.h"

#include "dsp/carrier_mixer.h"
#include "dsp/maths.h"
#include "dsp/mixer.h"

#include <errno.h>
#include <stdlib.h>

#define ALIGN_FRAMES 6 /* averaged for each step onto the parent's phase */

struct ent_node {
    ent_node_config config;
    ent_neighbour *neighbours;
    ent_waveform *p;
    ent_mixer *mixer; /* one of these two */
    ent_carrier_mixer *carrier_mixer;
    ent_node_state state;
    double beat_rad_s;
    double phase_rad; /* of p: the beat plus theta */
    double echo_level;
    size_t rounds_done, blocks_in_round;
    double complex parent_sum;
};

double ent_beat_rad_s(double rate_hz, size_t block, long beat_bins)
{
    return ENT_PI * rate_hz * (double)beat_bins / (double)block;
}

static bool is_valid(const ent_node_config *c)
{
    for (size_t j = 0; j < c->neighbour_count; j++)
        if (!(c->neighbours[j].level > 0))
            return false;
    const bool envelope = c->waveform == ENT_WAVEFORM_ENVELOPE;
    return c->rate_hz > 0 && c->carrier_hz > 0 && c->block >= ENT_WAVEFORM_SEGMENT &&
           c->flush_blocks > 0 &&
           (!envelope || c->beat_bins == ENT_BEAT_BINS ||
            (c->beat_bins >= ENT_WIDE_BEAT_BINS && c->beat_bins % 2 == 0)) &&
           (c->neighbour_count > 0 ? envelope : c->nominal_link_gain > 0) &&
           (c->parent == ENT_NO_NEIGHBOUR || c->parent < c->neighbour_count);
}

int ent_node_create(ent_node **out, const ent_node_config *config)
{
    if (!is_valid(config))
        return -EINVAL;
    ent_node *node = calloc(1, sizeof *node);
    if (!node)
        return -ENOMEM;
    node->config = *config;
    node->state.clock_ppm = config->clock_ppm;
    node->phase_rad = config->start_rad;
    node->neighbours = calloc(config->neighbour_count + 1, sizeof *node->neighbours);
    node->config.neighbours = node->neighbours;
    int status = -ENOMEM;
    if (!node->neighbours)
        goto fail;
    for (size_t j = 0; j < config->neighbour_count; j++)
        node->neighbours[j] = config->neighbours[j];
    status = ent_waveform_create(&node->p, config->waveform, config->rate_hz);
    if (status < 0)
        goto fail;
    if (config->waveform == ENT_WAVEFORM_ENVELOPE) {
        node->beat_rad_s = ent_beat_rad_s(config->rate_hz, config->block, config->beat_bins);
        status = ent_mixer_create(&node->mixer, &node->config);
    } else {
        status = ent_carrier_mixer_create(&node->carrier_mixer, &node->config);
    }
    if (status < 0)
        goto fail;
    *out = node;
    return 0;
fail:
    ent_node_destroy(node);
    return status;
}

/* Returns the coupling term. settled says that no phase step is still on its way. */
static double receive(ent_node *node, const float complex *rx, bool settled)
{
    if (node->carrier_mixer)
        return ent_carrier_mixer_execute(node->carrier_mixer, rx, node->phase_rad);
    const ent_mixer_output heard =
        ent_mixer_execute(node->mixer, rx, &node->state, node->phase_rad, settled);
    node->echo_level = heard.echo_level;
    node->state.is_holding = heard.is_holding;
    node->phase_rad += heard.step_rad;
    /* The trims are a consensus loop of their own, whose eigenvalues are at most 2 and whose delay
     * is under half a flush: this step keeps it well inside its stability limit. */
    node->state.clock_ppm -= 0.6 * heard.clock_error_ppm / (double)node->config.flush_blocks;
    return heard.coupling;
}

/* A random start can leave a ring twisted by whole turns, which amplifies every link's error. The
 * last round takes no step, so that the loop closes on settled air. */
static void align(ent_node *node, bool settled)
{
    const ent_node_config *config = &node->config;
    if (settled && node->rounds_done == config->align_rounds) {
        node->state.running = true;
        return;
    }
    if (settled && config->parent != ENT_NO_NEIGHBOUR)
        node->parent_sum += ent_mixer_link(node->mixer, config->parent);
    if (++node->blocks_in_round < config->flush_blocks + ALIGN_FRAMES)
        return;
    node->phase_rad += carg(node->parent_sum);
    node->parent_sum = 0;
    node->blocks_in_round = 0;
    node->rounds_done++;
}

void ent_node_step(ent_node *node, const float complex *rx, float complex *tx)
{
    const ent_node_config *config = &node->config;
    ent_node_state *state = &node->state;
    const bool settled = node->blocks_in_round >= config->flush_blocks;
    state->coupling = receive(node, rx, settled);
    if (!state->running)
        align(node, settled);

    /* The node keeps the network's time: on a fast crystal a block is shorter. */
    const double trim = 1 / (1 + state->clock_ppm * 1e-6);
    const double block_s = trim * (double)config->block / config->rate_hz;
    if (state->running) {
        /* Equation (1). */
        state->rate_rad_s = config->omega_rad_s + config->gain_rad_s * state->coupling;
        state->theta_rad += state->rate_rad_s * block_s;
        state->time_s += block_s;
    }
    const double speed_rad_s = node->beat_rad_s + state->rate_rad_s;
    const double shift_hz =
        node->mixer ? ent_slot_tone_hz(config, config->slot_hz, state->clock_ppm) : 0;
    ent_waveform_render(node->p, shift_hz, node->phase_rad, speed_rad_s * trim, tx, config->block);
    node->phase_rad += speed_rad_s * block_s;
    if (node->mixer)
        node->phase_rad = remainder(node->phase_rad, ENT_TWO_PI);
}

const ent_node_config *ent_node_get_config(const ent_node *node)
{
    return &node->config;
}

const ent_node_state *ent_node_get_state(const ent_node *node)
{
    return &node->state;
}

double complex ent_node_link(const ent_node *node, size_t neighbour)
{
    return ent_mixer_link(node->mixer, neighbour);
}

bool ent_node_hears(const ent_node *node, size_t neighbour)
{
    return ent_mixer_hears(node->mixer, neighbour);
}

double ent_node_echo_level(const ent_node *node)
{
    return node->echo_level;
}

void ent_node_destroy(ent_node *node)
{
    if (!node)
        return;
    ent_waveform_destroy(node->p);
    ent_mixer_destroy(node->mixer);
    ent_carrier_mixer_destroy(node->carrier_mixer);
    free(node->neighbours);
    free(node);
}
