/* calibrate: measure the bench, and store the plan for run and node. */
#include "hil/cli/commands.h"

#include <unistd.h>

/* The folder is written only on success, so a failure leaves an earlier calibration whole. */
int ent_command_calibrate(ent_job *j)
{
    if (!ent_uses_link_agc(&j->e.scenario.radio))
        ent_set_error(j->m,
                      "%s: a waveform with no slots is not calibrated. Remove radio.waveform.",
                      ent_scenario_place(&j->e.scenario, "radio.waveform"));
    if (j->m->error || ent_job_plan(j) < 0 || ent_job_claim_folder(j) < 0)
        return ENT_EXIT_BAD_INPUT;
    ent_result run = {0};
    const ent_run_options options = ent_job_watch(j, &run, !j->o->has[ENT_FLAG_QUICK]);
    ent_run_calibrate(&run, &j->plan, ent_testbed_config_of(&j->e), &options, j->m);
    ent_clear_progress();
    int status = run.status == ENT_RUN_INTERRUPTED ? ENT_EXIT_INTERRUPTED : ENT_EXIT_FAILURE;
    if (run.status == ENT_RUN_LOCKED) {
        ent_job_save_setup(j, ent_result_shared_plan(&run).duration_s, true);
        ent_folder_remove_recordings(j->folder);
        status = ent_job_finish(j, ent_calibration_json(&run), ent_print_calibration);
    } else {
        (void)rmdir(j->folder); /* if it is empty */
    }
    if (run.status == ENT_RUN_INTERRUPTED)
        ent_warn(j->m, "interrupted, so no calibration was written.");
    ent_result_free(&run);
    return status;
}
