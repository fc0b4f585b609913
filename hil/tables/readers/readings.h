/* Reads what the sensors measured: the files of sensors.readings and sensors.covariance. */
#ifndef ENT_HIL_TABLES_READERS_READINGS_H
#define ENT_HIL_TABLES_READERS_READINGS_H

#include "hil/model/observations.h"
#include "hil/tables/csv/table.h"

typedef struct {
    char *const *columns; /* the user's choices for node, value, sigma, gain and weight */
    double sigma;         /* for a row that has none; NAN if not given, which means 1 */
    bool has_covariance;  /* which takes the place of the sigmas */
    bool takes_weights;   /* for a statistic */
} ent_readings_config;

/* Add the file's nodes to sensors, and its rows to observations. Returns 0 or -1. */
int ent_readings_read(ent_sensors *sensors, ent_observations *observations, const ent_text *file,
                      ent_readings_config config, ent_messages *m);

/* Each line is node,c1..cM: a row of that node's noise covariance C_i. Starts zeroed. */
typedef struct {
    ent_layout layout;
    ent_table table;
    bool is_shared; /* the file is one square matrix with no ids, which every node has */
    size_t *first_rows, *next_rows; /* each node's rows as a linked list of index + 1; 0 ends it */
} ent_covariances;

/* The sensors are those of the readings. Returns 0 or -1; free the table either way. */
int ent_covariances_read(ent_covariances *c, const ent_sensors *sensors, const ent_text *file,
                         ent_messages *m);
/* The C_i of a node with size readings, which the caller frees; NULL if the file has none.
 * *line is where it starts. Returns 0 or -1. */
int ent_covariance_of(const ent_covariances *c, size_t node, const char *id, size_t size,
                      double **matrix, size_t *line, ent_messages *m);

#endif
