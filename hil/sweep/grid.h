/* The points of a sweep: every combination of the values of each KEY=A,B,C. */
#ifndef ENT_HIL_SWEEP_GRID_H
#define ENT_HIL_SWEEP_GRID_H

#include "hil/base/messages.h"

typedef struct {
    char *key;
    char **values;
    size_t count;
} ent_axis;

typedef struct {
    ent_axis *axes;
    size_t axis_count;
    size_t point_count; /* the last axis changes fastest */
} ent_grid;

/* Returns 0 or -1; free it either way. */
int ent_grid_parse(ent_grid *g, const char *const *texts, size_t count, ent_messages *m);
const char *ent_grid_value(const ent_grid *g, size_t point, size_t axis);
/* Such as "a=1, b=2"; the caller frees it. */
char *ent_grid_name(const ent_grid *g, size_t point);
void ent_grid_free(ent_grid *g);

#endif
