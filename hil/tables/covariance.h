/* sensors.covariance: each line is a row of a node's C_i, as node,c1..cM. A square table of numbers
 * alone is every node's. */
#ifndef ENT_HIL_TABLES_COVARIANCE_H
#define ENT_HIL_TABLES_COVARIANCE_H

#include "hil/scenario/experiment.h"

typedef struct {
    ent_field *fields;
    void *names;
    ent_layout layout;
    ent_table table;
    bool is_shared;
    size_t *first_rows, *next_rows; /* each node's rows as a chain; one more than the index, or 0 */
} ent_covariances;

/* Once the readings have brought the nodes. Returns 0 or -1; free it either way. */
int ent_covariances_read(ent_covariances *c, ent_experiment *e, ent_messages *m);
/* The C_i of a node with this many readings, which the caller frees; NULL if the file has none.
 * *line is where it starts. Returns 0 or -1. */
int ent_covariance_of(const ent_covariances *c, size_t node, const char *id, size_t size,
                      double **matrix, size_t *line, ent_messages *m);
void ent_covariances_free(ent_covariances *c);

#endif
