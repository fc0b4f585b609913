/* Received levels. While every radio sends at the level of a run, each sets its RX gain to bring
 * its total power to the working level, so all are compressed alike. Last comes the echo's SNR. */
#include "calib/measure/probe.h"

#include <errno.h>

#define GAIN_FRAMES 8
#define ECHO_FRAMES 32
#define FULL_SCALE 0.999F
#define MAX_STEPS 8       /* a clipped receiver under-reads its excess, so it can take several */
#define SETTLED_DB 3.0    /* a step no larger than this is the last */
#define MAX_EXCESS_DB 6.0 /* over the working level */

enum { ENERGY };                      /* the totals of meter_energy */
enum { IN_SLOT, ELSEWHERE, CLIPPED }; /* and of meter_slot_power */

static void meter_energy(ent_probe *p)
{
    for (size_t i = 0; i < p->all->block; i++)
        p->sums.totals[ENERGY] += ent_power((double complex)p->rx[i]);
}

static double excess_db(const ent_probe *p)
{
    const double samples = p->sums.frames * (double)p->all->block;
    const double power = fmax(p->sums.totals[ENERGY], 1e-9) / samples;
    return ent_power_to_db(power / ent_square(ENT_RADIO_WORKING_RMS));
}

static int set_gain(const ent_probe *p, double gain_db)
{
    return p->hardware->ops->set_rx_gain(p->hardware->priv, gain_db, &p->record->rx_gain_db);
}

static int search_gains(ent_probes *all)
{
    all->skips_fft = true;
    int status = 0;
    for (ent_probe *p = all->probes; p < all->probes + all->count && status == 0; p++) {
        ent_probe_send(p, p->record->slot_hz, ENT_BEAT_BINS);
        p->meter = meter_energy;
        status = set_gain(p, ENT_RADIO_DEFAULT_GAIN_DB);
    }
    bool is_settled = false;
    for (int step = 0; step < MAX_STEPS && status == 0 && !is_settled; step++) {
        status = ent_probes_listen(all, GAIN_FRAMES);
        is_settled = true;
        for (ent_probe *p = all->probes; p < all->probes + all->count && status == 0; p++) {
            const double old_db = p->record->rx_gain_db;
            status = set_gain(p, old_db - excess_db(p) - all->cal->backoff_db);
            is_settled &= fabs(p->record->rx_gain_db - old_db) <= SETTLED_DB;
        }
    }
    for (size_t i = 0; i < all->count && status == 0; i++) {
        if (excess_db(&all->probes[i]) > MAX_EXCESS_DB) {
            all->cal->faulty_radio = i;
            return -ERANGE;
        }
    }
    return status;
}

int ent_calibrate_levels(ent_calibration *cal, ent_stream *stream)
{
    const int status = ent_calibrate_delays(cal, stream);
    if (status < 0)
        return status;
    cal->stage = ENT_CALIB_LEVELS;
    return ent_with_probes(cal, stream, search_gains, NULL);
}

static void meter_slot_power(ent_probe *p)
{
    const long half = (long)p->all->block;
    const double slot_bins = p->record->slot_hz / p->all->rate_hz * (double)(2 * half);
    for (long k = -half; k < half; k++) {
        if (fabs((double)k - slot_bins) < ENT_SLOT_HALF_WIDTH_BINS + ENT_BEAT_BINS)
            p->sums.totals[IN_SLOT] += ent_detector_power(p->detector, k);
        else if (k < -ENT_DC_HALF_WIDTH_BINS || k > ENT_DC_HALF_WIDTH_BINS)
            p->sums.totals[ELSEWHERE] += ent_detector_power(p->detector, k);
    }
    for (const float complex *x = p->rx; x < p->rx + half; x++)
        p->sums.totals[CLIPPED] += fmaxf(fabsf(crealf(*x)), fabsf(cimagf(*x))) > FULL_SCALE;
}

static int listen_to_echo(ent_probes *all)
{
    ent_probe *p = all->probes;
    ent_probe_send(p, p->record->slot_hz, ENT_BEAT_BINS);
    p->meter = meter_slot_power;
    const int status = ent_probes_listen(all, ECHO_FRAMES);
    const double *totals = p->sums.totals;
    if (status == 0)
        *(ent_echo *)all->context =
            (ent_echo){ent_power_to_db(totals[IN_SLOT] / p->sums.frames),
                       ent_power_to_db(totals[IN_SLOT] / totals[ELSEWHERE]),
                       totals[CLIPPED] / (p->sums.frames * (double)all->block)};
    return status;
}

int ent_measure_echo(ent_echo *echo, ent_stream *stream, double slot_hz, size_t settle_blocks)
{
    ent_calib_radio radio = {.slot_hz = slot_hz};
    ent_calibration cal = {.radios = &radio, .settle_blocks = settle_blocks};
    return ent_with_probes(&cal, stream, listen_to_echo, echo);
}
