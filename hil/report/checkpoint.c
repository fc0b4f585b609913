/* Saves a run's results while it goes on. */
#include "hil/report/folder.h"
#include "hil/report/views.h"
#include "radio/clock.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define SAMPLE_S 0.05    /* the least wall time between two instants of trace.csv */
#define SAVE_S 1.0       /* and between two saves */
#define SAVE_NODE_S 2e-5 /* delays the first save, so that a huge network is not held up */
#define MAX_SHARE 0.03   /* of the run's time, for sampling and for saving */

struct ent_checkpoint {
    const char *folder;
    const ent_result *run;
    const ent_messages *m;
    double sample_at_s, save_at_s; /* in wall time */
    double sampled_s;              /* loop time of the last sample; negative before the first */
    ent_strbuf rows;               /* of trace.csv, since the last save */
    bool has_calibration, has_thread;
    pthread_t thread;
    /* While is_writing, the thread owns the rest. A NULL text leaves its file as it is. */
    atomic_bool is_writing;
    char *summary, *calibration, *new_rows;
    bool has_gap; /* an append failed; a later one would join a cut row and make a wrong one */
};

static void *write_files(void *checkpoint)
{
    ent_checkpoint *c = checkpoint;
    ent_messages ignored = {0};
    if (c->calibration)
        (void)ent_folder_put_text(c->folder, "calibration.json", c->calibration, &ignored);
    (void)ent_folder_put_text(c->folder, "summary.json", c->summary, &ignored);
    ent_messages_free(&ignored);
    if (c->new_rows && !c->has_gap) {
        FILE *trace = fopen(ent_phrase_of("%s/trace.csv", c->folder).text, "a");
        c->has_gap = !trace || fputs(c->new_rows, trace) < 0;
        c->has_gap |= trace && fclose(trace) != 0;
    }
    free(c->new_rows);
    c->is_writing = false;
    return NULL;
}

ent_checkpoint *ent_checkpoint_open(const char *folder, const ent_result *run,
                                    const ent_messages *m)
{
    ent_checkpoint *c = ent_alloc(1, sizeof *c);
    *c = (ent_checkpoint){folder, run, m, .sampled_s = -1};
    return c;
}

/* The first sample is of the readings, as in a whole trace. */
static void sample(ent_checkpoint *c)
{
    const ent_result *run = c->run;
    const ent_answer a = ent_answer_of(run->plan.problem, run);
    const bool is_first = c->sampled_s < 0;
    if (is_first)
        ent_add(&c->rows, ENT_TRACE_COLUMNS "\n");
    c->sampled_s = is_first ? 0 : run->loop_s;
    const ent_phrase time = ent_trace_time(run, c->sampled_s);
    for (size_t i = 0; i < run->node_count; i += run->trace.stride ? run->trace.stride : 1) {
        const ent_vector present = ent_result_present(run, i);
        const size_t node = run->first_node + i;
        if (is_first || !isnan(present.at[0]))
            ent_add_trace_rows(&c->rows, &a, time.text, node,
                               is_first ? a.sensors->items[node].value : present.at);
    }
}

/* As if the run had been interrupted now, with the live estimates as its results. */
static char *summary_so_far(const ent_checkpoint *c, const ent_progress *progress)
{
    const ent_sensors *sensors = &c->run->plan.problem->sensors;
    const size_t size = sensors->dimension;
    ent_result view = *c->run;
    view.status = ENT_RUN_INTERRUPTED;
    view.air_time_s = progress->air_time_s;
    view.wall_time_s = progress->wall_time_s;
    view.estimates = ent_duplicate(view.estimates, sensors->count * size);
    for (size_t i = 0; i < view.node_count; i++) {
        const ent_vector present = ent_result_present(c->run, i);
        memcpy(view.estimates + (view.first_node + i) * size, present.at, size * sizeof(double));
    }
    json_t *summary = ent_with_messages(ent_summary_json(&view), c->m);
    char *text = ent_summary_text(summary, &view);
    json_decref(summary);
    free(view.estimates);
    return text;
}

static void save(ent_checkpoint *c, const ent_progress *progress)
{
    if (c->has_thread)
        pthread_join(c->thread, NULL);
    const bool is_calibrated =
        c->run->now.source && c->run->testbed.calibration.stage == ENT_CALIB_DONE;
    c->calibration =
        is_calibrated && !c->has_calibration ? ent_json_dump(ent_calibration_json(c->run)) : NULL;
    c->has_calibration |= is_calibrated;
    c->summary = summary_so_far(c, progress);
    c->new_rows = c->rows.text;
    c->rows = (ent_strbuf){0};
    c->is_writing = true;
    c->has_thread = pthread_create(&c->thread, NULL, write_files, c) == 0;
    if (!c->has_thread)
        write_files(c);
}

void ent_checkpoint_offer(ent_checkpoint *c, const ent_progress *progress)
{
    const ent_result *run = c->run;
    const double wall_s = progress->wall_time_s;
    if (run->now.source && wall_s >= c->sample_at_s && run->loop_s > c->sampled_s) {
        const double start_s = ent_clock_s();
        sample(c);
        /* The rows thin out with time, so the file stays small however long the run is. */
        c->sample_at_s =
            wall_s + fmax(fmax(SAMPLE_S, wall_s / 100), (ent_clock_s() - start_s) / MAX_SHARE);
    }
    const bool is_due =
        wall_s >= fmax(c->save_at_s, SAVE_S / 2 + SAVE_NODE_S * (double)run->node_count);
    if (is_due && !c->is_writing && (run->now.source || run->testbed.stream)) {
        const double start_s = ent_clock_s();
        save(c, progress);
        c->save_at_s = wall_s + fmax(SAVE_S, (ent_clock_s() - start_s) / MAX_SHARE);
    }
}

void ent_checkpoint_close(ent_checkpoint *c)
{
    if (!c)
        return;
    if (c->has_thread)
        pthread_join(c->thread, NULL);
    free(c->rows.text);
    free(c);
}
