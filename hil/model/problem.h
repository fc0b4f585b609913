/* The estimation problem: the sensors with their readings, who hears whom, and the function that
 * couples them. It holds every node's reading, so no node is ever given it. */
#ifndef ENT_HIL_MODEL_PROBLEM_H
#define ENT_HIL_MODEL_PROBLEM_H

#include "hil/model/function.h"
#include "hil/model/statistic.h"
#include "hil/model/timeline.h"

typedef struct {
    ent_sensors sensors; /* for a statistic, their values are those of its g */
    ent_statistic statistic;
    ent_function function;
    ent_graph graph; /* connected; its nodes are the sensors, in order */
    ent_events events;
} ent_problem;

#endif
