/* One slot sends at a time. A listener that is silent has no echo to compress it, so it hears a
 * link as it is. The sender's LO is moved a little, which parts its IQ image from the listener's.
 */
#include "calib/bench/survey_private.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define FRAMES 64
#define DETUNING_BINS 12.0
#define BEAT_REACH_BINS 96 /* wide, to take in the tones' phase noise */
#define NEAR_BINS 48       /* the skirt is fitted from here on, */
#define FAR_BINS 192       /* as one band up to here and one beyond */
/* What the passband's ripple and the phase noise that is missed can do to a level. */
#define LEVEL_ALLOWANCE_DB 0.0015

typedef struct {
    size_t link; /* to the sender that it hears, or ENT_NO_NEIGHBOUR */
    ent_tally beat[2], images[2], compression, linewidth, floor;
} hearing;

/* A mean weighted by precision. */
typedef struct {
    double count, weights, sum, squares;
} pooled;

typedef struct {
    const ent_surveyor *s;
    size_t slot;
    bool is_listening;
    hearing *hearings;
    pooled (*images)[2]; /* by radio: TX, then RX */
} turn;

static double complex beat_at(const ent_detector *d, double centre_bins, long beat_bins)
{
    return ent_detector_beat(d, lrint(centre_bins) - beat_bins / 2, BEAT_REACH_BINS, beat_bins)
        .beat;
}

/* The skirt is linewidth / (pi f^2) + 2 floor, per Hz, since two LOs make it. */
static void fit_skirt(const ent_surveyor *s, size_t radio, double echo_power, hearing *h)
{
    const double size = (double)(2 * s->bench->block);
    const long edge = lrint(ENT_RADIO_PASSBAND * size);
    const long own = lrint(ent_slot_bins(s, radio, radio));
    const double silent =
        fmax(0, ent_db_to_power(s->survey->radios[radio].noise_dbfs.value)) / size;
    double sums[2][3] = {{0}}; /* by band: bins, density and shape */
    for (long k = -edge; k < edge; k++) {
        if (labs(k - own) < NEAR_BINS || labs(k) < ENT_CLEAR_BINS || labs(k + own) < ENT_CLEAR_BINS)
            continue;
        double *band = sums[labs(k - own) > FAR_BINS];
        band[0]++;
        band[1] += (ent_detector_power(s->instruments[radio].detector, k) - silent) /
                   (echo_power * s->bin_hz);
        band[2] += ENT_PI / ent_square(s->bench->rate_hz * sin(ENT_PI * (double)(k - own) / size));
    }
    const double linewidth_hz = (sums[0][1] / sums[0][0] - sums[1][1] / sums[1][0]) /
                                (sums[0][2] / sums[0][0] - sums[1][2] / sums[1][0]);
    ent_tally_add(&h->linewidth, linewidth_hz);
    ent_tally_add(&h->floor, (sums[1][1] - linewidth_hz * sums[1][2]) / (2 * sums[1][0]));
}

/* Compression puts a second harmonic on the echo's envelope, twice the size of a third-order
 * product. Phase noise, which would hide that product, leaves the envelope alone. */
static void hear_echo(const ent_surveyor *s, size_t radio, hearing *h)
{
    const ent_detector *d = s->instruments[radio].detector;
    const double own_bins = ent_slot_bins(s, radio, radio);
    const double complex first = beat_at(d, own_bins, ENT_BEAT_BINS);
    const double complex second = beat_at(d, own_bins, 2 * ENT_BEAT_BINS);
    const double share = -creal(second * conj(first * first)) / pow(cabs(first), 3);
    ent_tally_add(&h->beat[0], cabs(first) * (1 + share * (4 + 9 * share)));
    ent_tally_add(&h->compression, share / 2);
    fit_skirt(s, radio, 2 * cabs(first), h);
}

static void hear_link(const ent_surveyor *s, size_t radio, hearing *h)
{
    const ent_detector *d = s->instruments[radio].detector;
    const ent_calib_link *link = &s->cal->links[h->link];
    const size_t sender = link->ends[link->ends[0] == radio];
    const double place_bins = ent_slot_bins(s, sender, radio);
    const double complex beat = beat_at(d, place_bins, ENT_BEAT_BINS);
    ent_tally_add(&h->beat[0], creal(beat));
    ent_tally_add(&h->beat[1], cimag(beat));
    ent_tally_add(&h->images[0],
                  ent_pair_power(d, place_bins - 2 * ent_slot_bins(s, sender, sender)));
    ent_tally_add(&h->images[1], ent_pair_power(d, -place_bins));
}

static void turn_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const turn *t = context;
    const ent_surveyor *s = t->s;
    const bool sends = s->cal->radios[radio].slot == t->slot;
    if (sends)
        ent_send_in_slot(s, radio, tx);
    else
        memset(tx, 0, s->bench->block * sizeof *tx);
    if (!sends && t->hearings[radio].link == ENT_NO_NEIGHBOUR)
        return;
    ent_detector_push(s->instruments[radio].detector, rx);
    if (t->is_listening)
        (sends ? hear_echo : hear_link)(s, radio, &t->hearings[radio]);
}

static int take_turn(void *context)
{
    turn *t = context;
    const ent_calibration *cal = t->s->cal;
    for (size_t i = 0; i < t->s->bench->count; i++)
        t->hearings[i] = (hearing){.link = ENT_NO_NEIGHBOUR};
    for (size_t arc = 0; arc < 2 * cal->link_count; arc++)
        if (cal->radios[cal->links[arc / 2].ends[arc % 2]].slot == t->slot)
            t->hearings[cal->links[arc / 2].ends[1 - arc % 2]].link = arc / 2;
    t->is_listening = false;
    int status = ent_stream_run(t->s->stream, cal->settle_blocks, turn_block, t);
    t->is_listening = true;
    if (status == 0)
        status = ent_stream_run(t->s->stream, FRAMES, turn_block, t);
    return status < 0 ? status : ent_stream_confirm(t->s->stream);
}

static ent_measured gain_of(ent_measured level, const ent_calib_radio *listener)
{
    ent_measured gain_db = ent_measured_db(level, 1 / ent_nominal_level(listener->rx_gain_db));
    gain_db.uncertainty = hypot(gain_db.uncertainty, LEVEL_ALLOWANCE_DB);
    return gain_db;
}

static void store_echo(const turn *t, size_t radio)
{
    const hearing *h = &t->hearings[radio];
    ent_surveyed_radio *r = &t->s->survey->radios[radio];
    const ent_measured level = ent_tally_mean(&h->beat[0], ENT_FRAME_OVERLAP);
    const double working = ent_square(ENT_RADIO_WORKING_RMS) / 2 / level.value;
    /* The harmonic's share grows less than in proportion. */
    const ent_measured half_db = ent_measured_db(ent_tally_mean(&h->compression, ENT_FRAME_OVERLAP),
                                                 working * (1 + 4 * h->compression.mean));
    r->echo_db = gain_of(level, &t->s->cal->radios[radio]);
    r->im3_dbc = (ent_measured){2 * half_db.value, 2 * half_db.uncertainty};
    r->linewidth_hz = ent_tally_mean(&h->linewidth, ENT_FRAME_OVERLAP);
    r->phase_floor_dbc = ent_measured_db(ent_tally_mean(&h->floor, ENT_FRAME_OVERLAP), 1);
}

static void store_link(const turn *t, size_t radio)
{
    const hearing *h = &t->hearings[radio];
    const ent_calib_link *link = &t->s->cal->links[h->link];
    const int end = ent_link_end(link, radio);
    const ent_measured re = ent_tally_mean(&h->beat[0], ENT_FRAME_OVERLAP);
    const ent_measured im = ent_tally_mean(&h->beat[1], ENT_FRAME_OVERLAP);
    const double level = hypot(re.value, im.value);
    const double along = hypot(re.value * re.uncertainty, im.value * im.uncertainty) / level;
    /* Noise alone must not pass for a link. */
    const ent_measured heard = level > 4 * along ? (ent_measured){level, along} : ENT_UNMEASURED;
    t->s->survey->links[h->link].gain_db[end] = gain_of(heard, &t->s->cal->radios[radio]);
    for (int side = 0; side < 2 && !isnan(heard.value); side++) {
        const ent_measured image = ent_tally_mean(&h->images[side], ENT_FRAME_OVERLAP);
        const double weight = ent_square(2 * level / (image.uncertainty + 1e-9 * level));
        pooled *p = &t->images[side == 0 ? link->ends[1 - end] : radio][side];
        p->count++;
        p->weights += weight;
        p->sum += weight * image.value / (2 * level);
        p->squares += weight * ent_square(image.value / (2 * level));
    }
}

/* Multipath makes the listeners differ by more than their noise, and their scatter then counts. */
static ent_measured image_of(const pooled *p)
{
    const double scatter = (p->squares - p->sum * p->sum / p->weights) / fmax(1, p->count - 1);
    return ent_measured_db((ent_measured){p->sum / p->weights, sqrt(fmax(1, scatter) / p->weights)},
                           1);
}

static int detune(const turn *t, double bins)
{
    const ent_surveyor *s = t->s;
    int status = 0;
    for (size_t i = 0; i < s->bench->count && status == 0; i++) {
        ent_calib_radio *r = &s->cal->radios[i];
        const ent_radio *radio = &s->bench->radios[i];
        if (r->slot == t->slot)
            status = radio->ops->tune(
                radio->priv, r->lo_hz - (r->slot_hz > 0 ? bins : -bins) * s->bin_hz, &r->lo_hz);
    }
    return status;
}

static int take_turns(turn *t, bool may_detune)
{
    const ent_surveyor *s = t->s;
    size_t last_slot = 0;
    for (size_t i = 0; i < s->bench->count; i++)
        last_slot = s->cal->radios[i].slot > last_slot ? s->cal->radios[i].slot : last_slot;
    int status = 0;
    for (; t->slot <= last_slot && status == 0; t->slot++) {
        status = may_detune ? detune(t, DETUNING_BINS) : 0;
        if (status < 0)
            break;
        status = ent_between_slips(s->stream, take_turn, t);
        for (size_t i = 0; i < s->bench->count && status == 0; i++) {
            if (s->cal->radios[i].slot == t->slot)
                store_echo(t, i);
            else if (t->hearings[i].link != ENT_NO_NEIGHBOUR)
                store_link(t, i);
        }
        const int retuned = may_detune ? detune(t, -DETUNING_BINS) : 0;
        status = status < 0 ? status : retuned;
    }
    return status;
}

int ent_survey_turns(const ent_surveyor *s)
{
    const size_t count = s->bench->count;
    const bool may_detune = !s->bench->radios[count - 1].is_guest;
    turn t = {s, .hearings = calloc(count, sizeof *t.hearings),
              .images = calloc(count, sizeof *t.images)};
    const int status = t.hearings && t.images ? take_turns(&t, may_detune) : -ENOMEM;
    for (size_t i = 0; i < count && status == 0; i++) {
        s->survey->radios[i].tx_image_dbc = may_detune ? image_of(&t.images[i][0]) : ENT_UNMEASURED;
        s->survey->radios[i].rx_image_dbc = may_detune ? image_of(&t.images[i][1]) : ENT_UNMEASURED;
    }
    free(t.hearings);
    free(t.images);
    return status;
}
