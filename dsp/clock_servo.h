/* The clock servo. A node trims its clock until its neighbours' subcarriers sit where their slots
 * should be. Every node does so, and the trimmed clocks converge on one rate. */
#ifndef ENT_DSP_CLOCK_SERVO_H
#define ENT_DSP_CLOCK_SERVO_H

#include "dsp/maths.h"

/* The neighbours' carrier frequency offsets in one frame, averaged. Starts zeroed. */
typedef struct {
    double weighted_sum_hz, weight_sum;
} ent_cfo_mean;

/* A neighbour counts by its amplitude, which is the root of its beat's level. */
static inline void ent_cfo_add(ent_cfo_mean *mean, double offset_hz, double level)
{
    mean->weighted_sum_hz += sqrt(level) * offset_hz;
    mean->weight_sum += sqrt(level);
}

/* The mean is clamped, so that one bad frame, as in a slip, cannot move the node off its slot. */
static inline double ent_clock_error_ppm(const ent_cfo_mean *mean, double max_hz, double carrier_hz)
{
    if (!(mean->weight_sum > 0))
        return 0;
    return 1e6 * ent_clamp(mean->weighted_sum_hz / mean->weight_sum, -max_hz, max_hz) / carrier_hz;
}

/* What to take off the trim in one block. The trims form a consensus loop whose eigenvalues are at
 * most 2 and whose delay is under half of settle_blocks, so this gain is well inside its limit. */
static inline double ent_clock_step_ppm(double error_ppm, size_t settle_blocks)
{
    return 0.6 * error_ppm / (double)settle_blocks;
}

#endif
