/* The process's terminal and signals: results on standard output; warnings and progress on standard
 * error; and Ctrl-C. */
#ifndef ENT_HIL_CLI_CONSOLE_H
#define ENT_HIL_CLI_CONSOLE_H

#include "hil/cli/options.h"
#include "hil/report/views.h"

/* Print a document, which is taken over: as JSON with the messages for --json, or else through its
 * text view. --quiet prints no text, unless the results are unsaved and would be lost. */
void ent_print_document(const ent_options *o, json_t *document, ent_text_view *view,
                        bool is_unsaved, const ent_messages *m);
void ent_print_json_text(char *text); /* takes it over */
bool ent_has_printed_json(void);
/* Draw the folder's report.html, or for --no-report remove an earlier one. The results are safe
 * without it, so a failure is only a warning. */
void ent_renew_page(const ent_options *o, const char *folder);

/* Print "entrain: KIND: text" on a line of its own. The second is for ent_messages. */
void ent_console_say(const char *kind, const char *text);
void ent_console_warn(void *unused, const char *text);

/* live.c. Choose how progress is shown, by the flags, the terminal and the environment. */
void ent_console_open(const ent_options *o);
/* Call it from on_progress, every time. It shows the stage, and unless run is NULL each node's
 * estimate, lock, levels and slips. */
void ent_show_live(const ent_progress *progress, const ent_result *run);
void ent_clear_progress(void);

/* From now on the first SIGINT, SIGTERM or SIGHUP ends a run in good order. */
void ent_catch_signals(void);
bool ent_goes_on(void); /* true until such a signal */

#endif
