/* The commands, each in a file of its own, and the steps that those with a scenario share. */
#ifndef ENT_HIL_CLI_COMMANDS_H
#define ENT_HIL_CLI_COMMANDS_H

#include "hil/cli/options.h"
#include "hil/report/folder.h"
#include "hil/report/views.h"
#include "hil/scenario/experiment.h"

#include <stdlib.h>

enum {
    ENT_EXIT_SUCCESS = 0,
    ENT_EXIT_FAILURE = 1,
    ENT_EXIT_BAD_INPUT = 2,
    ENT_EXIT_NOT_LOCKED = 3,
    ENT_EXIT_INTERRUPTED = 130
};

/* A command's work on one scenario. */
typedef struct {
    const ent_options *o;
    ent_messages *m;
    ent_experiment e;
    ent_plan plan; /* until a run takes it over */
    char *folder;
    bool has_inputs; /* the folder has the scenario and its inputs */
    bool is_unsaved; /* some file could not be written */
    const ent_result *run;
    ent_checkpoint *checkpoint;
} ent_job;

/* Each command returns the program's exit status. If it fails with nothing printed, main prints
 * the error's JSON. main also loads the scenario for an ent_scenario_command. */
typedef int ent_command_function(const ent_options *o, ent_messages *m);
typedef int ent_scenario_command(ent_job *j);
ent_command_function ent_command_init, ent_command_report, ent_command_sweep, ent_command_noise,
    ent_command_doctor, ent_command_replay, ent_command_help;
ent_scenario_command ent_command_check, ent_command_run, ent_command_serve, ent_command_calibrate,
    ent_command_node;

/* job.c. Loads the operand's scenario, and returns the exit status of `work` on it. */
int ent_with_scenario(const ent_options *o, ent_load_purpose purpose, ent_scenario_command *work,
                      ent_messages *m);
/* Plan the whole network; and make the output folder. Each returns 0 or -1. */
int ent_job_plan(ent_job *j);
int ent_job_claim_folder(ent_job *j);
/* Options under which a run shows its progress, and can be interrupted. surveys asks for the
 * radios' impairments to be measured too. */
ent_run_options ent_job_watch(ent_job *j, const ent_result *run, bool surveys);
/* Each prints a document, and takes it over. The second then draws the page, and returns the exit
 * status. */
void ent_job_print(const ent_job *j, json_t *document, ent_text_view *view);
int ent_job_finish(ent_job *j, json_t *document, ent_text_view *view);
/* Claims the folder, runs the plan and reports: all that run and node have in common. */
int ent_job_run(ent_job *j);
/* Refuses --record if nodes would be told of events, which a recording lacks. Returns 0 or -1. */
int ent_job_check_recording(ent_job *j);

/* Before a run: clear the folder, and save the scenario with its inputs. */
void ent_job_begin_folder(ent_job *j);
/* After a run: save calibration.json, and a scenario.yaml that repeats the run. Its duration is set
 * unless duration_s is NAN. With is_for_nodes, it points to that calibration. */
void ent_job_save_setup(ent_job *j, double duration_s, bool is_for_nodes);
/* Takes over the text. NULL removes the file. */
void ent_job_save(ent_job *j, const char *name, char *text);
/* The files that a scenario can name, by index from 0; NULL after the last. */
const ent_text *ent_input_file(const ent_experiment *e, size_t index);

/* console.c. Print a document, which is taken over: as JSON with the messages for --json, or else
 * through its text view. --quiet prints text only if the results are unsaved. */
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
