/* What opening a run's radios needs beside the plan. It all points into an ent_experiment. */
#ifndef ENT_HIL_SCENARIO_TESTBED_CONFIG_H
#define ENT_HIL_SCENARIO_TESTBED_CONFIG_H

#include "hil/plan/balances.h"
#include "hil/plan/calib_file.h"
#include "radio/channel/config.h"

/* The events of single radios, sorted by time. Their radios are numbered as the nodes are. */
typedef struct {
    ent_radio_fault *items;
    size_t count;
    double end_s; /* when the last is over; 0 if there is none */
} ent_faults;

/* The channel's true values. Only the simulator is given them, but for the faults: a run brings
 * those about on Plutos too, and lasts until they are over. */
typedef struct {
    const ent_impairments *channel;
    const ent_calib_file *twin;  /* the measured bench to imitate, or NULL */
    const size_t *twin_nodes;    /* the node on each of the twin's radios */
    const ent_route *routes;     /* of each node, or NULL */
    const ent_link_trace *trace; /* or NULL */
    ent_faults faults;
} ent_sim_config;

typedef struct {
    ent_sim_config sim;
    const ent_calib_file *calib_file; /* that radio.calibrate names, or NULL */
    const ent_balances *balances;     /* the same in the shared band */
    bool adds_balances; /* the radios are measured against those, as `calibrate` does */
} ent_testbed_config;

#endif
