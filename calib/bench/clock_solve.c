/* From the clock ratios of links to each radio's crystal error and LO. */
#include "calib/bench/stages.h"

#include <math.h>

/* The logarithm of a radio's crystal over the root's. Tracking refines it from there. */
static double log_ratio_to_root(const ent_calibration *cal, size_t radio)
{
    double sum = 0;
    while (cal->radios[radio].parent_link != ENT_NO_NEIGHBOUR) {
        const ent_calib_link *link = &cal->links[cal->radios[radio].parent_link];
        const int end = link->ends[1] == radio;
        sum += log(link->clock_ratio[1 - end] / link->clock_ratio[end]) / 2;
        radio = link->ends[1 - end];
    }
    return sum;
}

/* Retuning, and not only shifting the samples, puts every radio's DC and IQ mirror in one place,
 * which the slots avoid. */
int ent_tune_to_clocks(ent_calibration *cal, const ent_radio_set *bench)
{
    int status = 0;
    for (size_t i = 0; i < bench->count && status == 0; i++)
        status = bench->radios[i].ops->tune(bench->radios[i].priv,
                                            cal->carrier_hz / (1 + 1e-6 * cal->radios[i].clock_ppm),
                                            &cal->radios[i].lo_hz);
    return status;
}

int ent_correct_los(ent_calibration *cal, const ent_radio_set *bench)
{
    /* The two ends of a link that is really heard see opposite offsets. */
    const double max_hz = ENT_SLOT_HALF_WIDTH_BINS * bench->rate_hz / (double)(2 * bench->block);
    for (ent_calib_link *link = cal->links; link < cal->links + cal->link_count; link++)
        link->usable &=
            fabs(link->clock_ratio[0] * link->clock_ratio[1] - 1) * cal->carrier_hz < max_hz;
    const int status = ent_grow_tree(cal, bench->count);
    if (status < 0)
        return status;
    double mean = 0;
    for (size_t i = 0; i < bench->count; i++)
        mean += log_ratio_to_root(cal, i) / (double)bench->count;
    for (size_t i = 0; i < bench->count; i++)
        cal->radios[i].clock_ppm = 1e6 * expm1(log_ratio_to_root(cal, i) - mean);
    return ent_tune_to_clocks(cal, bench);
}
