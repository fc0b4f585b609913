/* What a mistyped command or flag may have meant. */
#ifndef ENT_HIL_CLI_TYPOS_H
#define ENT_HIL_CLI_TYPOS_H

#include "hil/base/messages.h"
#include "hil/cli/usage.h"

/* Record that a flag is unknown, naming the nearest that the command takes. */
void ent_refuse_flag(const char *typed, ent_command command, ent_messages *m);
/* The caller frees it. */
char *ent_explain_unknown_command(const char *command);

#endif
