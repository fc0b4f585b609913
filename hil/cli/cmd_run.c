/* run: the whole network, in this process. */
#include "hil/cli/commands.h"

/* The duration that repeats a run of `duration: auto`; NAN if the scenario's own is to stay. */
static double resolved_duration_s(const ent_result *run)
{
    const ent_plan_config *c = &run->plan.config;
    if (ent_shares_band(&run->plan)) /* its nodes average otherwise for a fixed duration */
        return (double)NAN;
    if (run->loop_s <= 0 || !isnan(c->duration_s) || run->status >= ENT_RUN_INTERRUPTED)
        return (double)NAN;
    return c->backend->has_radios ? round(run->loop_s * 1e6) / 1e6 : run->loop_s;
}

int ent_job_check_recording(ent_job *j)
{
    if (!j->o->has[ENT_FLAG_RECORD] || j->e.problem.events.count == 0)
        return 0;
    return ENT_FAIL(j->m,
                    "%s: a run with events could not be replayed. Remove the events, or leave "
                    "out --record.",
                    j->e.events_place);
}

int ent_job_run(ent_job *j)
{
    if (ent_job_claim_folder(j) < 0)
        return ENT_EXIT_BAD_INPUT;
    ent_job_begin_folder(j);
    ent_result run = {0};
    ent_run_options options = ent_job_watch(j, &run, false);
    options.recording_folder = j->o->has[ENT_FLAG_RECORD] ? j->folder : NULL;
    j->checkpoint = j->has_inputs ? ent_checkpoint_open(j->folder, &run, j->m) : NULL;
    ent_run_execute(&run, &j->plan, ent_testbed_config_of(&j->e), &options, j->m);
    ent_checkpoint_close(j->checkpoint);
    ent_clear_progress();

    ent_job_save_setup(j, resolved_duration_s(&run), false);
    j->is_unsaved |= ent_write_trace_csv(j->folder, &run, j->m) < 0;
    ent_job_save(j, "spectrum.json", ent_spectrum_text(&run));
    ent_job_save(j, "band.json", ent_band_text(&run));
    /* The summary comes last, so that it can tell of a failure to write the others. */
    json_t *summary = ent_with_messages(ent_summary_json(&run), j->m);
    ent_job_save(j, "summary.json", ent_summary_text(summary, &run));
    const int status = ent_job_finish(j, summary, ent_print_run);
    ent_result_free(&run);
    return status;
}

int ent_command_run(ent_job *j)
{
    return ent_job_check_recording(j) < 0 || ent_job_plan(j) < 0 ? ENT_EXIT_BAD_INPUT
                                                                 : ent_job_run(j);
}
