/* run, check, sweep and node with radio.access: shared. */
#include "hil/run/run.h"
#include "radio/clock.h"
#include "tests/support/served.h"

#define FOUR_ROWS "a,20.9,0.5\nb,19.2,1\nc,20.3,0.4\nd,22.1,1.5\n"

static void put_scenario(const char *more)
{
    put_file("r.csv", FOUR_ROWS);
    char *yaml = ent_format("declared: {range: [0, 40], sigma: 0.7}\nsensors: {readings: r.csv}\n"
                            "radio: {access: shared, balance_db: 0}\n"
                            "channel: {gain_mismatch_db: 0}\n%s",
                            more);
    put_file("s.yaml", yaml);
    free(yaml);
}

static outcome run_with(int status, const char *flags)
{
    outcome o = run_formatted("run s.yaml --json --no-report --force %s", flags);
    if (o.status != status)
        fail_msg("exit status %d: %s", o.status, o.err);
    return o;
}

TEST(four_nodes_agree_by_themselves)
{
    put_scenario("");
    outcome o = run_with(0, "--out auto");
    assert_string_equal(o.err, "");
    assert_string_equal(text_at(o.json, "access"), "shared");
    assert_between(number_at(o.json, "bandwidth_hz"), 0.4e6, 0.7e6);
    assert_between(number_at(o.json, "error_sigma"), 0, 0.05);
    assert_between(number_at(o.json, "lock_time_s"), 0, number_at(o.json, "loop_time_s"));
    assert_between(number_at(o.json, "air_time_s"), 5, 30);
    for (size_t i = 0; i < 4; i++) {
        const json_t *node = item_at(o.json, "nodes", i);
        assert_string_equal(text_at(node, "state"), "locked");
        assert_between(number_at(node, "uncertainty"), 1e-4, 0.05 * SIGMA_OF_FOUR);
        assert_between(number_at(node, "average_s"), 2, number_at(o.json, "air_time_s"));
        assert_between(number_at(node, "power"), 1e-6, 1);
        assert_between(number_at(node, "rx_gain_db"), 0, 62);
        assert_between(number_at(node, "loop_delay_s"), 0.008, 0.03);
        assert_between(number_at(node, "neighbours"), 1, 4);
        assert_near(number_at(node, "clock_ppm"), 0, 50);
    }
    assert_file_contains("auto/trace.csv", "0.000000,d,0,22.1\n");
    char *saved = get_file("auto/scenario.yaml");
    assert_null(strstr(saved, "duration"));
    free(saved);
    free_outcome(&o);
}

TEST(a_saved_scenario_repeats_the_run_on_any_number_of_threads)
{
    put_scenario("duration: 0.5\n");
    outcome o = run_with(3, "--out one --threads 1");
    assert_contains(o.err, "not locked. Give a longer duration");
    assert_near(number_at(o.json, "loop_time_s"), 0.5, 0.003);
    assert_true(isnan(number_at(item_at(o.json, "nodes", 0), "uncertainty")));
    free_outcome(&o);
    o = run_program("run one/scenario.yaml --json --no-report --out three --threads 3");
    assert_null(strstr(o.err, "no effect"));
    assert_same_file("one/trace.csv", "three/trace.csv");
    free_outcome(&o);
}

/* The other nodes are already precise when the reading changes, and are not told of it. */
TEST(a_late_reading_moves_every_estimate)
{
    put_scenario("events: [{time: 14, node: a, value: 19.5}]\n");
    put_file("r.csv", "a,20.9,0.5\nb,19.2,1\n");
    outcome o = run_with(0, "--out late");
    assert_near(number_at(o.json, "ml"), 19.44, 1e-9);
    assert_between(number_at(o.json, "error_sigma"), 0, 0.05);
    assert_between(number_at(o.json, "lock_time_s"), 13.5, 25);
    free_outcome(&o);
}

TEST(a_node_with_nobody_to_hear_says_so)
{
    put_scenario("");
    put_file("r.csv", "a,20.9,0.5\n");
    outcome o = run_with(3, "--out alone --set radio.wait=4");
    assert_string_equal(text_at(o.json, "status"), "not-locked");
    assert_string_equal(text_at(item_at(o.json, "nodes", 0), "state"), "alone");
    assert_near(number_at(o.json, "air_time_s"), 4, 0.1);
    assert_contains(o.err, "node 'a' is alone");
    assert_null(strstr(o.err, "no effect"));
    free_outcome(&o);
    o = run_with(3, "--out alone --set radio.wait=4 --set channel.echo_db=-80");
    assert_contains(o.err, "without an echo");
    free_outcome(&o);
}

TEST(the_observer_reports_locked_nodes_that_contradict_each_other)
{
    loaded in = load_text("declared: {range: [0, 40], sigma: 1}\nnetwork: {nodes: 4}\n"
                          "sensors: {truth: 20}\nradio: {access: shared}\nduration: 5\n",
                          NULL);
    ent_shared_outcome outcomes[4];
    ent_result run = {.node_count = 4, .sigma = {{0.5}}, .outcomes = outcomes};
    assert_int_equal(
        ent_plan_make(&run.plan, &in.e.problem, ent_plan_config_of(&in.e), NULL, &in.m), 0);
    static const struct {
        double apart, noise;
        bool is_locked;
    } cases[] = {{0.04, 0.001, true}, {0.2, 0.05, true}, {0.2, 0.01, false}};
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        for (size_t i = 0; i < 4; i++)
            outcomes[i] =
                (ent_shared_outcome){{1, 5, {i == 2 ? cases[k].apart : 0}, {cases[k].noise}, {0.2}},
                                     .status = {.state = ENT_SHARED_LOCKED}};
        assert_near(ent_compare_outcomes(&run), cases[k].apart, 1e-12);
        assert_int_equal(run.lock.is_locked, cases[k].is_locked);
        ent_explain_outcomes(&run, &in.m);
        assert_int_equal(!warning_with(&in.m, "are 0.4 sigma apart"), cases[k].is_locked);
    }
    ent_plan_free(&run.plan);
    unload(&in);
}

TEST(check_says_what_the_band_will_do)
{
    put_scenario("");
    outcome o = run_program("check s.yaml");
    assert_contains(o.out, "one shared band of");
    assert_contains(o.out, "about 20 s of air");
    assert_null(strstr(o.out, "slots"));
    free_outcome(&o);
    o = run_program("check s.yaml --json");
    put_file("r.csv", "x,3,2\ny,4,0.1\n");
    outcome other = run_program("check s.yaml --json");
    static const char *const keys[] = {"scale", "offset", "gain", "bandwidth_hz"};
    for (size_t k = 0; k < ENT_COUNT(keys); k++)
        assert_near(number_at(other.json, keys[k]), number_at(o.json, keys[k]), 0);
    free_outcome(&other);
    free_outcome(&o);
    o = run_program("check s.yaml --json --set radio=null");
    assert_string_equal(text_at(o.json, "access"), "slots");
    assert_between(number_at(o.json, "bandwidth_hz"), 1e4, 0.7e6);
    free_outcome(&o);
}

#define ON_PLUTOS "--set backend=pluto --set radio.uris=['ip:127.0.0.1:1','ip:127.0.0.1:2']"

TEST(what_does_not_apply_is_refused_or_warned_of)
{
    static const struct {
        const char *command, *flags;
        int status;
        const char *message;
    } cases[] = {
        {"check", "--set sensors.statistic=histogram --set sensors.bins=4", 2, "3 components"},
        {"check", "--set radio.duplex=half", 2, "needs full duplex"},
        {"check", "--set coupling.function=tanh", 2, "only make f = sin"},
        {"check", "--set radio.waveform=carrier", 2, "a waveform of its own"},
        {"check", ON_PLUTOS, 2, "a radio for each node"},
        {"check", "--set radio.sample_rate=250kHz --set radio.carrier=5.8GHz", 2,
         "Raise radio.sample_rate to"},
        {"check", "--set radio.access=slots --set radio.waveform=shared", 2, "Keep one of the two"},
        {"check", "--set events=[{time:\t1,drop:\ta}]", 2, "no drop or restore"},
        {"check", "--set coupling.gain=3", 0, "coupling.gain has no effect"},
        {"check", "--set coupling.second_run=mirror", 0, "coupling.second_run has no effect"},
        {"check", "--set radio.balance_db=null", 0, "0.28 sigma from the ML value"},
        {"check", "--set backend=model", 0, "radio.access has no effect"},
        {"node", "--id a", 2, "node needs backend: pluto"},
        {"node", ON_PLUTOS, 2, "node needs --id"},
        {"node", ON_PLUTOS " --id z", 2, "has no node 'z'"},
        {"node", ON_PLUTOS " --id a", 2, "Give this node's URI alone"},
        {"node", ON_PLUTOS " --id a --set declared=null", 2, "needs declared"},
    };
    put_scenario("");
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        outcome o = run_formatted("%s s.yaml %s", cases[k].command, cases[k].flags);
        assert_contains(o.err, cases[k].message);
        assert_int_equal(o.status, cases[k].status);
        free_outcome(&o);
    }
    outcome o = run_program("check s.yaml --json --set radio={waveform:\tshared}");
    assert_string_equal(text_at(o.json, "access"), "shared");
    free_outcome(&o);
}

TEST(a_sweep_runs_a_statistic_of_two_components)
{
    put_scenario("duration: 6\n");
    put_file("r.csv", "a,20.9,0.5\nb,19.2,1\n");
    outcome o = run_program("sweep s.yaml --json --no-report --out swept --trials 1 "
                            "--set declared.range=[18,22] --vary sensors.statistic=variance");
    assert_int_equal(o.status, 0);
    assert_near(number_at(item_at(o.json, "points", 0), "locked"), 1, 0);
    assert_between(number_at(item_at(o.json, "points", 0), "error_sigma"), 0, 0.1);
    free_outcome(&o);
}

/* In lockstep the air outruns the wall clock, so these starts are seconds of air apart. */
TEST(four_processes_with_a_reading_and_a_radio_each_agree)
{
    served s = serve(4, "--lockstep --set channel.gain_mismatch_db=0");
    pid_t children[4];
    for (size_t node = 0; node < 4; node++) {
        children[node] =
            start_shared_node(node, s.uris[node], "--no-report --set radio.block=4096");
        ent_pause(0.2);
    }
    for (size_t node = 0; node < 4; node++) {
        outcome o = await_shared_node(node, children[node]);
        if (o.status != 0)
            fail_msg("%s", o.err);
        assert_true(isnan(number_at(o.json, "ml")) && isnan(number_at(o.json, "ml_sigma")));
        assert_near(number_at(item_at(o.json, "nodes", 0), "estimate"), ML_OF_FOUR,
                    0.05 * SIGMA_OF_FOUR);
        assert_true(is_silent(s.uris[node]));
        free_outcome(&o);
    }
    outcome o =
        await_shared_node(0, start_shared_node(0, s.uris[0], "--no-report --set radio.wait=1.5"));
    assert_int_equal(o.status, 3);
    assert_string_equal(text_at(item_at(o.json, "nodes", 0), "state"), "alone");
    assert_true(isnan(number_at(item_at(o.json, "nodes", 0), "estimate")));
    free_outcome(&o);
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(four_nodes_agree_by_themselves),
        cmocka_unit_test(a_saved_scenario_repeats_the_run_on_any_number_of_threads),
        cmocka_unit_test(a_late_reading_moves_every_estimate),
        cmocka_unit_test(a_node_with_nobody_to_hear_says_so),
        cmocka_unit_test(the_observer_reports_locked_nodes_that_contradict_each_other),
        cmocka_unit_test(check_says_what_the_band_will_do),
        cmocka_unit_test(what_does_not_apply_is_refused_or_warned_of),
        cmocka_unit_test(a_sweep_runs_a_statistic_of_two_components),
        cmocka_unit_test_teardown(four_processes_with_a_reading_and_a_radio_each_agree,
                                  end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
