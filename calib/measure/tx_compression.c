/* A transmitter's compression. It distorts the echo as the receiver's does, but cross-modulates no
 * neighbour, so a node has to tell the two apart. The receiver's part falls with the RX gain and
 * the transmitter's does not, so the echo is measured at two gains. */
#include "calib/measure/probe.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define FRAMES 16
#define GAIN_STEP_DB 10.0
#define MIN_LEVEL_RATIO 2.0 /* of the echo at the two gains, which a gain at its limit lacks */
#define MAX_COMPRESSION 0.3
#define TONE_POWER (ENT_TX_RMS * ENT_TX_RMS / 2)

enum { LEVEL, RATIO }; /* the tallies */

double ent_harmonic_ratio(double complex first, double complex second)
{
    return -creal(second * conj(first * first)) / pow(cabs(first), 3);
}

double ent_tx_harmonic_ratio(double tx_compression)
{
    const double product = tx_compression * TONE_POWER;
    return 2 * product / (1 - 5 * product);
}

static void meter_harmonic(ent_probe *p)
{
    const long centre = lrint(ent_slot_bins(p, p->radio));
    double complex beats[2];
    for (long k = 0; k < 2; k++) {
        const long beat_bins = (k + 1) * ENT_BEAT_BINS;
        beats[k] = ent_detector_beat(p->detector, centre - beat_bins / 2,
                                     ENT_SLOT_HALF_WIDTH_BINS + k * ENT_BEAT_BINS / 2, beat_bins)
                       .beat;
    }
    ent_tally_add(&p->sums.tallies[LEVEL], cabs(beats[0]));
    ent_tally_add(&p->sums.tallies[RATIO], ent_harmonic_ratio(beats[0], beats[1]));
}

/* A value that hardly stands out of its noise is shrunk towards none. */
static void find_compression(ent_calib_radio *radio, const ent_tally *high, const ent_tally *low)
{
    if (!(high[LEVEL].mean > MIN_LEVEL_RATIO * low[LEVEL].mean))
        return;
    const ent_measured ratios[] = {ent_tally_mean(&high[RATIO], ENT_FRAME_OVERLAP),
                                   ent_tally_mean(&low[RATIO], ENT_FRAME_OVERLAP)};
    const double lever = low[LEVEL].mean / (high[LEVEL].mean - low[LEVEL].mean);
    const double ratio = ratios[1].value - lever * (ratios[0].value - ratios[1].value);
    const double noise = hypot((1 + lever) * ratios[1].uncertainty, lever * ratios[0].uncertainty);
    const double shrunk = ratio * ratio * ratio / (ratio * ratio + 4 * noise * noise);
    if (isnan(shrunk))
        return;
    radio->tx_compression =
        ent_clamp(shrunk / (2 + 5 * shrunk) / TONE_POWER, -MAX_COMPRESSION, MAX_COMPRESSION);
    radio->tx_compression_uncertainty = noise / 2 / TONE_POWER;
}

static int step_gains(const ent_probes *all, double step_db)
{
    int status = 0;
    for (const ent_probe *p = all->probes; p < all->probes + all->count && status == 0; p++) {
        double got_db;
        status = p->hardware->ops->set_rx_gain(p->hardware->priv, p->record->rx_gain_db + step_db,
                                               &got_db);
    }
    return status;
}

static int measure(ent_probes *all)
{
    ent_tally(*low)[2] = all->context;
    for (ent_probe *p = all->probes; p < all->probes + all->count; p++) {
        ent_probe_send(p, ent_slot_bins(p, p->radio) * all->bin_hz, ENT_BEAT_BINS);
        p->meter = meter_harmonic;
    }
    int status = step_gains(all, -GAIN_STEP_DB);
    if (status == 0)
        status = ent_probes_listen(all, FRAMES);
    for (size_t i = 0; i < all->count; i++)
        memcpy(low[i], all->probes[i].sums.tallies, sizeof low[i]);
    if (status == 0)
        status = step_gains(all, 0);
    if (status == 0)
        status = ent_probes_listen(all, FRAMES);
    for (size_t i = 0; i < all->count && status == 0; i++)
        find_compression(&all->cal->radios[i], all->probes[i].sums.tallies, low[i]);
    return status;
}

int ent_calibrate_tx_compression(ent_calibration *cal, ent_stream *stream)
{
    ent_tally(*low)[2] = calloc(ent_stream_radios(stream)->count, sizeof *low);
    const int status = low ? ent_with_probes(cal, stream, measure, low) : -ENOMEM;
    free(low);
    return status;
}
