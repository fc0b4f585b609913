/* The loop of loop.c with the shared band's waveform, and the servos around it. verdict.c turns its
 * phases into an estimate. */
#include "dsp/shared/shared_node.h"

#include "dsp/loop.h"
#include "dsp/maths.h"
#include "dsp/nominal.h"
#include "dsp/shared/loop_filter.h"
#include "dsp/shared/power_control.h"
#include "dsp/shared/presence.h"
#include "dsp/shared/rx_gain.h"
#include "dsp/shared/slip_undo.h"
#include "dsp/shared/verdict.h"

#include <errno.h>
#include <stdlib.h>

/* The weight of a link of weight 1 between two nodes at full power. A larger one would reach weaker
 * links, but leave the usual ones less power against the noise. */
#define FULL_WEIGHT 4.0
#define SINE_AT_SPREAD 0.6 /* the coupling that holds a reading at the declared spread */
#define MAX_OMEGA_BINS 0.2 /* by which a reading may move its beats */
/* Nodes that are switched on together start to send at different times up to this. */
#define MAX_WAIT_S 0.3
#define ECHO_WAIT_S 1.0  /* after which the node looks for its echo at ever more power */
#define USUAL_POWER 0.25 /* for which the RX gain is set */
#define ALIGN_FRAMES 12
#define HOPS_BETWEEN_GAPS 5
#define MAX_HELD_FRAMES 10
/* A frame whose beats are this many times the usual holds an echo that the mixer has missed. */
#define MAX_OVER_USUAL 8.0
#define KEPT_BLOCKS 1024 /* of theta's advances, which is longer than any loop delay */

struct ent_shared_node {
    ent_shared_config config;
    ent_node_config loop_config;
    ent_loop loop;
    ent_shared_waveform_state *waveform;
    ent_shared_status status;
    double block_s, wait_s;
    uint64_t blocks;

    ent_rx_gain gain;
    bool has_set_gain;
    size_t valid_frames; /* since then */
    ent_power_control power;
    ent_presence presence;
    ent_loop_filter filter;
    ent_slip_undo undo;
    ent_verdict verdict;
    float advances_rad[KEPT_BLOCKS][ENT_MAX_BEATS];

    /* Over frames that hold a hop, a gap or a slip, the coupling terms are bridged. */
    double last[ENT_MAX_BEATS], bridged[ENT_MAX_BEATS];
    size_t invalid_frames;
    const ent_hop *last_hop;
};

double ent_shared_scale_rad_s(const ent_shared_config *config)
{
    const double max_rad_s = MAX_OMEGA_BINS * ent_beat_rad_s(config->rate_hz, config->block, 1);
    return fmin(SINE_AT_SPREAD * ENT_SHARED_GAIN_RAD_S / config->spread,
                max_rad_s / config->half_range);
}

double ent_shared_bandwidth_hz(const ent_shared_config *config)
{
    const double half_width_hz = ent_hop_half_width_hz(config->rate_hz, config->carrier_hz);
    const double span_hz = (double)ent_shared_span_bins(2 * config->components) * config->rate_hz /
                           (double)(2 * config->block);
    return half_width_hz >= 2 * span_hz
               ? 2 * half_width_hz + span_hz + ent_max_offset_hz(config->carrier_hz)
               : 0;
}

static void take_value(ent_shared_node *node)
{
    for (size_t m = 0; m < 2 * node->config.components; m++)
        node->loop_config.omega_rad_s[m] =
            (m % 2 ? -1 : 1) * ent_shared_scale_rad_s(&node->config) * node->config.value[m / 2];
}

static bool is_valid(const ent_shared_config *c)
{
    bool is_finite = isfinite(c->rate_hz + c->carrier_hz + c->tx_gain_db + c->balance_db +
                              c->balance_uncertainty_db + c->half_range + c->spread);
    for (size_t k = 0; k < c->components && k < ENT_MAX_SHARED_COMPONENTS; k++)
        is_finite &= isfinite(c->value[k]) != 0;
    return is_finite && c->components >= 1 && c->components <= ENT_MAX_SHARED_COMPONENTS &&
           c->rate_hz > 0 && c->carrier_hz > 0 && c->block >= 4 * (size_t)ENT_TONE_SAMPLES &&
           c->spread > 0 && c->half_range >= 0;
}

static void configure_loop(ent_shared_node *node)
{
    const ent_shared_config *c = &node->config;
    const size_t beats = 2 * c->components;
    node->loop_config = (ent_node_config){.rate_hz = c->rate_hz,
                                          .block = c->block,
                                          .components = beats,
                                          .harmonics = ent_sine_harmonics(),
                                          .carrier_hz = c->carrier_hz,
                                          .hop_seed = c->seed};
    while (ent_waveform_at(node->loop_config.waveform) != &ent_shared_waveform)
        node->loop_config.waveform++;
    for (size_t row = 0; row < beats; row++)
        for (size_t column = row % 2; column < beats; column += 2)
            node->loop_config.gain_rad_s[row * beats + column] =
                ENT_SHARED_GAIN_RAD_S *
                ent_loop_filter_covariance(&node->filter, row / 2, column / 2);
    take_value(node);
}

/* A node's links have to hold its precision times its distance from the common value. That distance
 * is about its sigma, but no more than the declared spread. */
static double target_weight(const ent_loop_filter *f)
{
    double mean = 0;
    for (size_t k = 0; k < f->size; k++)
        mean += fmin(f->precisions[k], sqrt(f->precisions[k])) / (double)f->size;
    return mean;
}

int ent_shared_node_create(ent_shared_node **out, const ent_shared_config *config)
{
    if (!is_valid(config))
        return -EINVAL;
    ent_shared_node *node = calloc(1, sizeof *node);
    if (!node)
        return -ENOMEM;
    node->config = *config;
    int status =
        ent_loop_filter_init(&node->filter, config->precision, config->components) ? 0 : -EINVAL;
    if (status == 0) {
        configure_loop(node);
        status = ent_loop_init(&node->loop, &node->loop_config);
    }
    if (status < 0) {
        ent_shared_node_destroy(node);
        return status;
    }
    node->waveform = node->loop.waveform_state;
    node->block_s = (double)config->block / config->rate_hz;
    ent_random random = ent_random_stream(config->seed, "wait", 0);
    node->wait_s = ent_random_uniform(&random, 0, MAX_WAIT_S);
    ent_rx_gain_init(&node->gain);
    ent_power_control_init(&node->power, target_weight(&node->filter));
    node->status = (ent_shared_status){.closed_s = (double)NAN,
                                       .rx_gain_db = node->gain.gain_db,
                                       .loop_delay_s = (double)NAN,
                                       .done_s = (double)NAN};
    ent_verdict_init(&node->verdict, &node->config, ent_shared_scale_rad_s(config), node->waveform,
                     &node->status);
    *out = node;
    return 0;
}

void ent_shared_node_destroy(ent_shared_node *node)
{
    if (node)
        ent_loop_free(&node->loop);
    free(node);
}

static bool is_closed(const ent_shared_node *node)
{
    return !isnan(node->status.closed_s);
}

/* What turns a beat that is heard into a weight, for p = 1. A neighbour's beat comes with that
 * neighbour's TX gain and this node's RX gain. Dividing out the second and multiplying by the
 * node's own TX gain leaves the same product at both ends. */
static double mixer_gain(const ent_shared_node *node)
{
    return FULL_WEIGHT * ent_db_to_power(node->config.balance_db + node->config.tx_gain_db +
                                         ENT_RADIO_DEFAULT_GAIN_DB - node->gain.gain_db);
}

/* Send at low power until the echo is found, set the RX gain for it, and take the phases that are
 * heard. The neighbours are then hardly disturbed when the loop closes. */
static void start_up(ent_shared_node *node, bool is_usable)
{
    const ent_shared_waveform_state *w = node->waveform;
    if (!w->track.is_following && node->status.time_s > node->wait_s + ECHO_WAIT_S)
        node->power.power = fmin(1, node->power.power * exp(4 * node->block_s));
    if (!is_usable)
        return;
    if (!node->has_set_gain) {
        const double echo_power = ent_magnitude(w->frame.echo[0]) * 2 * w->pilot / w->tone;
        ent_rx_gain_set_for(&node->gain, echo_power * fmax(0, USUAL_POWER - w->frame.hop->power),
                            w->track.delay_blocks);
        node->has_set_gain = true;
    } else if (++node->valid_frames == ALIGN_FRAMES) {
        ent_slip_undo_align(&node->undo, w);
        for (size_t m = 0; m < w->beats; m++)
            node->loop.states[m].phase_rad += node->undo.steps->rad[m];
    } else if (node->valid_frames > ALIGN_FRAMES && node->undo.steps->frames_left == 0) {
        node->status.closed_s = node->status.time_s;
    }
}

static void undo_slips(ent_shared_node *node)
{
    const ent_shared_waveform_state *w = node->waveform;
    const uint64_t sent =
        node->blocks - 1 - (uint64_t)lrint(fmin(w->track.delay_blocks + 1, KEPT_BLOCKS - 2));
    double advances_rad[ENT_MAX_BEATS];
    for (size_t m = 0; m < w->beats; m++)
        advances_rad[m] = (double)node->advances_rad[sent % KEPT_BLOCKS][m];
    if (ent_slip_undo_step(&node->undo, w, advances_rad))
        for (size_t m = 0; m < w->beats; m++)
            node->loop.states[m].phase_rad += node->undo.steps->rad[m];
}

/* The frame's beats go to power control. Returns the factor that limits an outlier. */
static double listen(ent_shared_node *node, double gain)
{
    const ent_shared_waveform_state *w = node->waveform;
    double sums[3] = {0};
    for (size_t m = 0; m < w->beats; m++) {
        sums[0] += gain * ent_magnitude(w->frame.heard[m]) / (double)w->beats;
        sums[1] += gain * creal(w->frame.heard[m]) / (double)w->beats;
        sums[2] += gain * creal(w->frame.doubled[m / 2]) / (double)w->beats;
    }
    const double usual = fmax(node->power.heard, node->power.target / w->frame.hop->power);
    const double kept = fmin(1, MAX_OVER_USUAL * usual / sums[0]);
    ent_power_control_listen(&node->power, kept * sums[0], kept * sums[1], kept * sums[2],
                             node->block_s);
    return kept;
}

/* The neighbours go on hearing this node while its own mixer cannot, but not in its gaps. So that
 * the two directions still cancel, those frames get the mean of the terms on either side. */
static void bridge(ent_shared_node *node, bool is_usable, double *couplings)
{
    const ent_shared_waveform_state *w = node->waveform;
    if (!is_usable) {
        const bool holds = ++node->invalid_frames <= MAX_HELD_FRAMES;
        for (size_t m = 0; m < w->beats; m++) {
            couplings[m] = holds ? node->last[m] : 0;
            node->bridged[m] += couplings[m];
        }
        return;
    }
    const bool was_silent =
        node->invalid_frames > 0 && w->frame.hop != node->last_hop && w->frame.hop->has_gap;
    const double frames =
        fmin((double)node->invalid_frames, MAX_HELD_FRAMES) - (was_silent ? ENT_GAP_BLOCKS : 0);
    for (size_t m = 0; m < w->beats; m++) {
        const double owed = frames * (node->last[m] + couplings[m]) / 2 - node->bridged[m];
        node->last[m] = couplings[m];
        node->bridged[m] = 0;
        couplings[m] += owed;
    }
    node->invalid_frames = 0;
    node->last_hop = w->frame.hop;
}

static void couple(ent_shared_node *node, bool is_usable)
{
    const ent_shared_waveform_state *w = node->waveform;
    const double gain = mixer_gain(node);
    const double kept = is_usable ? listen(node, gain) : 0;
    if (w->has_gap_reading && node->gain.blocks_to_wait == 0)
        ent_presence_add(&node->presence, &w->gap, gain, node->power.heard);
    double couplings[ENT_MAX_BEATS] = {0};
    for (size_t m = 0; m < w->beats && is_closed(node); m++)
        couplings[m] = kept * gain * node->loop.states[m].coupling;
    if (is_closed(node)) {
        bridge(node, is_usable, couplings);
        node->status.coupling = couplings[0];
        if (w->track.is_following && node->gain.blocks_to_wait == 0)
            ent_power_control_steer(&node->power, ent_neighbours_share(&node->presence),
                                    node->block_s);
        const double weight = node->power.power * fmax(node->power.heard, node->power.slow_heard);
        ent_loop_filter_run(&node->filter, couplings, weight,
                            (w->track.delay_blocks + 2) * node->block_s, node->block_s);
    }
    for (size_t m = 0; m < w->beats; m++)
        node->loop.states[m].coupling = couplings[m];
}

static void report(ent_shared_node *node)
{
    ent_shared_status *s = &node->status;
    const ent_shared_waveform_state *w = node->waveform;
    s->time_s = (double)node->blocks * node->block_s;
    s->rx_gain_db = node->gain.gain_db;
    s->is_overloaded = node->gain.is_overloaded;
    s->lacks_echo = !w->track.is_following && s->time_s > node->wait_s + 2 * ECHO_WAIT_S;
    s->is_too_weak = node->presence.hears &&
                     ent_power_is_short(&node->power, ent_neighbours_share(&node->presence));
    s->loop_delay_s =
        w->track.is_following ? w->track.delay_blocks * node->block_s : s->loop_delay_s;
    s->power = node->power.power;
    s->neighbours = ent_neighbour_count(&node->presence);
    s->slips = node->undo.slips;
}

void ent_shared_node_step(ent_shared_node *node, const float complex *rx, float complex *tx)
{
    ent_shared_waveform_state *w = node->waveform;
    ent_rx_gain_watch(&node->gain, rx, node->config.block, w->track.delay_blocks);
    ent_loop_mix(&node->loop, rx);
    const bool is_usable = w->is_valid && node->gain.blocks_to_wait == 0;
    undo_slips(node);
    if (!is_closed(node))
        start_up(node, is_usable);
    couple(node, is_usable);
    ent_loop_integrate(&node->loop);
    for (size_t m = 0; m < w->beats; m++)
        node->advances_rad[node->blocks % KEPT_BLOCKS][m] =
            (float)(node->loop.states[m].rate_rad_s * node->block_s);
    node->blocks++;
    report(node);

    ent_verdict_input input = {node->loop.states, .hears = node->presence.hears,
                               .level = {node->power.slow_heard, node->power.power},
                               .is_coupled = is_closed(node) && w->track.is_following &&
                                             node->gain.blocks_to_wait == 0};
    for (size_t m = 0; m < w->beats && node->power.heard > 0; m++)
        input.heard[m] = node->undo.heard[m] * mixer_gain(node) / node->power.heard;
    ent_verdict_step(&node->verdict, &input);

    w->power = node->status.time_s > node->wait_s ? node->power.power : 0;
    w->hops_between_gaps = node->presence.gaps < 4 && is_closed(node) ? 2 : HOPS_BETWEEN_GAPS;
    /* All nodes then hop over the same frequencies, so both directions see the same multipath. */
    w->centre_hz = ent_clamp(-1e-6 * node->status.clock_ppm * node->config.carrier_hz,
                             -ent_max_offset_hz(node->config.carrier_hz) / 2,
                             ent_max_offset_hz(node->config.carrier_hz) / 2);
    ent_loop_send(&node->loop, tx);
}

void ent_shared_node_set_value(ent_shared_node *node, const double *value)
{
    for (size_t k = 0; k < node->config.components; k++)
        node->config.value[k] = value[k];
    take_value(node);
    ent_verdict_forget(&node->verdict);
}

const ent_shared_config *ent_shared_node_config(const ent_shared_node *node)
{
    return &node->config;
}

const ent_shared_status *ent_shared_node_status(const ent_shared_node *node)
{
    return &node->status;
}
