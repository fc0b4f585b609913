/* Allan deviations with their confidence intervals. */
#ifndef ENT_HIL_NOISE_STABILITY_H
#define ENT_HIL_NOISE_STABILITY_H

#include "dsp/allan.h"

/* One standard deviation, as is the custom on Allan plots. */
#define ENT_ALLAN_CONFIDENCE 0.683

typedef struct {
    double value, low, high; /* NAN where the series is too short */
    size_t terms;
} ent_deviation;

typedef struct {
    double tau_s;
    int alpha; /* the spectrum of frequency goes as f to this power there */
    ent_deviation kinds[ENT_ALLAN_KINDS];
} ent_stability;

ent_stability ent_stability_at(const ent_phase_record *r, size_t span, double rate_hz);

#endif
