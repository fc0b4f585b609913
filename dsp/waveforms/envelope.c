/* The default waveform, with theta in the phase of the beat between two tones:
 *
 *     p = exp(j 2 pi subcarrier t) (1 + exp(j phase))      phase = beat t + theta
 *     q = exp(-j phase), applied to the beat of |rx|^2 in each neighbour's slot
 *
 * |p|^2 does not depend on the carrier's offset or phase, so the radios need no common clock. For
 * an f other than sin, p adds tones at odd multiples of the phase, and q has the same harmonics.
 * Each component of a vector has its own subcarrier in the node's slot. */
#include "dsp/echo_cancel.h"
#include "dsp/maths.h"
#include "dsp/slot_mixer.h"

#define MIN_TONE 0.3  /* of the pilot's amplitude, so that link AGC can still track it */
#define GUARD_BINS 14 /* between components */
/* The echo cross-modulates each of its components onto the neighbours' other ones. With their beats
 * this far apart, that product rotates and averages out. */
#define DETUNING_RAD_S 100.0

typedef struct {
    const ent_node_config *config;
    const ent_waveform_info *info;
    ent_comb comb;
    ent_tones *tones[ENT_MAX_AIR_COMPONENTS];
    ent_slot_mixer *mixer;
} envelope;

static void generate(void *self, const ent_node_state *states, float complex *tx)
{
    envelope *e = self;
    const ent_node_config *config = e->config;
    for (size_t k = 0; k < config->components; k++) {
        const double subcarrier_hz =
            ent_subcarrier_offset_hz(config, e->info, k, config->slot_hz, states[k].clock_ppm);
        ent_tones_add(e->tones[k], &e->comb, subcarrier_hz, states[k].phase_rad,
                      states[k].phase_rate_rad_s, tx, config->block);
    }
}

static void mix(void *self, const float complex *rx, const ent_node_state *states,
                ent_mixer_output *out)
{
    envelope *e = self;
    const bool follows_echo = e->config->reference == ENT_REFERENCE_ECHO;
    ent_slot_mixer_push(e->mixer, rx, states, out);
    for (size_t k = 0; k < e->config->components; k++) {
        const ent_q q = follows_echo ? ent_q_from_echo(e->mixer, k)
                                     : ent_q_from_phase(e->mixer, states[k].phase_rad);
        if (!ent_mix_slots(e->mixer, k, &q))
            continue;
        out[k].clock_error_ppm = ent_slot_clock_error_ppm(e->mixer, k);
        if (follows_echo)
            ent_slot_track_leakage(e->mixer, k, &q);
        ent_slot_track_levels(e->mixer, k);
    }
}

/* Noise is least when each tone's power is in proportion to its weight in f. All tones of all
 * components can peak at once, which limits the pilot. */
static ent_comb comb_of(const ent_node_config *config)
{
    const ent_harmonics *f = &config->harmonics;
    ent_comb comb = {.count = f->count};
    double largest = 0;
    for (size_t h = 0; h < f->count; h++)
        largest = fmax(largest, fabs(f->weights[h]));
    double peak = 1;
    for (size_t h = 0; h < f->count; h++)
        peak += comb.tones[h] = fmax(MIN_TONE, sqrt(fabs(f->weights[h]) / largest));
    comb.pilot = fmin(ENT_TX_RMS / sqrt(2), ENT_TX_PEAK / (peak * (double)config->components));
    for (size_t h = 0; h < f->count; h++)
        comb.tones[h] *= comb.pilot;
    return comb;
}

static void describe(const ent_node_config *config, ent_waveform_info *info)
{
    const ent_comb comb = comb_of(config);
    info->beat_bins = config->beat_bins;
    info->detuning_rad_s = DETUNING_RAD_S;
    info->high_bins = (long)(2 * comb.count - 1) * config->beat_bins;
    info->pitch_bins = info->high_bins + GUARD_BINS;
    info->width_bins = (long)config->components * info->pitch_bins - GUARD_BINS;
    info->extra_bins = info->width_bins - ENT_BEAT_BINS;
    for (size_t h = 0; h < comb.count; h++)
        info->levels[h] = comb.pilot * comb.tones[h] / ent_square(ENT_TX_RMS / sqrt(2));
    info->xmod_ratio = ent_xmod_ratio(&comb);
    info->tx_xmod = ent_tx_xmod(&comb, config->tx_compression);
}

static int init(void *self, const ent_node_config *config, const ent_waveform_info *info)
{
    envelope *e = self;
    *e = (envelope){config, info, .comb = comb_of(config)};
    int status = ent_slot_mixer_create(&e->mixer, config, info);
    for (size_t k = 0; k < config->components && status == 0; k++)
        status = ent_tones_create(&e->tones[k], config->rate_hz);
    return status;
}

static void release(void *self)
{
    envelope *e = self;
    for (size_t k = 0; k < ENT_MAX_AIR_COMPONENTS; k++)
        ent_tones_destroy(e->tones[k]);
    ent_slot_mixer_destroy(e->mixer);
}

const ent_waveform_ops ent_envelope_waveform = {
    .has_slots = true,
    .sends_two_tones = true,
    .carries_vectors = true,
    .shapes_f = true,
    .tracks_clocks = true,
    .link_asymmetry = 1e-3,
    .describe = describe,
    .size = sizeof(envelope),
    .init = init,
    .release = release,
    .generate = generate,
    .mix = mix,
};
