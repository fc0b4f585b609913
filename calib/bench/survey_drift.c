/* The survey's slow measurements, with all radios sending: how each crystal moves against the
 * others, and the mean DC and IQ image of the echo, which both fluctuate with the LOs' phases. */
#include "calib/bench/calibration.h"

#include "dsp/allan.h"

#include <errno.h>
#include <stdlib.h>

#define BATCH_TICKS 8
#define BATCHES 256
#define GROUP_BATCHES 16 /* longer than the LOs stay coherent, so groups are independent */
#define DC_OVERLAP 2.0   /* DC's phase wanders half as fast, so its groups correlate */
#define WINDOW_BATCHES 9 /* this average best trades LO noise against crystal wander */

enum { CLOCK, DC_RE, DC_IM, IMAGE, SERIES };

/* The carrier offset of a link of the tree, as one of its ends measures it. */
typedef struct {
    double moment, weight; /* sums for the power-weighted mean offset */
    double offset_bins;    /* from the slot, in the last batch */
} carrier;

typedef struct {
    double complex dc;
    double image, echo, frames;
    carrier of_parent, at_parent; /* as this radio hears its parent, and the reverse */
    size_t first_child, next_sibling;
    double series[SERIES][BATCHES]; /* NAN near a slip */
} history;

static void follow_carrier(const ent_probe *p, size_t sender, carrier *c)
{
    const double lower_bins = ent_slot_bins(p, sender) - ENT_BEAT_BINS / 2.0;
    const long centre = lrint(lower_bins + c->offset_bins);
    const ent_beat b =
        ent_detector_beat(p->detector, centre, ENT_SLOT_HALF_WIDTH_BINS, ENT_BEAT_BINS);
    c->weight += ent_power(b.beat);
    c->moment +=
        creal(b.moment_bins * conj(b.beat)) + ((double)centre - lower_bins) * ent_power(b.beat);
}

static void meter_drift(ent_probe *p)
{
    history *radios = p->all->context;
    history *own = &radios[p->radio];
    for (size_t i = 0; i < p->all->block; i++)
        own->dc += (double complex)p->rx[i];
    own->echo += ent_pair_power(p, ent_slot_bins(p, p->radio));
    own->image += ent_pair_power(p, -ent_slot_bins(p, p->radio));
    own->frames++;
    if (p->radio > 0)
        follow_carrier(p, ent_parent_radio(p->all->cal, p->radio), &own->of_parent);
    for (size_t child = own->first_child; child > 0; child = radios[child].next_sibling)
        follow_carrier(p, child, &radios[child].at_parent);
}

static void end_carrier(carrier *c, bool is_valid)
{
    *c = (carrier){.offset_bins =
                       is_valid && c->weight > 0 ? c->moment / c->weight : c->offset_bins};
}

/* A clock is the sum of the carrier offsets along the tree, each measured at both its ends. */
static void end_batch(const ent_probes *all, size_t batch, bool is_valid)
{
    history *radios = all->context;
    const double one_or_nan = is_valid ? 1 : (double)NAN;
    for (history *r = radios; r < radios + all->count; r++) {
        const double complex dc = r->dc / (r->frames * (double)all->block);
        r->series[DC_RE][batch] = one_or_nan * creal(dc);
        r->series[DC_IM][batch] = one_or_nan * cimag(dc);
        r->series[IMAGE][batch] = one_or_nan * r->image / r->echo;
        r->dc = r->image = r->echo = r->frames = 0;
        end_carrier(&r->of_parent, is_valid);
        end_carrier(&r->at_parent, is_valid);
    }
    double mean_ppm = 0;
    for (size_t i = 0; i < all->count; i++) {
        double ppm = all->cal->radios[i].clock_ppm;
        for (size_t k = i; k > 0; k = ent_parent_radio(all->cal, k))
            ppm += (radios[k].at_parent.offset_bins - radios[k].of_parent.offset_bins) / 2 *
                   (1e6 * all->bin_hz / all->cal->carrier_hz);
        radios[i].series[CLOCK][batch] = ppm;
        mean_ppm += ppm / (double)all->count;
    }
    for (size_t i = 0; i < all->count; i++)
        radios[i].series[CLOCK][batch] = one_or_nan * (radios[i].series[CLOCK][batch] - mean_ppm);
}

static int take_batches(ent_probes *all)
{
    history *radios = all->context;
    const size_t unconfirmed = ent_stream_radios(all->stream)->notice_blocks / BATCH_TICKS + 1;
    int status = ent_probes_run(all, all->cal->settle_blocks);
    end_batch(all, 0, false);
    for (size_t batch = 0, first_valid = 0; batch < BATCHES && status == 0; batch++) {
        const uint64_t slips = ent_stream_get_totals(all->stream).slips;
        status = ent_probes_run(all, BATCH_TICKS);
        const bool has_slipped = ent_stream_get_totals(all->stream).slips > slips;
        first_valid = has_slipped ? batch + 2 + all->cal->settle_blocks / BATCH_TICKS : first_valid;
        /* A slip in the last batches would be reported too late. */
        end_batch(all, batch, batch >= first_valid && batch + unconfirmed < BATCHES);
        for (size_t k = batch > unconfirmed ? batch - unconfirmed : 0; has_slipped && k < batch;
             k++)
            for (size_t u = 0; u < all->count * SERIES; u++)
                radios[u / SERIES].series[u % SERIES][k] = (double)NAN;
    }
    return status;
}

/* NAN if any value is. */
static double mean_of(const double *values, size_t count)
{
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += values[k];
    return sum / (double)count;
}

static ent_measured grouped_mean(const double *series, double overlap)
{
    ent_tally groups = {0};
    for (size_t first = 0; first < BATCHES; first += GROUP_BATCHES)
        ent_tally_add(&groups, mean_of(series + first, GROUP_BATCHES));
    return ent_tally_mean(&groups, overlap);
}

static ent_measured dc_of(const history *r)
{
    const ent_measured re = grouped_mean(r->series[DC_RE], DC_OVERLAP);
    const ent_measured im = grouped_mean(r->series[DC_IM], DC_OVERLAP);
    const double along = hypot(re.value * re.uncertainty, im.value * im.uncertainty);
    return ent_measured_db((ent_measured){ent_square(re.value) + ent_square(im.value), 2 * along},
                           1);
}

/* windows has the starts of the first and the last window that are free of slips. Times are in
 * batches here: the Allan variance over n of them is white / n + walk n / 3. */
static int fit_clock(const double *ppm, const size_t windows[2], double batch_s,
                     ent_surveyed_radio *out)
{
    const double span = (double)(windows[1] - windows[0]);
    const double last_ppm = mean_of(ppm + windows[1], WINDOW_BATCHES);
    const double slope = (last_ppm - mean_of(ppm + windows[0], WINDOW_BATCHES)) / span;
    double detrended[BATCHES];
    for (size_t k = 0; k < BATCHES; k++)
        detrended[k] = ppm[k] - slope * (double)k;
    ent_phase_record record;
    const int status = ent_phase_record_init(&record, detrended, BATCHES, false, 1);
    if (status == 0) {
        const double n = WINDOW_BATCHES;
        const double fast = ent_allan_variance(&record, ENT_OVERLAPPING, 1).variance;
        const ent_allan_sum slow = ent_allan_variance(&record, ENT_OVERLAPPING, WINDOW_BATCHES);
        const double walk = fmax(0, 3 * (slow.variance - fast / n) / (n - 1 / n));
        const double white = fmax(0, fast - walk / 3);
        const double walk_error = 3 * slow.variance / n * sqrt(2 * n / (double)slow.terms);
        out->clock_ppm = (ent_measured){last_ppm, sqrt(white / n + walk * n / 12)};
        out->drift_ppm_s =
            (ent_measured){slope / batch_s, sqrt(walk * span + 2 * white / n) / (span * batch_s)};
        out->wander_ppm = (ent_measured){sqrt(walk / batch_s),
                                         (sqrt(walk + walk_error) - sqrt(walk)) / sqrt(batch_s)};
    }
    ent_phase_record_free(&record);
    return status;
}

static int store_results(const ent_probes *all, ent_survey *survey)
{
    const history *radios = all->context;
    size_t windows[2] = {BATCHES, 0};
    for (size_t k = 0; k + WINDOW_BATCHES <= BATCHES; k++) {
        if (isnan(mean_of(radios->series[CLOCK] + k, WINDOW_BATCHES)))
            continue;
        windows[0] = k < windows[0] ? k : windows[0];
        windows[1] = k;
    }
    int status = windows[1] > windows[0] ? 0 : -EIO;
    const double tick_s = (double)all->block / all->rate_hz;
    const double batches_ago = (double)(BATCHES - windows[1]) - WINDOW_BATCHES / 2.0;
    survey->clock_time_s =
        ((double)ent_stream_get_totals(all->stream).ticks - batches_ago * BATCH_TICKS) * tick_s;
    for (size_t i = 0; i < all->count && status == 0; i++) {
        ent_surveyed_radio *out = &survey->radios[i];
        status = fit_clock(radios[i].series[CLOCK], windows, BATCH_TICKS * tick_s, out);
        out->dc_dbfs = dc_of(&radios[i]);
        out->echo_image_dbc = ent_measured_db(grouped_mean(radios[i].series[IMAGE], 1), 1);
        all->cal->radios[i].clock_ppm = out->clock_ppm.value;
        /* Samples are older than their tick by the RX latency: about half a loop delay. */
        survey->clock_time_s -= all->cal->radios[i].loop_delay_s / (double)(2 * all->count);
    }
    return status;
}

int ent_survey_drift(ent_probes *all, ent_survey *survey)
{
    history *radios = all->context = calloc(all->count, sizeof *radios);
    if (!radios)
        return -ENOMEM;
    for (ent_probe *p = all->probes; p < all->probes + all->count; p++) {
        ent_probe_send(p, ent_slot_bins(p, p->radio) * all->bin_hz, ENT_BEAT_BINS);
        p->meter = meter_drift;
    }
    for (size_t i = 1; i < all->count; i++) {
        history *parent = &radios[ent_parent_radio(all->cal, i)];
        radios[i].next_sibling = parent->first_child;
        parent->first_child = i;
    }
    int status = take_batches(all);
    if (status == 0)
        status = store_results(all, survey);
    free(radios);
    return status;
}
