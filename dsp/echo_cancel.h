/* The echo is tens of dB stronger than any neighbour, and its beat leaks into their slots in two
 * ways. Both leaks are in phase with q, so they add no coupling, but they would mislead link AGC.
 *
 * Cross-modulation: the echo compresses the receiver, which modulates every neighbour at the echo's
 * beat, by a few per cent.
 * Skirt: the echo's phase noise spreads over the band, and carries the echo's beat with it. */
#ifndef ENT_DSP_ECHO_CANCEL_H
#define ENT_DSP_ECHO_CANCEL_H

#include "dsp/detector.h"
#include "dsp/tones.h"

/* The ratio of the cross-modulation to the harmonic that compression adds to the echo's own power,
 * which is how it is measured. */
double ent_xmod_ratio(const ent_comb *comb);
/* The transmitter's compression adds that harmonic too, but modulates no neighbour. This is the
 * cross-modulation for which it would be mistaken. */
double ent_tx_xmod(const ent_comb *comb, double tx_compression);
/* The cross-modulation in the last frame, as a share of a neighbour's level. own_bin is where the
 * echo's subcarrier lies, and echo is its beat. */
double ent_measure_xmod(const ent_detector *d, const ent_waveform_info *info, size_t harmonics,
                        long own_bin, double complex echo);
/* The skirt's part in the beat summed over a range, measured on either side of it. gap_bins is how
 * much further out to measure than the nearest bins. */
double ent_measure_skirt(const ent_detector *d, ent_bin_range range, long gap_bins,
                         double complex q);

#endif
