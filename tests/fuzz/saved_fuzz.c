/* The files that we write and later read. The first byte says which the rest is. */
#include "hil/report/views.h"
#include "hil/run/record/replay.h"
#include "hil/run/testbed/testbed.h"
#include "tests/fuzz/target.h"

#include <stdlib.h>
#include <string.h>

#define BLOCK 2048
#define RECORDED_BYTES (12 * BLOCK * 4)

static bool feed_calibration(fuzz_input in)
{
    fuzz_put("calibration.json", in);
    ent_messages m = {0};
    ent_calib_file saved;
    const int status = ent_calib_file_read(&saved, "calibration.json", NULL, &m);
    for (size_t i = 0; status == 0 && i < saved.nodes.count; i++)
        fuzz_require(ent_calib_file_depth(&saved, i) < saved.nodes.count);
    ent_calib_file_free(&saved);
    return fuzz_conclude(status, &m);
}

static bool feed_balances(fuzz_input in)
{
    fuzz_put("calibration.json", in);
    return fuzz_load(fuzz_text("{sensors: {truth: 1}, network: {nodes: 2},"
                               " radio: {access: shared, calibrate: calibration.json}}"),
                     NULL);
}

/* A few blocks through each simulated radio. */
static void simulate(const ent_experiment *e)
{
    float complex samples[BLOCK];
    ent_testbed t = {0};
    const ent_plan plan = {&e->problem, ent_plan_config_of(e), .slots = {.block = BLOCK}};
    const ent_sim_config sim = ent_testbed_config_of(e).sim;
    const int status = ent_open_simulated(&t, &plan, &sim);
    const ent_radio_set bench = t.bench;
    for (int k = 0; k < 3 && status == 0 && bench.wait(bench.priv, NULL) == 0; k++) {
        bool has_slipped;
        for (const ent_radio *r = bench.radios; r < bench.radios + bench.count; r++)
            if (r->ops->read(r->priv, samples, &has_slipped) == 0)
                fuzz_require(r->ops->write(r->priv, samples) == 0);
    }
    ent_testbed_close(&t);
}

static bool feed_twin(fuzz_input in)
{
    fuzz_put("twin.json", in);
    return fuzz_load(fuzz_text("{sensors: {truth: 1}, channel: {twin: twin.json}}"), simulate);
}

static bool feed_noise(fuzz_input in)
{
    fuzz_put("noise.json", in);
    return fuzz_load(fuzz_text("{backend: model, sensors: {truth: 1}, network: {nodes: 3},"
                               " coupling: {noise_from: noise.json}}"),
                     NULL);
}

static bool always(void)
{
    return true;
}

/* The metadata, the coupling terms, and bytes that are repeated to make the samples. */
static bool feed_recording(fuzz_input in)
{
    static char samples[RECORDED_BYTES];
    fuzz_require(ent_make_folders("iq") == 0);
    fuzz_put("iq/radio-0.sigmf-meta", fuzz_take_part(&in));
    fuzz_put("iq/node-0.coupling.csv", fuzz_take_part(&in));
    const size_t size = in.size > 0 ? sizeof samples : 0;
    for (size_t at = 0; at < size; at += in.size)
        memcpy(samples + at, in.data, size - at < in.size ? size - at : in.size);
    fuzz_put("iq/radio-0.sigmf-data", (fuzz_input){samples, size});
    ent_messages m = {0};
    ent_replay replay;
    const int status = ent_replay_folder(&replay, ".", always, &m);
    (void)ent_replay_matches(&replay);
    ent_replay_free(&replay);
    return fuzz_conclude(status, &m);
}

static bool feed_journal(fuzz_input in)
{
    fuzz_put(ENT_JOURNAL_NAME, in);
    ent_messages m = {0};
    ent_sweep s = {.trials_each = 3};
    fuzz_require(ent_grid_parse(&s.grid, (const char *[]){"coupling.gain=1,2"}, 1, &m) == 0);
    const size_t total = s.grid.point_count * s.trials_each;
    s.trials = ent_alloc(total, sizeof *s.trials);
    const int status = ent_journal_resume(&s, ".", &m);
    size_t done = 0;
    for (size_t index = 0; index < total; index++)
        done += s.trials[index].size > 0;
    fuzz_require(done == s.done);
    json_t *points = ent_checked(ent_sweep_points_json(&s));
    fuzz_require(ent_write_sweep_csv(".", &s, points, &m) == 0);
    json_decref(points);
    ent_sweep_free(&s);
    return fuzz_conclude(status, &m) && done > 0;
}

FUZZ_TARGET(saved)
{
    static bool (*const kinds[])(fuzz_input) = {feed_calibration, feed_twin,    feed_noise,
                                                feed_recording,   feed_journal, feed_balances};
    const size_t kind = (unsigned char)(fuzz_take_byte(&in) - 'a') % ENT_COUNT(kinds);
    return kinds[kind](in);
}
