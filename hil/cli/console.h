/* Standard error and signals during a command: warnings, the progress line, Ctrl-C. */
#ifndef ENT_HIL_CLI_CONSOLE_H
#define ENT_HIL_CLI_CONSOLE_H

#include "hil/run/run.h"

typedef struct {
    bool shows_progress;
    bool has_line;
    double drawn_at_s;
} ent_console;

/* Print "entrain: KIND: text" on a line of its own. */
void ent_console_say(ent_console *c, const char *kind, const char *text);
/* For ent_messages and ent_run_options, with the console as context. */
void ent_console_warn(void *console, const char *text);
bool ent_console_progress(void *console, const ent_progress *progress);
void ent_console_clear(ent_console *c);

/* From now on the first SIGINT, SIGTERM or SIGHUP ends a run in good order. */
void ent_catch_signals(void);
/* Until such a signal. */
bool ent_goes_on(void);

#endif
