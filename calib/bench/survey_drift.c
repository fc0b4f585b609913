/* What takes time to see, with all radios sending: how the clocks move, and the steady part of DC
 * and of the echo's image, which beat with the LOs' phase noise. */
#include "calib/bench/survey_private.h"

#include "dsp/allan.h"

#include <errno.h>
#include <stdlib.h>

#define BATCH_TICKS 8
#define BATCHES 256
#define GROUP_BATCHES 16 /* longer than the LOs stay in phase */
#define DC_OVERLAP 2.0   /* but not by much for DC, which turns half as fast as the image */
#define WINDOW_BATCHES                                                                             \
    9 /* about where the LOs' noise and the crystals' walk together are least                      \
       */

enum { CLOCK, DC_RE, DC_IM, IMAGE, SERIES };

/* A link of the tree, as one of its ends hears it. */
typedef struct {
    double moment, weight;
    double offset_bins; /* in the last batch */
} carrier;

typedef struct {
    double complex dc;
    double image, echo, frames;
    carrier of_parent, at_parent; /* the parent's handler fills the second */
    size_t first_child, next_sibling;
    double series[SERIES][BATCHES]; /* NAN where a slip spoils it */
} watcher;

typedef struct {
    const ent_surveyor *s;
    watcher *radios;
} watch;

static void follow_carrier(const ent_surveyor *s, size_t sender, size_t radio, carrier *c)
{
    const double lower_bins = ent_slot_bins(s, sender, radio) - ENT_BEAT_BINS / 2.0;
    const long centre = lrint(lower_bins + c->offset_bins);
    const ent_beat b = ent_detector_beat(s->instruments[radio].detector, centre,
                                         ENT_SLOT_HALF_WIDTH_BINS, ENT_BEAT_BINS);
    c->weight += ent_power(b.beat);
    c->moment +=
        creal(b.moment_bins * conj(b.beat)) + ((double)centre - lower_bins) * ent_power(b.beat);
}

static void watch_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const watch *w = context;
    const ent_surveyor *s = w->s;
    watcher *own = &w->radios[radio];
    ent_detector *d = s->instruments[radio].detector;
    ent_send_in_slot(s, radio, tx);
    ent_detector_push(d, rx);
    for (size_t i = 0; i < s->bench->block; i++)
        own->dc += (double complex)rx[i];
    own->echo += ent_pair_power(d, ent_slot_bins(s, radio, radio));
    own->image += ent_pair_power(d, -ent_slot_bins(s, radio, radio));
    own->frames++;
    if (radio > 0)
        follow_carrier(s, ent_parent_radio(s->cal, radio), radio, &own->of_parent);
    for (size_t child = own->first_child; child > 0; child = w->radios[child].next_sibling)
        follow_carrier(s, child, radio, &w->radios[child].at_parent);
}

static void end_carrier(carrier *c, bool is_whole)
{
    *c = (carrier){.offset_bins =
                       is_whole && c->weight > 0 ? c->moment / c->weight : c->offset_bins};
}

static void end_batch(const watch *w, size_t batch, bool is_whole)
{
    const ent_surveyor *s = w->s;
    const double known = is_whole ? 1 : (double)NAN;
    for (watcher *r = w->radios; r < w->radios + s->bench->count; r++) {
        const double complex dc = r->dc / (r->frames * (double)s->bench->block);
        r->series[DC_RE][batch] = known * creal(dc);
        r->series[DC_IM][batch] = known * cimag(dc);
        r->series[IMAGE][batch] = known * r->image / r->echo;
        r->dc = r->image = r->echo = r->frames = 0;
        end_carrier(&r->of_parent, is_whole);
        end_carrier(&r->at_parent, is_whole);
    }
    double mean_ppm = 0;
    for (size_t i = 0; i < s->bench->count; i++) {
        double ppm = s->cal->radios[i].clock_ppm;
        for (size_t k = i; k > 0; k = ent_parent_radio(s->cal, k))
            ppm += (w->radios[k].at_parent.offset_bins - w->radios[k].of_parent.offset_bins) / 2 *
                   (1e6 * s->bin_hz / s->cal->carrier_hz);
        w->radios[i].series[CLOCK][batch] = ppm;
        mean_ppm += ppm / (double)s->bench->count;
    }
    for (size_t i = 0; i < s->bench->count; i++)
        w->radios[i].series[CLOCK][batch] = known * (w->radios[i].series[CLOCK][batch] - mean_ppm);
}

static int take_batches(watch *w)
{
    const ent_surveyor *s = w->s;
    const size_t suspect = s->bench->notice_blocks / BATCH_TICKS + 1;
    int status = ent_stream_run(s->stream, s->cal->settle_blocks, watch_block, w);
    end_batch(w, 0, false);
    for (size_t batch = 0, spoilt_until = 0; batch < BATCHES && status == 0; batch++) {
        const uint64_t slips = ent_stream_get_totals(s->stream).slips;
        status = ent_stream_run(s->stream, BATCH_TICKS, watch_block, w);
        const bool has_slipped = ent_stream_get_totals(s->stream).slips > slips;
        spoilt_until = has_slipped ? batch + 2 + s->cal->settle_blocks / BATCH_TICKS : spoilt_until;
        /* A slip in the last ones would be reported too late. */
        end_batch(w, batch, batch >= spoilt_until && batch + suspect < BATCHES);
        for (size_t k = batch > suspect ? batch - suspect : 0; has_slipped && k < batch; k++)
            for (size_t u = 0; u < s->bench->count * SERIES; u++)
                w->radios[u / SERIES].series[u % SERIES][k] = (double)NAN;
    }
    return status;
}

/* NAN if a slip spoils any. */
static double mean_of(const double *values, size_t count)
{
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += values[k];
    return sum / (double)count;
}

static ent_measured steady_part(const double *series, double overlap)
{
    ent_tally groups = {0};
    for (size_t first = 0; first < BATCHES; first += GROUP_BATCHES)
        ent_tally_add(&groups, mean_of(series + first, GROUP_BATCHES));
    return ent_tally_mean(&groups, overlap);
}

static ent_measured dc_of(const watcher *r)
{
    const ent_measured re = steady_part(r->series[DC_RE], DC_OVERLAP);
    const ent_measured im = steady_part(r->series[DC_IM], DC_OVERLAP);
    const double along = hypot(re.value * re.uncertainty, im.value * im.uncertainty);
    return ent_measured_db((ent_measured){ent_square(re.value) + ent_square(im.value), 2 * along},
                           1);
}

/* The first and the last window that no slip spoils. Times are in batches here: the Allan variance
 * over n of them is white / n + walk n / 3. */
static int fit_clock(const double *ppm, const size_t windows[2], double batch_s,
                     ent_surveyed_radio *out)
{
    const double apart = (double)(windows[1] - windows[0]);
    const double last_ppm = mean_of(ppm + windows[1], WINDOW_BATCHES);
    const double slope = (last_ppm - mean_of(ppm + windows[0], WINDOW_BATCHES)) / apart;
    double level[BATCHES];
    for (size_t k = 0; k < BATCHES; k++)
        level[k] = ppm[k] - slope * (double)k;
    ent_phase_record record;
    const int status = ent_phase_record_init(&record, level, BATCHES, false, 1);
    if (status == 0) {
        const double n = WINDOW_BATCHES;
        const double quick = ent_allan_variance(&record, ENT_OVERLAPPING, 1).variance;
        const ent_allan_sum slow = ent_allan_variance(&record, ENT_OVERLAPPING, WINDOW_BATCHES);
        const double walk = fmax(0, 3 * (slow.variance - quick / n) / (n - 1 / n));
        const double white = fmax(0, quick - walk / 3);
        const double doubt = 3 * slow.variance / n * sqrt(2 * n / (double)slow.terms);
        out->clock_ppm = (ent_measured){last_ppm, sqrt(white / n + walk * n / 12)};
        out->drift_ppm_s =
            (ent_measured){slope / batch_s, sqrt(walk * apart + 2 * white / n) / (apart * batch_s)};
        out->wander_ppm =
            (ent_measured){sqrt(walk / batch_s), (sqrt(walk + doubt) - sqrt(walk)) / sqrt(batch_s)};
    }
    ent_phase_record_free(&record);
    return status;
}

static int conclude(const watch *w)
{
    const ent_surveyor *s = w->s;
    size_t windows[2] = {BATCHES, 0};
    for (size_t k = 0; k + WINDOW_BATCHES <= BATCHES; k++) {
        if (isnan(mean_of(w->radios->series[CLOCK] + k, WINDOW_BATCHES)))
            continue;
        windows[0] = k < windows[0] ? k : windows[0];
        windows[1] = k;
    }
    int status = windows[1] > windows[0] ? 0 : -EIO;
    const double tick_s = (double)s->bench->block / s->bench->rate_hz;
    const double batches_ago = (double)(BATCHES - windows[1]) - WINDOW_BATCHES / 2.0;
    s->survey->clock_time_s =
        ((double)ent_stream_get_totals(s->stream).ticks - batches_ago * BATCH_TICKS) * tick_s;
    for (size_t i = 0; i < s->bench->count && status == 0; i++) {
        ent_surveyed_radio *out = &s->survey->radios[i];
        status = fit_clock(w->radios[i].series[CLOCK], windows, BATCH_TICKS * tick_s, out);
        out->dc_dbfs = dc_of(&w->radios[i]);
        out->echo_image_dbc = ent_measured_db(steady_part(w->radios[i].series[IMAGE], 1), 1);
        s->cal->radios[i].clock_ppm = out->clock_ppm.value;
        /* Samples are older than their tick by the RX latency: about half a loop delay. */
        s->survey->clock_time_s -= s->cal->radios[i].loop_delay_s / (double)(2 * s->bench->count);
    }
    return status;
}

int ent_survey_watch(const ent_surveyor *s)
{
    watch w = {s, calloc(s->bench->count, sizeof *w.radios)};
    if (!w.radios)
        return -ENOMEM;
    for (size_t i = 1; i < s->bench->count; i++) {
        watcher *parent = &w.radios[ent_parent_radio(s->cal, i)];
        w.radios[i].next_sibling = parent->first_child;
        parent->first_child = i;
    }
    int status = take_batches(&w);
    if (status == 0)
        status = conclude(&w);
    free(w.radios);
    return status;
}
