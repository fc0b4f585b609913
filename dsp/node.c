#include "dsp/node.h"

#include "dsp/clock_servo.h"
#include "dsp/kernels.h"
#include "dsp/loop.h"
#include "dsp/maths.h"
#include "dsp/phase_align.h"

#include <errno.h>
#include <stdlib.h>

struct ent_node {
    ent_node_config config;
    ent_neighbour *neighbours;
    ent_link_state *links; /* by component, then neighbour */
    ent_loop loop;
    ent_phase_align alignment;
};

bool ent_node_is_plain(const ent_node_config *config)
{
    const ent_waveform_ops *w = ent_waveform_at(config->waveform);
    return config->components <= 1 && config->harmonics.count <= 1 &&
           (w->sends_two_tones || !w->has_slots);
}

static bool suits_waveform(const ent_node_config *c, const ent_waveform_ops *w)
{
    if (c->components > (w->carries_vectors ? ENT_MAX_AIR_COMPONENTS : 1) ||
        c->harmonics.count > (w->shapes_f ? ENT_MAX_HARMONICS : 1) ||
        (c->harmonics.count > 0 && !(c->harmonics.period_rad > 0)) ||
        (c->is_half_duplex && w->half_duplex_steepness == 0))
        return false;
    if (!w->has_slots)
        return c->neighbour_count == 0;
    if (!ent_node_is_plain(c))
        return c->neighbour_count > 0 ? c->beat_bins == ENT_BEAT_BINS : c->gain_rad_s[0] == 0;
    return c->beat_bins == ENT_BEAT_BINS ||
           (c->beat_bins >= ENT_WIDE_BEAT_BINS && c->beat_bins % 2 == 0);
}

static bool is_valid(const ent_node_config *c)
{
    for (size_t j = 0; j < c->neighbour_count; j++)
        if (!(c->neighbours[j].level > 0))
            return false;
    const ent_waveform_ops *waveform = ent_waveform_at(c->waveform);
    return waveform && suits_waveform(c, waveform) && c->rate_hz > 0 && c->carrier_hz > 0 &&
           c->block >= ENT_TONE_SAMPLES && c->settle_blocks > 0 &&
           (c->neighbour_count > 0 || c->nominal_link_gain > 0) &&
           (c->parent == ENT_NO_NEIGHBOUR || c->parent < c->neighbour_count);
}

int ent_node_create(ent_node **out, const ent_node_config *config)
{
    if (!is_valid(config))
        return -EINVAL;
    ent_node *node = calloc(1, sizeof *node);
    if (!node)
        return -ENOMEM;
    const size_t count = config->neighbour_count;
    node->config = *config;
    node->config.components += config->components == 0;
    if (config->harmonics.count == 0)
        node->config.harmonics = ent_sine_harmonics();
    node->config.neighbours = node->neighbours = calloc(count + 1, sizeof *node->neighbours);
    node->links = calloc(node->config.components * count + 1, sizeof *node->links);
    for (size_t j = 0; node->neighbours && j < count; j++)
        node->neighbours[j] = config->neighbours[j];
    const int status =
        node->neighbours && node->links ? ent_loop_init(&node->loop, &node->config) : -ENOMEM;
    if (status < 0) {
        ent_node_destroy(node);
        return status;
    }
    for (size_t k = 0; k < node->config.components; k++)
        node->loop.mixed[k].links = node->links + k * count;
    *out = node;
    return 0;
}

void ent_node_destroy(ent_node *node)
{
    if (!node)
        return;
    ent_loop_free(&node->loop);
    free(node->neighbours);
    free(node->links);
    free(node);
}

/* All components share one crystal and one stream, and so one clock trim and one holdover flag. */
static void apply_corrections(ent_loop *loop)
{
    const size_t size = loop->config->components;
    double error_ppm = 0;
    bool is_holding = false;
    for (size_t k = 0; k < size; k++) {
        loop->states[k].phase_rad += loop->mixed[k].step_rad;
        is_holding |= loop->mixed[k].is_holding;
        error_ppm += loop->mixed[k].clock_error_ppm / (double)size;
    }
    for (size_t k = 0; k < size; k++) {
        loop->states[k].clock_ppm -= ent_clock_step_ppm(error_ppm, loop->config->settle_blocks);
        loop->states[k].is_holding = is_holding;
    }
}

void ent_node_step(ent_node *node, const float complex *rx, float complex *tx)
{
    ent_loop *loop = &node->loop;
    ent_loop_mix(loop, rx);
    apply_corrections(loop);
    if (!loop->states->is_closed)
        ent_phase_align_step(&node->alignment, &node->config, loop->mixed, loop->states);
    if (loop->states->is_closed)
        ent_loop_integrate(loop);
    ent_loop_send(loop, tx);
}

void ent_node_set_omega(ent_node *node, size_t component, double omega_rad_s)
{
    node->config.omega_rad_s[component] = omega_rad_s;
}

void ent_node_mute_link(ent_node *node, size_t neighbour, bool is_muted)
{
    for (size_t k = 0; k < node->config.components; k++)
        node->loop.mixed[k].links[neighbour].is_muted = is_muted;
}

double ent_node_first_step_rad(const ent_node *node, size_t component)
{
    if (node->alignment.rounds_done == 0)
        return (double)NAN;
    return node->alignment.first_step_rad[component] * node->config.harmonics.period_rad /
           ENT_TWO_PI;
}

void ent_node_step_phase(ent_node *node, size_t component, double step_rad)
{
    node->loop.states[component].phase_rad +=
        step_rad * ENT_TWO_PI / node->config.harmonics.period_rad;
}

const ent_node_config *ent_node_get_config(const ent_node *node)
{
    return &node->config;
}

const ent_node_state *ent_node_get_state(const ent_node *node)
{
    return node->loop.states;
}

double complex ent_node_link(const ent_node *node, size_t component, size_t neighbour)
{
    return node->loop.mixed[component].links[neighbour].beat;
}

bool ent_node_hears(const ent_node *node, size_t component, size_t neighbour)
{
    return !node->loop.mixed[component].links[neighbour].is_silent;
}

double ent_node_echo_level(const ent_node *node)
{
    return node->loop.mixed[node->config.components - 1].echo_level;
}
