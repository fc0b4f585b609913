/* RX gains. With every radio sending at its run level, each sets its gain to put what it hears at
 * the working level. The receivers are then compressed alike. */
#include "calib/bench/stages.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>

#define MEASURE_BLOCKS 8
#define MAX_STEPS 8
#define MAX_EXCESS_DB 6.0

typedef struct {
    ent_tones *tones;
    double slot_hz;
    double energy, samples;
} meter;

typedef struct {
    const ent_radio_set *bench;
    meter *meters;
    ent_stream *stream;
    size_t settle_blocks;
} search;

static void meter_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const ent_radio_set *bench = ((search *)context)->bench;
    meter *m = &((search *)context)->meters[radio];
    for (size_t i = 0; i < bench->block; i++)
        m->energy += ent_power((double complex)rx[i]);
    m->samples += (double)bench->block;
    ent_send_beat(m->tones, bench, m->slot_hz, ENT_BEAT_BINS, 0, tx);
}

static double excess_db(const meter *m)
{
    return ent_power_to_db(fmax(m->energy, 1e-9) / m->samples / ent_square(ENT_RADIO_WORKING_RMS));
}

static int measure_levels(void *context)
{
    search *state = context;
    int status = ent_stream_run(state->stream, state->settle_blocks, meter_block, state);
    for (size_t i = 0; i < state->bench->count; i++)
        state->meters[i].energy = state->meters[i].samples = 0;
    if (status == 0)
        status = ent_stream_run(state->stream, MEASURE_BLOCKS, meter_block, state);
    return status < 0 ? status : ent_stream_confirm(state->stream);
}

/* Returns whether a gain changed by more than a last rounding step, or a negative errno. */
static int adjust_gains(ent_calibration *cal, search *state)
{
    const ent_radio_set *bench = state->bench;
    int status = ent_between_slips(state->stream, measure_levels, state);
    bool far_off = false;
    for (size_t i = 0; i < bench->count && status == 0; i++) {
        const double old_db = cal->radios[i].rx_gain_db;
        status = bench->radios[i].ops->set_rx_gain(
            bench->radios[i].priv, old_db - excess_db(&state->meters[i]) - cal->backoff_db,
            &cal->radios[i].rx_gain_db);
        far_off |= fabs(cal->radios[i].rx_gain_db - old_db) > 3;
    }
    return status < 0 ? status : far_off;
}

int ent_search_levels(ent_calibration *cal, ent_stream *stream)
{
    const ent_radio_set *bench = ent_stream_radios(stream);
    search state = {bench, calloc(bench->count, sizeof(meter)), stream, cal->settle_blocks};
    if (!state.meters)
        return -ENOMEM;
    int status = 0;
    for (size_t i = 0; i < bench->count && status == 0; i++) {
        state.meters[i].slot_hz = cal->radios[i].slot_hz;
        status = ent_tones_create(&state.meters[i].tones, bench->rate_hz);
        if (status == 0)
            status = bench->radios[i].ops->set_rx_gain(
                bench->radios[i].priv, ENT_RADIO_DEFAULT_GAIN_DB, &cal->radios[i].rx_gain_db);
    }
    /* A clipped receiver under-reads its excess, so it can take several steps. */
    bool searching = status == 0;
    for (int step = 0; step < MAX_STEPS && searching; step++) {
        const int far_off = adjust_gains(cal, &state);
        searching = far_off > 0;
        status = far_off < 0 ? far_off : 0;
    }
    for (size_t i = 0; i < bench->count; i++) {
        if (status == 0 && excess_db(&state.meters[i]) > MAX_EXCESS_DB) {
            cal->faulty_radio = i;
            status = -ERANGE;
        }
        ent_tones_destroy(state.meters[i].tones);
    }
    free(state.meters);
    return status;
}
