/* RX gains. While every radio sends at the level of a run, each sets its gain to bring the total
 * power that it receives to the working level. The receivers are then compressed alike. */
#include "calib/measure/probe.h"

#include <errno.h>

#define FRAMES 8
#define MAX_STEPS 8       /* a clipped receiver under-reads its excess, so it can take several */
#define SETTLED_DB 3.0    /* a step no larger than this is the last */
#define MAX_EXCESS_DB 6.0 /* over the working level */

enum { ENERGY };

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

static int set_gain(const ent_probes *all, size_t i, double gain_db)
{
    const ent_radio *radio = &ent_stream_radios(all->stream)->radios[i];
    return radio->ops->set_rx_gain(radio->priv, gain_db, &all->cal->radios[i].rx_gain_db);
}

static int search_gains(ent_probes *all)
{
    ent_calibration *cal = all->cal;
    int status = 0;
    for (size_t i = 0; i < all->count && status == 0; i++) {
        ent_probe_send(&all->probes[i], cal->radios[i].slot_hz, ENT_BEAT_BINS);
        all->probes[i].meter = meter_energy;
        status = set_gain(all, i, ENT_RADIO_DEFAULT_GAIN_DB);
    }
    bool is_settled = false;
    for (int step = 0; step < MAX_STEPS && status == 0 && !is_settled; step++) {
        status = ent_probes_listen(all, FRAMES);
        is_settled = true;
        for (size_t i = 0; i < all->count && status == 0; i++) {
            const double old_db = cal->radios[i].rx_gain_db;
            status = set_gain(all, i, old_db - excess_db(&all->probes[i]) - cal->backoff_db);
            is_settled &= fabs(cal->radios[i].rx_gain_db - old_db) <= SETTLED_DB;
        }
    }
    for (size_t i = 0; i < all->count && status == 0; i++) {
        if (excess_db(&all->probes[i]) > MAX_EXCESS_DB) {
            cal->faulty_radio = i;
            status = -ERANGE;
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
