/* Rows of x_i = A_i xi + w_i (14), and each node's own estimate from them. */
#ifndef ENT_HIL_MODEL_OBSERVATIONS_H
#define ENT_HIL_MODEL_OBSERVATIONS_H

#include "hil/model/sensors.h"

typedef struct {
    size_t node, line; /* the line is 0 for one that was drawn */
    double value, sigma;
    double weight; /* in a statistic; NAN if not given */
    size_t first;  /* of its row of A_i, among the gains */
} ent_observation;

/* Starts zeroed but for the dimension. */
typedef struct {
    size_t dimension;
    ent_observation *items;
    size_t count;
    double *gains;
} ent_observations;

/* Returns where its row of A_i goes. The pointer holds until the next call. */
double *ent_observations_add(ent_observations *o, ent_observation row);
/* Bring each node's rows together, in their order. No more can be added. */
void ent_observations_group(ent_observations *o, size_t node_count);
void ent_observations_free(ent_observations *o);

typedef enum { ENT_FIT_DONE, ENT_FIT_RANK_DEFICIENT, ENT_FIT_NOT_DEFINITE } ent_fit_status;

/* Set a sensor from its rows. covariance is C_i, which is overwritten; or NULL for their sigmas. */
ent_fit_status ent_fit_sensor(ent_sensor *sensor, const ent_observations *o, size_t first,
                              size_t count, double *covariance);

#endif
