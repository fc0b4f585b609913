/* Runs the items of a short loop on several threads. Unlike an OpenMP team it never waits for a
 * thread that has taken no item, so it keeps its pace on a busy machine. */
#ifndef ENT_RADIO_POOL_H
#define ENT_RADIO_POOL_H

#include <stddef.h>

typedef struct ent_pool ent_pool;
typedef void ent_pool_job(void *context, size_t item, size_t thread);

/* threads counts the caller. Returns 0 or a negative errno. The caller owns *out. */
int ent_pool_create(ent_pool **out, size_t threads);
/* Do the job once for each item, and return when all are done. A NULL pool is the caller alone. */
void ent_pool_run(ent_pool *pool, size_t items, ent_pool_job *job, void *context);
void ent_pool_destroy(ent_pool *pool); /* NULL is fine */

#endif
