/* Nodes' ids, numbered in the order in which they came. Spellings that differ only in how a program
 * wrote them are one id: 7 and 7.0, a MAC address in either case, an accent composed or not. */
#ifndef ENT_HIL_MODEL_IDS_H
#define ENT_HIL_MODEL_IDS_H

#include "hil/base/arena.h"

#include <stdint.h>

#define ENT_NO_NODE ((size_t)-1)

/* Starts zeroed. */
typedef struct {
    const char **keys; /* each id in its plain spelling */
    size_t count;
    uint64_t *cells; /* a hash table: half of the hash, then one more than the number; or 0 */
    size_t room;
    ent_arena arena;
} ent_ids;

/* The number of an id in UTF-8, or ENT_NO_NODE. */
size_t ent_ids_find(const ent_ids *ids, const char *id);
/* The same, but a new id is added, and *copy then gets it as given, for as long as the ids last. */
size_t ent_ids_intern(ent_ids *ids, const char *id, const char **copy);
void ent_ids_free(ent_ids *ids);

#endif
