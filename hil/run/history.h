/* What the nodes' states have been, in bounded memory: running sums, kept at evenly spaced marks.
 * Ticks that a slip spoils are cut out of it, and its time and theta go on as if they never were.
 */
#ifndef ENT_HIL_RUN_HISTORY_H
#define ENT_HIL_RUN_HISTORY_H

#include "dsp/node.h"

#include <stdint.h>

#define ENT_MOST_MARKS 2048 /* then every other one is dropped */

typedef struct {
    double time_s, theta_rad;
    /* Sums over ticks. The last is of the rate times the rate two ticks before. */
    double time_sum, theta_sum, rate_sum, lagged_sum;
} ent_mark;

/* What the history keeps of a node from tick to tick. */
typedef struct {
    double time_s, theta_rad; /* its own, uncut */
    double rates_rad_s[2];
} ent_last_state;

typedef struct {
    size_t node_count;
    double tick_s;
    uint64_t ticks, cut_ticks, ticks_per_span;
    size_t span_count; /* span k lies between marks k and k + 1 */
    ent_mark *marks;   /* by mark, then node; the one after the last span is being filled */
    double *loop_s;    /* the uncut time of each mark */
    ent_last_state *last;
} ent_history;

void ent_history_init(ent_history *h, size_t node_count, double tick_s);
/* One of these each tick. The first returns whether that ended a span. */
bool ent_history_add(ent_history *h, const ent_node_state *const *states);
void ent_history_cut(ent_history *h, const ent_node_state *const *states);
void ent_history_free(ent_history *h);

const ent_mark *ent_history_mark(const ent_history *h, size_t mark, size_t node);
double ent_history_span_s(const ent_history *h);
/* A node's mean rate between two marks, from theta averaged over `smoothing` spans at each end.
 * The marks are at least 2 * smoothing apart. Smoothing 0 takes theta at the marks themselves. */
double ent_history_rate(const ent_history *h, size_t node, size_t from, size_t to,
                        size_t smoothing);

#endif
