#include "dsp/slot_mixer.h"

#include "dsp/cexpj.h"
#include "dsp/clock_servo.h"
#include "dsp/echo_cancel.h"
#include "dsp/holdover.h"
#include "dsp/link_agc.h"

#include <errno.h>
#include <stdlib.h>

#define LEAKAGE_FRAMES 256 /* over which the echo's leakage is averaged */

/* One harmonic of the power in a slot. */
typedef struct {
    double complex beat;
    double offset_hz; /* of the subcarrier, above where the slot should put it */
} slot_reading;

typedef struct {
    struct {
        ent_link_agc agc;
        double complex mixed;
        double skirt;
    } harmonics[ENT_MAX_HARMONICS];
    /* The rest follows the first harmonic. */
    ent_holdover holdover;
    size_t absent_frames;
    double subcarrier_bins, offset_hz;
} link_input;

typedef struct {
    link_input *links;
    double own_bins; /* where the echo's subcarrier should be */
    slot_reading echo;
    ent_link_agc echo_agc; /* only for its level, to tell a gap */
    double xmod, leakage_frames;
} component_input;

struct ent_slot_mixer {
    const ent_node_config *config;
    const ent_waveform_info *info;
    double bin_hz;
    ent_detector *detector;
    nco_crcf nco;
    const ent_node_state *states;
    ent_mixer_output *out;
    component_input components[ENT_MAX_AIR_COMPONENTS];
    link_input links[]; /* by component, then neighbour */
};

double ent_subcarrier_offset_hz(const ent_node_config *config, const ent_waveform_info *info,
                                size_t component, double slot_hz, double clock_ppm)
{
    const double bin_hz = config->rate_hz / (double)(2 * config->block);
    const double from_middle = (double)component - (double)(config->components - 1) / 2;
    /* If subcarriers were evenly spaced, or spaced alike in two slots, intermodulation products
     * would land on them with a steady phase. */
    const double dither_bins = 0.7 * sin((double)(component * component) * (1 + slot_hz / bin_hz));
    const double bins = from_middle * (double)info->pitch_bins + dither_bins -
                        (double)(info->low_bins + info->high_bins) / 2;
    return (config->carrier_hz + (slot_hz + bins * bin_hz)) / (1 + clock_ppm * 1e-6) -
           config->lo_hz;
}

int ent_slot_mixer_create(ent_slot_mixer **out, const ent_node_config *config,
                          const ent_waveform_info *info)
{
    const size_t count = config->neighbour_count;
    ent_slot_mixer *m = *out =
        calloc(1, sizeof *m + config->components * count * sizeof(link_input));
    if (!m)
        return -ENOMEM;
    m->config = config;
    m->info = info;
    m->nco = nco_crcf_create(LIQUID_NCO);
    m->bin_hz = config->rate_hz / (double)(2 * config->block);
    for (size_t k = 0; k < config->components; k++) {
        link_input *links = m->components[k].links = m->links + k * count;
        for (size_t j = 0; j < count; j++) {
            for (size_t h = 0; h < config->harmonics.count; h++)
                ent_link_agc_init(&links[j].harmonics[h].agc,
                                  config->neighbours[j].weight * config->harmonics.weights[h],
                                  config->neighbours[j].level * info->levels[h]);
            links[j].holdover = (ent_holdover){.max_frames = config->hold_blocks,
                                               .echo_frames = config->settle_blocks * 3 / 4,
                                               .is_to_parent = j == config->parent};
        }
    }
    return ent_detector_create(&m->detector, config->block);
}

void ent_slot_mixer_destroy(ent_slot_mixer *m)
{
    if (!m)
        return;
    nco_crcf_destroy(m->nco);
    ent_detector_destroy(m->detector);
    free(m);
}

static double subcarrier_bins(const ent_slot_mixer *m, size_t k, double slot_hz)
{
    return ent_subcarrier_offset_hz(m->config, m->info, k, slot_hz, m->states[k].clock_ppm) /
           m->bin_hz;
}

/* The range covers the component's whole band, since only then do other pairs of tones cancel. */
static ent_bin_range range_of(const ent_slot_mixer *m, double subcarrier_bins, size_t harmonic)
{
    const long beat_bins = (long)(2 * harmonic + 1) * m->info->beat_bins;
    const long last = m->info->high_bins - beat_bins;
    return (ent_bin_range){lrint(subcarrier_bins) + (m->info->low_bins + last) / 2,
                           (last - m->info->low_bins) / 2 + ENT_SLOT_HALF_WIDTH_BINS, beat_bins};
}

static slot_reading read_slot(const ent_slot_mixer *m, double subcarrier_bins, size_t harmonic)
{
    const ent_bin_range r = range_of(m, subcarrier_bins, harmonic);
    const ent_beat sum = ent_detector_beat(m->detector, r.centre, r.half_width, r.beat_bins);
    const double power = ent_power(sum.beat);
    const double found_bins = power > 0 ? creal(sum.moment_bins * conj(sum.beat)) / power : 0;
    return (slot_reading){sum.beat, ((double)r.centre + found_bins - subcarrier_bins) * m->bin_hz};
}

void ent_slot_mixer_push(ent_slot_mixer *m, const float complex *rx, const ent_node_state *states,
                         ent_mixer_output *out)
{
    ent_detector_push(m->detector, rx);
    m->states = states;
    m->out = out;
    for (size_t k = 0; k < m->config->components; k++) {
        component_input *c = &m->components[k];
        c->own_bins = subcarrier_bins(m, k, m->config->slot_hz);
        c->echo = read_slot(m, c->own_bins, 0);
        out[k].echo_level = ent_magnitude(c->echo.beat);
    }
}

ent_q ent_q_from_echo(const ent_slot_mixer *m, size_t k)
{
    const component_input *c = &m->components[k];
    ent_q q = {0};
    if (ent_link_agc_is_gap(&c->echo_agc, m->out[k].echo_level))
        return q;
    for (size_t h = 0; h < m->config->harmonics.count; h++)
        q.at[h] =
            ent_cexpj(m->nco, -carg(h > 0 ? read_slot(m, c->own_bins, h).beat : c->echo.beat));
    return q;
}

ent_q ent_q_from_phase(const ent_slot_mixer *m, double phase_rad)
{
    ent_q q = {0};
    for (size_t h = 0; h < m->config->harmonics.count; h++)
        q.at[h] = ent_cexpj(m->nco, -(double)(2 * h + 1) * phase_rad);
    return q;
}

/* Without calibration a neighbour can be anywhere, so all of the band but the echo is summed. */
static double mix_whole_band(const ent_slot_mixer *m, long own_bin, double complex q)
{
    const long half_band = (long)m->config->block;
    const ent_beat others =
        ent_detector_beat(m->detector, own_bin + half_band,
                          half_band - ENT_SLOT_HALF_WIDTH_BINS - 1, m->info->beat_bins);
    return cimag(others.beat * q) / (m->config->nominal_link_gain * ENT_TWO_TONE_LEVEL);
}

/* Multiply each harmonic by q, take off the echo's leakage, and undo the path's delay. */
static void mix_link(ent_slot_mixer *m, size_t k, size_t j, const ent_q *q)
{
    const ent_node_config *config = m->config;
    link_input *link = &m->components[k].links[j];
    link->subcarrier_bins = subcarrier_bins(m, k, config->neighbours[j].slot_hz);
    const double delay_rad = config->neighbours[j].delay_s *
                             ent_phase_rate_rad_s(config, m->info, k, m->states[k].rate_rad_s);
    for (size_t h = 0; h < config->harmonics.count; h++) {
        const slot_reading slot = read_slot(m, link->subcarrier_bins, h);
        /* Higher harmonics are wide beats, with half of their cross-modulation off the slot. */
        const double xmod = m->components[k].xmod * (h == 0 ? 1 : 0.5);
        const double leakage = link->harmonics[h].skirt - xmod * link->harmonics[h].agc.level;
        link->harmonics[h].mixed =
            q->at[h] == 0 || m->out[k].links[j].is_muted
                ? 0
                : (slot.beat * q->at[h] - leakage) * ent_phasor((double)(2 * h + 1) * delay_rad);
        if (h == 0)
            link->offset_hz = slot.offset_hz;
    }
}

bool ent_mix_slots(ent_slot_mixer *m, size_t k, const ent_q *q)
{
    const ent_node_config *config = m->config;
    ent_mixer_output *out = &m->out[k];
    if (config->neighbour_count == 0) {
        out->coupling = mix_whole_band(m, lrint(m->components[k].own_bins), q->at[0]);
        return false;
    }
    /* The beats start to move as the loop closes, which must not be taken for a slip. */
    const bool may_hold =
        m->states[k].time_s * config->rate_hz > (double)(config->settle_blocks * config->block);
    for (size_t j = 0; j < config->neighbour_count; j++) {
        link_input *link = &m->components[k].links[j];
        double complex *beat = &link->harmonics->mixed;
        mix_link(m, k, j, q);
        out->links[j].is_silent = ent_link_agc_is_gap(&link->harmonics->agc, *beat);
        link->absent_frames =
            out->links[j].is_silent && q->at[0] != 0 ? link->absent_frames + 1 : 0;
        if (config->absence_blocks > 0 && link->absent_frames > config->absence_blocks)
            ent_holdover_release(&link->holdover);
        if (may_hold)
            *beat = ent_holdover_update(&link->holdover, *beat, &out->step_rad);
        out->links[j].beat = *beat;
        out->is_holding |= link->holdover.held_frames > 0;
        for (size_t h = 0; h < config->harmonics.count; h++) {
            if (h > 0 && link->holdover.held_frames > 0)
                link->harmonics[h].mixed = link->harmonics[h].agc.smooth;
            out->coupling += ent_link_agc_apply(&link->harmonics[h].agc, link->harmonics[h].mixed);
        }
    }
    return m->states[k].is_settled && q->at[0] != 0 && !out->is_holding;
}

double ent_slot_clock_error_ppm(const ent_slot_mixer *m, size_t k)
{
    const component_input *c = &m->components[k];
    ent_cfo_mean mean = {0};
    for (const link_input *link = c->links; link < c->links + m->config->neighbour_count; link++)
        if (ent_link_agc_hears(&link->harmonics->agc, link->harmonics->mixed))
            ent_cfo_add(&mean, link->offset_hz - c->echo.offset_hz, link->harmonics->agc.level);
    return ent_clock_error_ppm(&mean, m->bin_hz, m->config->carrier_hz);
}

void ent_slot_track_leakage(ent_slot_mixer *m, size_t k, const ent_q *q)
{
    const size_t harmonics = m->config->harmonics.count;
    const bool is_scalar = m->config->components == 1;
    component_input *c = &m->components[k];
    if (!(m->out[k].echo_level > 0))
        return;
    c->leakage_frames = fmin(c->leakage_frames + 1, LEAKAGE_FRAMES);
    /* With several components and harmonics, tones lie too close to measure cross-modulation, and
     * each is so weak that it causes little. */
    if (harmonics == 1 || is_scalar) {
        const double xmod =
            ent_measure_xmod(m->detector, m->info, harmonics, lrint(c->own_bins), c->echo.beat);
        c->xmod += (xmod - c->xmod) / c->leakage_frames;
    }
    for (link_input *link = c->links; link < c->links + m->config->neighbour_count; link++) {
        for (size_t h = 0; h < harmonics; h++) {
            const ent_bin_range range = range_of(m, link->subcarrier_bins, h);
            /* A scalar's slot has room to keep both bins of each product off its tones. */
            const long gap_bins = is_scalar ? range.beat_bins - m->info->beat_bins : 0;
            const double skirt = ent_measure_skirt(m->detector, range, gap_bins, q->at[h]);
            link->harmonics[h].skirt += (skirt - link->harmonics[h].skirt) / c->leakage_frames;
        }
    }
}

void ent_slot_track_levels(ent_slot_mixer *m, size_t k)
{
    component_input *c = &m->components[k];
    ent_link_agc_track(&c->echo_agc, m->out[k].echo_level);
    for (link_input *link = c->links; link < c->links + m->config->neighbour_count; link++)
        for (size_t h = 0; h < m->config->harmonics.count; h++)
            ent_link_agc_track(&link->harmonics[h].agc, link->harmonics[h].mixed);
}
