/* Keeps a run's folder up to date while it runs, so that a kill or a full disk loses only the last
 * moments. Another thread does the writing, since a sample stream must not wait for a disk. */
#ifndef ENT_HIL_REPORT_CHECKPOINT_H
#define ENT_HIL_REPORT_CHECKPOINT_H

#include "hil/run/run.h"

typedef struct ent_checkpoint ent_checkpoint;

/* The arguments have to outlive it. The run need not have begun. */
ent_checkpoint *ent_checkpoint_open(const char *folder, const ent_result *run,
                                    const ent_messages *m);
/* Call it from on_progress, every time. It decides when to sample the estimates and when to save.
 */
void ent_checkpoint_offer(ent_checkpoint *c, const ent_progress *progress);
/* Call it before the run's final files are written, which report any failure. NULL is fine. */
void ent_checkpoint_close(ent_checkpoint *c);

#endif
