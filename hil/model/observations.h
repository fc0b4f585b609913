/* Rows of x_i = A_i xi + w_i (14), and each node's own estimate from them. */
#ifndef ENT_HIL_MODEL_OBSERVATIONS_H
#define ENT_HIL_MODEL_OBSERVATIONS_H

#include "hil/model/sensors.h"

typedef struct {
    size_t node, line; /* line is in the readings file; 0 for a simulated reading */
    double value, sigma;
    double weight; /* the row's weight in a statistic; NAN if not given */
    size_t first;  /* the index in gains at which its row of A_i starts */
} ent_observation;

/* Starts zeroed but for the dimension. */
typedef struct {
    size_t dimension;
    ent_observation *items;
    size_t count;
    double *gains;
} ent_observations;

/* Returns where to write its row of A_i. The pointer holds until the next call. */
double *ent_observations_add(ent_observations *o, ent_observation row);
/* Sort the rows by node, stably. No more can be added afterwards. */
void ent_observations_group(ent_observations *o, size_t node_count);
void ent_observations_free(ent_observations *o);

typedef enum { ENT_FIT_DONE, ENT_FIT_RANK_DEFICIENT, ENT_FIT_NOT_DEFINITE } ent_fit_status;

/* Set a sensor's value and precision by weighted least squares on count rows from first on.
 * covariance is the noise's C_i, and is overwritten; if it is NULL, the rows' sigmas are used. */
ent_fit_status ent_fit_sensor(ent_sensor *sensor, const ent_observations *o, size_t first,
                              size_t count, double *covariance);

#endif
