/* The odd coupling function f of equation (1), whose argument is a phase difference in rad, and its
 * Fourier series. */
#ifndef ENT_HIL_MODEL_FUNCTION_H
#define ENT_HIL_MODEL_FUNCTION_H

#include "dsp/waveform.h"

#define ENT_FUNCTION_WORDS "sin, tanh, linear, atan, table"

enum {
    ENT_FUNCTION_SIN,
    ENT_FUNCTION_TANH,
    ENT_FUNCTION_LINEAR,
    ENT_FUNCTION_ATAN,
    ENT_FUNCTION_TABLE
};

typedef struct {
    int kind;
    bool is_increasing;     /* f never falls, as Theorem 1 asks */
    double max;             /* f_max, which may be infinite */
    double slope;           /* f'(0) */
    double steepest;        /* the greatest f' */
    double knee_rad;        /* about the argument at which f saturates */
    double target_coupling; /* the planner's working value of f, at which f is still steep */
    void *spline;           /* a table's gsl_spline, or NULL */
    double last_rad;        /* a table's last argument; f is constant beyond it */
} ent_function;

/* Any kind but a table. */
ent_function ent_function_named(int kind);
/* Interpolate two or more points by Steffen's spline, which has a continuous slope and does not
 * overshoot. The first point is (0, 0), and x_rad rises. */
ent_function ent_function_from_table(const double *x_rad, const double *y, size_t count);
void ent_function_free(ent_function *f);

double ent_function_at(const ent_function *f, double x_rad);
double ent_function_slope(const ent_function *f, double x_rad);
/* Replace each argument with f, or with its slope. These vectorise tanh. */
void ent_function_values(const ent_function *f, double *x_rad, size_t count);
void ent_function_slopes(const ent_function *f, double *x_rad, size_t count);

/* A fit with a larger error gets a warning. */
#define ENT_MAX_FIT_ERROR 0.02

/* Radios can only make a periodic f, so a few odd harmonics are fitted to the f asked for. */
typedef struct {
    ent_harmonics harmonics;
    double range_rad; /* the fit covers arguments up to this size; infinite for sin */
    double error;     /* the largest error in that range, over f's largest value in it */
    double max;       /* the peak of the series over a whole period */
} ent_fourier_series;

ent_fourier_series ent_fourier_series_of(const ent_function *f);

#endif
