/* --record and replay. */
#include "dsp/maths.h"
#include "radio/samples.h"
#include "tests/support/served.h"

#include <sys/resource.h>

#define PAIR "{sensors: {readings: two.csv}, duration: 1.5}"

static outcome record(const char *flags)
{
    put_file("two.csv", "a,10,1\nb,12,1\n");
    put_file("s.yaml", PAIR);
    return run_formatted("run s.yaml --json --record --out run --force %s", flags);
}

static void assert_replays(const outcome *run, size_t nodes)
{
    outcome o = run_program("replay run --json --out again --force");
    assert_int_equal(o.status, 0);
    assert_string_equal(o.err, "");
    for (size_t i = 0; i < nodes; i++) {
        const json_t *node = item_at(o.json, "nodes", i);
        assert_string_equal(text_at(node, "id"), text_at(item_at(run->json, "nodes", i), "id"));
        assert_near(number_at(node, "estimate"),
                    number_at(item_at(run->json, "nodes", i), "estimate"),
                    0.01 * number_at(run->json, "ml_sigma"));
    }
    char *files[] = {get_file("run/iq/node-1.coupling.csv"), get_file("again/node-1.coupling.csv")};
    assert_true(strlen(files[0]) > 5000 && strcmp(files[0], files[1]) == 0);
    free(files[0]);
    free(files[1]);
    free_outcome(&o);
}

TEST(replay_gives_the_recorded_coupling_terms)
{
    static const char *const cases[] = {
        "", "--set channel.profile=ideal", "--set coupling.function=tanh",
        "--set radio.waveform=pulse", "--set channel.profile=ideal --set radio.waveform=carrier"};
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        outcome run = record(cases[k]);
        assert_replays(&run, 2);
        free_outcome(&run);
    }
    outcome o = run_program("run s.yaml --quiet --out run --force");
    assert_int_equal(file_size("run/iq"), -1);
    free_outcome(&o);
    o = run_program("replay run");
    assert_int_equal(o.status, 2);
    assert_contains(o.err, "--record");
    free_outcome(&o);
}

TEST(a_shared_pluto_is_recorded_once_with_its_slips)
{
    served s = serve(1, "--lockstep --set serve.slip_every=2");
    put_client(&s, 1, 4);
    outcome run = run_program("run c.yaml --json --record --out run --force " FOR_SECONDS(5));
    stop_serving(&s);
    assert_replays(&run, 4);
    assert_int_equal(file_size("run/iq/radio-1.sigmf-data"), -1);

    json_t *meta = json_load_file("run/iq/radio-0.sigmf-meta", 0, NULL);
    const json_t *global = json_object_get(meta, "global");
    assert_string_equal(text_at(global, "core:datatype"), "ci16_le");
    assert_string_equal(text_at(global, "core:version"), "1.2.5");
    assert_string_equal(text_at(item_at(global, "core:extensions", 0), "name"), "entrain");
    assert_near(number_at(global, "core:sample_rate"), 1e6, 0);
    assert_near(number_at(item_at(meta, "captures", 0), "core:frequency"), 915e6, 10);
    assert_near(number_at(item_at(meta, "annotations", 1), "core:sample_start") -
                    number_at(item_at(meta, "annotations", 0), "core:sample_start"),
                2e6, 5e4);
    outcome sum =
        await_named("sum", start_named("sum", "sha512sum", "", "run/iq/radio-0.sigmf-data"));
    assert_int_equal(strlen(text_at(global, "core:sha512")), 128);
    assert_contains(sum.out, text_at(global, "core:sha512"));
    free_outcome(&sum);
    json_decref(meta);
    free_outcome(&run);
}

static void overwrite(const char *path, long at, const char *text)
{
    FILE *file = fopen(path, "r+");
    assert_non_null(file);
    assert_true(fseek(file, at, SEEK_SET) == 0 && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void assert_replay_fails(int status, const char *message)
{
    outcome o = run_program("replay run --json");
    assert_int_equal(o.status, status);
    assert_contains(text_at(o.json, "error"), message);
    free_outcome(&o);
}

TEST(a_changed_recording_is_refused_by_name)
{
    outcome run = record("");
    free_outcome(&run);
    overwrite("run/iq/node-1.coupling.csv", (long)strlen("block,coupling\n0,"), "1");
    assert_replay_fails(1, "not those recorded");
    put_file("run/iq/node-1.coupling.csv", "coupling;block\r\n1,5;0\r\n0,5;2\r\n");
    assert_replay_fails(2, "csv:3: expected the coupling term of block 1");
    put_file("run/iq/node-1.coupling.csv", "block,coupling\n0,0\n1,-");
    outcome cut = run_program("replay run");
    assert_contains(cut.err, "has only 1 of the");
    free_outcome(&cut);
    overwrite("run/iq/node-1.coupling.csv", (long)strlen("block,coupling\n0,"), "x");
    assert_replay_fails(2, "node-1.coupling.csv:2: ");
    overwrite("run/iq/radio-1.sigmf-data", 100001, "x");
    assert_replay_fails(2, "radio-1.sigmf-data: its checksum");
    assert_int_equal(remove("run/iq/radio-0.sigmf-data"), 0);
    assert_replay_fails(2, "cannot read run/iq/radio-0.sigmf-data");
    put_file("run/iq/radio-0.sigmf-meta", "{\n\"global\": ");
    assert_replay_fails(2, "radio-0.sigmf-meta:");
    put_file("run/iq/radio-0.sigmf-meta", "{\"global\": {\"entrain:format\": 5}}");
    assert_replay_fails(2, "Upgrade entrain");
}

TEST(a_full_disk_costs_only_the_rest_of_the_recording)
{
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){3000000, before.rlim_max});
    outcome run = record("");
    setrlimit(RLIMIT_FSIZE, &before);
    assert_int_equal(run.status, 1);
    assert_contains(run.err, "cannot write run/iq/radio-0.sigmf-data");
    assert_between(number_at(run.json, "error_sigma"), 0, 0.05);
    free_outcome(&run);
    outcome o = run_program("replay run --quiet");
    assert_int_equal(o.status, 0);
    free_outcome(&o);
}

/* As the first release wrote it. Every release has to replay it. */
static const char format_1[] =
    "{\"global\": {\"core:version\": \"1.2.5\", \"core:datatype\": \"ci16_le\","
    " \"core:sample_rate\": 1000000.0, \"entrain:format\": 1, \"entrain:serial\": \"sim-0\","
    " \"entrain:average_s\": [0.05, 0.15], \"entrain:nodes\": [{\"id\": \"a\", \"index\": 0,"
    " \"scale\": 2.0, \"offset\": 10.0, \"parent\": null, \"neighbours\": [{\"slot_hz\": 125000.0,"
    " \"weight\": 2.0, \"level\": 0.0025, \"delay_s\": 0.0}], \"waveform\": 0, \"reference\": 0,"
    " \"rate_hz\": 1000000.0, \"block\": 2048, \"beat_bins\": 4, \"omega_rad_s\": 1.0,"
    " \"gain_rad_s\": 3.0, \"start_rad\": 0.0, \"loop_delay_s\": 0.02, \"carrier_hz\": 915000000.0,"
    " \"lo_hz\": 915000000.0, \"clock_ppm\": 0.0, \"slot_hz\": -62500.0,"
    " \"nominal_link_gain\": 0.000125, \"flush_blocks\": 4, \"align_rounds\": 0,"
    " \"hold_blocks\": 300}]}, \"captures\": [{\"core:sample_start\": 0}], \"annotations\": []}";

TEST(formats_1_and_2_replay)
{
    enum { COUNT = 100 * 2048 };
    static float complex air[COUNT];
    static ent_sample samples[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        const double half_beat_rad = ENT_TWO_PI * (double)i / 2048;
        air[i] = (float complex)(
            0.2 * cos(half_beat_rad) * ent_phasor(-ENT_TWO_PI * (double)i / 16) +
            0.1 * cos(half_beat_rad + ENT_PI / 12) * ent_phasor(ENT_TWO_PI * (double)i / 8));
    }
    ent_pack_samples(air, 1, samples, COUNT);
    assert_int_equal(ent_make_folders("old"), 0);
    assert_int_equal(ent_write_file("old/radio-0.sigmf-data", (char *)samples, sizeof samples), 0);
    put_file("old/radio-0.sigmf-meta", format_1);
    put_file("old/node-0.coupling.csv", "block,coupling\n");
    outcome o = run_program("replay old --json");
    /* The neighbour is 30 degrees ahead: 10 + (1 + 3 * 2 * sin(30)) / 2. */
    assert_near(number_at(item_at(o.json, "nodes", 0), "estimate"), 12, 0.01);
    assert_contains(o.err, "has only 0 of the 100");
    free_outcome(&o);

    /* Format 2, whose lists replace the single numbers: 20 + (2 + 3 * 2 * sin(30) / 2) / 4. */
    json_t *meta = json_loads(format_1, 0, NULL);
    json_t *global = json_object_get(meta, "global");
    json_object_set_new(global, "entrain:format", json_integer(2));
    json_object_update_new(
        json_array_get(json_object_get(global, "entrain:nodes"), 0),
        json_loads("{\"scales\": [4.0], \"offsets\": [20.0], \"omegas_rad_s\": [2.0],"
                   " \"gains_rad_s\": [3.0], \"starts_rad\": [0.0], \"harmonics\": [0.5],"
                   " \"period_rad\": 6.283185307179586, \"half_duplex\": false}",
                   0, NULL));
    assert_int_equal(json_dump_file(meta, "old/radio-0.sigmf-meta", 0), 0);
    json_decref(meta);
    o = run_program("replay old --json");
    assert_near(number_at(item_at(o.json, "nodes", 0), "estimate"), 20.875, 0.01);
    free_outcome(&o);
}

TEST(a_vector_replays)
{
    outcome run = record("--set sensors.truth=[1,2] --set sensors.rows=9 --set network.nodes=2");
    outcome o = run_program("replay run --json");
    assert_string_equal(text_at(o.json, "status"), "matches");
    for (size_t k = 0; k < 2; k++)
        assert_near(json_number_value(item_at(item_at(o.json, "nodes", 1), "estimate", k)),
                    json_number_value(item_at(item_at(run.json, "nodes", 1), "estimate", k)), 0.01);
    free_outcome(&o);
    free_outcome(&run);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(replay_gives_the_recorded_coupling_terms, end_children),
        cmocka_unit_test_teardown(a_shared_pluto_is_recorded_once_with_its_slips, end_children),
        cmocka_unit_test_teardown(a_changed_recording_is_refused_by_name, end_children),
        cmocka_unit_test_teardown(a_full_disk_costs_only_the_rest_of_the_recording, end_children),
        cmocka_unit_test_teardown(formats_1_and_2_replay, end_children),
        cmocka_unit_test_teardown(a_vector_replays, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
