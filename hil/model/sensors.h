/* What each node knows of the unknown, (12) and (14), and the ML estimate, (13) and (15). */
#ifndef ENT_HIL_MODEL_SENSORS_H
#define ENT_HIL_MODEL_SENSORS_H

#include "hil/model/ids.h"
#include "hil/model/small_matrix.h"

#define ENT_MAX_NODES 10000000
#define ENT_MAX_RADIOS 2000
/* These keep products of precisions and values inside a double. */
#define ENT_MAX_VALUE 1e40
#define ENT_MIN_SIGMA 1e-40

typedef struct {
    const char *id;
    double *value;     /* its own estimate: x_i / b_i, or L components */
    double *precision; /* c_i = (b_i / sigma_i)^2, or the L x L matrix Q_i */
} ent_sensor;

/* Starts zeroed, as a list of ids alone. */
typedef struct {
    ent_sensor *items;
    size_t count;
    size_t dimension;  /* L */
    ent_vector spread; /* of a value of precision 1; that is 1, except for a statistic */
    double *numbers;   /* which the items point into: every value, then every precision */
    ent_ids ids;
} ent_sensors;

/* The index of the node with this id, as ids.h compares them, or ENT_NO_NODE. */
size_t ent_sensors_find(const ent_sensors *s, const char *id);
/* The same, adding a node if there is none. */
size_t ent_sensors_intern(ent_sensors *s, const char *id);
/* Leave out the nodes whose new place is ENT_NO_NODE. The others keep their order. */
void ent_sensors_keep(ent_sensors *s, const size_t *places);
/* Once all are listed, give each a value and a precision of zeros. */
void ent_sensors_size(ent_sensors *s, size_t dimension);
/* The omega_i = scale * (value - offset) and Q_i of equation (4), with no ids. Q_i is in the units
 * in which every component has the first one's scale. The caller frees it. */
ent_sensors ent_oscillators_of(const ent_sensors *s, const ent_vector *scale,
                               const ent_vector *offset);
void ent_sensors_free(ent_sensors *s);

/* The least and the greatest value of one component. */
void ent_sensors_range(const ent_sensors *s, size_t component, double *min, double *max);
/* The greatest of the components' ranges. */
double ent_widest_range(const ent_sensors *s);
/* The standard deviation that the weighted mean gets from noise of variance 1 at every node. */
ent_vector ent_shared_noise(const ent_sensors *s);
/* The inverse of the sum of the Q_i, into an L x L block. */
void ent_sensors_covariance(const ent_sensors *s, double *out);
/* Take the mean of x, weighted by the Q_i, off each node's L numbers in it. Returns that mean. */
ent_vector ent_sensors_centre(const ent_sensors *s, double *x);

/* The answer that a run is compared with. Nothing that steers a run may call this. */
ent_vector ent_ml_estimate(const ent_sensors *s);
/* Its standard deviation. */
ent_vector ent_ml_sigma(const ent_sensors *s);

#endif
