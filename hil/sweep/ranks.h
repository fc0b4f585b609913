/* The processes that share a sweep: this one alone, or those that mpirun or srun has started. */
#ifndef ENT_HIL_SWEEP_RANKS_H
#define ENT_HIL_SWEEP_RANKS_H

#include "hil/base/messages.h"

/* Only the thread that opened it may use it. The first rank keeps the results. */
typedef struct {
    size_t index, count;
} ent_ranks;

/* Returns 0, or -1 if there are several and this build has no MPI. */
int ent_ranks_open(ent_ranks *r, ent_messages *m);
void ent_ranks_close(const ent_ranks *r);

/* Give every rank the first one's bytes. */
void ent_ranks_share(const ent_ranks *r, void *bytes, size_t size);
/* Send a text to the first rank. */
void ent_ranks_send(const char *text);
/* On the first rank: a text that has come, which the caller frees, or NULL. */
char *ent_ranks_receive(const ent_ranks *r);

#endif
