#include "calib/bench/stages.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>

#define MAX_ATTEMPTS 60
#define MAX_MISSES 2 /* phase noise can cancel a burst against itself */

size_t ent_settle_blocks(const ent_radio_set *bench, double loop_delay_s)
{
    /* One radio's TX latency and another's RX latency add up to less than two loop delays. */
    return (size_t)ceil(2 * loop_delay_s * bench->rate_hz / (double)bench->block) + 2;
}

void ent_send_beat(ent_tones *tones, const ent_radio_set *bench, double centre_hz, long beat_bins,
                   double phase_rad, float complex *tx)
{
    const double beat_rad_s = ent_beat_rad_s(bench->rate_hz, bench->block, beat_bins);
    ent_tones_render(tones, centre_hz - beat_rad_s / ENT_TWO_PI / 2, phase_rad, beat_rad_s, tx,
                     bench->block);
}

int ent_between_slips(ent_stream *stream, int (*measure)(void *context), void *context)
{
    int status = -ECANCELED;
    ent_stream_stop_at_slips(stream, true);
    for (int attempt = 0; attempt < MAX_ATTEMPTS && status == -ECANCELED; attempt++)
        status = measure(context);
    ent_stream_stop_at_slips(stream, false);
    return status == -ECANCELED ? -EIO : status;
}

int ent_calibrate_delays(ent_calibration *cal, ent_stream *stream)
{
    cal->stage = ENT_CALIB_DELAYS;
    int status = -ETIMEDOUT;
    for (int misses = 0; misses <= MAX_MISSES && status == -ETIMEDOUT; misses++)
        status = ent_measure_delays(cal, stream);
    return status;
}

int ent_calibrate_levels(ent_calibration *cal, ent_stream *stream)
{
    const int status = ent_calibrate_delays(cal, stream);
    if (status < 0)
        return status;
    cal->stage = ENT_CALIB_LEVELS;
    return ent_search_levels(cal, stream);
}

/* A link whose beat has more phase noise than this in a frame cannot be levelled. */
#define MAX_PHASE_NOISE_RAD 0.3

static int drop_noisy_links(ent_calibration *cal, size_t radio_count)
{
    for (size_t k = 0; k < cal->link_count; k++) {
        ent_calib_link *link = &cal->links[k];
        link->usable = link->usable && link->phase_noise_rad[0] < MAX_PHASE_NOISE_RAD &&
                       link->phase_noise_rad[1] < MAX_PHASE_NOISE_RAD;
    }
    return ent_grow_tree(cal, radio_count);
}

int ent_calibrate(ent_calibration *cal, ent_stream *stream)
{
    int status = ent_calibrate_levels(cal, stream);
    if (status == 0) {
        cal->stage = ENT_CALIB_CLOCKS;
        status = cal->has_clocks ? ent_refresh_clocks(cal, stream) : 0;
    }
    if (status == 0 && !cal->has_clocks)
        status = ent_measure_clocks(cal, stream);
    if (status == 0) {
        cal->stage = ENT_CALIB_LINKS;
        status = ent_sound_links(cal, stream);
    }
    if (status == 0)
        status = drop_noisy_links(cal, ent_stream_radios(stream)->count);
    if (status == 0)
        cal->stage = ENT_CALIB_DONE;
    return status;
}

int ent_calibrated_node_create(ent_node **out, const ent_calibration *cal, size_t radio,
                               const double *weights, ent_node_config config)
{
    const ent_calib_radio *own = &cal->radios[radio];
    ent_neighbour *neighbours = malloc((cal->link_count + 1) * sizeof *neighbours);
    if (!neighbours)
        return -ENOMEM;
    config.neighbours = neighbours;
    config.neighbour_count = 0;
    config.parent = ENT_NO_NEIGHBOUR;
    for (size_t k = 0; k < cal->link_count; k++) {
        const ent_calib_link *link = &cal->links[k];
        const int end = ent_link_end(link, radio);
        if (end < 0 || !link->usable)
            continue;
        if (k == own->parent_link)
            config.parent = config.neighbour_count;
        neighbours[config.neighbour_count++] = (ent_neighbour){
            .slot_hz = cal->radios[link->ends[1 - end]].slot_hz,
            .weight = weights ? weights[k] : 1,
            .level = link->level[end],
            .delay_s = link->delay_s,
        };
    }
    config.carrier_hz = cal->carrier_hz;
    config.lo_hz = own->lo_hz;
    config.clock_ppm = own->clock_ppm;
    config.slot_hz = own->slot_hz;
    config.loop_delay_s = own->loop_delay_s;
    config.settle_blocks = cal->settle_blocks;
    const int status = ent_node_create(out, &config);
    free(neighbours);
    return status;
}
