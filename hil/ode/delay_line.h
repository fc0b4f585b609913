/* The states of the last steps, for links with a delay. */
#ifndef ENT_HIL_ODE_DELAY_LINE_H
#define ENT_HIL_ODE_DELAY_LINE_H

#include "hil/model/small_matrix.h"

typedef struct {
    double start_s, end_s;
    double *states; /* theta and its rate at the start, then both at the end */
} ent_stretch;

/* Starts zeroed but for the first three. */
typedef struct {
    size_t unknowns, dimension;
    double keep_s;
    ent_stretch *stretches;
    size_t count;
} ent_delay_line;

/* theta at one instant, as a weighted sum of stored arrays. */
typedef struct {
    const double *arrays[4];
    double weights[4];
} ent_instant;

static inline double ent_instant_at(const ent_instant *at, size_t unknown)
{
    double sum = 0;
    for (int k = 0; k < 4; k++)
        sum += at->weights[k] * at->arrays[k][unknown];
    return sum;
}

void ent_delay_line_add(ent_delay_line *p, double start_s, double end_s,
                        const double *const states[4]);
/* By cubic interpolation. It holds until the past changes. */
ent_instant ent_delay_line_at(const ent_delay_line *p, double time_s);
/* Take shift + drift * (t - now) off every node's theta. */
void ent_delay_line_reframe(ent_delay_line *p, double now_s, const ent_vector *shift_rad,
                            const ent_vector *drift_rad_s);
void ent_delay_line_free(ent_delay_line *p);

#endif
