/* The program as scripts and people meet it: flags, outputs, exit statuses, the run folder. */
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

#include <unistd.h>

#define DEMO "scenarios/demo.yaml"

TEST(run_reports_every_promised_key)
{
    put_file("r.csv", "a,10,1\nb,15,0.5\n");
    put_file("s.yaml", "sensors: {readings: r.csv}");
    outcome o = run_program("run s.yaml --json --out keys");
    assert_int_equal(o.status, 0);
    assert_string_equal(o.err, "");
    assert_same_file("stdout.txt", "keys/summary.json");
    assert_near(number_at(o.json, "format"), 1, 0);
    assert_string_equal(text_at(o.json, "status"), "locked");
    assert_true(json_is_array(json_object_get(o.json, "ml")));
    assert_near(number_at(o.json, "ml"), 14, 1e-12);
    assert_near(number_at(o.json, "ml_sigma"), sqrt(0.2), 1e-12);
    double worst = 0;
    for (size_t i = 0; i < 2; i++) {
        assert_string_equal(text_at(item_at(o.json, "nodes", i), "id"), i ? "b" : "a");
        assert_between(number_at(item_at(o.json, "nodes", i), "uncertainty"), 1e-6, 0.01);
        worst =
            fmax(worst, fabs(number_at(item_at(o.json, "nodes", i), "estimate") - 14) / sqrt(0.2));
    }
    assert_between(worst, 1e-9, 0.02);
    assert_near(number_at(o.json, "error_sigma"), worst, 1e-12);
    assert_between(number_at(o.json, "gain") / number_at(o.json, "scale"), 4, 10);
    assert_between(number_at(o.json, "offset"), 10, 15);
    const double air_s = number_at(o.json, "air_time_s");
    assert_between(number_at(o.json, "lock_time_s"), 0, air_s);
    assert_near(number_at(o.json, "samples") / 2e6, air_s, 0.02);
    assert_true(number_at(o.json, "wall_time_s") > 0);
    assert_file_contains(
        "keys/trace.csv",
        "time_s,node,component,estimate\n0.000000,a,0,10\n0.000000,b,0,15\n0.016384,a,0,");
    assert_file_contains("keys/calibration.json", "\"format\": 1");
    free_outcome(&o);
}

TEST(check_reports_the_theory_and_writes_nothing)
{
    put_file("r.csv", "a,10,1\nb,15,0.5\n");
    put_file("s.yaml", "{sensors: {readings: r.csv}, coupling: {scale: 0.5}}");
    outcome o = run_program("check --json s.yaml --out unused");
    assert_int_equal(o.status, 0);
    assert_near(number_at(o.json, "lambda2"), 2, 1e-12);
    assert_near(number_at(o.json, "gain_lower"), 2, 1e-9);
    assert_near(number_at(o.json, "gain_critical"), 2, 1e-9);
    assert_near(number_at(o.json, "gain_upper"), 2 * sqrt(2), 1e-9);
    assert_near(number_at(o.json, "gain_stable"), acos(0) / 1.25 / 0.027072, 1e-9);
    assert_near(number_at(o.json, "gain"), 23, 0);
    assert_int_not_equal(access("unused", F_OK), 0);
    free_outcome(&o);
}

static void succeed(const char *arguments)
{
    outcome o = run_program(arguments);
    assert_int_equal(o.status, 0);
    assert_string_equal(o.out, "");
    free_outcome(&o);
}

static json_t *nodes_in(const char *path)
{
    json_t *summary = json_load_file(path, 0, NULL);
    json_t *nodes = json_incref(json_object_get(summary, "nodes"));
    json_decref(summary);
    assert_non_null(nodes);
    return nodes;
}

TEST(a_seed_repeats_and_so_does_the_folder)
{
    succeed("run scenarios/room.yaml --quiet --seed 7 --threads 1 --out one");
    succeed("run scenarios/room.yaml --quiet --seed 7 --threads 3 --out two");
    succeed("run scenarios/room.yaml --quiet --seed 8 --out other");
    assert_same_file("one/trace.csv", "two/trace.csv");
    char *yaml = get_file("one/scenario.yaml");
    assert_null(strstr(yaml, "auto"));
    free(yaml);
    assert_int_equal(rename("one", "moved"), 0);
    succeed("run moved/scenario.yaml --quiet --out again");
    assert_same_file("moved/trace.csv", "again/trace.csv");
    assert_same_file("moved/scenario.yaml", "again/scenario.yaml");
    json_t *nodes[] = {nodes_in("moved/summary.json"), nodes_in("again/summary.json"),
                       nodes_in("other/summary.json")};
    assert_true(json_equal(nodes[0], nodes[1]));
    assert_false(json_equal(nodes[0], nodes[2]));
    for (int k = 0; k < 3; k++)
        json_decref(nodes[k]);
}

TEST(an_earlier_run_is_replaced_only_when_asked)
{
    succeed("run " DEMO " --quiet --out kept --set coupling.gain=0 --set duration=0.1");
    outcome o = run_program("run " DEMO " --out kept");
    assert_int_equal(o.status, 2);
    assert_contains(o.err, "--force");
    assert_file_contains("kept/summary.json", "clustered");
    free_outcome(&o);
    succeed("run scenarios/textbook.yaml --quiet --out kept --force");
    assert_file_contains("kept/summary.json", "\"locked");
    assert_int_not_equal(access("kept/calibration.json", F_OK), 0);
    assert_int_not_equal(access("kept/scenario-before.yaml", F_OK), 0);
    assert_int_equal(ent_make_folders("own"), 0);
    put_file("own/scenario.yaml", "{backend: model, network.nodes: 2, sensors.truth: 1} # mine");
    succeed("run own/scenario.yaml --quiet --out own --force");
    assert_file_contains("own/scenario-before.yaml", "# mine");
}

TEST(a_run_that_does_not_lock_says_so)
{
    outcome forecast = run_program("check " DEMO " --set coupling.gain=100");
    assert_contains(forecast.out, "expected     oscillation");
    free_outcome(&forecast);
    outcome o = run_program("run " DEMO " --json --set coupling.gain=1.1 --set duration=2");
    assert_int_equal(o.status, 3);
    assert_contains(o.err, "did not lock");
    assert_string_equal(text_at(o.json, "status"), "not-locked");
    assert_true(isnan(number_at(o.json, "lock_time_s")));
    assert_between(number_at(item_at(o.json, "nodes", 0), "estimate"), 19.2, 22.1);
    assert_contains(text_at(o.json, "folder"), "runs/demo-");
    free_outcome(&o);
}

TEST(bad_usage_and_input_exit_with_2)
{
    static const char *const cases[][2] = {
        {"", "no command"},
        {"walk " DEMO, "unknown command 'walk'"},
        {"run", "one scenario file"},
        {"run " DEMO " --port 1", "run does not take --port"},
        {"node cal/calibration.json --id a", "the scenario.yaml beside it"},
        {"doctor", "needs the URI"},
        {"replay gone", "gone: No such file"},
        {"run " DEMO " --fast", "unknown flag '--fast'"},
        {"run " DEMO " --out", "--out needs a value"},
        {"run " DEMO " --out --quiet", "--out needs a value"},
        {"run " DEMO " --set duration=5m", "above zero, in s"},
        {"run " DEMO " --set channel.5=1", "a decimal point"},
        {"run " DEMO " --seed x", "--seed takes"},
        {"run " DEMO " --threads 0", "--threads takes"},
        {"run gone.yaml", "cannot read gone.yaml"},
        {"run scenarios", "cannot read scenarios"},
        {"run " DEMO " --set chanel.snr_db=1", "Did you mean 'channel.snr_db'?"},
        {"run " DEMO " --set coupling.scale=20", "no gain can work"},
        {"run " DEMO " --out stdout.txt", "cannot write to the folder"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        char *arguments = ent_format("--json %s", cases[k][0]);
        outcome o = run_program(arguments);
        assert_int_equal(o.status, 2);
        assert_contains(o.err, cases[k][1]);
        assert_contains(text_at(o.json, "error"), cases[k][1]);
        free_outcome(&o);
        free(arguments);
    }
}

TEST(a_failed_run_exits_with_1_and_keeps_its_folder)
{
    outcome o = run_program("run " DEMO " --set channel.echo_db=90 --out failed");
    assert_int_equal(o.status, 1);
    assert_contains(o.err, "overloaded");
    assert_file_contains("failed/summary.json", "\"failed\"");
    free_outcome(&o);
}

TEST(ids_stay_text)
{
    put_file("r.csv", "=1+1,1\n\"a,\"\"b\",2\n\033[31m,3\n-4,4\n");
    put_file("s.yaml", "sensors: {readings: r.csv}");
    outcome o = run_program("run s.yaml --out ids");
    assert_int_equal(o.status, 0);
    assert_contains(o.out, "\\x1b[31m");
    assert_contains(o.out, "locked after");
    assert_file_contains("ids/trace.csv", ",'=1+1,0,1\n0.000000,\"a,\"\"b\",0,2\n");
    assert_file_contains("ids/trace.csv", ",-4,0,4\n");
    assert_file_contains("ids/summary.json", "\"=1+1\"");
    free_outcome(&o);
}

TEST(a_model_runs_folder_repeats_it)
{
    outcome first = run_program("run scenarios/paper/fig2a.yaml --json --out model");
    outcome again = run_program("run model/scenario.yaml --json --out model-again");
    assert_int_equal(again.status, 0);
    assert_true(
        json_equal(json_object_get(first.json, "nodes"), json_object_get(again.json, "nodes")));
    free_outcome(&first);
    free_outcome(&again);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(run_reports_every_promised_key),
        cmocka_unit_test(check_reports_the_theory_and_writes_nothing),
        cmocka_unit_test(a_seed_repeats_and_so_does_the_folder),
        cmocka_unit_test(an_earlier_run_is_replaced_only_when_asked),
        cmocka_unit_test(a_run_that_does_not_lock_says_so),
        cmocka_unit_test(bad_usage_and_input_exit_with_2),
        cmocka_unit_test(a_failed_run_exits_with_1_and_keeps_its_folder),
        cmocka_unit_test(ids_stay_text),
        cmocka_unit_test(a_model_runs_folder_repeats_it),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
