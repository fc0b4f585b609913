/* What opening a run's radios needs beside the plan. It all points into an ent_experiment. */
#ifndef ENT_HIL_SCENARIO_TESTBED_CONFIG_H
#define ENT_HIL_SCENARIO_TESTBED_CONFIG_H

#include "hil/plan/calib_file.h"
#include "radio/channel/config.h"

/* The channel's true values. Only the simulator is given them. */
typedef struct {
    const ent_impairments *channel;
    const ent_calib_file *twin; /* the measured bench to imitate, or NULL */
    const size_t *twin_nodes;   /* the node on each of the twin's radios */
} ent_sim_config;

typedef struct {
    ent_sim_config sim;
    const ent_calib_file *calib_file; /* that radio.calibrate names, or NULL */
} ent_testbed_config;

#endif
