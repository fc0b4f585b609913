/* What all nodes agree on beforehand: where the values lie, how precise a typical one is, and how
 * far one may be from the common value. It comes from the `declared` keys, and then depends on no
 * reading. Without them it is picked from the readings, which is a central aid. */
#ifndef ENT_HIL_PLAN_DECLARED_H
#define ENT_HIL_PLAN_DECLARED_H

#include "hil/model/problem.h"
#include "hil/plan/config.h"

#define ENT_DEFAULT_SPREAD_SIGMAS 5

/* By component, in the units of the sensors' values. For a statistic those are the values of g. */
typedef struct {
    size_t dimension;
    ent_vector centre, half_range, sigma, spread;
    ent_vector precision; /* of a typical sensor: 1 / sigma^2, or its weight in a statistic */
    bool is_given;        /* false for max and min too, whose g is centred on the readings */
} ent_declared;

/* The keys alone, in the units of the readings. They have to be given, and to suit the dimension.
 */
ent_declared ent_declared_of_keys(const ent_declared_config *keys, size_t dimension);
ent_declared ent_declared_of(const ent_problem *problem, const ent_declared_config *keys);

/* A value as a node in the shared band takes it, in declared sigmas from the centre; and back. */
double ent_declared_to_sigmas(const ent_declared *d, size_t component, double value);
double ent_declared_from_sigmas(const ent_declared *d, size_t component, double sigmas);
/* out, which is L x L, gets a sensor's precision relative to a typical one's. */
void ent_declared_precision(const ent_declared *d, const ent_sensor *sensor, double *out);
/* The largest component, in declared sigmas, of d->half_range or d->spread. */
double ent_declared_widest(const ent_declared *d, const ent_vector *lengths);

#endif
