/* The solver, stepped from mark to mark until the nodes are calm. */
#ifndef ENT_HIL_RUN_PASS_H
#define ENT_HIL_RUN_PASS_H

#include "hil/run/run.h"

#define ENT_CALM_SIGMA 1e-8

/* Arrays go by node, then component. */
typedef struct {
    const ent_plan *plan;
    const ent_experiment *e;
    const ent_run_options *options;
    double wall_start_s;
    ent_equation equation;
    ent_trace *trace; /* or NULL */
    size_t size, unknowns;
    ent_vector sigma_rad_s, range_rad_s;

    double time_s, lock_time_s, disagreement_sigma;
    double *rates_rad_s, *theta_rad;
    double earlier_s, *earlier_rad_s; /* rates, to see that they have stopped moving */
    double start_s, *start_rad;       /* theta where the average starts */

    /* With events, the solver has its own copies for them to change. */
    ent_timeline *timeline;
    ent_graph graph;
    ent_sensors oscillators;
} ent_pass;

void ent_pass_start(ent_pass *p, ent_run *run, const ent_experiment *e,
                    const ent_run_options *options, const ent_sensors *oscillators);
/* duration_s may be NAN. Returns 0, -EINTR, or -EDOM if the solver is stuck. */
int ent_pass_solve(ent_pass *p, double duration_s);
/* Rates that keep moving are averaged. Returns for how long. */
double ent_pass_take_rates(ent_pass *p);
void ent_pass_free(ent_pass *p);
/* Whether it is average consensus. */
bool ent_pass_is_stepped(const ent_pass *p);

#endif
