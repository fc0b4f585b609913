/* The paper's own waveform, with theta as the phase of the carrier:
 *
 *     p = exp(j theta)      q = exp(-j theta)      Im(q rx) = sum of a_ij sin(theta_j - theta_i)
 *
 * Both are running liquid-dsp NCOs, set from the double theta in each block. It needs radios with
 * one clock, since a carrier offset cannot be told from d theta / dt. */
#include "dsp/cexpj.h"
#include "dsp/phase_delay.h"
#include "dsp/waveform.h"

#include <errno.h>
#include <stdlib.h>

/* theta moves by less than one entry of an NCO's table in a block, so the table's rounding would be
 * a steady phase error of up to 3 mrad. The NCOs therefore run this much faster than theta, and
 * mix an exact tone of the opposite frequency. The rounding then averages out within a block, and
 * best with a step that is the golden section of an entry. */
#define IF_STEP_RAD (0.381966 * ENT_TWO_PI / 1024)

typedef struct {
    const ent_node_config *config;
    nco_crcf p, q;
    ent_phase_delay sent;
    float complex *if_tone; /* a block of ENT_TX_RMS exp(-j IF_STEP_RAD n) */
    float complex *mixed;   /* a block of rx times q */
} carrier;

static void set_nco(nco_crcf nco, ent_phase_ramp theta)
{
    nco_crcf_set_phase(nco, (float)remainder(theta.phase_rad, ENT_TWO_PI));
    nco_crcf_set_frequency(nco, (float)(theta.step_rad + IF_STEP_RAD));
}

static void generate(void *self, const ent_node_state *state, float complex *tx)
{
    carrier *c = self;
    const ent_phase_ramp theta = {state->phase_rad, state->phase_rate_rad_s / c->config->rate_hz};
    set_nco(c->p, theta);
    nco_crcf_mix_block_up(c->p, c->if_tone, tx, (unsigned)c->config->block);
    ent_phase_delay_push(&c->sent, theta);
}

/* The sum of rx times q, where q repeats p sample for sample, one loop delay later. The echo cannot
 * be told from the neighbours here, but its product with that q is real and adds no coupling. */
static double complex sum_with_running_q(carrier *c, const float complex *rx)
{
    const size_t block = c->config->block;
    const size_t lead = (size_t)c->sent.lead_samples;
    const size_t rest = block - lead;        /* of the sent block on which q is already running */
    float complex *in = (float complex *)rx; /* liquid-dsp reads it only */
    if (lead == 0)
        set_nco(c->q, c->sent.sent[0]);
    nco_crcf_mix_block_down(c->q, in, c->mixed, (unsigned)rest);
    set_nco(c->q, c->sent.sent[1]);
    nco_crcf_mix_block_down(c->q, in + rest, c->mixed + rest, (unsigned)lead);
    /* Take the IF off again. It starts anew with each sent block, and so at sample `rest`. */
    double complex sum = 0;
    for (size_t i = 0; i < block; i++)
        sum += (double complex)c->mixed[i] * conj(c->if_tone[i < rest ? lead + i : i - rest]);
    return sum / ENT_TX_RMS;
}

/* The same for a q that keeps one phase through the block. */
static double complex sum_with_held_q(carrier *c, const float complex *rx, double phase_rad)
{
    double complex sum = 0;
    for (size_t i = 0; i < c->config->block; i++)
        sum += (double complex)rx[i];
    return sum * ent_cexpj(c->q, -phase_rad);
}

/* The echo's phase at the middle of the received block, for recordings before format 3. A replay
 * amplifies any rounding difference, so this arithmetic has to stay exactly as it is. */
static double mid_block_phase_rad(const ent_phase_delay *d, double present_rad)
{
    const double block = (double)d->block;
    const double age_blocks =
        ((double)d->depth * block - d->lead_samples - (block - 1) / 2) / block;
    const size_t age = (size_t)age_blocks;
    const double newer_rad = age == 0 ? present_rad : d->sent[d->depth - age].phase_rad;
    const double older_rad = d->sent[d->depth - age - 1].phase_rad;
    return newer_rad + (age_blocks - floor(age_blocks)) * (older_rad - newer_rad);
}

static void mix(void *self, const float complex *rx, const ent_node_state *state,
                ent_mixer_output *out)
{
    carrier *c = self;
    const double block = (double)c->config->block;
    double complex sum;
    if (c->config->reference == ENT_REFERENCE_LOCAL)
        sum = sum_with_held_q(c, rx, state->phase_rad);
    else if (c->config->holds_q)
        sum = sum_with_held_q(c, rx, mid_block_phase_rad(&c->sent, state->phase_rad));
    else
        sum = sum_with_running_q(c, rx);
    out->coupling = cimag(sum) / (block * ENT_TX_RMS * sqrt(c->config->nominal_link_gain));
}

static int init(void *self, const ent_node_config *config, const ent_waveform_info *info)
{
    (void)info;
    carrier *c = self;
    const double block = (double)config->block;
    *c = (carrier){config, nco_crcf_create(LIQUID_NCO), nco_crcf_create(LIQUID_NCO),
                   .if_tone = calloc(2 * config->block, sizeof *c->if_tone)};
    const double delay_samples = fmax(block, round(config->loop_delay_s * config->rate_hz));
    if (!c->if_tone || ent_phase_delay_init(&c->sent, config->block, delay_samples) < 0)
        return -ENOMEM;
    c->mixed = c->if_tone + config->block;
    for (size_t i = 0; i < config->block; i++)
        c->if_tone[i] = (float complex)(ENT_TX_RMS * ent_phasor(-IF_STEP_RAD * (double)i));
    return 0;
}

static void release(void *self)
{
    carrier *c = self;
    nco_crcf_destroy(c->p);
    nco_crcf_destroy(c->q);
    free(c->sent.sent);
    free(c->if_tone);
}

const ent_waveform_ops ent_carrier_waveform = {
    .couples_by_amplitude = true,
    .size = sizeof(carrier),
    .init = init,
    .release = release,
    .generate = generate,
    .mix = mix,
};
