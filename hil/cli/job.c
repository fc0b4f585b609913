/* The steps that check, calibrate, run, node, noise and serve share. */
#include "hil/base/parse.h"
#include "hil/cli/commands.h"

int ent_with_scenario(const ent_options *o, ent_load_purpose purpose, ent_scenario_command *work,
                      ent_messages *m)
{
    ent_job j = {.o = o, .m = m};
    const char *path = o->operands[0];
    int status = ENT_EXIT_BAD_INPUT;
    if (ent_ends_with(path, "calibration.json"))
        ent_set_error(m, "%s is no scenario. Give the scenario.yaml beside it.", path);
    else if (ent_experiment_load(&j.e, purpose, path, o->overrides, o->override_count, m) == 0)
        status = work(&j);
    free(j.folder);
    ent_plan_free(&j.plan);
    ent_experiment_free(&j.e);
    return status;
}

int ent_job_plan(ent_job *j)
{
    return ent_plan_make(&j->plan, &j->e.problem, ent_plan_config_of(&j->e), NULL, j->m);
}

int ent_job_claim_folder(ent_job *j)
{
    ent_catch_signals();
    j->folder = ent_folder_claim(j->o->out, j->o->has[ENT_FLAG_FORCE], j->o->operands[0], j->m);
    return j->folder && ent_folder_keep_scenario(j->folder, j->m) == 0 ? 0 : -1;
}

static bool on_progress(void *job, const ent_progress *progress)
{
    const ent_job *j = job;
    if (j->checkpoint)
        ent_checkpoint_offer(j->checkpoint, progress);
    ent_show_live(progress, j->run);
    return ent_goes_on();
}

ent_run_options ent_job_watch(ent_job *j, const ent_result *run, bool surveys)
{
    j->run = run;
    return (ent_run_options){j->o->threads, NULL, on_progress, j, surveys};
}

/* What the text view needs of the plan, and of the run if there is one. */
static json_t *context_of(const ent_job *j)
{
    const ent_scenario *s = &j->e.scenario;
    const char *profile = s->profile == ENT_PROFILE_IDEAL ? "ideal profile" : "pluto profile";
    json_t *context = ent_context_json(j->run ? &j->run->plan : &j->plan, j->run,
                                       s->twin ? "a twin of a calibrated bench" : profile);
    if (j->folder && !j->is_unsaved)
        ent_put_text(context, "folder", j->folder);
    return context;
}

void ent_job_print(const ent_job *j, json_t *document, ent_text_view *view)
{
    if (!j->o->has[ENT_FLAG_JSON])
        json_object_set_new(document, "context", context_of(j));
    ent_print_document(j->o, document, view, j->is_unsaved, j->m);
}

int ent_job_finish(ent_job *j, json_t *document, ent_text_view *view)
{
    static const int exit_statuses[] = {
        [ENT_RUN_LOCKED] = ENT_EXIT_SUCCESS,        [ENT_RUN_CLUSTERED] = ENT_EXIT_SUCCESS,
        [ENT_RUN_NOT_LOCKED] = ENT_EXIT_NOT_LOCKED, [ENT_RUN_INTERRUPTED] = ENT_EXIT_INTERRUPTED,
        [ENT_RUN_FAILED] = ENT_EXIT_FAILURE,
    };
    if (!j->o->out)
        ent_put_text(document, "folder", j->folder);
    if (j->o->has[ENT_FLAG_JSON] && view == ent_print_run) { /* lists a huge network's nodes too */
        ent_print_json_text(ent_summary_text(ent_with_messages(document, j->m), j->run));
        json_decref(document);
    } else {
        ent_job_print(j, document, view);
    }
    ent_renew_page(j->o, j->folder);
    return j->is_unsaved ? ENT_EXIT_FAILURE : exit_statuses[j->run->status];
}
