#include "dsp/mixer.h"

#include "dsp/equaliser.h"
#include "dsp/holdover.h"
#include "dsp/maths.h"
#include "dsp/nco.h"

#include <errno.h>
#include <stdlib.h>

#define LEAKAGE_FRAMES 256 /* over which the echo's marks on other slots are averaged */

/* One harmonic of a neighbour's slot. */
typedef struct {
    ent_equaliser equaliser;
    double complex mixed;
    double skirt;
} harmonic_input;

typedef struct {
    harmonic_input harmonics[ENT_MOST_HARMONICS];
    ent_holdover holdover; /* this and the rest go by the first harmonic */
    bool is_silent;        /* in this frame, whatever is held */
    size_t absent_frames;
    bool is_shut;
    double offset_hz;
} slot_input;

/* A harmonic of a slot's power, and how far above its place the pilot lies. */
typedef struct {
    double complex beat;
    double offset_hz;
} slot_reading;

struct ent_mixer {
    const ent_node_config *config;
    const ent_comb *comb;
    size_t component;
    const ent_detector *detector;
    ent_nco *nco;
    double complex q[ENT_MOST_HARMONICS];
    slot_input *inputs;
    double bin_hz;
    ent_equaliser echo; /* only its level is used */
    double cross_modulation;
    double frames_tracked;
};

int ent_mixer_create(ent_mixer **out, const ent_node_config *config, const ent_comb *comb,
                     size_t component, const ent_detector *detector)
{
    ent_mixer *m = malloc(sizeof *m);
    if (!m)
        return -ENOMEM;
    *m = (ent_mixer){config,
                     comb,
                     component,
                     detector,
                     .inputs = calloc(config->neighbour_count + 1, sizeof *m->inputs),
                     .bin_hz = config->rate_hz / (double)(2 * config->block)};
    if (!m->inputs || ent_nco_create(&m->nco) < 0) {
        ent_mixer_destroy(m);
        return -ENOMEM;
    }
    for (size_t j = 0; j < config->neighbour_count; j++) {
        const ent_neighbour *neighbour = &config->neighbours[j];
        for (size_t h = 0; h < comb->count; h++)
            ent_equaliser_init(&m->inputs[j].harmonics[h].equaliser,
                               neighbour->weight * config->harmonics.weights[h],
                               neighbour->level * comb->levels[h]);
        m->inputs[j].holdover = (ent_holdover){.most_frames = config->hold_blocks,
                                               .echo_frames = config->flush_blocks * 3 / 4,
                                               .is_to_parent = j == config->parent};
    }
    *out = m;
    return 0;
}

static double tone_bins(const ent_mixer *m, double slot_hz, double clock_ppm)
{
    return ent_voice_shift_hz(m->config, m->comb, m->component, slot_hz, clock_ppm) / m->bin_hz;
}

/* The bins whose products with those a harmonic higher are summed. They take in the whole comb:
 * only then do its other pairs of tones cancel. */
typedef struct {
    long centre, reach, beat;
} stretch;

static stretch stretch_of(const ent_mixer *m, double place_bins, size_t harmonic)
{
    const long beat = (long)(2 * harmonic + 1) * m->config->beat_bins;
    const long last = m->comb->high_bins - beat;
    return (stretch){lrint(place_bins) + (m->comb->low_bins + last) / 2,
                     (last - m->comb->low_bins) / 2 + ENT_SLOT_REACH_BINS, beat};
}

static slot_reading read_slot(const ent_mixer *m, double place_bins, size_t harmonic)
{
    const stretch s = stretch_of(m, place_bins, harmonic);
    const ent_beat sum = ent_detector_beat(m->detector, s.centre, s.reach, s.beat);
    const double power = ent_power(sum.beat);
    const double found_bins = power > 0 ? creal(sum.moment_bins * conj(sum.beat)) / power : 0;
    return (slot_reading){sum.beat, ((double)s.centre + found_bins - place_bins) * m->bin_hz};
}

/* The echo compresses the receiver and so prints its own beat on every neighbour, a few per cent of
 * each. That is in phase with q and pulls nothing, but it would falsify the levels. The same
 * compression puts a harmonic on the echo's envelope just above those that it has. Half of the
 * print lies a beat to either side of the tones, which for a wide beat is outside the slot. */
static void track_cross_modulation(ent_mixer *m, long own_bin, double complex echo)
{
    const long beat_bins = m->config->beat_bins;
    const double complex above =
        ent_detector_beat(m->detector, own_bin - beat_bins / 2,
                          m->comb->high_bins - beat_bins / 2 + 5, m->comb->high_bins + beat_bins)
            .beat;
    double complex turned = 1;
    for (size_t h = 0; h < m->comb->count; h++)
        turned *= echo * echo / ent_power(echo);
    const double share = (beat_bins < ENT_WIDE_BEAT_BINS ? -1 : -0.5) * m->comb->print_ratio *
                         creal(above * conj(turned)) / ent_size(echo);
    m->cross_modulation += (ent_clamp(share, -0.5, 0.5) - m->cross_modulation) / m->frames_tracked;
}

/* The echo's phase noise reaches into every slot and carries the echo's beat with it, which would
 * falsify the levels too. It is measured just outside the slot, on either side. */
static double skirt_of(const ent_mixer *m, double place_bins, size_t harmonic)
{
    const stretch s = stretch_of(m, place_bins, harmonic);
    /* Where there is room, neither bin of a pair is on one of the slot's tones. */
    const long out = s.reach + 1 + (m->config->components == 1 ? s.beat - m->config->beat_bins : 0);
    double complex sum = 0;
    for (long side = -1; side <= 1; side += 2)
        sum += ent_detector_beat(m->detector, s.centre + side * out, 1, s.beat).beat;
    return creal(sum * m->q[harmonic]) * (double)(2 * s.reach + 1) / 6;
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
static void mix_slot(ent_mixer *m, const ent_node_state *own, size_t neighbour)
{
    const ent_node_config *config = m->config;
    slot_input *input = &m->inputs[neighbour];
    const double place_bins = neighbour_bins(m, neighbour, own->clock_ppm);
    const double delay_rad = config->neighbours[neighbour].delay_s *
                             (ent_beat_rad_s(config->rate_hz, config->block, config->beat_bins) +
                              ent_voice_speed_rad_s(config, m->component, own->rate_rad_s));
    for (size_t h = 0; h < m->comb->count; h++) {
        harmonic_input *part = &input->harmonics[h];
        const slot_reading slot = read_slot(m, place_bins, h);
        const double print = m->cross_modulation * (h == 0 ? 1 : 0.5); /* the others are wide */
        const double leakage = part->skirt - print * part->equaliser.level;
        part->mixed =
            m->q[h] == 0 || input->is_shut
                ? 0
                : (slot.beat * m->q[h] - leakage) * ent_phasor((double)(2 * h + 1) * delay_rad);
        if (h == 0)
            input->offset_hz = slot.offset_hz;
    }
    input->is_silent = ent_equaliser_is_gap(&input->harmonics->equaliser, input->harmonics->mixed);
}

static void mix_slots(ent_mixer *m, const ent_node_state *own, ent_mixer_output *out)
{
    const ent_node_config *config = m->config;
    /* Beats start to move within a flush of the loop's closing, and that is no slip. */
    const bool may_hold =
        own->time_s * config->rate_hz > (double)(config->flush_blocks * config->block);
    for (size_t j = 0; j < config->neighbour_count; j++) {
        slot_input *input = &m->inputs[j];
        harmonic_input *parts = input->harmonics;
        mix_slot(m, own, j);
        input->absent_frames = input->is_silent && m->q[0] != 0 ? input->absent_frames + 1 : 0;
        if (config->absence_blocks > 0 && input->absent_frames > config->absence_blocks)
            ent_holdover_release(&input->holdover);
        if (may_hold)
            parts->mixed = ent_holdover_follow(&input->holdover, parts->mixed, &out->step_rad);
        out->is_holding |= input->holdover.held_frames > 0;
        for (size_t h = 0; h < m->comb->count; h++) {
            if (h > 0 && input->holdover.held_frames > 0)
                parts[h].mixed = parts[h].equaliser.smooth;
            out->coupling += ent_equaliser_apply(&parts[h].equaliser, parts[h].mixed);
        }
    }
}

static double clock_error_ppm(const ent_mixer *m, double echo_offset_hz)
{
    double offset_sum_hz = 0;
    double trust_sum = 0;
    for (const slot_input *input = m->inputs; input < m->inputs + m->config->neighbour_count;
         input++) {
        const harmonic_input *first = input->harmonics;
        if (!ent_equaliser_hears(&first->equaliser, first->mixed))
            continue;
        const double trust = sqrt(first->equaliser.level);
        offset_sum_hz += trust * (input->offset_hz - echo_offset_hz);
        trust_sum += trust;
    }
    /* One wild frame, as in a slip, must not throw the node off its slot. */
    const double offset_hz =
        trust_sum > 0 ? ent_clamp(offset_sum_hz / trust_sum, -m->bin_hz, m->bin_hz) : 0;
    return 1e6 * offset_hz / m->config->carrier_hz;
}

static void track_levels(ent_mixer *m, double clock_ppm, bool with_leakage)
{
    for (size_t j = 0; j < m->config->neighbour_count; j++) {
        const double place_bins = neighbour_bins(m, j, clock_ppm);
        for (size_t h = 0; h < m->comb->count; h++) {
            harmonic_input *part = &m->inputs[j].harmonics[h];
            ent_equaliser_track(&part->equaliser, part->mixed);
            if (with_leakage)
                part->skirt += (skirt_of(m, place_bins, h) - part->skirt) / m->frames_tracked;
        }
    }
}

ent_mixer_output ent_mixer_execute(ent_mixer *m, const ent_node_state *own, double local_rad,
                                   bool track)
{
    const ent_node_config *config = m->config;
    const double own_bins = tone_bins(m, config->slot_hz, own->clock_ppm);
    const slot_reading echo = read_slot(m, own_bins, 0);
    ent_mixer_output out = {.echo_level = sqrt(ent_power(echo.beat))};
    const bool follow_echo = config->reference == ENT_REFERENCE_ECHO && !config->is_half_duplex;
    const bool has_gap = follow_echo && ent_equaliser_is_gap(&m->echo, out.echo_level);
    for (size_t h = 0; h < m->comb->count; h++) {
        const double phase_rad = follow_echo
                                     ? carg(h > 0 ? read_slot(m, own_bins, h).beat : echo.beat)
                                     : (double)(2 * h + 1) * local_rad;
        m->q[h] = has_gap ? 0 : ent_nco_at(m->nco, -phase_rad);
    }
    if (config->neighbour_count == 0) {
        out.coupling = mix_whole_band(m, lrint(own_bins), m->q[0]);
        return out;
    }
    mix_slots(m, own, &out);
    /* A blanked burst shows neither its level nor, well enough, its carrier. */
    if (!track || has_gap || out.is_holding || config->is_half_duplex)
        return out;

    /* Multipath tilts a burst's wide spectrum, which would pass for a clock's error. */
    const bool has_tones = config->waveform == ENT_WAVEFORM_ENVELOPE;
    out.clock_error_ppm = has_tones ? clock_error_ppm(m, echo.offset_hz) : 0;
    ent_equaliser_track(&m->echo, out.echo_level);
    const bool with_leakage = follow_echo && has_tones && out.echo_level > 0;
    m->frames_tracked = fmin(m->frames_tracked + with_leakage, LEAKAGE_FRAMES);
    /* Several combs lie too close for that, and each is so weak that it hardly prints. */
    if (with_leakage && (m->comb->count == 1 || config->components == 1))
        track_cross_modulation(m, lrint(own_bins), echo.beat);
    track_levels(m, own->clock_ppm, with_leakage);
    return out;
}

double complex ent_mixer_link(const ent_mixer *m, size_t neighbour)
{
    return m->inputs[neighbour].harmonics->mixed;
}

bool ent_mixer_hears(const ent_mixer *m, size_t neighbour)
{
    return !m->inputs[neighbour].is_silent;
}

void ent_mixer_shut(ent_mixer *m, size_t neighbour, bool is_shut)
{
    m->inputs[neighbour].is_shut = is_shut;
}

void ent_mixer_destroy(ent_mixer *m)
{
    if (!m)
        return;
    ent_nco_destroy(m->nco);
    free(m->inputs);
    free(m);
}
