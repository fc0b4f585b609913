/* The lock detector. Nodes are locked when their rates agree within ENT_AGREEMENT_SIGMA, or within
 * their noise if that is more. On radios the rates have to be estimated from a history of noisy
 * phases; a solver gives them exactly, and for networks too large to keep a history of. */
#ifndef ENT_HIL_RUN_OBSERVER_LOCK_DETECT_H
#define ENT_HIL_RUN_OBSERVER_LOCK_DETECT_H

#include "hil/plan/plan.h"
#include "hil/run/observer/history.h"

typedef struct {
    bool is_locked;
    bool is_oscillating;
    double lock_time_s;                        /* NAN unless locked */
    double start_s, end_s;                     /* of the average, in the loop's time */
    double average_s;                          /* its length, without invalid blocks */
    double mean_rad_s[ENT_MAX_AIR_COMPONENTS]; /* the weighted mean of the nodes' averages */
    double disagreement_rad_s;                 /* the largest distance of one from that mean */
    double noise_rad_s; /* the standard deviation of that mean; NAN if the run is too short */
} ent_lock_status;

/* Arrays go as the history does: by node, then component. */
typedef struct {
    size_t components;
    /* Each component's sigma over the first one's. Disagreement and noise are divided by it, and
     * are then the worst of any component. */
    double relative_sigmas[ENT_MAX_AIR_COMPONENTS];
    const double *shares; /* c_i over their sum; a node with 0 is left out */
    /* K d_i / c_i: the change in a node's rate when all its neighbours lead by one radian. */
    const double *pull_rad_s;
    double sigma_rad_s; /* of the ML estimate's first component */
    /* The other nodes' phases are inferred from what the first one receives. Their jitter would
     * pass for shared noise, so that is estimated from the first node alone. */
    bool are_inferred;
    double first_s; /* no average starts before this */
} ent_lock_config;

/* Also chooses what to average, and fills rates_rad_s with each node's average. The history has a
 * tick at least. The result depends on the history alone, so a run of fixed duration repeats one
 * that stopped by itself. */
ent_lock_status ent_lock_detect(const ent_history *h, const ent_lock_config *c,
                                double *rates_rad_s);

/* A solver's rates, by node and then component, with the scales that they are compared on. */
typedef struct {
    const double *rates_rad_s;
    size_t count, components;
    const bool *is_off;                  /* by node: those to leave out; or NULL */
    ent_vector sigma_rad_s, range_rad_s; /* of the ML estimate, and of the omega_i */
} ent_exact_rates;

ent_exact_rates ent_exact_rates_of(const ent_sensors *oscillators, const double *rates_rad_s,
                                   const bool *is_off);
/* Half the range of the rates, over a tolerance: so many sigmas, or a margin over their noise. */
double ent_rate_spread(const ent_exact_rates *r, double sigmas, double noise_rad_s);
/* Update is_locked and lock_time_s from the rates at one time. */
void ent_lock_detect_exact(ent_lock_status *lock, const ent_exact_rates *r, double noise_rad_s,
                           double time_s);

/* Locked rates are steady once they agree, and stay, within this. */
#define ENT_STEADY_SIGMA 1e-8

/* The rates that the next ones are compared with. The caller gives the array, zeroed. */
typedef struct {
    double earlier_s, *earlier_rad_s;
} ent_steady_state;

/* Call at each sample of the solver. Rates with noise are never steady. */
bool ent_is_steady(ent_steady_state *s, const ent_plan *plan, const ent_exact_rates *rates,
                   const double *theta_rad, double time_s);

#endif
