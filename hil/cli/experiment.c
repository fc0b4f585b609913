/* The commands that take a scenario through its plan: check, calibrate, run, node and noise. */
#include "hil/base/words.h"
#include "hil/cli/commands.h"
#include "hil/cli/live.h"
#include "hil/report/checkpoint.h"
#include "hil/report/folder.h"
#include "hil/report/json.h"
#include "hil/report/printout.h"
#include "hil/report/study.h"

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
    ent_advise(plan, m);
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

/* A command that streams or solves, and writes a folder. */
typedef struct {
    const ent_options *o;
    const ent_experiment *e;
    ent_console *console;
    ent_messages *m;
    char *folder;
    bool is_begun;
    const ent_result *run;
    ent_checkpoint *checkpoint;
} job;

static bool on_progress(void *context, const ent_progress *progress)
{
    job *j = context;
    ent_checkpoint_offer(j->checkpoint, progress);
    ent_show_live(j->console, progress, j->run, j->e);
    return ent_goes_on();
}

/* A disk that was full at the start may have room by now. */
static bool has_begun(const job *j)
{
    return j->is_begun || ent_folder_begin(j->folder, j->e, j->m) == 0;
}

static void draw_page(const job *j)
{
    ent_renew_page(j->console, j->folder, !j->o->no_report);
}

static int report_run(const job *j)
{
    const ent_options *o = j->o;
    bool is_saved = has_begun(j);
    is_saved &= ent_folder_write(j->folder, j->run, j->e, j->m) == 0;
    if (o->json)
        ent_print_text(ent_summary_text(j->run, j->e, o->out ? NULL : j->folder, j->m));
    else if (!o->quiet || !is_saved)
        ent_print_run(stdout, j->run, j->e, is_saved ? j->folder : NULL);
    draw_page(j);
    return is_saved ? exit_statuses[j->run->status] : ENT_EXIT_FAILURE;
}

/* One that fails leaves an earlier calibration in the folder as it was. */
static int report_calibration(const job *j)
{
    const ent_options *o = j->o;
    const ent_result *run = j->run;
    if (run->status != ENT_RUN_LOCKED) {
        (void)rmdir(j->folder); /* if it is empty */
        if (run->status == ENT_RUN_INTERRUPTED)
            ent_warn(j->m, "interrupted, so no calibration was written.");
        if (o->json)
            ent_print_json(ent_failure_json(run->status, j->m));
        return exit_statuses[run->status];
    }
    bool is_saved = has_begun(j);
    is_saved &= ent_folder_write_calibration(j->folder, run, j->e, j->m) == 0;
    if (o->json)
        print_with_folder(o, ent_with_messages(ent_calibration_json(run, j->e), j->m), j->folder);
    else if (!o->quiet || !is_saved)
        ent_print_calibration(stdout, run, j->e, is_saved ? j->folder : NULL);
    draw_page(j);
    return is_saved ? ENT_EXIT_SUCCESS : ENT_EXIT_FAILURE;
}

static int study_noise(job j, ent_plan *plan)
{
    const ent_options *o = j.o;
    ent_noise_measurement s;
    j.run = &s.run;
    ent_noise_measurement_execute(&s, plan, ent_testbed_config_of(j.e),
                                  &(ent_run_options){o->threads, NULL, on_progress, &j, true},
                                  &o->taus, j.m);
    ent_console_clear(j.console);
    bool is_saved = has_begun(&j);
    is_saved &= ent_noise_measurement_write(j.folder, &s, j.e, j.m) == 0;
    if (o->json)
        print_with_folder(o, ent_noise_measurement_json(&s, j.e, j.m), j.folder);
    else if (!o->quiet || !is_saved)
        ent_print_study(stdout, &s, j.e, is_saved ? j.folder : NULL);
    draw_page(&j);
    const int status = is_saved ? exit_statuses[s.run.status] : ENT_EXIT_FAILURE;
    ent_noise_measurement_free(&s);
    return status;
}

static int run_network(job j, ent_plan *plan)
{
    const ent_options *o = j.o;
    const bool only_calibrates = o->command == ENT_COMMAND_CALIBRATE;
    const ent_run_options options = {o->threads, o->record ? j.folder : NULL, on_progress, &j,
                                     only_calibrates && !o->quick};
    ent_result run = {0};
    j.run = &run;
    j.checkpoint = j.is_begun ? ent_checkpoint_open(j.folder, &run, j.e, j.m) : NULL;
    (only_calibrates ? ent_run_calibrate : ent_run_execute)(&run, plan, ent_testbed_config_of(j.e),
                                                            &options, j.m);
    ent_checkpoint_close(j.checkpoint);
    ent_console_clear(j.console);
    const int status = (only_calibrates ? report_calibration : report_run)(&j);
    ent_result_free(&run);
    return status;
}

static int execute(const ent_options *o, const ent_experiment *e, ent_plan *plan,
                   ent_console *console, ent_messages *m)
{
    ent_catch_signals();
    job j = {o, e, console, m, .folder = ent_folder_claim(o->out, o->force, o->operands[0], m)};
    if (!j.folder || ent_folder_keep_scenario(j.folder, m) < 0) {
        free(j.folder);
        return ENT_EXIT_BAD_INPUT;
    }
    if (o->command != ENT_COMMAND_CALIBRATE) {
        ent_messages unsaid = {0};
        ent_folder_remove_recordings(j.folder);
        j.is_begun = ent_folder_begin(j.folder, e, &unsaid) == 0;
        if (j.is_begun) /* if this run reads it, inputs/ now has a copy */
            (void)ent_folder_put_text(j.folder, "calibration.json", NULL, &unsaid);
        ent_messages_free(&unsaid);
    }
    const int status = (o->command == ENT_COMMAND_NOISE ? study_noise : run_network)(j, plan);
    free(j.folder);
    return status;
}

static int load(const ent_options *o, ent_experiment *e, ent_plan *plan, ent_messages *m)
{
    ent_load_purpose purpose = o->command == ENT_COMMAND_NODE ? ENT_TO_BE_A_NODE : ENT_TO_RUN;
    if (o->command == ENT_COMMAND_CALIBRATE)
        purpose = ENT_TO_CALIBRATE;
    if (o->command == ENT_COMMAND_NOISE)
        purpose = ENT_TO_MEASURE;
    *e = (ent_experiment){0};
    if (ent_ends_with(o->operands[0], "calibration.json"))
        return ENT_FAIL(m, "%s is no scenario. Give the scenario.yaml beside it.", o->operands[0]);
    if (ent_experiment_load(e, purpose, o->operands[0], o->overrides, o->override_count, m) < 0)
        return -1;
    if (purpose == ENT_TO_CALIBRATE && !ent_uses_link_agc(&e->scenario.radio))
        return ENT_FAIL(m, "%s: a waveform with no slots is not calibrated. Remove radio.waveform.",
                        ent_scenario_place(&e->scenario, "radio.waveform"));
    if (o->record && o->command == ENT_COMMAND_RUN && e->problem.events.count > 0)
        return ENT_FAIL(m,
                        "%s: a run with events could not be replayed. Leave out them, or --record.",
                        e->scenario.events->place);
    if (purpose == ENT_TO_BE_A_NODE)
        return ent_plan_single_node(plan, &e->problem, ent_plan_config_of(e),
                                    ent_testbed_config_of(e).calib_file, o->id, m);
    if (ent_plan_make(plan, &e->problem, ent_plan_config_of(e), NULL, m) < 0)
        return -1;
    return purpose == ENT_TO_MEASURE ? ent_noise_measurement_check(plan, m) : 0;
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
