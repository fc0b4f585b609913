/* The steps that the commands with a scenario share: load it, plan, save it with its input files so
 * that the folder repeats the run, and report. */
#include "hil/base/parse.h"
#include "hil/cli/commands.h"

#include <string.h>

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

#define INPUT(name, file, path)                                                                    \
    {                                                                                              \
        name, offsetof(ent_experiment, file), offsetof(ent_scenario, path)                         \
    }

/* Tables end in .txt so that no spreadsheet opens them and takes an id for a formula. A sweep's
 * signature depends on this order. */
static const struct {
    char *name;
    size_t file, path;
} inputs[] = {
    INPUT("inputs/readings.txt", readings_file, sensors.readings),
    INPUT("inputs/covariance.txt", covariance_file, sensors.covariance),
    INPUT("inputs/network.txt", network_file, network.edges),
    INPUT("inputs/function.txt", table_file, coupling.table),
    INPUT("inputs/calibration.json", calib_file.file, radio.calibrate.path),
    INPUT("inputs/twin.json", twin.file, twin),
    INPUT("inputs/noise.json", noise_file, coupling.noise_from),
};

const ent_text *ent_input_file(const ent_experiment *e, size_t index)
{
    return index < ENT_COUNT(inputs) ? (const ent_text *)((const char *)e + inputs[index].file)
                                     : NULL;
}

static ent_numbers numbers_of(const double *values, size_t count)
{
    ent_numbers numbers = {.count = count};
    memcpy(numbers.at, values, count * sizeof *values);
    return numbers;
}

/* The scenario as it reads from inside the folder. It shares the experiment's memory. */
static ent_scenario relocated(const ent_experiment *e)
{
    ent_scenario s = e->scenario;
    const ent_statistic *statistic = &e->problem.statistic;
    if (e->problem.graph.node_count == 0) { /* a single node's network is in its calibration */
        memset(&s.network, 0, sizeof s.network);
        s.network.range_m = s.network.rewire = (double)NAN;
    }
    for (size_t k = 0; k < ENT_COUNT(inputs); k++) {
        char **path = (char **)((char *)&s + inputs[k].path);
        *path = *path ? inputs[k].name : NULL;
    }
    s.network.positions = s.network.positions ? "inputs/network.txt" : NULL;
    s.trace = e->trace.source ? ENT_TRACE_COPY : NULL;
    if (statistic->kind == ENT_STATISTIC_HISTOGRAM)
        s.sensors.bins = numbers_of(statistic->edges, statistic->bin_count + 1);
    if (statistic->kind >= ENT_STATISTIC_MAX)
        s.sensors.sharpness = statistic->sharpness;
    return s;
}

/* One failure does not stop the rest. Returns whether all was written. */
static bool put_inputs(const ent_job *j, ent_messages *m)
{
    const ent_scenario s = relocated(&j->e);
    int status = ent_folder_clear(j->folder, m);
    for (size_t k = 0; k < ENT_COUNT(inputs); k++)
        status |= ent_folder_put(j->folder, inputs[k].name, ent_input_file(&j->e, k)->raw, m);
    status |= ent_folder_put_copy(j->folder, ENT_TRACE_COPY, j->e.trace.source, j->e.trace.size, m);
    return (status | ent_folder_put_text(j->folder, "scenario.yaml", ent_scenario_yaml(&s), m)) ==
           0;
}

void ent_job_begin_folder(ent_job *j)
{
    ent_messages ignored = {0}; /* it is tried again after the run, when the disk may have room */
    ent_folder_remove_recordings(j->folder);
    j->has_inputs = put_inputs(j, &ignored);
    if (j->has_inputs) /* if this run reads it, inputs/ now has a copy */
        (void)ent_folder_put_text(j->folder, "calibration.json", NULL, &ignored);
    ent_messages_free(&ignored);
}

void ent_job_save(ent_job *j, const char *name, char *text)
{
    j->is_unsaved |= ent_folder_put_text(j->folder, name, text, j->m) < 0;
}

void ent_job_save_setup(ent_job *j, double duration_s, bool is_for_nodes)
{
    const ent_plan *plan = &j->run->plan;
    ent_scenario s = relocated(&j->e);
    j->is_unsaved |= !j->has_inputs && !put_inputs(j, j->m);
    /* A run that never closed its loop has resolved nothing that was `auto`. */
    if (is_for_nodes || j->run->loop_s > 0) {
        s.coupling.gain = plan->gain;
        s.coupling.scale = numbers_of(plan->scale.at, j->e.problem.sensors.dimension);
        s.coupling.offset = numbers_of(plan->offset.at, j->e.problem.sensors.dimension);
        s.coupling.links = plan->is_matched ? ENT_LINKS_MATCHED : ENT_LINKS_GIVEN;
    }
    s.duration_s = isnan(duration_s) ? s.duration_s : duration_s;
    if (is_for_nodes)
        s.radio.calibrate.path = "calibration.json";
    const ent_testbed *t = &j->run->testbed;
    const bool is_calibrated = t->calibration.stage == ENT_CALIB_DONE || t->has_measured_balances;
    ent_job_save(j, "scenario.yaml", ent_scenario_yaml(&s));
    ent_job_save(j, "calibration.json",
                 is_calibrated ? ent_json_dump(ent_calibration_json(j->run)) : NULL);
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
    char *name = ent_word_at(ENT_PROFILE_WORDS, s->profile);
    const ent_phrase profile = ent_phrase_of("%s profile", name);
    free(name);
    json_t *context = ent_context_json(j->run ? &j->run->plan : &j->plan, j->run,
                                       s->twin ? "a twin of a calibrated bench" : profile.text);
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
