/* Chooses offset, scale, link weights and K. The planner knows the scenario's graph, the sigmas,
 * the readings' spread and what calibration measured: never the channel, nor the ML estimate. */
#ifndef ENT_HIL_RUN_PLAN_H
#define ENT_HIL_RUN_PLAN_H

#include "calib/calibration.h"
#include "hil/model/series.h"
#include "hil/model/theory.h"
#include "hil/run/slots.h"
#include "hil/solve/equation.h"

/* With duration: auto, a locked network is averaged for no longer than this. */
#define ENT_MOST_AVERAGE_S 30.0
#define ENT_SETTLING_TIME_CONSTANTS 9

typedef struct {
    ent_slots slots;   /* zeros on the model */
    ent_series series; /* f on the air; zeros on the model */
    ent_graph graph;   /* the experiment's, with the weights that the nodes use */
    bool is_matched;   /* those weights follow the nodes' precisions */
    ent_vector offset, scale;
    ent_sensors oscillators; /* omega_i and Q_i at that offset and scale */
    ent_theory theory;       /* of that graph and those oscillators, for the coupling function */
    double gain;
    double loop_delay_s;    /* tau: as measured, or as budgeted before calibration */
    double allowed_delay_s; /* the greater of those two, which the gain is chosen for */
    double widest_rad_s;    /* the largest |omega| */
    double gain_stable;
    ent_model_noise noise; /* zeros on radios */
    bool expects_clusters;
    double settle_s;   /* expected */
    double patience_s; /* with duration: auto, how long to wait for lock */
} ent_plan;

/* measured is NULL before calibration; its links, if any, are the graph's edges in order.
 * Returns 0, or -1 with the reason that no plan can work; free it either way. */
int ent_plan_make(ent_plan *plan, const ent_experiment *e, const ent_calibration *measured,
                  ent_messages *m);
void ent_plan_free(ent_plan *plan);

/* A rate of one component of theta, in the sensors' units. */
double ent_plan_value(const ent_plan *plan, size_t component, double rate_rad_s);
/* The reverse. */
double ent_plan_omega(const ent_plan *plan, size_t component, double value);
/* The largest |omega| that the detector follows. */
double ent_most_omega_rad_s(double rate_hz, const ent_harmonics *f);
/* How many radios the nodes are on: node i is on radio i % this. */
size_t ent_radio_count(const ent_experiment *e);
/* Whether the links have the weights that calibration finds on the air. */
bool ent_has_own_links(const ent_experiment *e);
/* Whether the nodes level their links. */
bool ent_is_levelled(const ent_scenario *s);

#endif
