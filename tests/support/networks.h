/* Small sensors and graphs for tests of the theory, and files of them for whole runs. */
#ifndef ENT_TESTS_SUPPORT_NETWORKS_H
#define ENT_TESTS_SUPPORT_NETWORKS_H

#include "hil/model/graph.h"
#include "hil/model/sensors.h"

#include <stdint.h>

/* Scalar sensors with no ids. NULL gives values of 7, or precisions of 1. */
ent_sensors sensors_of(size_t count, const double *values, const double *precisions);
/* Write r.csv and n.csv: unequal sigmas, and a chain with some more links of unequal weights. */
void put_random_network(uint64_t seed, size_t nodes);
/* The critical gain by brute force: the greatest ratio of any cut, in any component. */
double worst_of_all_cuts(const ent_graph *g, const ent_sensors *s);

#endif
