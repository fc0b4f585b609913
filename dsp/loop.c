/* The paper's Fig. 1: one node's oscillator, coupled to its neighbours through the air.
 *
 *                            coupling             d theta / dt
 *     rx ---> mix with q -----------> x K / c_i ---> (+) ---> integrate ---+---> p ---> tx
 *                 ^                                   ^                    |
 *                 |                                omega_i                 | theta
 *                 +--------------------------------------------------------+
 *
 * rx is the sum of what the neighbours send. Mixing it with q leaves the coupling term, the sum
 * over neighbours j of a_ij f(theta_j - theta_i). That steers the oscillator away from its own
 * frequency omega_i, which is the node's reading, until all nodes have one frequency: the ML
 * estimate. The files in waveforms/ define p and q. */
#include "dsp/loop.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

int ent_loop_init(ent_loop *loop, const ent_node_config *config)
{
    *loop = (ent_loop){.config = config,
                       .waveform = ent_waveform_at(config->waveform),
                       .info = ent_waveform_describe(config)};
    for (size_t k = 0; k < config->components; k++) {
        loop->states[k].clock_ppm = config->clock_ppm;
        loop->states[k].phase_rad = config->start_rad[k];
    }
    loop->waveform_state = calloc(1, loop->waveform->size);
    if (!loop->waveform_state)
        return -ENOMEM;
    return loop->waveform->init(loop->waveform_state, config, &loop->info);
}

void ent_loop_free(ent_loop *loop)
{
    if (loop->waveform_state && loop->waveform->release)
        loop->waveform->release(loop->waveform_state);
    free(loop->waveform_state);
}

void ent_loop_mix(ent_loop *loop, const float complex *rx)
{
    for (size_t k = 0; k < loop->config->components; k++)
        loop->mixed[k] = (ent_mixer_output){.links = loop->mixed[k].links};
    loop->waveform->mix(loop->waveform_state, rx, loop->states, loop->mixed);
    for (size_t k = 0; k < loop->config->components; k++)
        loop->states[k].coupling = loop->mixed[k].coupling;
}

/* Seconds of the network's time in a second of this radio's clock: under 1 on a fast crystal. */
static double clock_trim(const ent_loop *loop)
{
    return 1 / (1 + loop->states->clock_ppm * 1e-6);
}

static double block_s(const ent_loop *loop)
{
    return clock_trim(loop) * (double)loop->config->block / loop->config->rate_hz;
}

/* Equation (1): d theta / dt = omega_i + (K / c_i) coupling. For a vector it is equation (4), in
 * which the matrix K Q_i^-1 takes the place of K / c_i. */
void ent_loop_integrate(ent_loop *loop)
{
    const ent_node_config *config = loop->config;
    const size_t size = config->components;
    for (size_t k = 0; k < size; k++) {
        ent_node_state *state = &loop->states[k];
        state->rate_rad_s = config->omega_rad_s[k];
        for (size_t l = 0; l < size; l++)
            state->rate_rad_s += config->gain_rad_s[k * size + l] * loop->states[l].coupling;
        state->theta_rad += state->rate_rad_s * block_s(loop);
        state->time_s += block_s(loop);
    }
}

/* The phase of p advances with theta, on top of any beat that the waveform has. */
void ent_loop_send(ent_loop *loop, float complex *tx)
{
    const ent_node_config *config = loop->config;
    double advances_rad[ENT_MAX_AIR_COMPONENTS];
    const size_t size = config->components;
    for (size_t k = 0; k < size; k++) {
        ent_node_state *state = &loop->states[k];
        const double rate_rad_s = ent_phase_rate_rad_s(config, &loop->info, k, state->rate_rad_s);
        state->phase_rate_rad_s = rate_rad_s * clock_trim(loop);
        advances_rad[k] = rate_rad_s * block_s(loop);
    }
    memset(tx, 0, config->block * sizeof *tx);
    loop->waveform->generate(loop->waveform_state, loop->states, tx);
    for (size_t k = 0; k < size; k++) {
        loop->states[k].phase_rad += advances_rad[k];
        if (loop->info.beat_bins > 0) /* a beat would soon use up the precision of a double */
            loop->states[k].phase_rad = remainder(loop->states[k].phase_rad, ENT_TWO_PI);
    }
}
