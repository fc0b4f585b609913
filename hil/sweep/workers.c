/* Runs a sweep's trials. Those still to do go to the MPI ranks in turn, and each rank's threads
 * share its own. The calling thread only forwards their lines to the journal. */
#include "hil/sweep/sweep.h"

#include "radio/clock.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#define POLL_S 0.002
#define BAR_WIDTH 24

typedef struct {
    const ent_sweep *sweep;
    size_t *indices, count, threads_each;
    atomic_size_t next, working;
    atomic_bool is_stopped;
    pthread_mutex_t lock; /* guards the outbox: journal lines not yet forwarded */
    ent_strbuf outbox;
} worker_pool;

static bool goes_on(void *context, const ent_progress *unused)
{
    (void)unused;
    return !((worker_pool *)context)->is_stopped;
}

static void *work(void *context)
{
    worker_pool *c = context;
    for (size_t k; !c->is_stopped && (k = c->next++) < c->count;) {
        const size_t point = c->indices[k] / c->sweep->trials_each;
        const size_t trial = c->indices[k] % c->sweep->trials_each;
        json_t *outcome =
            json_pack("{s:I, s:I}", "point", (json_int_t)point, "trial", (json_int_t)trial);
        if (c->sweep->run_trial(c->sweep, point, trial,
                                &(ent_run_options){c->threads_each, NULL, goes_on, c, false},
                                outcome)) {
            char *line = ent_checked(json_dumps(outcome, JSON_COMPACT));
            pthread_mutex_lock(&c->lock);
            ent_add(&c->outbox, "%s\n", line);
            pthread_mutex_unlock(&c->lock);
            free(line);
        }
        json_decref(outcome);
    }
    c->working--;
    return NULL;
}

/* Returns the lines, which the caller frees, or NULL for none. */
static char *empty_outbox(worker_pool *c)
{
    pthread_mutex_lock(&c->lock);
    char *lines = c->outbox.text;
    c->outbox = (ent_strbuf){0};
    pthread_mutex_unlock(&c->lock);
    return lines;
}

static void assign_trials(worker_pool *c, const ent_ranks *ranks, size_t total)
{
    bool *is_done = ent_alloc(total, sizeof *is_done);
    for (size_t index = 0; index < total; index++)
        is_done[index] = c->sweep->trials[index].size > 0;
    ent_ranks_share(ranks, is_done, total * sizeof *is_done);
    /* By trial first, so that a sweep cut short has some of each point, and its pace is even. */
    const size_t points = c->sweep->grid.point_count;
    c->indices = ent_alloc(total / ranks->count + 1, sizeof *c->indices);
    for (size_t k = 0, assigned = 0; k < total; k++) {
        const size_t index = k % points * c->sweep->trials_each + k / points;
        /* Each round starts at the next rank, so that no rank keeps getting the same point. */
        if (!is_done[index] && (assigned + assigned / ranks->count) % ranks->count == ranks->index)
            c->indices[c->count++] = index;
        assigned += !is_done[index];
    }
    free(is_done);
}

static bool show_progress(const ent_sweep *s, size_t at_start, double wall_s,
                          const ent_run_options *options)
{
    const size_t total = s->grid.point_count * s->trials_each;
    const int filled = (int)(BAR_WIDTH * s->done / total);
    const double left_s = wall_s * (double)(total - s->done) / (double)(s->done - at_start);
    const bool is_long = left_s > 120;
    ent_phrase stage =
        ent_phrase_of("[%.*s%*s] %zu of %zu trials", filled, "########################",
                      BAR_WIDTH - filled, "", s->done, total);
    if (isfinite(left_s))
        stage = ent_phrase_of("%s, about %.0f %s left", stage.text,
                              ceil(left_s / (is_long ? 60 : 1)), is_long ? "min" : "s");
    return !options->on_progress ||
           options->on_progress(options->context,
                                &(ent_progress){stage.text, (double)NAN, wall_s, (double)NAN});
}

/* Until all workers have ended. An empty text tells the first rank that another has finished. */
static void collect_lines(worker_pool *c, ent_sweep *s, const ent_ranks *ranks,
                          const ent_run_options *options, ent_messages *m)
{
    const double start_s = ent_clock_s();
    const size_t at_start = s->done;
    size_t awaited = ranks->index == 0 ? ranks->count - 1 : 0;
    for (bool is_over = false; !is_over || awaited > 0;) {
        ent_pause(POLL_S);
        is_over = c->working == 0;
        char *lines = empty_outbox(c);
        if (lines && ranks->index > 0)
            ent_ranks_send(lines);
        else if (lines)
            ent_journal_take(s, lines, m);
        for (free(lines); awaited > 0 && (lines = ent_ranks_receive(ranks)); free(lines)) {
            awaited -= *lines == '\0';
            ent_journal_take(s, lines, m);
        }
        if (!show_progress(s, at_start, ent_clock_s() - start_s, options))
            c->is_stopped = true;
    }
    if (ranks->index > 0)
        ent_ranks_send("");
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
    const ent_phrase name = ent_grid_name(&s->grid, first / s->trials_each);
    ent_warn(m, "%zu of %zu trials failed. The first was trial %zu (%s): %s", failures, total,
             first % s->trials_each, name.text, s->trials[first].error);
}

void ent_sweep_run(ent_sweep *s, const ent_ranks *ranks, const ent_run_options *options,
                   ent_messages *m)
{
    const size_t total = s->grid.point_count * s->trials_each;
    worker_pool c = {s, .lock = PTHREAD_MUTEX_INITIALIZER};
    assign_trials(&c, ranks, total);
    const size_t max = options->threads < c.count ? options->threads : c.count;
    const size_t workers = s->has_real_radios || max < 1 ? 1 : max;
    c.threads_each = options->threads / workers;
    c.working = workers;
    pthread_t *threads = ent_alloc(workers, sizeof *threads);
    size_t started = 0;
    while (started < workers && pthread_create(&threads[started], NULL, work, &c) == 0)
        started++;
    c.working -= workers - started;
    if (started == 0)
        ent_set_error(
            m, "cannot start a thread. Close other programs, or raise the limit on processes.");
    collect_lines(&c, s, ranks, options, m);
    while (started > 0)
        pthread_join(threads[--started], NULL);
    free(threads);
    free(c.indices);
    warn_of_failures(s, total, m);
}
