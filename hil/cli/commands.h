/* The commands, each in a file of its own, and the steps that those with a scenario share. */
#ifndef ENT_HIL_CLI_COMMANDS_H
#define ENT_HIL_CLI_COMMANDS_H

#include "hil/cli/console.h"
#include "hil/report/checkpoint.h"
#include "hil/report/documents.h"
#include "hil/report/folder.h"
#include "hil/scenario/experiment.h"

#include <stdlib.h>

enum {
    ENT_EXIT_SUCCESS = 0,
    ENT_EXIT_FAILURE = 1,
    ENT_EXIT_BAD_INPUT = 2,
    ENT_EXIT_NOT_LOCKED = 3,
    ENT_EXIT_INTERRUPTED = 130
};

/* Returns the program's exit status. If a command fails with nothing printed, main prints its JSON.
 */
typedef int ent_command_function(const ent_options *o, ent_messages *m);
ent_command_function ent_command_init, ent_command_check, ent_command_run, ent_command_report,
    ent_command_sweep, ent_command_noise, ent_command_serve, ent_command_doctor,
    ent_command_calibrate, ent_command_node, ent_command_replay, ent_command_help;

/* A command's work on one scenario. */
typedef struct {
    const ent_options *o;
    ent_messages *m;
    ent_experiment e;
    ent_plan plan; /* until a run takes it over */
    char *folder;
    bool is_begun;   /* the folder has the scenario and its inputs */
    bool is_unsaved; /* some file could not be written */
    const ent_result *run;
    ent_checkpoint *checkpoint;
} ent_job;

/* Loads the operand's scenario, and returns the exit status of `work` on it. */
int ent_with_scenario(const ent_options *o, ent_load_purpose purpose, int (*work)(ent_job *j),
                      ent_messages *m);
/* Plan the whole network; and claim the folder. Each returns 0 or -1. */
int ent_job_plan(ent_job *j);
int ent_job_claim_folder(ent_job *j);
/* Options under which a run shows its progress, and can be interrupted. */
ent_run_options ent_job_watch(ent_job *j, const ent_result *run, bool surveys);
/* Prints the document, which it takes over, and draws the page. Returns the exit status. */
int ent_job_finish(ent_job *j, json_t *document, ent_text_view *view);
/* Claims the folder, runs the plan and reports: all that run and node have in common. */
int ent_job_run(ent_job *j);
/* Adds to the document what its text view needs of the plan, and of the run if there is one. */
void ent_job_add_context(const ent_job *j, json_t *document);

/* run_folder.c. Before a run: clear the folder, and save the scenario with its inputs. */
void ent_job_begin_folder(ent_job *j);
/* After a run: save calibration.json, and a scenario.yaml that repeats the run. Its duration is set
 * unless duration_s is NAN. With is_for_nodes, it points to that calibration. */
void ent_job_save_setup(ent_job *j, double duration_s, bool is_for_nodes);
/* Takes over the text. NULL removes the file. */
void ent_job_save(ent_job *j, const char *name, char *text);
/* The files that a scenario can name, by index from 0; NULL after the last. */
const ent_text *ent_input_file(const ent_experiment *e, size_t index);

/* sweep_trials.c. Set up a sweep of the operand's scenario, and load and plan each point once, so
 * that bad input is found before any work. Returns 0 or -1; free the sweep either way. */
int ent_sweep_prepare(ent_sweep *s, const ent_options *o, ent_messages *m);

#endif
