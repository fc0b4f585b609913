/* The commands that take a scenario through its plan: check, calibrate, run, node and noise. */
#include "hil/cli/commands.h"
#include "hil/input/words.h"
#include "hil/report/folder.h"
#include "hil/report/json.h"
#include "hil/report/printout.h"
#include "hil/report/study.h"
#include "hil/run/advice.h"

#include <stdlib.h>
#include <unistd.h>

static const int exit_statuses[] = {
    [ENT_RUN_LOCKED] = ENT_EXIT_SUCCESS,        [ENT_RUN_CLUSTERED] = ENT_EXIT_SUCCESS,
    [ENT_RUN_NOT_LOCKED] = ENT_EXIT_NOT_LOCKED, [ENT_RUN_INTERRUPTED] = ENT_EXIT_INTERRUPTED,
    [ENT_RUN_FAILED] = ENT_EXIT_FAILURE,
};

static int check(const ent_options *o, const ent_experiment *e, const ent_plan *plan,
                 ent_messages *m)
{
    ent_advise(plan, e, m);
    if (o->json)
        ent_print_json(ent_check_json(plan, e, m));
    else if (!o->quiet)
        ent_print_check(stdout, plan, e);
    return ENT_EXIT_SUCCESS;
}

static void print_with_folder(const ent_options *o, json_t *object, const char *folder)
{
    if (!o->out)
        json_object_set_new(object, "folder", ent_json_text(folder));
    ent_print_json(object);
}

static int report_run(const ent_options *o, const ent_run *run, const ent_experiment *e,
                      const char *folder, ent_messages *m)
{
    const bool is_saved = ent_folder_write(folder, run, e, m) == 0;
    if (o->json)
        ent_print_text(ent_summary_text(run, e, o->out ? NULL : folder, m));
    else if (!o->quiet || !is_saved)
        ent_print_run(stdout, run, e, is_saved ? folder : NULL);
    return is_saved ? exit_statuses[run->status] : ENT_EXIT_FAILURE;
}

/* One that fails leaves an earlier calibration in the folder as it was. */
static int report_calibration(const ent_options *o, const ent_run *run, const ent_experiment *e,
                              const char *folder, ent_messages *m)
{
    if (run->status != ENT_RUN_LOCKED) {
        (void)rmdir(folder); /* if it is empty */
        if (run->status == ENT_RUN_INTERRUPTED)
            ent_warn(m, "interrupted, so no calibration was written.");
        if (o->json)
            ent_print_json(ent_failure_json(run->status, m));
        return exit_statuses[run->status];
    }
    const bool is_saved = ent_folder_write_calibration(folder, run, e, m) == 0;
    if (o->json)
        print_with_folder(o, ent_with_messages(ent_calibration_json(run, e), m), folder);
    else if (!o->quiet || !is_saved)
        ent_print_calibration(stdout, run, e, is_saved ? folder : NULL);
    return is_saved ? ENT_EXIT_SUCCESS : ENT_EXIT_FAILURE;
}

static int study_noise(const ent_options *o, const ent_experiment *e, ent_plan *plan,
                       const char *folder, ent_console *console, ent_messages *m)
{
    ent_study s;
    ent_study_execute(&s, e, plan,
                      &(ent_run_options){o->threads, NULL, ent_console_progress, console, true},
                      &o->taus, m);
    ent_console_clear(console);
    const bool is_saved = ent_study_write(folder, &s, e, m) == 0;
    if (o->json)
        print_with_folder(o, ent_study_json(&s, e, m), folder);
    else if (!o->quiet || !is_saved)
        ent_print_study(stdout, &s, e, is_saved ? folder : NULL);
    const int status = is_saved ? exit_statuses[s.run.status] : ENT_EXIT_FAILURE;
    ent_study_free(&s);
    return status;
}

static int run_network(const ent_options *o, const ent_experiment *e, ent_plan *plan,
                       const char *folder, ent_console *console, ent_messages *m)
{
    const bool only_calibrates = o->command == ENT_COMMAND_CALIBRATE;
    const ent_run_options options = {o->threads, o->record ? folder : NULL, ent_console_progress,
                                     console, only_calibrates && !o->quick};
    ent_run run;
    if (o->command == ENT_COMMAND_NODE)
        ent_run_solo(&run, e, o->id, &options, m);
    else
        (only_calibrates ? ent_run_calibrate : ent_run_execute)(&run, e, plan, &options, m);
    ent_console_clear(console);
    const int status = (only_calibrates ? report_calibration : report_run)(o, &run, e, folder, m);
    ent_run_free(&run);
    return status;
}

static int execute(const ent_options *o, const ent_experiment *e, ent_plan *plan,
                   ent_console *console, ent_messages *m)
{
    ent_catch_signals();
    char *folder = ent_folder_claim(o->out, o->force, o->operands[0], m);
    if (!folder)
        return ENT_EXIT_BAD_INPUT;
    if (o->command != ENT_COMMAND_CALIBRATE)
        ent_folder_remove_recordings(folder);
    const int status = (o->command == ENT_COMMAND_NOISE ? study_noise : run_network)(
        o, e, plan, folder, console, m);
    free(folder);
    return status;
}

static int load(const ent_options *o, ent_experiment *e, ent_plan *plan, ent_messages *m)
{
    ent_purpose purpose = o->command == ENT_COMMAND_NODE ? ENT_TO_BE_A_NODE : ENT_TO_RUN;
    if (o->command == ENT_COMMAND_CALIBRATE)
        purpose = ENT_TO_CALIBRATE;
    if (o->command == ENT_COMMAND_NOISE)
        purpose = ENT_TO_MEASURE;
    *e = (ent_experiment){0};
    if (ent_ends_with(o->operands[0], "calibration.json"))
        return ENT_FAIL(m, "%s is no scenario. Give the scenario.yaml beside it.", o->operands[0]);
    if (ent_experiment_load(e, purpose, o->operands[0], o->overrides, o->override_count, m) < 0)
        return -1;
    if (purpose == ENT_TO_CALIBRATE && !ent_is_levelled(&e->scenario))
        return ENT_FAIL(m, "%s: the carrier waveform is not calibrated. Remove radio.waveform.",
                        ent_scenario_place(&e->scenario, "radio.waveform"));
    if (o->record && o->command == ENT_COMMAND_RUN && e->events.count > 0)
        return ENT_FAIL(m,
                        "%s: a run with events could not be replayed. Leave out them, or --record.",
                        e->scenario.events->place);
    if (purpose == ENT_TO_BE_A_NODE)
        return ent_solo_check(e, o->id, m);
    if (ent_plan_make(plan, e, NULL, m) < 0)
        return -1;
    return purpose == ENT_TO_MEASURE ? ent_study_check(e, plan, m) : 0;
}

int ent_command_experiment(const ent_options *o, ent_console *console, ent_messages *m)
{
    ent_experiment e;
    ent_plan plan = {0};
    int status = ENT_EXIT_BAD_INPUT;
    if (load(o, &e, &plan, m) == 0)
        status = o->command == ENT_COMMAND_CHECK ? check(o, &e, &plan, m)
                                                 : execute(o, &e, &plan, console, m);
    ent_plan_free(&plan);
    ent_experiment_free(&e);
    return status;
}
