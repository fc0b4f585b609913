/* The run folder. */
#ifndef ENT_HIL_REPORT_FOLDER_H
#define ENT_HIL_REPORT_FOLDER_H

#include "hil/run/run.h"
#include "hil/scenario/experiment.h"

#define ENT_PAGE_NAME "report.html"

/* Make the folder before the run, so that no result is left with nowhere to go. With no wanted path
 * it is a new one under runs/. One that holds a run's files is refused, unless replace is set.
 * Returns the path, which the caller frees, or NULL. */
char *ent_folder_claim(const char *wanted, bool replace, const char *scenario_path,
                       ent_messages *m);
/* A scenario.yaml with no results beside it is the user's own, and gets a copy. Returns 0 or -1. */
int ent_folder_keep_scenario(const char *folder, ent_messages *m);
/* Those of a replaced run must not pass for the new one's. Other files in iq/ stay. */
void ent_folder_remove_recordings(const char *folder);
/* Each returns 0 or -1. The first clears a replaced run's results, and saves the scenario with its
 * inputs. The others follow it. */
int ent_folder_begin(const char *folder, const ent_experiment *e, ent_messages *m);
int ent_folder_write(const char *folder, const ent_result *run, const ent_experiment *e,
                     ent_messages *m);
/* Its scenario.yaml has the plan and points to its calibration.json, ready for each node. */
int ent_folder_write_calibration(const char *folder, const ent_result *run, const ent_experiment *e,
                                 ent_messages *m);
/* Only the scenario and the calibration. */
int ent_folder_write_setup(const char *folder, const ent_result *run, const ent_experiment *e,
                           ent_messages *m);

/* One file; with NULL for its contents, none. The second takes over the text. Each returns 0 or a
 * negative errno. */
int ent_folder_put(const char *folder, const char *name, ent_bytes bytes, ent_messages *m);
int ent_folder_put_text(const char *folder, const char *name, char *text, ent_messages *m);

#endif
