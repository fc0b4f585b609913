/* The nodes' phases over time, in bounded memory: snapshots of running sums, at even intervals. A
 * tick is one block. Ticks that a slip makes invalid are cut out: the history's time and theta go
 * on as if they had not happened. Here each component of a node counts as a node. */
#ifndef ENT_HIL_RUN_OBSERVER_HISTORY_H
#define ENT_HIL_RUN_OBSERVER_HISTORY_H

#include "dsp/node_config.h"

#include <stdint.h>

#define ENT_MAX_SNAPSHOTS 2048 /* then every other one is dropped */

typedef struct {
    double time_s, theta_rad;
    /* Sums over all ticks so far. The last is of the rate times the rate two ticks before. */
    double time_sum, theta_sum, rate_sum, lagged_sum;
} ent_snapshot;

/* A node's state at the previous tick, valid or not, and its last two valid rates. */
typedef struct {
    double time_s, theta_rad;
    double rates_rad_s[2];
} ent_last_state;

typedef struct {
    size_t node_count;
    double tick_s;
    uint64_t ticks, cut_ticks, ticks_per_span;
    size_t span_count;       /* span k lies between snapshots k and k + 1 */
    ent_snapshot *snapshots; /* by time, then node; the one after the last span is being filled */
    double *loop_s;          /* the time of each snapshot, with the cut ticks counted */
    ent_last_state *last;
} ent_history;

void ent_history_init(ent_history *h, size_t node_count, double tick_s);
/* Call one of these each tick. The first returns whether the tick ended a span. */
bool ent_history_add(ent_history *h, const ent_node_state *const *states);
void ent_history_cut(ent_history *h, const ent_node_state *const *states);
void ent_history_free(ent_history *h);

const ent_snapshot *ent_history_snapshot(const ent_history *h, size_t index, size_t node);
double ent_history_span_s(const ent_history *h);
/* A node's mean rate between two snapshots, from theta averaged over `smoothing` spans at each end.
 * They are at least 2 * smoothing apart. Smoothing 0 takes theta at the snapshots themselves. */
double ent_history_rate(const ent_history *h, size_t node, size_t from, size_t to,
                        size_t smoothing);

#endif
