#include "hil/sweep/sweep.h"

#include "hil/report/answer.h"
#include "radio/clock.h"

#include <inttypes.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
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
    return status < 0 ? -1 : ent_plan_make(plan, e, NULL, m);
}

static void warn_once(ent_messages *m, const char *text)
{
    for (size_t k = 0; k < m->warning_count; k++)
        if (strcmp(m->warnings[k], text) == 0)
            return;
    ent_warn(m, "%s", text);
}

int ent_sweep_prepare(ent_sweep *s, ent_messages *m)
{
    if (s->trials_each > ENT_MOST_TRIALS / s->grid.point_count)
        return ENT_FAIL(m, "that is more than %d trials in all. Give fewer.", ENT_MOST_TRIALS);
    s->seeds = ent_alloc(s->grid.point_count, sizeof *s->seeds);
    int status = 0;
    for (size_t point = 0; point < s->grid.point_count && status == 0; point++) {
        ent_messages own = {0};
        ent_experiment e;
        ent_plan plan;
        status = load(s, point, NULL, &e, &plan, &own);
        s->seeds[point] = e.scenario.seed;
        s->has_real_radios |= e.scenario.backend == ENT_BACKEND_PLUTO;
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

static void keep(ent_trial *t, const ent_run *run, const ent_experiment *e)
{
    const ent_answer a = ent_answer_of(e, run);
    const bool has_truth =
        !e->scenario.sensors.readings && e->statistic.kind <= ENT_STATISTIC_WEIGHTED_MEAN;
    *t = (ent_trial){run->status, run->verdict.lock_time_s, a.size,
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

typedef struct {
    ent_sweep *sweep;
    const ent_run_options *options;
    pthread_t caller;
    size_t total, threads_each;
    double start_s;
    atomic_size_t next, done;
    atomic_bool is_stopped;
} crew;

static bool goes_on(void *context, const ent_progress *unused)
{
    (void)unused;
    crew *c = context;
    if (pthread_equal(pthread_self(), c->caller) && c->options->on_progress) {
        char stage[64];
        (void)snprintf(stage, sizeof stage, "%zu of %zu trials", (size_t)c->done, c->total);
        const ent_progress progress = {stage, (double)NAN, ent_clock_s() - c->start_s, (double)NAN};
        if (!c->options->on_progress(c->options->context, &progress))
            c->is_stopped = true;
    }
    return !c->is_stopped;
}

static void run_trial(crew *c, size_t index)
{
    const ent_sweep *s = c->sweep;
    const size_t point = index / s->trials_each;
    const uint64_t seed = s->seeds[point] + index % s->trials_each;
    ent_trial *t = &s->trials[index];
    ent_messages m = {0};
    ent_experiment e;
    ent_plan plan;
    if (load(s, point, &seed, &e, &plan, &m) == 0) {
        ent_run run;
        ent_run_execute(&run, &e, &plan,
                        &(ent_run_options){c->threads_each, NULL, goes_on, c, false}, &m);
        if (run.status != ENT_RUN_INTERRUPTED)
            keep(t, &run, &e);
        ent_run_free(&run);
    } else {
        const double none = (double)NAN;
        *t = (ent_trial){ENT_RUN_FAILED, none, 1, ent_alloc(1, sizeof *t->components), NULL};
        *t->components = (ent_trial_component){none, none, none, none};
    }
    t->error = m.error ? ent_copy(m.error) : NULL;
    ent_plan_free(&plan);
    ent_experiment_free(&e);
    ent_messages_free(&m);
}

static void *work(void *context)
{
    crew *c = context;
    for (size_t index; !c->is_stopped && (index = c->next++) < c->total; c->done++)
        run_trial(c, index);
    return NULL;
}

static void warn_of_failures(const ent_sweep *s, size_t total, ent_messages *m)
{
    size_t failures = 0;
    size_t first = 0;
    for (size_t index = 0; index < total; index++)
        if (s->trials[index].error && failures++ == 0)
            first = index;
    if (failures == 0)
        return;
    char *name = ent_grid_name(&s->grid, first / s->trials_each);
    ent_warn(m, "%zu of %zu trials failed. The first was trial %zu (%s): %s", failures, total,
             first % s->trials_each, name, s->trials[first].error);
    free(name);
}

bool ent_sweep_run(ent_sweep *s, const ent_run_options *options, ent_messages *m)
{
    const size_t total = s->grid.point_count * s->trials_each;
    const size_t most = options->threads < total ? options->threads : total;
    const size_t workers = s->has_real_radios || most < 1 ? 1 : most;
    s->trials = ent_alloc(total, sizeof *s->trials);
    crew c = {s, options, pthread_self(), total, options->threads / workers, ent_clock_s(),
              0, 0,       false};
    pthread_t *threads = ent_alloc(workers, sizeof *threads);
    size_t started = 0;
    while (started + 1 < workers && pthread_create(&threads[started], NULL, work, &c) == 0)
        started++;
    (void)work(&c);
    while (c.done < total && goes_on(&c, NULL))
        nanosleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
    while (started > 0)
        pthread_join(threads[--started], NULL);
    free(threads);
    warn_of_failures(s, total, m);
    return !c.is_stopped;
}

void ent_sweep_free(ent_sweep *s)
{
    for (size_t index = 0; s->trials && index < s->grid.point_count * s->trials_each; index++) {
        free(s->trials[index].components);
        free(s->trials[index].error);
    }
    free(s->trials);
    free(s->seeds);
    ent_grid_free(&s->grid);
}
