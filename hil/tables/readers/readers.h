/* The readers of tables other than networks: readings, covariances, a function, a time series. */
#ifndef ENT_HIL_TABLES_READERS_READERS_H
#define ENT_HIL_TABLES_READERS_READERS_H

#include "hil/model/function.h"
#include "hil/model/sensors.h"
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
    double *matrix;                 /* the C_i that was last asked for, */
    size_t line;                    /* and the line on which it starts */
} ent_covariances;

/* The sensors are those of the readings. Returns 0 or -1; free the table either way. */
int ent_covariances_read(ent_covariances *c, const ent_sensors *sensors, const ent_text *file,
                         ent_messages *m);
/* Put the C_i of a node with size readings into c->matrix. Returns 1; or 0 if there is none for
 * that node, or no file was read; or -1. */
int ent_covariance_of(ent_covariances *c, size_t node, const char *id, size_t size,
                      ent_messages *m);

/* Returns 0 or -1; free the function either way. */
int ent_function_table_read(ent_function *f, const ent_text *file, ent_messages *m);

#define ENT_MAX_SAMPLES 50000000

/* An evenly sampled series of phases or frequencies, such as another instrument saves. */
typedef struct {
    double *values; /* NAN marks a gap */
    size_t count;
    double rate_hz;
    bool is_phase;
} ent_time_series;

typedef struct {
    const char *path;
    const char *kind;   /* "phase" or "frequency"; NULL to go by the header */
    const char *column; /* a name or a number from 1; NULL to find the column of values */
    double rate_hz;     /* NAN to go by the file's times, or else take 1 Hz */
    ent_hints hints;
} ent_time_series_source;

/* Returns 0 or -1. The caller frees the values either way. */
int ent_time_series_read(ent_time_series *s, const ent_time_series_source *source, ent_messages *m);

#endif
