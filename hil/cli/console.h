/* Standard error and signals during a command: warnings, the progress line, Ctrl-C. */
#ifndef ENT_HIL_CLI_CONSOLE_H
#define ENT_HIL_CLI_CONSOLE_H

#include "hil/run/run.h"
#include "hil/scenario/experiment.h"

typedef struct {
    bool shows_progress; /* on a terminal, redrawn in place */
    bool shows_lines;    /* elsewhere, a line now and then */
    bool has_colour;
    int lines; /* that are on the terminal now */
    double drawn_at_s;
    const char *stage; /* of the last line */
} ent_console;

/* Choose how progress is shown, by the flags, the terminal and the environment. */
void ent_console_open(ent_console *c, bool is_quiet, bool is_json);
/* Whether it is time to show progress again. A new stage is worth a line at once. */
bool ent_console_is_due(ent_console *c, double wall_time_s, const char *stage);
/* Put these lines on the terminal in place of the last ones. */
void ent_console_redraw(ent_console *c, const char *text);
/* Such as "  2.50 s of air: settling, nodes within 0.3 sigma". */
void ent_print_progress(FILE *out, const ent_progress *progress);
/* Draw the folder's report, or remove an earlier one. The results are safe without it, so a failure
 * is only a warning. */
void ent_renew_page(ent_console *c, const char *folder, bool is_wanted);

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
