/* A coupling function as radios make it: a few odd harmonics, and so periodic. */
#ifndef ENT_HIL_MODEL_FOURIER_SERIES_H
#define ENT_HIL_MODEL_FOURIER_SERIES_H

#include "dsp/waveform.h"
#include "hil/model/function.h"

/* A match this good needs no warning. */
#define ENT_FAIR_MATCH 0.02

typedef struct {
    ent_harmonics harmonics;
    double range_rad; /* up to which it matches; infinite for sin */
    double error;     /* the most by which it misses there, as a share of f's largest value there */
    double max;       /* that it ever gives */
} ent_fourier_series;

ent_fourier_series ent_fourier_series_of(const ent_function *f);

#endif
