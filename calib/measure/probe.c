#include "calib/measure/probe.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* The last ticks of settling, which bring each detector the older block of its first frame. */
#define FILL_TICKS 3

typedef struct {
    ent_probes *all;
    size_t frames;
    enum { SETTLING, FILLING, METERING } phase;
} listening;

int ent_with_probes(ent_calibration *cal, ent_stream *stream, int (*measure)(ent_probes *all),
                    void *context)
{
    const ent_radio_set *set = ent_stream_radios(stream);
    ent_probes all = {cal, stream, context, set->count, set->block, .rate_hz = set->rate_hz};
    all.bin_hz = set->rate_hz / (double)(2 * set->block);
    all.settle_blocks = cal->settle_blocks;
    all.probes = calloc(all.count, sizeof *all.probes);
    if (!all.probes)
        return -ENOMEM;
    int status = 0;
    for (size_t i = 0; i < all.count && status == 0; i++) {
        ent_probe *p = &all.probes[i];
        *p = (ent_probe){&all,
                         i,
                         &set->radios[i],
                         &cal->radios[i],
                         .background = calloc(2 * all.block, sizeof *p->background),
                         .power = calloc(2 * all.block, sizeof *p->power)};
        all.last_slot = p->record->slot > all.last_slot ? p->record->slot : all.last_slot;
        status = p->background && p->power ? ent_tones_create(&p->tones, all.rate_hz) : -ENOMEM;
        if (status == 0)
            status = ent_detector_create(&p->detector, all.block);
    }
    if (status == 0)
        status = measure(&all);
    for (ent_probe *p = all.probes; p < all.probes + all.count; p++) {
        ent_tones_destroy(p->tones);
        ent_detector_destroy(p->detector);
        ent_acquire_destroy(p->acquire);
        free(p->background);
        free(p->power);
    }
    free(all.probes);
    return status;
}

static void step_probe(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const listening *l = context;
    ent_probe *p = &l->all->probes[radio];
    p->rx = rx;
    if (p->meter && l->phase != SETTLING && !l->all->skips_fft)
        ent_detector_push(p->detector, rx);
    if (p->meter && l->phase == METERING) {
        p->meter(p);
        p->sums.frames++;
    }
    if (p->beat_rad_s > 0)
        ent_tones_render(p->tones, p->lower_hz, p->phase_rad, p->beat_rad_s, tx, l->all->block);
    else
        memset(tx, 0, l->all->block * sizeof *tx);
}

static int listen_once(void *context)
{
    listening *l = context;
    const ent_probes *all = l->all;
    for (ent_probe *p = all->probes; p < all->probes + all->count; p++) {
        memset(&p->sums, 0, sizeof p->sums);
        memset(p->power, 0, 2 * all->block * sizeof *p->power);
    }
    const size_t filling = ent_min_size(FILL_TICKS, all->settle_blocks);
    const size_t ticks[] = {all->settle_blocks - filling, filling, l->frames};
    int status = 0;
    for (l->phase = SETTLING; l->phase <= METERING && status == 0; l->phase++)
        status = ent_stream_run(all->stream, ticks[l->phase], step_probe, l);
    return status < 0 ? status : ent_stream_confirm(all->stream);
}

int ent_probes_listen(ent_probes *all, size_t frames)
{
    return ent_stream_retry(all->stream, listen_once, &(listening){all, frames, SETTLING});
}

int ent_probes_run(ent_probes *all, size_t ticks)
{
    return ent_stream_run(all->stream, ticks, step_probe, &(listening){all, ticks, METERING});
}

void ent_probe_send(ent_probe *p, double centre_hz, long beat_bins)
{
    p->beat_rad_s = ent_beat_rad_s(p->all->rate_hz, p->all->block, beat_bins);
    p->lower_hz = centre_hz - p->beat_rad_s / ENT_TWO_PI / 2;
}

int ent_probe_acquire(ent_probe *p, long beat_bins)
{
    ent_acquire_destroy(p->acquire);
    p->acquire = NULL;
    return ent_acquire_create(&p->acquire, p->all->rate_hz, p->all->block, beat_bins);
}

double ent_slot_hz(const ent_calibration *cal, size_t sender, size_t receiver)
{
    const ent_calib_radio *own = &cal->radios[receiver];
    const double sent_hz = cal->carrier_hz + cal->radios[sender].slot_hz;
    return sent_hz / (1 + 1e-6 * own->clock_ppm) - own->lo_hz;
}

double ent_slot_bins(const ent_probe *receiver, size_t sender)
{
    return ent_slot_hz(receiver->all->cal, sender, receiver->radio) / receiver->all->bin_hz;
}
