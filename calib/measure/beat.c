/* Estimates from one beat in its slot, while the other slots are silent. The echo shows the radio's
 * own compression and phase noise. A neighbour's beat shows the link's gain and two IQ images. */
#include "calib/measure/probe.h"

#include <stdlib.h>

#define PAIR_HALF_WIDTH_BINS 5
#define BEAT_HALF_WIDTH_BINS 96 /* wide, to take in the tones' phase noise */
/* The error in a level from the passband's ripple and from the phase noise that is missed. */
#define LEVEL_ALLOWANCE_DB 0.0015

enum { ECHO_POWER };                                 /* the total of the echo */
enum { LEVEL, COMPRESSION, LINEWIDTH, PHASE_FLOOR }; /* the tallies of the echo */
enum { BEAT_RE, BEAT_IM, TX_IMAGE, RX_IMAGE };       /* and of a link */

double ent_nominal_level(double rx_gain_db)
{
    return ENT_RADIO_NOMINAL_LINK_GAIN * ENT_TX_RMS * ENT_TX_RMS / 2 *
           ent_db_to_power(rx_gain_db - ENT_RADIO_DEFAULT_GAIN_DB);
}

double ent_pair_power(const ent_probe *p, double centre_bins)
{
    const double beside = -(2.0 * PAIR_HALF_WIDTH_BINS + 1) / (2 * PAIR_HALF_WIDTH_BINS + 2);
    double sum = 0;
    for (long k = -2 * PAIR_HALF_WIDTH_BINS - 1; k <= 2 * PAIR_HALF_WIDTH_BINS + 1; k++)
        sum += (labs(k) <= PAIR_HALF_WIDTH_BINS ? 1 : beside) *
               ent_detector_power(p->detector, lrint(centre_bins) + k);
    return sum;
}

static double complex beat_at(const ent_probe *p, double centre_bins, long beat_bins)
{
    const long lower = lrint(centre_bins) - beat_bins / 2;
    return ent_detector_beat(p->detector, lower, BEAT_HALF_WIDTH_BINS, beat_bins).beat;
}

static ent_measured mean_of(const ent_probe *p, int tally)
{
    return ent_tally_mean(&p->sums.tallies[tally], ENT_FRAME_OVERLAP);
}

static ent_measured gain_db_of(const ent_probe *p, ent_measured level)
{
    const double nominal = ent_nominal_level(p->record->rx_gain_db);
    const ent_measured gain_db = ent_measured_db(level, 1 / nominal);
    return (ent_measured){gain_db.value, hypot(gain_db.uncertainty, LEVEL_ALLOWANCE_DB)};
}

/* Compression puts a second harmonic on the echo's envelope, twice the size of a third-order
 * product. Phase noise, which would hide that product, leaves the envelope alone. The transmitter's
 * part of it is known by now. */
void ent_meter_echo(ent_probe *p)
{
    const double own_bins = ent_slot_bins(p, p->radio);
    const double complex first = beat_at(p, own_bins, ENT_BEAT_BINS);
    const double complex second = beat_at(p, own_bins, 2 * ENT_BEAT_BINS);
    const double ratio =
        ent_harmonic_ratio(first, second) - ent_tx_harmonic_ratio(p->record->tx_compression);
    ent_tally_add(&p->sums.tallies[LEVEL], cabs(first) * (1 + ratio * (4 + 9 * ratio)));
    ent_tally_add(&p->sums.tallies[COMPRESSION], ratio / 2);
    /* The third-order products beat against the tones, so the beat understates their power. */
    const double echo_power = 2 * cabs(first) * (1 + ent_harmonic_ratio(first, second));
    const ent_phase_noise frame = ent_frame_phase_noise(p, echo_power);
    ent_tally_add(&p->sums.tallies[LINEWIDTH], frame.linewidth_hz);
    ent_tally_add(&p->sums.tallies[PHASE_FLOOR], frame.floor);
    p->sums.totals[ECHO_POWER] += echo_power;
    ent_meter_spectrum(p);
}

static ent_measured amplitude_db(ent_measured amplitude, double factor)
{
    const ent_measured half_db = ent_measured_db(amplitude, factor);
    return (ent_measured){2 * half_db.value, 2 * half_db.uncertainty};
}

void ent_read_echo(const ent_probe *p, ent_surveyed_radio *out)
{
    const double to_working = ent_square(ENT_RADIO_WORKING_RMS) / 2 / mean_of(p, LEVEL).value;
    const double tone_power = ENT_TX_RMS * ENT_TX_RMS / 2;
    const ent_measured tx = {tone_power * p->record->tx_compression,
                             tone_power * p->record->tx_compression_uncertainty};
    ent_measured rx = mean_of(p, COMPRESSION);
    rx.uncertainty = hypot(rx.uncertainty, tx.uncertainty);
    /* The second factor allows for the harmonic growing less than in proportion to the power. */
    out->im3_dbc = amplitude_db(rx, to_working * (1 + 4 * rx.value));
    out->tx_im3_dbc = amplitude_db(tx, 1);
    /* The level's correction for compression is 8 times the RX's part, and has its error. */
    ent_measured level = mean_of(p, LEVEL);
    level.uncertainty = hypot(level.uncertainty, 8 * tx.uncertainty * level.value);
    out->echo_db = gain_db_of(p, level);

    /* Single frames cannot tell spurs from noise, but their scatter gives the uncertainty. */
    const ent_phase_noise fit =
        ent_mean_phase_noise(p, p->sums.totals[ECHO_POWER] / p->sums.frames);
    out->linewidth_hz = (ent_measured){fit.linewidth_hz, mean_of(p, LINEWIDTH).uncertainty};
    out->phase_floor_dbc =
        ent_measured_db((ent_measured){fit.floor, mean_of(p, PHASE_FLOOR).uncertainty}, 1);
}

/* Each IQ image is the beat mirrored about an LO: the sender's, or the receiver's. */
void ent_meter_link(ent_probe *p)
{
    const double heard_bins = ent_slot_bins(p, p->sender);
    const double sent_bins = ent_slot_hz(p->all->cal, p->sender, p->sender) / p->all->bin_hz;
    const double complex beat = beat_at(p, heard_bins, ENT_BEAT_BINS);
    ent_tally_add(&p->sums.tallies[BEAT_RE], creal(beat));
    ent_tally_add(&p->sums.tallies[BEAT_IM], cimag(beat));
    ent_tally_add(&p->sums.tallies[TX_IMAGE], ent_pair_power(p, heard_bins - 2 * sent_bins));
    ent_tally_add(&p->sums.tallies[RX_IMAGE], ent_pair_power(p, -heard_bins));
}

double ent_read_link(const ent_probe *p, ent_measured *gain_db, ent_measured image_powers[2])
{
    const ent_measured re = mean_of(p, BEAT_RE);
    const ent_measured im = mean_of(p, BEAT_IM);
    const double level = hypot(re.value, im.value);
    const double noise = hypot(re.value * re.uncertainty, im.value * im.uncertainty) / level;
    const ent_measured heard = level > 4 * noise ? (ent_measured){level, noise} : ENT_UNMEASURED;
    *gain_db = gain_db_of(p, heard);
    image_powers[0] = mean_of(p, TX_IMAGE);
    image_powers[1] = mean_of(p, RX_IMAGE);
    return heard.value;
}
