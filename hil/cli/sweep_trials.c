/* Loads and runs the trials of a sweep, for hil/sweep, which sees no scenario. */
#include "dsp/random.h"
#include "hil/cli/commands.h"

#include <inttypes.h>
#include <string.h>

/* Overrides apply in order: the command line's, the point's, and the trial's seed if it has one. */
static int load(const ent_sweep *s, size_t point, const uint64_t *seed, ent_job *j)
{
    const ent_options *o = s->context;
    char **all = ent_alloc(o->override_count + s->grid.axis_count + 1, sizeof *all);
    size_t count = 0;
    for (; count < o->override_count; count++)
        all[count] = o->overrides[count];
    for (size_t a = 0; a < s->grid.axis_count; a++)
        all[count++] = ent_format("%s=%s", s->grid.axes[a].key, ent_grid_value(&s->grid, point, a));
    if (seed)
        all[count++] = ent_format("seed=%" PRIu64, *seed);
    const int status = ent_experiment_load(&j->e, ENT_TO_RUN, o->operands[0], all, count, j->m);
    while (count > o->override_count)
        free(all[--count]);
    free(all);
    return status < 0 ? -1 : ent_job_plan(j);
}

static void unload(ent_job *j)
{
    ent_plan_free(&j->plan);
    ent_experiment_free(&j->e);
    ent_messages_free(j->m);
}

/* For each component: the true value, the ML estimate, and the farthest node's estimate and error.
 */
static json_t *components_json(const ent_result *run, const ent_scenario *s)
{
    const ent_answer a = ent_answer_of(run->plan.problem, run);
    const bool has_truth = !s->sensors.readings && a.statistic->kind <= ENT_STATISTIC_WEIGHTED_MEAN;
    ent_vector farthest = ent_vector_of((double)NAN);
    ent_vector errors_sigma = farthest;
    for (size_t i = 0; i < run->node_count; i++) {
        const ent_vector estimate = ent_answer_at(&a, run->estimates, i);
        for (size_t k = 0; k < a.size; k++) {
            const double error_sigma = fabs(estimate.at[k] - a.ml.at[k]) / a.sigma.at[k];
            if (!isnan(error_sigma) && !(error_sigma <= errors_sigma.at[k])) {
                errors_sigma.at[k] = error_sigma;
                farthest.at[k] = estimate.at[k];
            }
        }
    }
    json_t *components = json_array();
    for (size_t k = 0; k < a.size; k++) {
        const double numbers[] = {has_truth ? s->sensors.truth.at[k] : (double)NAN, a.ml.at[k],
                                  farthest.at[k], errors_sigma.at[k]};
        json_array_append_new(components, ent_json_numbers(numbers, ENT_COUNT(numbers)));
    }
    return components;
}

static bool run_trial(const ent_sweep *s, size_t point, size_t trial,
                      const ent_run_options *options, json_t *line)
{
    const uint64_t seed = s->seeds[point] + trial;
    ent_messages m = {0};
    ent_job j = {.m = &m};
    ent_result run = {.status = ENT_RUN_FAILED, .lock = {.lock_time_s = (double)NAN}};
    const bool is_loaded = load(s, point, &seed, &j) == 0;
    if (is_loaded)
        ent_run_execute(&run, &j.plan, ent_testbed_config_of(&j.e), options, &m);
    ent_put_text(line, "status", ent_run_status_name(run.status));
    ent_put_real(line, "lock_time_s", run.lock.lock_time_s);
    json_object_set_new(line, "components",
                        is_loaded ? components_json(&run, &j.e.scenario)
                                  : json_pack("[[n, n, n, n]]"));
    if (m.error)
        ent_put_text(line, "error", m.error);
    const bool is_whole = run.status != ENT_RUN_INTERRUPTED;
    ent_result_free(&run);
    unload(&j);
    return is_whole;
}

static void warn_once(ent_messages *m, const char *text)
{
    for (size_t k = 0; k < m->warning_count; k++)
        if (strcmp(m->warnings[k], text) == 0)
            return;
    ent_warn(m, "%s", text);
}

static void sign(ent_sweep *s, const char *text)
{
    ent_random hash = ent_random_stream(s->signature, text ? text : "", 0);
    s->signature = ent_random_bits(&hash);
}

/* Hashes the keys that were given, and not the defaults, which later releases add to; and then the
 * contents of the input files. */
static void sign_point(ent_sweep *s, const ent_experiment *e)
{
    const ent_settings *given = &e->scenario.given;
    for (const ent_setting *at = given->items; at < given->items + given->count; at++) {
        sign(s, at->key);
        for (size_t k = 0; k < at->count; k++)
            sign(s, at->values[k]);
    }
    for (size_t k = 0; ent_input_file(e, k); k++)
        sign(s, ent_input_file(e, k)->text);
}

int ent_sweep_prepare(ent_sweep *s, const ent_options *o, ent_messages *m)
{
    *s = (ent_sweep){run_trial, o, .trials_each = o->trials};
    if (ent_grid_parse(&s->grid, o->varied, o->varied_count, m) < 0)
        return -1;
    if (s->trials_each > ENT_MAX_TRIALS / s->grid.point_count)
        return ENT_FAIL(m, "that is more than %d trials in all. Give fewer.", ENT_MAX_TRIALS);
    s->seeds = ent_alloc(s->grid.point_count, sizeof *s->seeds);
    s->trials = ent_alloc(s->grid.point_count * s->trials_each, sizeof *s->trials);
    for (size_t point = 0; point < s->grid.point_count && !m->error; point++) {
        ent_messages own = {0};
        ent_job j = {.m = &own};
        if (load(s, point, NULL, &j) < 0)
            ent_set_error(m, "%s (The point: %s.)", own.error, ent_grid_name(&s->grid, point).text);
        s->seeds[point] = j.e.scenario.seed;
        sign_point(s, &j.e);
        s->has_real_radios |= !m->error && j.plan.config.backend->is_hardware;
        for (size_t k = 0; k < own.warning_count; k++)
            warn_once(m, own.warnings[k]);
        unload(&j);
    }
    return m->error ? -1 : 0;
}
