/* calibrate: measure the bench, and store the plan for run and node; or for the shared band,
 * measure and store the radios' balances. */
#include "hil/cli/commands.h"

#include <unistd.h>

static int check_radios(const ent_job *j)
{
    const ent_scenario *s = &j->e.scenario;
    const bool is_hardware = ent_backends[s->backend].is_hardware;
    if (s->radio.access == ENT_ACCESS_SLOTS && !ent_uses_link_agc(&s->radio))
        return ENT_FAIL_KEY(j->m, s, "radio.waveform",
                            "a waveform with no slots is not calibrated. Remove radio.waveform.");
    if (s->radio.access == ENT_ACCESS_SHARED && j->e.problem.sensors.count < 2)
        return ENT_FAIL_KEY(j->m, s, is_hardware ? "radio.uris" : "network.nodes",
                            "a balance is measured against another radio. Give two %s or more.",
                            is_hardware ? "URIs" : "nodes");
    return 0;
}

/* The folder is written only on success, so a failure leaves an earlier calibration whole. */
int ent_command_calibrate(ent_job *j)
{
    const bool is_shared = j->e.scenario.radio.access == ENT_ACCESS_SHARED;
    if (check_radios(j) < 0 || ent_job_plan(j) < 0 || ent_job_claim_folder(j) < 0)
        return ENT_EXIT_BAD_INPUT;
    ent_result run = {0};
    const ent_run_options options = ent_job_watch(j, &run, !j->o->has[ENT_FLAG_QUICK]);
    ent_run_calibrate(&run, &j->plan, ent_testbed_config_of(&j->e), &options, j->m);
    ent_clear_progress();
    int status = run.status == ENT_RUN_INTERRUPTED ? ENT_EXIT_INTERRUPTED : ENT_EXIT_FAILURE;
    if (run.status == ENT_RUN_LOCKED) {
        ent_job_save_setup(j, is_shared ? (double)NAN : ent_result_shared_plan(&run).duration_s,
                           true);
        ent_folder_remove_recordings(j->folder);
        status = ent_job_finish(j, ent_calibration_json(&run),
                                is_shared ? ent_print_balances : ent_print_calibration);
    } else {
        (void)rmdir(j->folder); /* if it is empty */
    }
    if (run.status == ENT_RUN_INTERRUPTED)
        ent_warn(j->m, "interrupted, so no calibration was written.");
    ent_result_free(&run);
    return status;
}
