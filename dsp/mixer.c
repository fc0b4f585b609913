#include "dsp/mixer.h"

#include "dsp/detector.h"
#include "dsp/equaliser.h"
#include "dsp/holdover.h"
#include "dsp/maths.h"
#include "dsp/nco.h"

#include <errno.h>
#include <stdlib.h>

#define LEAKAGE_FRAMES 256 /* over which the echo's marks on other slots are averaged */

typedef struct {
    ent_equaliser equaliser;
    double complex advance; /* undoes the path's delay, for theta at rest */
    ent_holdover holdover;
    double complex mixed;
    bool is_silent; /* in this frame, whatever is held */
    double offset_hz;
    double skirt;
} slot_input;

/* A slot's beat, and how far above its place the lower tone lies. */
typedef struct {
    double complex beat;
    double offset_hz;
} slot_reading;

struct ent_mixer {
    const ent_node_config *config;
    ent_detector *detector;
    ent_nco *q;
    slot_input *inputs;
    double bin_hz;
    ent_equaliser echo; /* only its level is used */
    double cross_modulation;
    double frames_tracked;
};

static double bin_width_hz(const ent_node_config *config)
{
    return config->rate_hz / (double)(2 * config->block);
}

double ent_slot_tone_hz(const ent_node_config *config, double slot_hz, double clock_ppm)
{
    const double tone_hz = slot_hz - (double)config->beat_bins * bin_width_hz(config) / 2;
    return (config->carrier_hz + tone_hz) / (1 + clock_ppm * 1e-6) - config->lo_hz;
}

int ent_mixer_create(ent_mixer **out, const ent_node_config *config)
{
    ent_mixer *m = calloc(1, sizeof *m);
    if (!m)
        return -ENOMEM;
    m->config = config;
    m->bin_hz = bin_width_hz(config);
    m->inputs = calloc(config->neighbour_count + 1, sizeof *m->inputs);
    int status = m->inputs ? ent_detector_create(&m->detector, config->block) : -ENOMEM;
    if (status == 0)
        status = ent_nco_create(&m->q);
    if (status < 0) {
        ent_mixer_destroy(m);
        return status;
    }
    const double beat_rad_s = ent_beat_rad_s(config->rate_hz, config->block, config->beat_bins);
    for (size_t j = 0; j < config->neighbour_count; j++) {
        const ent_neighbour *neighbour = &config->neighbours[j];
        ent_equaliser_init(&m->inputs[j].equaliser, neighbour->weight, neighbour->level);
        m->inputs[j].advance = ent_phasor(beat_rad_s * neighbour->delay_s);
        m->inputs[j].holdover = (ent_holdover){.most_frames = config->hold_blocks,
                                               .echo_frames = config->flush_blocks * 3 / 4,
                                               .is_to_parent = j == config->parent};
    }
    *out = m;
    return 0;
}

static double tone_bins(const ent_mixer *m, double slot_hz, double clock_ppm)
{
    return ent_slot_tone_hz(m->config, slot_hz, clock_ppm) / m->bin_hz;
}

static slot_reading read_slot(const ent_mixer *m, double place_bins)
{
    const long bin = lrint(place_bins);
    const ent_beat sum =
        ent_detector_beat(m->detector, bin, ENT_SLOT_REACH_BINS, m->config->beat_bins);
    const double power = ent_power(sum.beat);
    const double found_bins = power > 0 ? creal(sum.moment_bins * conj(sum.beat)) / power : 0;
    return (slot_reading){sum.beat, ((double)bin + found_bins - place_bins) * m->bin_hz};
}

/* The echo compresses the receiver and so prints its own beat on every neighbour, a few per cent of
 * each. That is in phase with q and pulls nothing, but it would falsify the levels. The same
 * compression puts a second harmonic on the echo's envelope, a quarter as large. Half of the print
 * lies a beat to either side of the tones, which for a wide beat is outside the slot. */
static void track_cross_modulation(ent_mixer *m, long own_bin, double complex echo)
{
    const long beat_bins = m->config->beat_bins;
    const double complex second =
        ent_detector_beat(m->detector, own_bin - beat_bins / 2, beat_bins / 2 + 5, 2 * beat_bins)
            .beat;
    const double share = (beat_bins < ENT_WIDE_BEAT_BINS ? -4 : -2) *
                         creal(second * conj(echo * echo)) / pow(ent_power(echo), 1.5);
    m->cross_modulation += (ent_clamp(share, -0.5, 0.5) - m->cross_modulation) / m->frames_tracked;
}

/* The echo's phase noise reaches into every slot and carries the echo's beat with it, which would
 * falsify the levels too. It is measured just outside the slot, on either side. */
static void track_skirt(const ent_mixer *m, slot_input *input, long bin, double complex q)
{
    double complex sum = 0;
    for (long side = -1; side <= 1; side += 2)
        sum += ent_detector_beat(m->detector, bin + side * (ENT_SLOT_REACH_BINS + 1), 1,
                                 m->config->beat_bins)
                   .beat;
    const double in_slot = creal(sum * q) * (2 * ENT_SLOT_REACH_BINS + 1) / 6;
    input->skirt += (in_slot - input->skirt) / m->frames_tracked;
}

/* Without calibration a neighbour can be anywhere in the band. */
static double mix_whole_band(const ent_mixer *m, long own_bin, double complex q)
{
    const ent_node_config *config = m->config;
    const long opposite_bin = own_bin + (long)config->block;
    const long reach_bins = (long)config->block - ENT_SLOT_REACH_BINS - 1;
    const double complex others =
        ent_detector_beat(m->detector, opposite_bin, reach_bins, config->beat_bins).beat;
    return cimag(others * q) / (config->nominal_link_gain * ENT_TX_RMS * ENT_TX_RMS / 2);
}

static double neighbour_bins(const ent_mixer *m, size_t neighbour, double clock_ppm)
{
    return tone_bins(m, m->config->neighbours[neighbour].slot_hz, clock_ppm);
}

/* q is 0 while there is nothing for it to follow. */
static void mix_slots(ent_mixer *m, const ent_node_state *own, double complex q,
                      ent_mixer_output *out)
{
    const ent_node_config *config = m->config;
    /* Beats start to move within a flush of the loop's closing, and that is no slip. */
    const bool may_hold =
        own->time_s * config->rate_hz > (double)(config->flush_blocks * config->block);
    for (size_t j = 0; j < config->neighbour_count; j++) {
        slot_input *input = &m->inputs[j];
        const slot_reading slot = read_slot(m, neighbour_bins(m, j, own->clock_ppm));
        const double leakage = input->skirt - m->cross_modulation * input->equaliser.level;
        const double theta_advance_rad = own->rate_rad_s * config->neighbours[j].delay_s;
        input->offset_hz = slot.offset_hz;
        input->mixed =
            q == 0 ? 0 : (slot.beat * q - leakage) * input->advance * ent_phasor(theta_advance_rad);
        input->is_silent = ent_equaliser_is_gap(&input->equaliser, input->mixed);
        if (may_hold)
            input->mixed = ent_holdover_follow(&input->holdover, input->mixed, &out->step_rad);
        out->is_holding |= input->holdover.held_frames > 0;
        out->coupling += ent_equaliser_apply(&input->equaliser, input->mixed);
    }
}

static double clock_error_ppm(const ent_mixer *m, double echo_offset_hz)
{
    double offset_sum_hz = 0;
    double trust_sum = 0;
    for (const slot_input *input = m->inputs; input < m->inputs + m->config->neighbour_count;
         input++) {
        if (!ent_equaliser_hears(&input->equaliser, input->mixed))
            continue;
        const double trust = sqrt(input->equaliser.level);
        offset_sum_hz += trust * (input->offset_hz - echo_offset_hz);
        trust_sum += trust;
    }
    /* One wild frame, as in a slip, must not throw the node off its slot. */
    const double offset_hz =
        trust_sum > 0 ? ent_clamp(offset_sum_hz / trust_sum, -m->bin_hz, m->bin_hz) : 0;
    return 1e6 * offset_hz / m->config->carrier_hz;
}

ent_mixer_output ent_mixer_execute(ent_mixer *m, const float complex *rx, const ent_node_state *own,
                                   double local_rad, bool track)
{
    const ent_node_config *config = m->config;
    ent_detector_push(m->detector, rx);
    const double own_bins = tone_bins(m, config->slot_hz, own->clock_ppm);
    const slot_reading echo = read_slot(m, own_bins);
    const bool follow_echo = config->reference == ENT_REFERENCE_ECHO;
    const double complex q = ent_nco_at(m->q, follow_echo ? -carg(echo.beat) : -local_rad);

    ent_mixer_output out = {.echo_level = sqrt(ent_power(echo.beat))};
    if (config->neighbour_count == 0) {
        out.coupling = mix_whole_band(m, lrint(own_bins), q);
        return out;
    }
    const bool has_gap = follow_echo && ent_equaliser_is_gap(&m->echo, out.echo_level);
    mix_slots(m, own, has_gap ? 0 : q, &out);
    if (!track || has_gap || out.is_holding)
        return out;

    out.clock_error_ppm = clock_error_ppm(m, echo.offset_hz);
    ent_equaliser_track(&m->echo, out.echo_level);
    const bool track_leakage = follow_echo && out.echo_level > 0;
    if (track_leakage) {
        m->frames_tracked = fmin(m->frames_tracked + 1, LEAKAGE_FRAMES);
        track_cross_modulation(m, lrint(own_bins), echo.beat);
    }
    for (size_t j = 0; j < config->neighbour_count; j++) {
        ent_equaliser_track(&m->inputs[j].equaliser, m->inputs[j].mixed);
        if (track_leakage)
            track_skirt(m, &m->inputs[j], lrint(neighbour_bins(m, j, own->clock_ppm)), q);
    }
    return out;
}

double complex ent_mixer_link(const ent_mixer *m, size_t neighbour)
{
    return m->inputs[neighbour].mixed;
}

bool ent_mixer_hears(const ent_mixer *m, size_t neighbour)
{
    return !m->inputs[neighbour].is_silent;
}

void ent_mixer_destroy(ent_mixer *m)
{
    if (!m)
        return;
    ent_detector_destroy(m->detector);
    ent_nco_destroy(m->q);
    free(m->inputs);
    free(m);
}
