#include "hil/sweep/sweep.h"

#include "dsp/random.h"
#include "hil/report/answer.h"
#include "hil/sweep/journal.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The point's own settings come last, and then the trial's seed, if it has one. */
static int load(const ent_sweep *s, size_t point, const uint64_t *seed, ent_experiment *e,
                ent_plan *plan, ent_messages *m)
{
    char **all = ent_alloc(s->override_count + s->grid.axis_count + 1, sizeof *all);
    size_t count = 0;
    for (; count < s->override_count; count++)
        all[count] = ent_copy(s->overrides[count]);
    for (size_t a = 0; a < s->grid.axis_count; a++)
        all[count++] = ent_format("%s=%s", s->grid.axes[a].key, ent_grid_value(&s->grid, point, a));
    if (seed)
        all[count++] = ent_format("seed=%" PRIu64, *seed);
    *plan = (ent_plan){0};
    const int status = ent_experiment_load(e, ENT_TO_RUN, s->path, all, count, m);
    while (count > 0)
        free(all[--count]);
    free(all);
    return status < 0 ? -1 : ent_plan_make(plan, &e->problem, ent_plan_config_of(e), NULL, m);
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

/* By what was given, since later releases add defaults, and by the files' contents. */
static void sign_point(ent_sweep *s, const ent_experiment *e)
{
    const ent_settings *given = &e->scenario.given;
    for (const ent_setting *setting = given->items; setting < given->items + given->count;
         setting++) {
        sign(s, setting->key);
        for (size_t k = 0; k < setting->count; k++)
            sign(s, setting->values[k]);
    }
    const ent_text *files[] = {&e->readings_file, &e->covariance_file, &e->network_file,
                               &e->table_file,    &e->saved.file,      &e->twin.file,
                               &e->noise_file};
    for (size_t k = 0; k < ENT_COUNT(files); k++)
        sign(s, files[k]->text);
}

int ent_sweep_prepare(ent_sweep *s, ent_messages *m)
{
    if (s->trials_each > ENT_MAX_TRIALS / s->grid.point_count)
        return ENT_FAIL(m, "that is more than %d trials in all. Give fewer.", ENT_MAX_TRIALS);
    s->seeds = ent_alloc(s->grid.point_count, sizeof *s->seeds);
    s->trials = ent_alloc(s->grid.point_count * s->trials_each, sizeof *s->trials);
    int status = 0;
    for (size_t point = 0; point < s->grid.point_count && status == 0; point++) {
        ent_messages own = {0};
        ent_experiment e;
        ent_plan plan;
        status = load(s, point, NULL, &e, &plan, &own);
        s->seeds[point] = e.scenario.seed;
        sign_point(s, &e);
        s->has_real_radios |= ent_backends[e.scenario.backend].is_hardware;
        for (size_t k = 0; k < own.warning_count; k++)
            warn_once(m, own.warnings[k]);
        char *name = ent_grid_name(&s->grid, point);
        if (status < 0)
            ent_set_error(m, "%s (The point: %s.)", own.error, name);
        free(name);
        ent_plan_free(&plan);
        ent_experiment_free(&e);
        ent_messages_free(&own);
    }
    return status;
}

static void keep(ent_trial *t, const ent_result *run, const ent_experiment *e)
{
    const ent_answer a = ent_answer_of(e, run);
    const bool has_truth =
        !e->scenario.sensors.readings && e->problem.statistic.kind <= ENT_STATISTIC_WEIGHTED_MEAN;
    *t = (ent_trial){run->status, run->lock.lock_time_s, a.size,
                     ent_alloc(a.size, sizeof *t->components), NULL};
    for (size_t k = 0; k < a.size; k++)
        t->components[k] =
            (ent_trial_component){has_truth ? e->scenario.sensors.truth.at[k] : (double)NAN,
                                  a.ml.at[k], (double)NAN, (double)NAN};
    for (size_t i = 0; i < run->node_count; i++) {
        const ent_vector estimate = ent_answer_at(&a, run->estimates, i);
        for (size_t k = 0; k < a.size; k++) {
            const double error_sigma = fabs(estimate.at[k] - a.ml.at[k]) / a.sigma.at[k];
            if (!isnan(error_sigma) && !(error_sigma <= t->components[k].error_sigma)) {
                t->components[k].error_sigma = error_sigma;
                t->components[k].estimate = estimate.at[k];
            }
        }
    }
}

char *ent_sweep_try(const ent_sweep *s, size_t index, const ent_run_options *options)
{
    const size_t point = index / s->trials_each;
    const uint64_t seed = s->seeds[point] + index % s->trials_each;
    ent_trial t = {0};
    ent_messages m = {0};
    ent_experiment e;
    ent_plan plan;
    if (load(s, point, &seed, &e, &plan, &m) == 0) {
        ent_result run;
        ent_run_execute(&run, &plan, ent_testbed_config_of(&e), options, &m);
        keep(&t, &run, &e);
        ent_result_free(&run);
    } else {
        const double none = (double)NAN;
        t = (ent_trial){ENT_RUN_FAILED, none, 1, ent_alloc(1, sizeof *t.components), NULL};
        *t.components = (ent_trial_component){none, none, none, none};
    }
    t.error = m.error;
    char *line = t.status == ENT_RUN_INTERRUPTED ? NULL : ent_journal_line(s, index, &t);
    free(t.components);
    ent_plan_free(&plan);
    ent_experiment_free(&e);
    ent_messages_free(&m);
    return line;
}

void ent_sweep_free(ent_sweep *s)
{
    for (size_t index = 0; s->trials && index < s->grid.point_count * s->trials_each; index++) {
        free(s->trials[index].components);
        free(s->trials[index].error);
    }
    if (s->journal)
        (void)fclose(s->journal);
    free(s->trials);
    free(s->seeds);
    ent_grid_free(&s->grid);
}
