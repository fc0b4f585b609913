/* Runs the stages of calibration. In the last, the nodes themselves sound each link's level and
 * path delay: in their final slots, at the level of a run, and with the loop open.
 *
 * The two ends of a link see opposite phase differences but the same delay, so the sum of their
 * phases is due to the delay alone. A wide beat makes that sum larger, and so more precise, but
 * wraps sooner. So a coarse sounding with the run's own beat comes first. */
#include "calib/bench/open_loop.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define COARSE_FRAMES 32
#define FINE_FRAMES 256
#define MAX_NOTCH 1e3 /* the power ratio by which a slot may be weaker than the band's centre */
#define SLIPS_PER_HALVING 4
#define MAX_PHASE_NOISE_RAD 0.3 /* in a frame; link AGC cannot follow a noisier beat */

/* Sums over frames of a link's mixed beat z. */
typedef struct {
    double complex z, z_squared;
    double power;
} beat_sums;

typedef struct {
    beat_sums *links; /* for each neighbour */
    double echo_sum, frames, clock_ppm;
} radio_sums;

typedef struct {
    radio_sums *radios;
    beat_sums *links; /* of all the radios, one after another */
} sounding;

static void meter_links(ent_open_loop_nodes *o, size_t radio, const float complex *rx)
{
    (void)rx;
    radio_sums *sums = &((sounding *)o->context)->radios[radio];
    const ent_node *node = o->nodes[radio];
    for (size_t j = 0; j < ent_node_get_config(node)->neighbour_count; j++) {
        const double complex z = ent_node_link(node, 0, j);
        sums->links[j].z += z;
        sums->links[j].z_squared += z * z;
        sums->links[j].power += ent_power(z);
    }
    sums->echo_sum += ent_node_echo_level(node);
    sums->clock_ppm = ent_node_get_state(node)->clock_ppm;
    sums->frames++;
}

static int add_up_frames(ent_open_loop_nodes *o)
{
    const sounding *s = o->context;
    beat_sums *next = memset(s->links, 0, 2 * o->cal->link_count * sizeof *next);
    for (size_t i = 0; i < ent_stream_radios(o->stream)->count; i++) {
        s->radios[i] = (radio_sums){.links = next};
        next += ent_node_get_config(o->nodes[i])->neighbour_count;
    }
    /* On a stream that keeps slipping, a less certain result is better than none. */
    const size_t halvings = o->slips / SLIPS_PER_HALVING;
    const bool is_long = !o->skips_alignment && halvings < 3;
    return ent_open_loop_run(o, is_long ? (size_t)FINE_FRAMES >> halvings : COARSE_FRAMES,
                             meter_links);
}

/* Call for the usable links in order: each call advances both ends' sums to their next link. */
static void store_link(ent_calib_link *link, radio_sums *radios, double beat_rad_s)
{
    double complex round_trip = 1;
    double variance_rad2 = 0;
    for (int end = 0; end < 2; end++) {
        const double frames = radios[link->ends[end]].frames;
        const beat_sums *sums = radios[link->ends[end]].links++;
        const double complex mean = sums->z / frames;
        const double along = creal(sums->z_squared * conj(mean * mean)) / ent_power(mean);
        const double quadrature_power = fmax(0, sums->power - along) / (2 * frames);
        link->level[end] = cabs(mean);
        link->phase_noise_rad[end] = sqrt(quadrature_power / ent_power(mean));
        variance_rad2 += ENT_FRAME_OVERLAP * ent_square(link->phase_noise_rad[end]) / frames;
        round_trip *= mean;
    }
    /* The nodes have already compensated for the link's earlier delay_s. */
    link->delay_s -= carg(round_trip) / (2 * beat_rad_s);
    link->delay_uncertainty_s = sqrt(variance_rad2) / (2 * beat_rad_s);
}

static int sound_links(ent_calibration *cal, ent_stream *stream, bool is_fine)
{
    const ent_radio_set *set = ent_stream_radios(stream);
    const ent_node_config config = {.rate_hz = set->rate_hz,
                                    .block = set->block,
                                    .beat_bins = is_fine ? cal->sounding_beat_bins : ENT_BEAT_BINS,
                                    .nominal_link_gain = ENT_RADIO_NOMINAL_LINK_GAIN};
    sounding s = {calloc(set->count, sizeof *s.radios),
                  calloc(2 * cal->link_count + 1, sizeof *s.links)};
    ent_open_loop_nodes o = {cal, stream, config, .skips_alignment = !is_fine, .context = &s};
    const int status =
        s.radios && s.links ? ent_open_loop_measure(&o, add_up_frames, 0, 1) : -ENOMEM;
    const double beat_rad_s = ent_beat_rad_s(set->rate_hz, set->block, config.beat_bins);
    for (size_t k = 0; k < cal->link_count && status == 0; k++)
        if (cal->links[k].usable)
            store_link(&cal->links[k], s.radios, beat_rad_s);
    for (size_t i = 0; i < set->count && status == 0; i++) {
        cal->radios[i].clock_ppm = s.radios[i].clock_ppm;
        cal->radios[i].echo_level = s.radios[i].echo_sum / s.radios[i].frames;
    }
    free(s.radios);
    free(s.links);
    return status;
}

static int calibrate_links(ent_calibration *cal, ent_stream *stream)
{
    cal->stage = ENT_CALIB_LINKS;
    /* So far the levels are those near DC, and a slot may be in a notch. A node takes a beat far
     * under its level for a dropout, and would cancel a strong link's cross-modulation from it. */
    for (size_t arc = 0; arc < 2 * cal->link_count; arc++)
        cal->links[arc / 2].level[arc % 2] /= MAX_NOTCH;
    int status = sound_links(cal, stream, false);
    if (status == 0)
        status = sound_links(cal, stream, true);
    if (status < 0)
        return status;
    for (ent_calib_link *link = cal->links; link < cal->links + cal->link_count; link++)
        link->usable &= link->phase_noise_rad[0] < MAX_PHASE_NOISE_RAD &&
                        link->phase_noise_rad[1] < MAX_PHASE_NOISE_RAD;
    return ent_build_spanning_tree(cal, ent_stream_radios(stream)->count);
}

int ent_calibrate(ent_calibration *cal, ent_stream *stream)
{
    int status = ent_calibrate_levels(cal, stream);
    if (status == 0)
        status = ent_calibrate_clocks(cal, stream);
    if (status == 0)
        status = ent_calibrate_tx_compression(cal, stream);
    if (status == 0)
        status = calibrate_links(cal, stream);
    if (status == 0)
        cal->stage = ENT_CALIB_DONE;
    return status;
}
