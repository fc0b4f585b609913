/* A recording's file of coupling terms: block,coupling. */
#ifndef ENT_HIL_INPUT_TERMS_H
#define ENT_HIL_INPUT_TERMS_H

#include "hil/base/messages.h"

#define ENT_COUPLING_SUFFIX ".coupling.csv"
#define ENT_COUPLING_HEADER "block,coupling\n"
#define ENT_COUPLING_ROW "%zu,%.9g\n"

typedef struct {
    double *values; /* by block; the caller frees them */
    size_t count;
} ent_terms;

/* Returns 0 or -1. */
int ent_terms_read(ent_terms *terms, const char *path, ent_messages *m);

#endif
