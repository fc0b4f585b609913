/* The folder that a command writes its results to. */
#ifndef ENT_HIL_REPORT_FOLDER_H
#define ENT_HIL_REPORT_FOLDER_H

#include "hil/base/files.h"
#include "hil/run/run.h"

#include <jansson.h>

#define ENT_TRACE_COPY "inputs/trace.txt"
#define ENT_PAGE_NAME "report.html"
#define ENT_PLOTS_FOLDER "plots"

/* Make the folder before the run, so that no result is left with nowhere to go. With no wanted path
 * it is a new one under runs/. One that holds a run's files is refused, unless replace is set.
 * Returns the path, which the caller frees, or NULL. */
char *ent_folder_claim(const char *wanted, bool replace, const char *scenario_path,
                       ent_messages *m);
bool ent_folder_holds(const char *folder, const char *name);
/* A replaced run's recordings must not pass for the new run's. Other files in iq/ stay. */
void ent_folder_remove_recordings(const char *folder);

/* Those that return an int give 0, or a negative number with an error. */

/* A scenario.yaml with no results beside it is the user's own, and gets a copy. */
int ent_folder_keep_scenario(const char *folder, ent_messages *m);
/* Remove the results of a run that is being replaced. */
int ent_folder_clear(const char *folder, ent_messages *m);
/* Write one file; or with NULL for its contents, remove it. The second takes over the text. */
int ent_folder_put(const char *folder, const char *name, ent_bytes bytes, ent_messages *m);
/* The same with the first size bytes of an open file, or with NULL for none. */
int ent_folder_put_copy(const char *folder, const char *name, FILE *source, size_t size,
                        ent_messages *m);
int ent_folder_put_text(const char *folder, const char *name, char *text, ent_messages *m);
/* Sets the document's warnings and any error, and returns it. */
json_t *ent_with_messages(json_t *document, const ent_messages *m);
/* Write a document, with the messages so far. The caller keeps it. */
int ent_folder_put_json(const char *folder, const char *name, json_t *document, ent_messages *m);

/* html/page.c. Write report.html from the folder's files and nothing else, with its figures'
 * scripts and data in plots/. A lack of gnuplot is a warning. */
int ent_page_write(const char *folder, ent_messages *m);
/* Remove an earlier page with its figures, but for the scripts that the user has edited. */
int ent_page_remove(const char *folder, ent_messages *m);
/* As ent_page_write, for a folder that may hold anything. Unless it is refused, *facts is an object
 * with the page's kind, figures and what is missing; the caller owns it. */
int ent_page_redraw(const char *folder, json_t **facts, ent_messages *m);

/* checkpoint.c keeps the folder up to date during a run, so that a kill or a full disk loses only
 * the last moments. Another thread writes, since a sample stream must not wait for a disk. */
typedef struct ent_checkpoint ent_checkpoint;

/* The arguments have to outlive it. The run need not have begun. */
ent_checkpoint *ent_checkpoint_open(const char *folder, const ent_result *run,
                                    const ent_messages *m);
/* Call it from every on_progress. It decides when to sample the estimates and when to save. */
void ent_checkpoint_offer(ent_checkpoint *c, const ent_progress *progress);
/* Call it before the run's final files are written, which report any failure. NULL is fine. */
void ent_checkpoint_close(ent_checkpoint *c);

#endif
