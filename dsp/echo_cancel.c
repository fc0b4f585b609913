#include "dsp/echo_cancel.h"

#include "dsp/maths.h"

/* Compression subtracts a multiple of P^2 from the power P. That modulates other slots by twice the
 * mean of P, and it gives P the first harmonic above those that it had. */
double ent_xmod_ratio(const ent_comb *comb)
{
    double tones[2 * ENT_MAX_HARMONICS] = {comb->pilot};
    double powers[2 * ENT_MAX_HARMONICS] = {0}; /* the harmonics of P */
    const size_t size = 2 * comb->count;
    for (size_t h = 0; h < comb->count; h++)
        tones[2 * h + 1] = comb->tones[h];
    for (size_t low = 0; low < size; low++)
        for (size_t high = low; high < size; high++)
            powers[high - low] += tones[low] * tones[high];
    double added = 0;
    for (size_t k = 1; k < size; k++)
        added += powers[k] * powers[size - k];
    return 2 * powers[0] * powers[1] / added;
}

/* Compression also weakens the first harmonic, against which the added one is measured. */
double ent_tx_xmod(const ent_comb *comb, double tx_compression)
{
    double power = ent_square(comb->pilot);
    for (size_t h = 0; h < comb->count; h++)
        power += ent_square(comb->tones[h]);
    return 4 * tx_compression * power / (1 - 2.5 * tx_compression * power);
}

double ent_measure_xmod(const ent_detector *d, const ent_waveform_info *info, size_t harmonics,
                        long own_bin, double complex echo)
{
    const long beat_bins = info->beat_bins;
    const double complex added =
        ent_detector_beat(d, own_bin - beat_bins / 2, info->high_bins - beat_bins / 2 + 5,
                          info->high_bins + beat_bins)
            .beat;
    double complex phasor = 1; /* of the added harmonic */
    for (size_t h = 0; h < harmonics; h++)
        phasor *= echo * echo / ent_power(echo);
    /* Half of it is in sidebands a beat outside the tones, which a wide beat puts off the slot. */
    const double in_slot = beat_bins < ENT_WIDE_BEAT_BINS ? 1 : 0.5;
    const double share =
        -in_slot * info->xmod_ratio * creal(added * conj(phasor)) / ent_magnitude(echo) -
        in_slot * info->tx_xmod;
    return ent_clamp(share, -0.5, 0.5);
}

double ent_measure_skirt(const ent_detector *d, ent_bin_range range, long gap_bins,
                         double complex q)
{
    const long distance = range.half_width + 1 + gap_bins;
    double complex sum = 0; /* over three bins on each side */
    for (long side = -1; side <= 1; side += 2)
        sum += ent_detector_beat(d, range.centre + side * distance, 1, range.beat_bins).beat;
    return creal(sum * q) * (double)(2 * range.half_width + 1) / 6;
}
