/* Radios can only make a periodic f. This fits a few odd harmonics to the f that was asked for. */
#ifndef ENT_HIL_MODEL_FOURIER_SERIES_H
#define ENT_HIL_MODEL_FOURIER_SERIES_H

#include "dsp/waveform.h"
#include "hil/model/function.h"

/* A fit with a larger error gets a warning. */
#define ENT_MAX_FIT_ERROR 0.02

typedef struct {
    ent_harmonics harmonics;
    double range_rad; /* the fit covers arguments up to this size; infinite for sin */
    double error;     /* the largest error in that range, over f's largest value in it */
    double max;       /* the peak of the series over a whole period */
} ent_fourier_series;

ent_fourier_series ent_fourier_series_of(const ent_function *f);

#endif
