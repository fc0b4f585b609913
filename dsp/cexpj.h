/* Exact single values of exp(j phase) from a liquid-dsp NCO.
 *
 * A running NCO looks each sample up in a table of 1,024 sines, so it errs by up to 3 mrad, which
 * makes spurs 55 dB down. waveforms/carrier.c runs its NCOs so. Waveforms with slots do not: the
 * spurs of an echo 30 dB up would be only 25 dB under a neighbour, and two running NCOs take
 * about 30 times as long as tones.c does.
 */
#ifndef ENT_DSP_CEXPJ_H
#define ENT_DSP_CEXPJ_H

#include "dsp/maths.h"

#include <liquid/liquid.h>

/* exp(j phase_rad) to 1e-6, for a phase of any sign and size. The NCO is set to the nearest of 256
 * phases that its table holds exactly, and a Taylor series supplies the remainder. */
static inline double complex ent_cexpj(nco_crcf nco, double phase_rad)
{
    const double step_rad = ENT_TWO_PI / 256;
    const long long steps = llrint(phase_rad / step_rad);
    const double fine_rad = phase_rad - (double)steps * step_rad;
    float complex coarse;
    nco_crcf_set_phase(nco, (float)((double)((unsigned long long)steps % 256) * step_rad));
    nco_crcf_cexpf(nco, &coarse);
    const double square = fine_rad * fine_rad;
    return (double complex)coarse * (1 - square / 2 + I * fine_rad * (1 - square / 6));
}

#endif
