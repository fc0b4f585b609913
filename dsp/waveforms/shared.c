/* The waveform of the shared band: a pilot and a tone for each oscillator, on a carrier that hops.
 *
 *     p = c(t) (pilot + tone * sum over m of exp(j phase_m))      phase_m = beat_m t + theta_m
 *     q = exp(-j phase_m), from the echo, applied to beat m of all the band but the echo
 *
 * c(t) has a modulus of 1, so |p|^2 knows nothing of it. The beats of all neighbours add up in
 * |rx|^2, wherever their carriers are, and the terms between two neighbours average out. */
#include "dsp/waveforms/shared.h"

#include "dsp/maths.h"
#include "dsp/nominal.h"

#include <errno.h>

/* Most of the noise near the echo is its phase noise, so this much is blanked on either side. */
#define BLANKED_BINS 30
#define IMAGE_BINS 3 /* and of its IQ image, and of DC */
/* Any two of the beats are this far apart, or a multiple of it. A Hann window leaves nothing of a
 * beat three bins away. */
#define BEAT_STEP_BINS 3
/* A frame's echo is steady if it is within this share of what the frame before predicts. */
#define STEADY_ERROR 0.25
#define LONE_SPREAD                                                                                \
    0.47 /* the sum of squares of one beat's terms under a Hann window, on average */

/* By the number of components. No difference of two beats is within two bins of a beat. */
static const long beats_bins[][ENT_MAX_BEATS] = {
    {7, 10}, {12, 15, 18, 21}, {18, 21, 24, 27, 30, 33}};
/* Compression mixes three beats onto a fourth. With these added, such products rotate and average
 * out, even if all readings are in the middle of the range. */
static const double detunings_rad_s[ENT_MAX_BEATS] = {7, -9, 30, -17, -41, 36};

long ent_shared_span_bins(size_t beats)
{
    return beats_bins[beats / 2 - 1][beats - 1];
}

double ent_shared_beat_rad_s(const ent_shared_waveform_state *w, size_t beat)
{
    return ent_beat_rad_s(w->config->rate_hz, w->config->block, w->beat_bins[beat]) +
           detunings_rad_s[beat];
}

/* The phase that a beat has gathered, without theta, at the start of a block. */
static double beat_phase_rad(const ent_shared_waveform_state *w, size_t beat, uint64_t block)
{
    const double time_s = (double)(block * w->config->block) / w->config->rate_hz;
    return ENT_PI * (double)(block * (uint64_t)w->beat_bins[beat] % 2) +
           detunings_rad_s[beat] * time_s;
}

static void hop(ent_shared_waveform_state *w)
{
    const double bin_hz = w->config->rate_hz / (double)(2 * w->config->block);
    const bool has_gap = ++w->hops_since_gap >= w->hops_between_gaps;
    w->hops_since_gap *= !has_gap;
    *ent_hop_numbered(&w->track, w->track.sent++) =
        (ent_hop){ent_next_hop_bin(&w->hopping, lrint(w->centre_hz / bin_hz)), w->power,
                  w->sent_blocks, has_gap};
    w->next_hop_block = w->sent_blocks + ent_next_dwell_blocks(&w->hopping);
}

static void generate(void *self, const ent_node_state *states, float complex *tx)
{
    ent_shared_waveform_state *w = self;
    const ent_node_config *config = w->config;
    if (w->sent_blocks >= w->next_hop_block && (w->power > 0 || w->track.sent > 0))
        hop(w);
    const uint64_t block = w->sent_blocks++;
    const ent_hop *now = ent_hop_numbered(&w->track, w->track.sent - 1);
    if (w->track.sent == 0 || (now->has_gap && block < now->first_block + ENT_GAP_BLOCKS))
        return;
    const double pilot_rad_s = ent_beat_rad_s(config->rate_hz, config->block, now->bin);
    ent_tones_add_one(w->tones, sqrt(now->power) * w->pilot, w->pilot_rad, pilot_rad_s, tx,
                      config->block);
    for (size_t m = 0; m < w->beats; m++)
        ent_tones_add_one(w->tones, sqrt(now->power) * w->tone,
                          w->pilot_rad + beat_phase_rad(w, m, block) + states[m].phase_rad,
                          pilot_rad_s + ent_shared_beat_rad_s(w, m) + states[m].rate_rad_s, tx,
                          config->block);
    w->pilot_rad = now->bin % 2 ? ENT_PI - w->pilot_rad : w->pilot_rad;
}

static void blank(const ent_shared_waveform_state *w, const ent_hop *own)
{
    const long span = ent_shared_span_bins(w->beats);
    ent_detector_blank(w->detector, own->bin - BLANKED_BINS, own->bin + span + BLANKED_BINS);
    ent_detector_blank(w->detector, -own->bin - span - IMAGE_BINS, -own->bin + IMAGE_BINS);
}

static double complex band_beat(const ent_shared_waveform_state *w, long beat_bins)
{
    return ent_detector_band_beat(w->detector, w->band_bins, beat_bins) /
           (ENT_RADIO_NOMINAL_LINK_GAIN * w->pilot * w->tone);
}

/* Without the echo there is no skirt of its phase noise, which has the node's own beats. */
static void read_gap(ent_shared_waveform_state *w)
{
    const long span = ent_shared_span_bins(w->beats);
    w->gap = (ent_gap_reading){0};
    for (size_t m = 0; m < w->beats; m++) {
        w->gap.level += ent_magnitude(band_beat(w, w->beat_bins[m])) / (double)w->beats;
        w->gap.noise += ent_magnitude(band_beat(w, 2 * span + BEAT_STEP_BINS * (long)(m + 1))) /
                        (double)w->beats;
    }
    for (long k = -w->band_bins; k < w->band_bins; k++)
        w->gap.spread += ent_detector_power(w->detector, k) *
                         ent_detector_power(w->detector, k + w->beat_bins[0]);
    w->gap.spread /= LONE_SPREAD * ent_square(ENT_RADIO_NOMINAL_LINK_GAIN * w->pilot * w->tone);
}

/* Of the frames around a gap, the one with the least echo lies wholly within it. */
static void look_for_gap(ent_shared_waveform_state *w, const double strengths[2],
                         const ent_hop *const around[2])
{
    const double strength = strengths[0] + strengths[1] + 1e-300;
    if (w->quietest > 0 && strength >= w->quietest)
        return;
    w->quietest = strength;
    blank(w, around[0]);
    blank(w, around[1]);
    read_gap(w);
}

/* The hops before and after a gap that the echo may now be in. Returns false if there is none. */
static bool find_gap(ent_shared_waveform_state *w, const ent_hop *around[2])
{
    ent_echo_track *t = &w->track;
    for (uint64_t number = t->heard + (t->heard == 0); number <= t->heard + 1 && number < t->sent;
         number++) {
        around[0] = ent_hop_numbered(t, number - 1);
        around[1] = ent_hop_numbered(t, number);
        const double since = (double)(w->frames - around[1]->first_block) - t->delay_blocks;
        if (t->is_following && around[1]->has_gap && since > -1 && since < ENT_GAP_BLOCKS + 1)
            return true;
    }
    return false;
}

static void read_echo(ent_shared_waveform_state *w, const ent_node_state *states, double complex *q)
{
    ent_shared_frame *f = &w->newest;
    ent_find_echo(&w->track, w->detector, w->beat_bins, w->frames);
    f->hop = ent_hop_numbered(&w->track, w->track.heard);
    f->is_steady = f->hop == w->frame.hop;
    const double block_s = (double)w->config->block / w->config->rate_hz;
    for (size_t m = 0; m < w->beats; m++) {
        const double complex beat =
            ent_detector_beat(w->detector, f->hop->bin, 2, w->beat_bins[m]).beat;
        q[m] = conj(beat) / (ent_magnitude(beat) + 1e-300);
        f->echo[m] = beat * ent_phasor(-beat_phase_rad(w, m, w->frames)) / f->hop->power;
        const double complex predicted =
            w->frame.echo[m] * ent_phasor(states[m].rate_rad_s * block_s);
        f->is_steady &= m > 1 || ent_power(f->echo[m] - predicted) <
                                     ent_square(STEADY_ERROR) * ent_power(predicted);
    }
    ent_note_steadiness(&w->track, f->is_steady);
}

static void read_frame(ent_shared_waveform_state *w, const ent_node_state *states)
{
    double complex q[ENT_MAX_BEATS];
    read_echo(w, states, q);
    const ent_hop *around[2];
    const bool is_near_gap = find_gap(w, around);
    double strengths[2] = {0};
    for (size_t k = 0; k < 2 && is_near_gap; k++)
        strengths[k] = ent_echo_strength(w->detector, around[k], w->beat_bins);
    ent_shared_frame *f = &w->newest;
    ent_detector_blank(w->detector, -IMAGE_BINS, IMAGE_BINS);
    blank(w, f->hop);
    if (f->is_steady) {
        const double complex between = band_beat(w, BEAT_STEP_BINS) * w->pilot / w->tone;
        for (size_t m = 0; m < w->beats; m++)
            f->heard[m] = band_beat(w, w->beat_bins[m]) * q[m];
        for (size_t k = 0; k < w->beats / 2; k++)
            f->doubled[k] = between * q[2 * k + 1] * conj(q[2 * k]);
    }
    if (is_near_gap && !f->is_steady)
        look_for_gap(w, strengths, around);
    w->has_gap_reading = !is_near_gap && w->quietest > 0;
    w->quietest *= is_near_gap;
}

static void mix(void *self, const float complex *rx, const ent_node_state *states,
                ent_mixer_output *out)
{
    ent_shared_waveform_state *w = self;
    w->frame = w->newest;
    if (w->track.sent > 0) {
        ent_detector_push(w->detector, rx);
        read_frame(w, states);
    }
    w->frames++;
    w->is_valid = w->frame.is_steady && w->newest.is_steady && w->track.is_following;
    for (size_t m = 0; m < w->beats; m++) {
        out[m].is_holding = !w->is_valid;
        out[m].coupling = w->is_valid ? w->frame.hop->power * cimag(w->frame.heard[m]) : 0;
    }
}

/* The beats are strongest, for a given power, with half of it in the pilot. */
static int init(void *self, const ent_node_config *config, const ent_waveform_info *info)
{
    (void)info;
    const size_t beats = config->components;
    const double bin_hz = config->rate_hz / (double)(2 * config->block);
    const double half_width_hz = ent_hop_half_width_hz(config->rate_hz, config->carrier_hz);
    if (beats % 2 != 0 || beats > ENT_MAX_BEATS ||
        half_width_hz / bin_hz < 2 * (double)ent_shared_span_bins(beats))
        return -EINVAL;
    ent_shared_waveform_state *w = self;
    const double root = sqrt((double)beats);
    const double tone = fmin(ENT_TX_RMS / sqrt(2) / root, ENT_TX_PEAK / (root + (double)beats));
    const long span = ent_shared_span_bins(beats);
    *w = (ent_shared_waveform_state){
        .config = config,
        .beats = beats,
        .beat_bins = beats_bins[beats / 2 - 1],
        .pilot = root * tone,
        .tone = tone,
        .band_bins =
            lrint((half_width_hz + ent_max_offset_hz(config->carrier_hz)) / bin_hz) + span / 2 + 3};
    ent_hopping_init(&w->hopping, config->hop_seed, lrint(half_width_hz / bin_hz), span);
    const int status = ent_tones_create(&w->tones, config->rate_hz);
    return status < 0 ? status : ent_detector_create(&w->detector, config->block);
}

static void release(void *self)
{
    ent_shared_waveform_state *w = self;
    ent_tones_destroy(w->tones);
    ent_detector_destroy(w->detector);
}

const ent_waveform_ops ent_shared_waveform = {
    .size = sizeof(ent_shared_waveform_state),
    .init = init,
    .release = release,
    .generate = generate,
    .mix = mix,
};
