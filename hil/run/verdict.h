/* Decides from the nodes' agreement whether they have locked, and what to average. A verdict
 * depends on the history alone, so a run of fixed duration repeats one that stopped by itself. */
#ifndef ENT_HIL_RUN_VERDICT_H
#define ENT_HIL_RUN_VERDICT_H

#include "hil/run/history.h"

/* Nodes agree when their averages are this close to their mean, in sigma. */
#define ENT_AGREEMENT_SIGMA 0.1

/* The history has each node's components in turn. */
typedef struct {
    size_t components;
    /* Each component's sigma over the first one's. Disagreement and noise are the worst of any
     * component, divided by its width. */
    double widths[ENT_MOST_VOICES];
    const double *shares;     /* c_i over their sum; a node with none is not judged */
    const double *pull_rad_s; /* K d_i / c_i: what one radian from all neighbours does to a node */
    double sigma_rad_s;
    /* The other phases are inferred from the first node's frames. Their jitter would pass for noise
     * that all share, so that is taken from the first alone. */
    bool are_inferred;
    double first_s; /* no average starts before this */
} ent_criteria;

typedef struct {
    bool is_locked;
    bool is_oscillating;
    double lock_time_s;                 /* NAN unless locked */
    double start_s, end_s;              /* of the average, in the loop's uncut time */
    double average_s;                   /* its length, without what was cut */
    double mean_rad_s[ENT_MOST_VOICES]; /* of the nodes' averages */
    double disagreement_rad_s;          /* the farthest of them from that mean */
    double noise_rad_s; /* the standard deviation that they all share; NAN if too short */
} ent_verdict;

/* Fills rates_rad_s with each node's average. The history has a tick at least. */
ent_verdict ent_judge(const ent_history *h, const ent_criteria *c, double *rates_rad_s);

#endif
