/* The states of the last steps, for links with a delay. */
#ifndef ENT_HIL_SOLVE_PAST_H
#define ENT_HIL_SOLVE_PAST_H

#include "hil/model/blocks.h"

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
} ent_past;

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

void ent_past_add(ent_past *p, double start_s, double end_s, const double *const states[4]);
/* By cubic interpolation. It holds until the past changes. */
ent_instant ent_past_at(const ent_past *p, double time_s);
/* Take shift + drift * (t - now) off every node's theta. */
void ent_past_reframe(ent_past *p, double now_s, const ent_vector *shift_rad,
                      const ent_vector *drift_rad_s);
void ent_past_free(ent_past *p);

#endif
