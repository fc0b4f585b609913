/* Link levels and path delays, sounded by the nodes themselves: in their final slots, all at run
 * level, phases aligned and the loop open.
 *
 * The two ends of a link see opposite phase differences but the same delay, so the sum of what they
 * see is the delay alone. A beat several times wider than the run's makes that phase as many times
 * larger, and wrap sooner: so the run's own beat first finds the delay roughly. */
#include "calib/bench/stages.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>

#define ROUGH_FRAMES 32
#define FINE_FRAMES 256
#define DEEPEST_NOTCH 1e3
#define ATTEMPTS_PER_HALVING 4

/* Sums over frames of a link's mixed beat z. */
typedef struct {
    double complex z, z_squared;
    double power;
} beat_sums;

typedef struct {
    ent_node *node;
    beat_sums *sums; /* for each neighbour */
    size_t neighbour_count, next_neighbour;
    double echo_sum, frames;
} sounder;

typedef struct {
    ent_calibration *cal;
    ent_stream *stream;
    bool is_fine;
    size_t attempts;
    sounder *sounders;
    bool measuring;
} sounding;

static void sound_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const sounding *state = context;
    sounder *s = &state->sounders[radio];
    ent_node_step(s->node, rx, tx);
    if (!state->measuring)
        return;
    for (size_t j = 0; j < s->neighbour_count; j++) {
        const double complex z = ent_node_link(s->node, 0, j);
        s->sums[j].z += z;
        s->sums[j].z_squared += z * z;
        s->sums[j].power += ent_power(z);
    }
    s->echo_sum += ent_node_echo_level(s->node);
    s->frames++;
}

static int sounder_init(sounder *s, const ent_calibration *cal, const ent_radio_set *bench,
                        size_t radio, long beat_bins, bool aligned)
{
    for (size_t k = 0; k < cal->link_count; k++)
        s->neighbour_count += cal->links[k].usable && ent_link_end(&cal->links[k], radio) >= 0;
    s->sums = calloc(s->neighbour_count + 1, sizeof *s->sums);
    if (!s->sums)
        return -ENOMEM;
    const ent_node_config config = {.rate_hz = bench->rate_hz,
                                    .block = bench->block,
                                    .beat_bins = beat_bins,
                                    .align_rounds = aligned ? ent_align_rounds(cal) : 0,
                                    .nominal_link_gain = ENT_RADIO_NOMINAL_LINK_GAIN};
    return ent_calibrated_node_create(&s->node, cal, radio, NULL, config);
}

static void store_link(ent_calib_link *link, sounder *sounders, double beat_rad_s)
{
    double complex round_trip = 1;
    double variance_rad2 = 0;
    for (int end = 0; end < 2; end++) {
        sounder *s = &sounders[link->ends[end]];
        const beat_sums *sums = &s->sums[s->next_neighbour++];
        const double complex mean = sums->z / s->frames;
        const double along = creal(sums->z_squared * conj(mean * mean)) / ent_power(mean);
        const double across = fmax(0, sums->power - along) / (2 * s->frames);
        link->level[end] = cabs(mean);
        link->phase_noise_rad[end] = sqrt(across / ent_power(mean));
        variance_rad2 += ENT_FRAME_OVERLAP * ent_square(link->phase_noise_rad[end]) / s->frames;
        round_trip *= mean;
    }
    /* The nodes have already taken off the delay that the link came with. */
    link->delay_s -= carg(round_trip) / (2 * beat_rad_s);
    link->delay_uncertainty_s = sqrt(variance_rad2) / (2 * beat_rad_s);
}

static void store(ent_calibration *cal, const ent_radio_set *bench, sounder *sounders,
                  long beat_bins)
{
    const double beat_rad_s = ent_beat_rad_s(bench->rate_hz, bench->block, beat_bins);
    for (size_t k = 0; k < cal->link_count; k++)
        if (cal->links[k].usable)
            store_link(&cal->links[k], sounders, beat_rad_s);
    for (size_t i = 0; i < bench->count; i++) {
        cal->radios[i].clock_ppm = ent_node_get_state(sounders[i].node)->clock_ppm;
        cal->radios[i].echo_level = sounders[i].echo_sum / sounders[i].frames;
    }
}

static int sound(void *context)
{
    sounding state = *(sounding *)context;
    ent_calibration *cal = state.cal;
    /* On a stream that keeps slipping, a less certain result is better than none. */
    const size_t halvings = ((sounding *)context)->attempts++ / ATTEMPTS_PER_HALVING;
    const size_t frames =
        state.is_fine && halvings < 3 ? (size_t)FINE_FRAMES >> halvings : ROUGH_FRAMES;
    ent_stream *stream = state.stream;
    const bool is_fine = state.is_fine;
    const long beat_bins = is_fine ? cal->sounding_beat_bins : ENT_BEAT_BINS;
    const ent_radio_set *bench = ent_stream_radios(stream);
    state.sounders = calloc(bench->count, sizeof(sounder));
    ent_node **nodes = calloc(bench->count, sizeof(ent_node *));
    int status = state.sounders && nodes ? 0 : -ENOMEM;
    for (size_t i = 0; i < bench->count && status == 0; i++) {
        status = sounder_init(&state.sounders[i], cal, bench, i, beat_bins, is_fine);
        nodes[i] = state.sounders[i].node;
    }
    if (status == 0)
        status = ent_align(cal, nodes, stream, sound_block, &state);
    free(nodes);
    state.measuring = true;
    if (status == 0)
        status = ent_stream_run(stream, frames, sound_block, &state);
    if (status == 0)
        status = ent_stream_confirm(stream);
    if (status == 0)
        store(cal, bench, state.sounders, beat_bins);
    for (size_t i = 0; state.sounders && i < bench->count; i++) {
        ent_node_destroy(state.sounders[i].node);
        free(state.sounders[i].sums);
    }
    free(state.sounders);
    return status;
}

int ent_sound_links(ent_calibration *cal, ent_stream *stream)
{
    /* So far the levels are those near DC, and a slot may be in a notch. A node would take a beat
     * far under its level for a gap, and keep taking a strong link's print off it. */
    for (size_t arc = 0; arc < 2 * cal->link_count; arc++)
        cal->links[arc / 2].level[arc % 2] /= DEEPEST_NOTCH;
    sounding state = {.cal = cal, .stream = stream};
    const int status = ent_between_slips(stream, sound, &state);
    state.is_fine = true;
    state.attempts = 0;
    return status < 0 ? status : ent_between_slips(stream, sound, &state);
}
