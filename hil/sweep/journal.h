/* A sweep's trials as they end, a line of JSON each, so that it can go on after a kill. */
#ifndef ENT_HIL_SWEEP_JOURNAL_H
#define ENT_HIL_SWEEP_JOURNAL_H

#include "hil/sweep/sweep.h"

#define ENT_JOURNAL_NAME "sweep.journal"
#define ENT_JOURNAL_FORMAT 1

/* The caller frees it. */
char *ent_journal_line(const ent_sweep *s, size_t index, const ent_trial *t);
/* Keep the trials of these lines, and append them to the journal if it is open. */
void ent_journal_take(ent_sweep *s, const char *lines, ent_messages *m);

/* Returns 1 if the folder has a journal of this sweep, whose trials it then keeps; 0 if it has
 * none; or -1 if that is of another. */
int ent_journal_recall(ent_sweep *s, const char *folder, ent_messages *m);
/* To go on with it, or anew. Returns 0 or -1. */
int ent_journal_open(ent_sweep *s, const char *folder, bool goes_on, ent_messages *m);

#endif
