/* The planner chooses the slots, the offset and scale that turn readings into frequencies, the link
 * weights and the gain K.
 *
 * It is a central aid. It reads the graph, every node's sigma and reading, the readings that events
 * will bring, and what calibration measured. The scale and K follow from the readings' residuals
 * about their weighted mean, which is the ML estimate. The offset is the middle of their range,
 * rounded. Those choices set how fast and how precisely the nodes agree, and not what they agree
 * on. With `declared`, they follow from that in place of any reading. docs/method.md lists who
 * knows what.
 *
 * A plan for the shared band is no such aid: it follows from `declared` and the radio keys. */
#ifndef ENT_HIL_PLAN_PLAN_H
#define ENT_HIL_PLAN_PLAN_H

#include "dsp/shared/shared_node.h"
#include "hil/model/function.h"
#include "hil/model/problem.h"
#include "hil/ode/equation.h"
#include "hil/plan/balances.h"
#include "hil/plan/calib_file.h"
#include "hil/plan/config.h"
#include "hil/plan/declared.h"
#include "hil/plan/slots.h"
#include "hil/theory/theory.h"

/* With duration: auto, a locked network is averaged until its noise is this many sigma, or half the
 * bias if that is more; on radios, for no longer than this many seconds. */
#define ENT_TARGET_NOISE_SIGMA 0.0025
#define ENT_MAX_AVERAGE_S 30.0
/* What a network in the shared band usually takes, from switching on, with duration: auto. */
#define ENT_USUAL_SHARED_RUN_S 20.0
/* The settling time is this many time constants of the slowest mode. */
#define ENT_SETTLING_TIME_CONSTANTS 9

typedef struct {
    const ent_problem *problem;
    ent_plan_config config;
    const ent_waveform_ops *waveform;
    /* For `entrain node`: the calibration that the plan was read from, and the one node that this
     * process runs, as its index in the problem and in that file. NULL for a whole network. */
    const ent_calib_file *stored;
    size_t own_node, own_radio;
    bool is_one_node; /* this process runs only own_node; in the shared band, with nothing stored */

    /* For the shared band, whose plan has no slots, graph, oscillators or theory. */
    ent_declared declared;
    ent_shared_config band;  /* the members that all nodes have alike */
    double band_scale_rad_s; /* the rate of theta for one declared sigma */

    ent_slots slots;           /* zeros on the model */
    ent_fourier_series series; /* f as the radios make it; zeros on the model */
    ent_graph graph;           /* the problem's, with the weights that the nodes use */
    bool is_matched;           /* those weights were scaled to the nodes' precisions */
    bool expects_clusters;     /* K is too low for all nodes to agree */
    ent_vector offset, scale;  /* omega = scale * (reading - offset), by component */
    ent_sensors oscillators;   /* omega_i and Q_i at that offset and scale */
    ent_theory theory;         /* of that graph and those oscillators */
    double gain;               /* K */
    double gain_stable;        /* the K above which the loop oscillates */
    double loop_delay_s;       /* tau: as measured, or as budgeted before calibration */
    double allowed_delay_s;    /* the greater of those two, which K is chosen for */
    double widest_rad_s;       /* the largest |omega| */
    ent_model_noise noise;     /* zeros on radios */
    double settle_s;           /* the expected settling time */
    double lock_timeout_s;     /* with duration: auto, how long to wait for lock */
} ent_plan;

/* The problem has to outlive the plan. measured is NULL before calibration; its links, if any, are
 * the graph's edges in order. Returns 0, or -1 with the reason that no plan can work; free it
 * either way. */
int ent_plan_make(ent_plan *plan, const ent_problem *problem, ent_plan_config config,
                  const ent_calibration *measured, ent_messages *m);
/* The plan of the node with this id, from a stored calibration, which may be NULL. Returns -1
 * unless the node can run from it. */
int ent_plan_single_node(ent_plan *plan, const ent_problem *problem, ent_plan_config config,
                         const ent_calib_file *stored, const char *id, ent_messages *m);
/* The same in the shared band, where id may be NULL if there is one reading. */
int ent_plan_shared_node(ent_plan *plan, const ent_problem *problem, ent_plan_config config,
                         const char *id, ent_messages *m);
void ent_plan_free(ent_plan *plan);

static inline bool ent_shares_band(const ent_plan *plan)
{
    return plan->config.radio.access == ENT_ACCESS_SHARED;
}

/* All that a node in the shared band is told: the plan, its own sensor, and its own radio. */
ent_shared_config ent_shared_config_of(const ent_plan *plan, const ent_sensor *own,
                                       const char *serial, ent_balance balance);
/* The width of the band that the nodes send in; NAN without radios. */
double ent_plan_bandwidth_hz(const ent_plan *plan);
/* How many nodes this process runs, from own_node on. */
size_t ent_own_node_count(const ent_plan *plan);

/* A rate of one component of theta as a value in the sensors' units, and the reverse. */
double ent_plan_value(const ent_plan *plan, size_t component, double rate_rad_s);
double ent_plan_omega(const ent_plan *plan, size_t component, double value);
/* The settings that all nodes share: those that come from the scenario. */
ent_node_config ent_plan_node_config(const ent_plan *plan);
/* Whether the plan follows from the `declared` keys, and from no reading. */
bool ent_follows_declared(const ent_plan *plan);
/* How many radios the nodes are on: node i is on radio i % this. */
size_t ent_radio_count(const ent_plan *plan);
/* Whether the user gave no graph, so that links have the weights that calibration measures. */
bool ent_uses_measured_links(const ent_plan *plan);
/* Whether calibration measures clocks and links, so that nodes can run link AGC. */
bool ent_uses_link_agc(const ent_radio_config *radio);

/* The setting that biases the estimate by an amount that nodes cannot know, or NULL. */
const char *ent_source_of_bias(const ent_plan *plan);
/* Warn of that, and of settings that have no effect or will prevent a lock. */
void ent_advise(const ent_plan *plan, ent_messages *m);

/* Nodes agree when their estimates are this close to their mean, in sigma. */
#define ENT_AGREEMENT_SIGMA 0.1

/* What theory expects of a plan. Runs are compared with it, and it steers nothing. What does not
 * apply is NAN or NULL. */
typedef struct {
    double lock_time_s;
    /* (22): a bound on the chance that other readings, with new sensor noise, would not lock. */
    double no_lock_probability;
    ent_vector common; /* the value that the nodes settle on, in the sensors' units */
    double *predicted; /* below the critical gain: each node's estimate, by component */
} ent_forecast;

ent_forecast ent_no_forecast(void);
ent_forecast ent_forecast_of(const ent_plan *plan);
void ent_forecast_free(ent_forecast *f);

#endif
