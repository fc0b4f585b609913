/* Keeps a run's folder up to date while it runs, so that a kill or a full disk loses only the last
 * moments. A thread of its own does the writing, since a stream must not wait for a disk. */
#ifndef ENT_HIL_REPORT_CHECKPOINT_H
#define ENT_HIL_REPORT_CHECKPOINT_H

#include "hil/run/run.h"
#include "hil/scenario/experiment.h"

typedef struct ent_checkpoint ent_checkpoint;

/* What it is given must outlive it. NULL if no thread can be had, which the others accept. */
ent_checkpoint *ent_checkpoint_open(const char *folder, const ent_result *run,
                                    const ent_experiment *e, const ent_messages *m);
/* From on_progress, as often as that is called. */
void ent_checkpoint_offer(ent_checkpoint *c, const ent_progress *progress);
/* Before the run's own files are written. Failures are left for those to report. */
void ent_checkpoint_close(ent_checkpoint *c);

#endif
