/* A recording's file of coupling terms: block,coupling; for a vector, a row for each component,
 * with a third column that names it. */
#ifndef ENT_HIL_RUN_RECORD_TERMS_H
#define ENT_HIL_RUN_RECORD_TERMS_H

#include "dsp/node.h"
#include "hil/base/messages.h"

#define ENT_COUPLING_SUFFIX ".coupling.csv"
#define ENT_TERMS_BYTES (ENT_MAX_AIR_COMPONENTS * 64)

typedef struct {
    double *values; /* by block, then component; the caller frees them */
    size_t count;
} ent_terms;

const char *ent_terms_header(size_t components);
/* The rows of a node's last step. Returns their length. */
size_t ent_terms_format(char rows[ENT_TERMS_BYTES], size_t block, const ent_node *node);
/* Returns 0 or -1. */
int ent_terms_read(ent_terms *terms, const char *path, size_t components, ent_messages *m);

#endif
