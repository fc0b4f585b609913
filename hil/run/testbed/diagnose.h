/* Checks Plutos before an experiment: each by itself, then all at once. */
#ifndef ENT_HIL_RUN_TESTBED_DIAGNOSE_H
#define ENT_HIL_RUN_TESTBED_DIAGNOSE_H

#include "hil/run/testbed/radio_log.h"

/* Examine the radios of config->uris, and stop early once goes_on returns false. Adds `status`,
 * `radios` and `together` to the document, as docs/commands.md describes them. Returns 0, -EINTR,
 * or -1 with an error if a radio is not ready. */
int ent_diagnose(json_t *document, const ent_radio_config *config, bool (*goes_on)(void),
                 ent_messages *m);

#endif
