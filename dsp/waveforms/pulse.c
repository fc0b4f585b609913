/* The pulse-coupled form of Fig. 1, with theta in the timing of a burst:
 *
 *     p = exp(j 2 pi subcarrier t) times a Hann burst around phase 0      phase = beat t + theta
 *     q = the odd harmonics of exp(-j phase), applied to |rx|^2 in each neighbour's slot
 *
 * A node is silent between bursts, so it can work in half duplex, with its receiver blanked while
 * its own burst arrives. Clocks are not tracked: multipath tilts a burst's wide spectrum, and that
 * would pass for a carrier offset. */
#include "dsp/cexpj.h"
#include "dsp/phase_delay.h"
#include "dsp/slot_mixer.h"

#include <errno.h>
#include <stdlib.h>

#define BURSTS_PER_BEAT 16 /* a burst lasts a beat's period over this */
#define HALF_BURST_RAD (ENT_PI / BURSTS_PER_BEAT)

typedef struct {
    const ent_node_config *config;
    const ent_waveform_info *info;
    nco_crcf nco;
    double subcarrier_rad;
    ent_slot_mixer *mixer;
    /* For half duplex only. */
    ent_phase_delay sent;
    float complex *blanked;
} pulse;

static void generate(void *self, const ent_node_state *state, float complex *tx)
{
    pulse *p = self;
    const ent_node_config *config = p->config;
    const double subcarrier_hz =
        ent_subcarrier_offset_hz(config, p->info, 0, config->slot_hz, state->clock_ppm);
    const double subcarrier_step_rad = ENT_TWO_PI * subcarrier_hz / config->rate_hz;
    const double step_rad = state->phase_rate_rad_s / config->rate_hz;
    for (size_t i = 0; i < config->block;) {
        const double phase_rad = remainder(state->phase_rad + step_rad * (double)i, ENT_TWO_PI);
        if (fabs(phase_rad) >= HALF_BURST_RAD) {
            const double to_burst_rad =
                (phase_rad > 0 ? ENT_TWO_PI : 0) - HALF_BURST_RAD - phase_rad;
            i += (size_t)ent_clamp(to_burst_rad / step_rad, 1, (double)config->block);
            continue;
        }
        const double hann = (1 + creal(ent_cexpj(p->nco, BURSTS_PER_BEAT * phase_rad))) / 2;
        tx[i] += (float complex)(ENT_TX_PEAK * hann *
                                 ent_phasor(p->subcarrier_rad + subcarrier_step_rad * (double)i));
        i++;
    }
    p->subcarrier_rad =
        remainder(p->subcarrier_rad + subcarrier_step_rad * (double)config->block, ENT_TWO_PI);
    if (config->is_half_duplex)
        ent_phase_delay_push(&p->sent, (ent_phase_ramp){state->phase_rad, step_rad});
}

/* In half duplex the echo is blanked, so q takes the phase that was sent a loop delay ago. Link
 * AGC then keeps its calibrated levels, since blanking also hides part of the neighbours' bursts.
 */
static void mix(void *self, const float complex *rx, const ent_node_state *state,
                ent_mixer_output *out)
{
    pulse *p = self;
    const bool is_half_duplex = p->config->is_half_duplex;
    const bool blanks = is_half_duplex && state->is_closed;
    if (blanks)
        ent_blank_echo(&p->sent, HALF_BURST_RAD, rx, p->blanked);
    ent_slot_mixer_push(p->mixer, blanks ? p->blanked : rx, state, out);
    ent_q q;
    if (p->config->reference == ENT_REFERENCE_LOCAL)
        q = ent_q_from_phase(p->mixer, state->phase_rad);
    else if (is_half_duplex)
        q = ent_q_from_phase(p->mixer, ent_phase_delay_at(&p->sent, 0));
    else
        q = ent_q_from_echo(p->mixer, 0);
    if (ent_mix_slots(p->mixer, 0, &q) && !is_half_duplex)
        ent_slot_track_levels(p->mixer, 0);
}

static void describe(const ent_node_config *config, ent_waveform_info *info)
{
    info->beat_bins = config->beat_bins;
    info->high_bins = 2 * config->beat_bins * BURSTS_PER_BEAT; /* the burst's main lobe */
    info->low_bins = -info->high_bins;
    info->width_bins = 2 * info->high_bins;
    /* A burst's IQ image is in phase with its echo, or is blanked with it, so it may overlap a
     * slot. Only the main lobes of two slots have to stay apart. */
    info->extra_bins = info->high_bins - ENT_CLEARANCE_BINS;
    for (size_t h = 0; h < config->harmonics.count; h++) {
        /* The Fourier transform of a squared Hann burst, at this harmonic. */
        const double u = (double)(2 * h + 1) / BURSTS_PER_BEAT;
        const double shape = sin(ENT_PI * u) / (ENT_PI * u * (1 - u * u) * (1 - u * u / 4));
        info->levels[h] = ent_square(ENT_TX_PEAK) * 3 / 8 / BURSTS_PER_BEAT * shape /
                          ent_square(ENT_TX_RMS / sqrt(2));
    }
}

static int init(void *self, const ent_node_config *config, const ent_waveform_info *info)
{
    pulse *p = self;
    *p = (pulse){config, info, .nco = nco_crcf_create(LIQUID_NCO)};
    const int status = ent_slot_mixer_create(&p->mixer, config, info);
    if (status < 0 || !config->is_half_duplex)
        return status;
    p->blanked = calloc(config->block, sizeof *p->blanked);
    if (!p->blanked)
        return -ENOMEM;
    return ent_phase_delay_init(&p->sent, config->block, config->loop_delay_s * config->rate_hz);
}

static void release(void *self)
{
    pulse *p = self;
    nco_crcf_destroy(p->nco);
    ent_slot_mixer_destroy(p->mixer);
    free(p->sent.sent);
    free(p->blanked);
}

const ent_waveform_ops ent_pulse_waveform = {
    .has_slots = true,
    .shapes_f = true,
    /* Nodes whose bursts coincide do not hear each other, which flattens f near 0 and steepens it
     * further out. */
    .half_duplex_steepness = 1.7,
    .link_asymmetry = 12e-3,
    .describe = describe,
    .size = sizeof(pulse),
    .init = init,
    .release = release,
    .generate = generate,
    .mix = mix,
};
