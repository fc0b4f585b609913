#include "hil/report/checkpoint.h"

#include "hil/report/folder.h"
#include "hil/report/json.h"
#include "hil/report/trace.h"
#include "radio/clock.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define SAMPLE_S 0.05
#define SAVE_S 1.0
#define SAVE_NODE_S 2e-5 /* so that a huge network is not held up at its start */
#define MAX_SHARE 0.03   /* of the run's time, for sampling and for saving */

/* NULL stands for no change. */
typedef struct {
    char *summary, *calibration, *rows;
} parcel;

struct ent_checkpoint {
    const char *folder;
    const ent_result *run;
    const ent_experiment *e;
    const ent_messages *m;
    double sample_at_s, save_at_s; /* of wall time */
    double sampled_s;              /* of the loop's; negative before the first */
    bool has_calibration;
    ent_bytes rows;
    FILE *out; /* into those, or NULL */

    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    parcel waiting;
    bool is_closing;
};

static void write_parcel(const char *folder, parcel p, bool *has_gap)
{
    ent_messages unsaid = {0};
    if (p.calibration)
        (void)ent_folder_put_text(folder, "calibration.json", p.calibration, &unsaid);
    (void)ent_folder_put_text(folder, "summary.json", p.summary, &unsaid);
    ent_messages_free(&unsaid);
    char *path = ent_format("%s/trace.csv", folder);
    /* More rows after one that was cut would make a wrong one. */
    FILE *trace = p.rows && !*has_gap ? fopen(path, "a") : NULL;
    const bool is_written = trace && fputs(p.rows, trace) >= 0;
    const bool is_closed = trace && fclose(trace) == 0;
    *has_gap |= p.rows && !(is_written && is_closed);
    free(path);
    free(p.rows);
}

static void *write_parcels(void *checkpoint)
{
    ent_checkpoint *c = checkpoint;
    bool has_gap = false;
    pthread_mutex_lock(&c->lock);
    while (c->waiting.summary || !c->is_closing) {
        if (!c->waiting.summary) {
            pthread_cond_wait(&c->changed, &c->lock);
            continue;
        }
        const parcel p = c->waiting;
        c->waiting = (parcel){0};
        pthread_mutex_unlock(&c->lock);
        write_parcel(c->folder, p, &has_gap);
        pthread_mutex_lock(&c->lock);
    }
    pthread_mutex_unlock(&c->lock);
    return NULL;
}

ent_checkpoint *ent_checkpoint_open(const char *folder, const ent_result *run,
                                    const ent_experiment *e, const ent_messages *m)
{
    ent_checkpoint *c = ent_alloc(1, sizeof *c);
    *c = (ent_checkpoint){folder,
                          run,
                          e,
                          m,
                          .save_at_s = SAVE_S / 2 + SAVE_NODE_S * (double)e->problem.sensors.count,
                          .sampled_s = -1,
                          .lock = PTHREAD_MUTEX_INITIALIZER,
                          .changed = PTHREAD_COND_INITIALIZER};
    if (pthread_create(&c->thread, NULL, write_parcels, c) == 0)
        return c;
    free(c);
    return NULL;
}

/* The first sample is of the readings, as in a whole trace. */
static void sample(ent_checkpoint *c, double loop_s)
{
    const ent_result *run = c->run;
    const ent_answer a = ent_answer_of(c->e, run);
    const bool is_first = c->sampled_s < 0;
    if (!c->out)
        c->out = ent_checked(open_memstream(&c->rows.data, &c->rows.size));
    (void)fputs(is_first ? ENT_TRACE_HEADER : "", c->out);
    c->sampled_s = is_first ? 0 : loop_s;
    for (size_t i = 0; i < run->node_count; i += run->trace.stride ? run->trace.stride : 1) {
        const ent_vector present = ent_result_present(run, i);
        const size_t node = run->first_node + i;
        if (is_first || !isnan(present.at[0]))
            ent_write_trace_rows(c->out, &a, c->sampled_s, node,
                                 is_first ? c->e->problem.sensors.items[node].value : present.at);
    }
}

static char *summary_so_far(const ent_checkpoint *c, const ent_progress *progress)
{
    const size_t size = c->e->problem.sensors.dimension;
    ent_result view = *c->run;
    view.status = ENT_RUN_INTERRUPTED;
    view.air_time_s = progress->air_time_s;
    view.wall_time_s = progress->wall_time_s;
    view.estimates = ent_duplicate(view.estimates, c->e->problem.sensors.count * size);
    for (size_t i = 0; i < view.node_count; i++) {
        const ent_vector present = ent_result_present(c->run, i);
        memcpy(view.estimates + (view.first_node + i) * size, present.at, size * sizeof(double));
    }
    char *text = ent_summary_text(&view, c->e, NULL, c->m);
    free(view.estimates);
    return text;
}

static void save(ent_checkpoint *c, const ent_progress *progress)
{
    pthread_mutex_lock(&c->lock);
    const bool is_behind = c->waiting.summary != NULL;
    pthread_mutex_unlock(&c->lock);
    if (is_behind)
        return;
    parcel p = {.summary = summary_so_far(c, progress)};
    if (c->out && fclose(c->out) == 0)
        p.rows = c->rows.data;
    c->out = NULL;
    if (!c->has_calibration && c->run->now.source &&
        c->run->testbed.calibration.stage == ENT_CALIB_DONE)
        p.calibration = ent_json_dump(ent_calibration_json(c->run, c->e));
    c->has_calibration |= p.calibration != NULL;
    pthread_mutex_lock(&c->lock);
    c->waiting = p;
    pthread_cond_signal(&c->changed);
    pthread_mutex_unlock(&c->lock);
}

void ent_checkpoint_offer(ent_checkpoint *c, const ent_progress *progress)
{
    const double wall_s = progress->wall_time_s;
    if (c && c->run->now.source && wall_s >= c->sample_at_s && c->run->loop_s > c->sampled_s) {
        const double start_s = ent_clock_s();
        sample(c, c->run->loop_s);
        /* The rows thin out with time, so the file stays small however long the run is. */
        c->sample_at_s =
            wall_s + fmax(fmax(SAMPLE_S, wall_s / 100), (ent_clock_s() - start_s) / MAX_SHARE);
    }
    if (c && wall_s >= c->save_at_s && (c->run->now.source || c->run->testbed.stream)) {
        const double start_s = ent_clock_s();
        save(c, progress);
        c->save_at_s = wall_s + fmax(SAVE_S, (ent_clock_s() - start_s) / MAX_SHARE);
    }
}

void ent_checkpoint_close(ent_checkpoint *c)
{
    if (!c)
        return;
    pthread_mutex_lock(&c->lock);
    c->is_closing = true;
    pthread_cond_signal(&c->changed);
    pthread_mutex_unlock(&c->lock);
    pthread_join(c->thread, NULL);
    if (c->out && fclose(c->out) == 0)
        free(c->rows.data);
    free(c);
}
