
#include "calib/measure/probe.h"

#define FRAMES 32
#define FULL_SCALE 0.999F

enum { IN_SLOT, ELSEWHERE, CLIPPED };

static void meter_slot_power(ent_probe *p)
{
    const long half = (long)p->all->block;
    const double slot_bins = p->all->cal->radios->slot_hz / p->all->rate_hz * (double)(2 * half);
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
    ent_probe_send(p, all->cal->radios->slot_hz, ENT_BEAT_BINS);
    p->meter = meter_slot_power;
    const int status = ent_probes_listen(all, FRAMES);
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
