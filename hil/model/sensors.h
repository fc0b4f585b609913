/* Each node's own estimate of the unknown, (12) and (14), and the ML estimate, (13) and (15). The
 * unknown has L components. Arrays for all nodes go by node, and then by component. */
#ifndef ENT_HIL_MODEL_SENSORS_H
#define ENT_HIL_MODEL_SENSORS_H

#include "hil/base/memory.h"
#include "hil/model/small_matrix.h"

#include <stdint.h>

#define ENT_NO_NODE SIZE_MAX
#define ENT_MAX_NODES 10000000
#define ENT_MAX_RADIOS 2000
/* These limits keep products of precisions and values inside the range of a double. */
#define ENT_MAX_VALUE 1e40
#define ENT_MIN_SIGMA 1e-40

typedef struct {
    const char *id;
    double *value;     /* the node's own estimate: x_i / b_i, or L components */
    double *precision; /* its inverse variance c_i = (b_i / sigma_i)^2, or the L x L matrix Q_i */
} ent_sensor;

/* Starts zeroed, and is only a list of ids until ent_sensors_size. */
typedef struct {
    ent_sensor *items;
    size_t count;
    size_t dimension;      /* L */
    ent_vector unit_sigma; /* standard deviation at a precision of 1: 1, except for a statistic */
    double *numbers;       /* what the items point into: every value, then every precision */
    struct {
        uint64_t *cells; /* 0, or the upper half of an id's hash and then its node's index + 1 */
        size_t capacity;
        const char **keys; /* by node: the id in its canonical spelling */
        ent_arena arena;   /* holds the ids and keys */
    } index;               /* a hash table from id to node */
} ent_sensors;

/* The index of the node with this UTF-8 id, or ENT_NO_NODE. Spellings that only programs tell apart
 * are one id: 7 and 7.0, a MAC address in either case, an accent composed or not. */
size_t ent_sensors_find(const ent_sensors *s, const char *id);
/* The same, adding a node if there is none. */
size_t ent_sensors_intern(ent_sensors *s, const char *id);
/* Once all nodes are listed, give each a value and a precision of zeros. */
void ent_sensors_size(ent_sensors *s, size_t dimension);
/* The same, but node places[i] gets those of from's node i, unless that place is ENT_NO_NODE. */
void ent_sensors_fill(ent_sensors *s, const ent_sensors *from, const size_t *places);
/* Drop each node i whose places[i] is ENT_NO_NODE. The other places count up from 0. */
void ent_sensors_keep(ent_sensors *s, const size_t *places);
/* The omega_i = scale * (value - offset) and Q_i of equation (4), with no ids. Q_i is in the units
 * in which every component has the first one's scale. The caller frees the result. */
ent_sensors ent_oscillators_of(const ent_sensors *s, const ent_vector *scale,
                               const ent_vector *offset);
void ent_sensors_free(ent_sensors *s);

/* The greatest of the nodes' values less the least: in one component, and the widest of all. */
double ent_sensors_range(const ent_sensors *s, size_t component);
double ent_widest_range(const ent_sensors *s);
/* The standard deviation that the weighted mean gets from noise of variance 1 at every node. */
ent_vector ent_noise_of_mean(const ent_sensors *s);
/* out, which is L x L, gets the inverse of the sum of the Q_i. */
void ent_sensors_covariance(const ent_sensors *s, double *out);
/* The inverse of each Q_i, one after another. The caller frees them. */
double *ent_sensors_inverses(const ent_sensors *s);
/* out = D_Q x: multiply each node's L numbers in x by its Q_i. */
void ent_sensors_weigh(const ent_sensors *s, const double *x, double *out);
/* Subtract from each node's L numbers in x their mean, weighted by the Q_i. Returns that mean. */
ent_vector ent_sensors_centre(const ent_sensors *s, double *x);

/* The answer that a run is compared with. Nothing that steers a run may call this. */
ent_vector ent_ml_estimate(const ent_sensors *s);
/* The ML estimate's standard deviation. */
ent_vector ent_ml_sigma(const ent_sensors *s);

/* One row of a node's x_i = A_i xi + w_i (14). What follows is in observations.c. */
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
