/* Decides from the nodes' agreement whether they have locked, and what to average. A verdict
 * depends on the history alone, so a run of fixed duration repeats one that stopped by itself. */
#ifndef ENT_HIL_RUN_VERDICT_H
#define ENT_HIL_RUN_VERDICT_H

#include "hil/run/history.h"

/* Nodes agree when their averages are this close to their mean, in sigma. */
#define ENT_AGREEMENT_SIGMA 0.1

typedef struct {
    const double *shares;     /* c_i over their sum */
    const double *pull_rad_s; /* K d_i / c_i: what one radian from all neighbours does to a node */
    double sigma_rad_s;
    double first_s; /* no average starts before this */
    /* A slip steps a node's phase and the network has to settle again, so only the longest stretch
     * between slips is judged. These start at zero. */
    double last_slip_s, longest_stretch_s[2];
} ent_criteria;

/* A slip at this time disturbs the air for lasting_s. */
void ent_note_slip(ent_criteria *c, double time_s, double lasting_s);

typedef struct {
    bool is_locked;
    bool is_oscillating;
    double lock_time_s;        /* NAN unless locked */
    double start_s, average_s; /* where the average starts, and its length */
    double mean_rad_s;         /* of the nodes' averages */
    double disagreement_rad_s; /* the farthest of them from that mean */
    double noise_rad_s;        /* the standard deviation that they all share; NAN if too short */
} ent_verdict;

/* Fills rates_rad_s with each node's average. The history has a tick at least. */
ent_verdict ent_judge(const ent_history *whole, const ent_criteria *c, double *rates_rad_s);

#endif
