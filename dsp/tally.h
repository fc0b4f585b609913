/* A running mean with its standard error, by Welford's method. */
#ifndef ENT_DSP_TALLY_H
#define ENT_DSP_TALLY_H

#include "dsp/maths.h"

/* Starts zeroed. */
typedef struct {
    double count, mean, squares; /* squares: the sum of squared deviations from the mean */
} ent_tally;

/* The uncertainty is one standard deviation. Both are NAN for what could not be measured. */
typedef struct {
    double value, uncertainty;
} ent_measured;

#define ENT_UNMEASURED ((ent_measured){(double)NAN, (double)NAN})

/* An x of NAN is ignored. */
static inline void ent_tally_add(ent_tally *t, double x)
{
    if (isnan(x))
        return;
    const double deviation = x - t->mean;
    t->mean += deviation / ++t->count;
    t->squares += deviation * (x - t->mean);
}

/* overlap multiplies the mean's variance: 1 for independent values, more for correlated ones. */
static inline ent_measured ent_tally_mean(const ent_tally *t, double overlap)
{
    if (t->count < 2)
        return ENT_UNMEASURED;
    return (ent_measured){t->mean, sqrt(overlap * t->squares / (t->count * (t->count - 1)))};
}

/* factor * power in dB; unmeasured unless the power is over two standard deviations above zero. */
static inline ent_measured ent_measured_db(ent_measured power, double factor)
{
    if (!(power.value > 2 * power.uncertainty))
        return ENT_UNMEASURED;
    return (ent_measured){ent_power_to_db(factor * power.value),
                          10 / log(10) * power.uncertainty / power.value};
}

#endif
