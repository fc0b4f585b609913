/* The view of a run as it goes: its stage, and each node's estimate, lock, levels and slips. */
#ifndef ENT_HIL_CLI_LIVE_H
#define ENT_HIL_CLI_LIVE_H

#include "hil/cli/console.h"

/* From on_progress, as often as that is called. */
void ent_show_live(ent_console *c, const ent_progress *progress, const ent_result *run,
                   const ent_experiment *e);

#endif
