#include "calib/measure/echo.h"

#include "calib/bench/stages.h"
#include "dsp/detector.h"
#include "dsp/maths.h"

#define FRAMES 32
#define FULL_SCALE 0.999F
#define DC_REACH_BINS 2

typedef struct {
    ent_stream *stream;
    double slot_hz;
    size_t settle_blocks;
    ent_tones *tones;
    ent_detector *detector;
    struct {
        double own, rest, clipped, frames;
    } sums;
} gauge;

static void gauge_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    (void)radio;
    gauge *g = context;
    const ent_radio_set *bench = ent_stream_radios(g->stream);
    ent_send_beat(g->tones, bench, g->slot_hz, ENT_BEAT_BINS, 0, tx);
    ent_detector_push(g->detector, rx);
    const long half = (long)bench->block;
    const double slot_bins = g->slot_hz / bench->rate_hz * (double)(2 * half);
    for (long k = -half; k < half; k++) {
        if (fabs((double)k - slot_bins) < ENT_SLOT_HALF_WIDTH_BINS + ENT_BEAT_BINS)
            g->sums.own += ent_detector_power(g->detector, k);
        else if (k < -DC_REACH_BINS || k > DC_REACH_BINS)
            g->sums.rest += ent_detector_power(g->detector, k);
    }
    for (size_t i = 0; i < bench->block; i++)
        g->sums.clipped += fmaxf(fabsf(crealf(rx[i])), fabsf(cimagf(rx[i]))) > FULL_SCALE;
    g->sums.frames++;
}

static int listen_to_echo(void *context)
{
    gauge *g = context;
    int status = ent_stream_run(g->stream, g->settle_blocks, gauge_block, g);
    g->sums.own = g->sums.rest = g->sums.clipped = g->sums.frames = 0;
    if (status == 0)
        status = ent_stream_run(g->stream, FRAMES, gauge_block, g);
    return status < 0 ? status : ent_stream_confirm(g->stream);
}

int ent_measure_echo(ent_echo *echo, ent_stream *stream, double slot_hz, size_t settle_blocks)
{
    const ent_radio_set *bench = ent_stream_radios(stream);
    gauge g = {.stream = stream, .slot_hz = slot_hz, .settle_blocks = settle_blocks};
    int status = ent_tones_create(&g.tones, bench->rate_hz);
    if (status == 0)
        status = ent_detector_create(&g.detector, bench->block);
    if (status == 0)
        status = ent_between_slips(stream, listen_to_echo, &g);
    if (status == 0)
        *echo = (ent_echo){ent_power_to_db(g.sums.own / g.sums.frames),
                           ent_power_to_db(g.sums.own / g.sums.rest),
                           g.sums.clipped / (g.sums.frames * (double)bench->block)};
    ent_tones_destroy(g.tones);
    ent_detector_destroy(g.detector);
    return status;
}
