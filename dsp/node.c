#include "dsp/node.h"

#include "dsp/blanker.h"
#include "dsp/carrier_mixer.h"
#include "dsp/maths.h"
#include "dsp/mixer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define ALIGN_FRAMES 6 /* averaged for each step onto the parent's phase */

/* One component's oscillator, in a sub-slot of its own. */
typedef struct {
    ent_waveform *p;
    ent_mixer *mixer; /* NULL for the carrier waveform */
    double phase_rad; /* of p: the beat, plus theta in turns of its period */
    double complex parent_sum;
    double first_step_rad;
} voice;

struct ent_node {
    ent_node_config config;
    ent_neighbour *neighbours;
    ent_comb comb;
    ent_detector *detector; /* one of these two */
    ent_carrier_mixer *carrier_mixer;
    ent_blanker *blanker; /* NULL in full duplex */
    voice voices[ENT_MOST_VOICES];
    ent_node_state states[ENT_MOST_VOICES];
    double beat_rad_s;
    double echo_level;
    size_t rounds_done, blocks_in_round;
};

double ent_beat_rad_s(double rate_hz, size_t block, long beat_bins)
{
    return ENT_PI * rate_hz * (double)beat_bins / (double)block;
}

bool ent_node_is_plain(const ent_node_config *config)
{
    return config->components <= 1 && config->harmonics.count <= 1 &&
           config->waveform != ENT_WAVEFORM_PULSE;
}

static bool has_valid_shape(const ent_node_config *c)
{
    const bool is_pulse = c->waveform == ENT_WAVEFORM_PULSE;
    if (c->components > (is_pulse ? 1 : ENT_MOST_VOICES) ||
        c->harmonics.count > ENT_MOST_HARMONICS ||
        (c->harmonics.count > 0 && !(c->harmonics.period_rad > 0)) ||
        (c->is_half_duplex && !is_pulse))
        return false;
    if (!ent_node_is_plain(c))
        return c->neighbour_count > 0 ? c->beat_bins == ENT_BEAT_BINS : c->gain_rad_s[0] == 0;
    return c->waveform == ENT_WAVEFORM_CARRIER || c->beat_bins == ENT_BEAT_BINS ||
           (c->beat_bins >= ENT_WIDE_BEAT_BINS && c->beat_bins % 2 == 0);
}

static bool is_valid(const ent_node_config *c)
{
    for (size_t j = 0; j < c->neighbour_count; j++)
        if (!(c->neighbours[j].level > 0))
            return false;
    return c->rate_hz > 0 && c->carrier_hz > 0 && c->block >= ENT_WAVEFORM_SEGMENT &&
           c->flush_blocks > 0 && has_valid_shape(c) &&
           (c->neighbour_count > 0 ? c->waveform != ENT_WAVEFORM_CARRIER
                                   : c->nominal_link_gain > 0) &&
           (c->parent == ENT_NO_NEIGHBOUR || c->parent < c->neighbour_count);
}

static int make_parts(ent_node *node)
{
    const ent_node_config *c = &node->config;
    const bool is_carrier = c->waveform == ENT_WAVEFORM_CARRIER;
    node->comb = ent_comb_of(c->waveform, &c->harmonics, c->components, c->beat_bins);
    node->beat_rad_s = is_carrier ? 0 : ent_beat_rad_s(c->rate_hz, c->block, c->beat_bins);
    int status = is_carrier ? ent_carrier_mixer_create(&node->carrier_mixer, c)
                            : ent_detector_create(&node->detector, c->block);
    if (status == 0 && c->is_half_duplex)
        status = ent_blanker_create(&node->blanker, c->block, c->loop_delay_s * c->rate_hz);
    for (size_t k = 0; k < c->components && status == 0; k++) {
        voice *v = &node->voices[k];
        node->states[k].clock_ppm = c->clock_ppm;
        v->phase_rad = c->start_rad[k];
        status = ent_waveform_create(&v->p, c->waveform, c->rate_hz);
        if (status == 0)
            ent_waveform_shape(v->p, &node->comb);
        if (status == 0 && !is_carrier)
            status = ent_mixer_create(&v->mixer, c, &node->comb, k, node->detector);
    }
    return status;
}

int ent_node_create(ent_node **out, const ent_node_config *config)
{
    if (!is_valid(config))
        return -EINVAL;
    ent_node *node = calloc(1, sizeof *node);
    if (!node)
        return -ENOMEM;
    node->config = *config;
    node->config.components += config->components == 0;
    if (config->harmonics.count == 0)
        node->config.harmonics = ent_sine_harmonics();
    node->neighbours = calloc(config->neighbour_count + 1, sizeof *node->neighbours);
    node->config.neighbours = node->neighbours;
    for (size_t j = 0; node->neighbours && j < config->neighbour_count; j++)
        node->neighbours[j] = config->neighbours[j];
    const int status = node->neighbours ? make_parts(node) : -ENOMEM;
    if (status < 0) {
        ent_node_destroy(node);
        return status;
    }
    *out = node;
    return 0;
}

/* Sets the coupling terms. settled says that no phase step is still on its way. */
static void receive(ent_node *node, const float complex *rx, bool settled)
{
    const ent_node_config *config = &node->config;
    ent_node_state *states = node->states;
    if (node->carrier_mixer) {
        states->coupling =
            ent_carrier_mixer_execute(node->carrier_mixer, rx, node->voices->phase_rad);
        return;
    }
    const bool blanks = node->blanker && states->running;
    const bool recalls = node->blanker && config->reference == ENT_REFERENCE_ECHO;
    ent_detector_push(node->detector, blanks ? ent_blanker_execute(node->blanker, rx) : rx);
    double clock_error_ppm = 0;
    bool is_holding = false;
    for (size_t k = 0; k < config->components; k++) {
        voice *v = &node->voices[k];
        const ent_mixer_output heard = ent_mixer_execute(
            v->mixer, &states[k], recalls ? ent_blanker_phase_rad(node->blanker) : v->phase_rad,
            settled);
        node->echo_level = heard.echo_level;
        states[k].coupling = heard.coupling;
        v->phase_rad += heard.step_rad;
        is_holding |= heard.is_holding;
        clock_error_ppm += heard.clock_error_ppm / (double)config->components;
    }
    /* The trims are a consensus loop of their own, whose eigenvalues are at most 2 and whose delay
     * is under half a flush: this step keeps it well inside its stability limit. */
    for (size_t k = 0; k < config->components; k++) {
        states[k].clock_ppm -= 0.6 * clock_error_ppm / (double)config->flush_blocks;
        states[k].is_holding = is_holding;
    }
}

/* A random start can leave a ring twisted by whole turns, which amplifies every link's error. The
 * last round takes no step, so that the loop closes on settled air. */
static void align(ent_node *node, bool settled)
{
    const ent_node_config *config = &node->config;
    const bool closes = settled && node->rounds_done == config->align_rounds;
    const bool steps = !closes && ++node->blocks_in_round == config->flush_blocks + ALIGN_FRAMES;
    for (size_t k = 0; k < config->components; k++) {
        voice *v = &node->voices[k];
        node->states[k].running = closes;
        if (settled && config->parent != ENT_NO_NEIGHBOUR)
            v->parent_sum += ent_mixer_link(v->mixer, config->parent);
        if (steps) {
            v->phase_rad += carg(v->parent_sum);
            v->first_step_rad = node->rounds_done == 0 ? carg(v->parent_sum) : v->first_step_rad;
            v->parent_sum = 0;
        }
    }
    if (steps) {
        node->blocks_in_round = 0;
        node->rounds_done++;
    }
}

static void send(ent_node *node, size_t k, double trim, float complex *tx)
{
    const ent_node_config *config = &node->config;
    const ent_node_state *state = &node->states[k];
    voice *v = &node->voices[k];
    const double speed_rad_s =
        node->beat_rad_s + ent_voice_speed_rad_s(config, k, state->rate_rad_s);
    const double shift_hz =
        v->mixer ? ent_voice_shift_hz(config, &node->comb, k, config->slot_hz, state->clock_ppm)
                 : 0;
    ent_waveform_add(v->p, shift_hz, v->phase_rad, speed_rad_s * trim, tx, config->block);
    if (node->blanker)
        ent_blanker_sent(node->blanker, v->phase_rad, speed_rad_s * trim / config->rate_hz);
    v->phase_rad += speed_rad_s * (trim * (double)config->block / config->rate_hz);
    if (v->mixer)
        v->phase_rad = remainder(v->phase_rad, ENT_TWO_PI);
}

void ent_node_step(ent_node *node, const float complex *rx, float complex *tx)
{
    const ent_node_config *config = &node->config;
    const size_t size = config->components;
    const bool settled = node->blocks_in_round >= config->flush_blocks;
    receive(node, rx, settled);
    if (!node->states->running)
        align(node, settled);

    /* The node keeps the network's time: on a fast crystal a block is shorter. */
    const double trim = 1 / (1 + node->states->clock_ppm * 1e-6);
    const double block_s = trim * (double)config->block / config->rate_hz;
    memset(tx, 0, config->block * sizeof *tx);
    for (size_t k = 0; k < size; k++) {
        ent_node_state *state = &node->states[k];
        if (state->running) {
            /* Equations (1) and (4). */
            state->rate_rad_s = config->omega_rad_s[k];
            for (size_t l = 0; l < size; l++)
                state->rate_rad_s += config->gain_rad_s[k * size + l] * node->states[l].coupling;
            state->theta_rad += state->rate_rad_s * block_s;
            state->time_s += block_s;
        }
        send(node, k, trim, tx);
    }
}

void ent_node_set_omega(ent_node *node, size_t component, double omega_rad_s)
{
    node->config.omega_rad_s[component] = omega_rad_s;
}

void ent_node_shut_slot(ent_node *node, size_t neighbour, bool is_shut)
{
    for (size_t k = 0; k < node->config.components; k++)
        ent_mixer_shut(node->voices[k].mixer, neighbour, is_shut);
}

double ent_node_first_step_rad(const ent_node *node, size_t component)
{
    return node->rounds_done == 0 ? (double)NAN
                                  : node->voices[component].first_step_rad *
                                        node->config.harmonics.period_rad / ENT_TWO_PI;
}

void ent_node_step_phase(ent_node *node, size_t component, double step_rad)
{
    node->voices[component].phase_rad += step_rad * ENT_TWO_PI / node->config.harmonics.period_rad;
}

const ent_node_config *ent_node_get_config(const ent_node *node)
{
    return &node->config;
}

const ent_node_state *ent_node_get_state(const ent_node *node)
{
    return node->states;
}

double complex ent_node_link(const ent_node *node, size_t component, size_t neighbour)
{
    return ent_mixer_link(node->voices[component].mixer, neighbour);
}

bool ent_node_hears(const ent_node *node, size_t component, size_t neighbour)
{
    return ent_mixer_hears(node->voices[component].mixer, neighbour);
}

double ent_node_echo_level(const ent_node *node)
{
    return node->echo_level;
}

void ent_node_destroy(ent_node *node)
{
    if (!node)
        return;
    for (size_t k = 0; k < ENT_MOST_VOICES; k++) {
        ent_waveform_destroy(node->voices[k].p);
        ent_mixer_destroy(node->voices[k].mixer);
    }
    ent_detector_destroy(node->detector);
    ent_carrier_mixer_destroy(node->carrier_mixer);
    ent_blanker_destroy(node->blanker);
    free(node->neighbours);
    free(node);
}
