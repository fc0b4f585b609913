/* The observation model x_i = b_i xi + w_i (12), and its ML estimate (13). */
#ifndef ENT_HIL_MODEL_SENSORS_H
#define ENT_HIL_MODEL_SENSORS_H

#include <stddef.h>

#define ENT_NO_NODE ((size_t)-1)
#define ENT_MOST_NODES 2000
/* These keep products of precisions and values inside a double. */
#define ENT_MOST_VALUE 1e40
#define ENT_LEAST_SIGMA 1e-40

typedef struct {
    char *id;
    double value;     /* x_i / b_i */
    double precision; /* c_i = (b_i / sigma_i)^2 */
} ent_sensor;

/* Starts zeroed. */
typedef struct {
    ent_sensor *items;
    size_t count;
    struct json_t *index_by_id;
} ent_sensors;

/* The index of the node with this id (UTF-8), or ENT_NO_NODE. */
size_t ent_sensors_find(const ent_sensors *s, const char *id);
/* The same, adding a node with no observation yet if there is none. */
size_t ent_sensors_intern(ent_sensors *s, const char *id);
void ent_sensors_free(ent_sensors *s);

/* Combine one more independent observation with those that a node has. */
void ent_sensor_observe(ent_sensor *sensor, double value, double precision);

/* The answer that a run is compared with. Nothing that steers a run may call this. */
double ent_ml_estimate(const ent_sensors *s);
/* Its standard deviation, which depends on no reading. */
double ent_ml_sigma(const ent_sensors *s);

#endif
