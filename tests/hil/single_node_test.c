/* calibrate, then node: a process for each radio, sharing a file beforehand and then only the air.
 */
#include "radio/clock.h"
#include "tests/support/served.h"

#include <signal.h>

static const char *const ids[] = {"a", "b", "c", "d"};

static void calibrate(const served *s, size_t radios, const char *flags)
{
    put_client(s, radios, 4);
    outcome o = run_formatted("calibrate c.yaml --quick --out cal --force %s", flags);
    assert_int_equal(o.status, 0);
    assert_contains(o.out, "clock/ppm");
    assert_true(is_silent(s->uris[0]));
    free_outcome(&o);
}

static pid_t start_node(size_t node, const char *flags)
{
    char *arguments = ent_format("node cal/scenario.yaml --json --force --id %s --out %s-run %s",
                                 ids[node], ids[node], flags);
    const pid_t child = start_named(ids[node], NULL, arguments, NULL);
    free(arguments);
    return child;
}

static outcome await_estimate(size_t node, pid_t child)
{
    outcome o = await_named(ids[node], child);
    if (o.status != 0)
        fail_msg("%s", o.err);
    assert_string_equal(text_at(o.json, "status"), "locked");
    assert_int_equal(json_array_size(json_object_get(o.json, "nodes")), 1);
    assert_string_equal(text_at(item_at(o.json, "nodes", 0), "id"), ids[node]);
    assert_near(number_at(item_at(o.json, "nodes", 0), "estimate"), ML_OF_FOUR,
                0.05 * SIGMA_OF_FOUR);
    return o;
}

TEST(four_processes_that_start_apart_reach_the_estimate)
{
    static const char *const rows[] = {"a,20.9,0.5", "b,19.2,1", "c,20.3,0.4", "d,22.1,1.5"};
    served s = serve(4, "--lockstep");
    calibrate(&s, 4, FOR_SECONDS(7));
    /* A replug has swapped the addresses, and since calibration a crystal has moved by 10 ppm. */
    struct iio_context *c = connect_to(s.uris[2]);
    assert_int_equal(set_file(c, PHY, "xo_correction", "40000400"), 0);
    iio_context_destroy(c);
    pid_t children[4];
    for (size_t k = 0; k < 4; k++) {
        const size_t node = (k + 1) % 4;
        char *path = ent_format("%s.csv", ids[node]);
        char *flags = ent_format("--set sensors.readings=%s --set radio.uris=['%s','%s','%s','%s']",
                                 path, s.uris[1], s.uris[0], s.uris[3], s.uris[2]);
        put_file(path, rows[node]);
        children[node] = start_node(node, flags);
        ent_pause(0.7);
        free(flags);
        free(path);
    }
    for (size_t node = 0; node < 4; node++) {
        outcome o = await_estimate(node, children[node]);
        assert_true(isnan(number_at(o.json, "ml"))); /* it never had the others' readings */
        assert_near(number_at(o.json, "ml_sigma"), SIGMA_OF_FOUR, 1e-9);
        assert_near(number_at(o.json, "loop_time_s"), 7, 0.01);
        assert_string_equal(json_string_value(item_at(o.json, "central_aids", 0)),
                            "plan_from_readings");
        assert_string_equal(text_at(item_at(o.json, "radios", 0), "uri"), s.uris[node]);
        assert_true(is_silent(s.uris[node]));
        free_outcome(&o);
    }
    json_t *heard = json_load_file("c-run/spectrum.json", 0, NULL);
    for (size_t k = 0; k < 4; k++)
        assert_string_equal(text_at(item_at(heard, "slots", k), "node"),
                            ((const char *[]){"c", "a", "b", "d"})[k]);
    json_decref(heard);
    stop_serving(&s);
}

/* a and b hear each other long before d is there, and would agree on a value of their own. */
TEST(a_chain_waits_for_its_far_end_and_rides_out_slips)
{
    served s = serve(4, "--lockstep --set serve.slip_every=2");
    put_file("chain.csv", "a,b\nb,c\nc,d\n");
    calibrate(&s, 4,
              "--set network.edges=chain.csv --set coupling.links=matched --set radio.block=4096");
    pid_t children[4];
    for (size_t node = 0; node < 4; node++) {
        ent_pause(node == 3 ? 0.9 : 0);
        children[node] = start_node(node, "--record " FOR_SECONDS(10));
    }
    for (size_t node = 0; node < 4; node++) {
        outcome o = await_estimate(node, children[node]);
        assert_near(number_at(o.json, "ml"), ML_OF_FOUR, 1e-9);
        free_outcome(&o);
    }
    outcome o = run_program("replay c-run --quiet");
    assert_int_equal(o.status, 0);
    free_outcome(&o);
    stop_serving(&s);
}

TEST(a_node_on_an_older_calibration_keeps_the_network_from_starting)
{
    served s = serve(4, "--lockstep");
    calibrate(&s, 4, "--set coupling.offset=20");
    assert_int_equal(rename("cal/calibration.json", "old.json"), 0);
    calibrate(&s, 4, FOR_SECONDS(7));
    pid_t children[4];
    for (size_t node = 0; node < 4; node++)
        children[node] =
            start_node(node, node == 2 ? "--set radio.calibrate=old.json --set coupling=null" : "");
    await(file_size("a.err") > 0);
    assert_int_equal(kill(children[2], SIGINT), 0);
    outcome o = await_named("c", children[2]);
    assert_near(number_at(o.json, "loop_time_s"), 0, 0);
    free_outcome(&o);

    children[2] = start_node(2, "");
    for (size_t node = 0; node < 4; node++) {
        o = await_estimate(node, children[node]);
        if (node == 0)
            assert_contains(o.err, "node 'c' does not follow the same calibration");
        free_outcome(&o);
    }
    stop_serving(&s);
}

TEST(the_loss_of_a_node_spreads_along_a_chain)
{
    served s = serve(4, "--lockstep");
    put_file("chain.csv", "a,b\nb,c\nc,d\n");
    calibrate(&s, 4, "--set network.edges=chain.csv --set duration=1h");
    (void)remove("a-run/iq/radio-0.sigmf-data");
    pid_t children[4];
    for (size_t node = 0; node < 4; node++)
        children[node] = start_node(node, node == 0 ? "--record" : "");
    await(file_size("a-run/iq/radio-0.sigmf-data") > 8000000);
    end_child(children[0], SIGINT);
    for (size_t node = 1; node < 4; node++) {
        outcome o = await_named(ids[node], children[node]);
        char *message = ent_format("node '%s' has not been heard", ids[node - 1]);
        assert_int_equal(o.status, 3);
        assert_contains(o.err, message);
        assert_null(strstr(o.err, "slip"));
        free(message);
        free_outcome(&o);
    }
    stop_serving(&s);
}

TEST(a_node_says_what_keeps_it_from_running)
{
    static const struct {
        const char *flags;
        int status;
        const char *message;
    } cases[] = {
        {"--id a --set radio.wait=0.2", 3, "node 'b' was not heard"},
        {"", 2, "needs --id"},
        {"--id z", 2, "has no node 'z'. It has 'a', 'b', 'c', 'd'"},
        {"--id a --set radio.calibrate=true", 2, "Run entrain calibrate once"},
        {"--id a --set backend=sim", 2, "node needs backend: pluto"},
        {"--id a --set radio.carrier=2.45GHz", 2, "radio.carrier is 2450000000 here"},
        {"--id a --set coupling.offset=0", 2, "follow one calibration"},
        {"--id a --set sensors.readings=far.csv", 2, "was planned for readings within"},
        {"--id b --set sensors.readings=far.csv", 2, "far.csv has no node 'b'"},
    };
    served s = serve(4, "--lockstep");
    calibrate(&s, 4, "");
    put_file("far.csv", "a,1013,0.5");
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        outcome o = run_formatted("node cal/scenario.yaml --json %s", cases[k].flags);
        assert_int_equal(o.status, cases[k].status);
        assert_contains(o.err, cases[k].message);
        assert_non_null(o.json);
        free_outcome(&o);
    }
    outcome o = run_formatted("node cal/scenario.yaml --id a --set radio.uris=%s", s.uris[1]);
    assert_int_equal(o.status, 1);
    assert_contains(o.err, "was calibrated on the radio of serial");
    free_outcome(&o);
    calibrate(&s, 1, "");
    o = run_program("node cal/scenario.yaml --id a");
    assert_contains(o.err, "share a radio");
    free_outcome(&o);
    stop_serving(&s);
}

TEST(nodes_of_many_tones_find_each_other)
{
    served s = serve(4, "--lockstep");
    calibrate(&s, 4, "--set coupling.function=tanh " FOR_SECONDS(4));
    pid_t children[4];
    for (size_t node = 0; node < 4; node++)
        children[node] = start_node(node, "");
    for (size_t node = 0; node < 4; node++) {
        outcome o = await_estimate(node, children[node]);
        free_outcome(&o);
    }
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(four_processes_that_start_apart_reach_the_estimate, end_children),
        cmocka_unit_test_teardown(a_chain_waits_for_its_far_end_and_rides_out_slips, end_children),
        cmocka_unit_test_teardown(a_node_on_an_older_calibration_keeps_the_network_from_starting,
                                  end_children),
        cmocka_unit_test_teardown(the_loss_of_a_node_spreads_along_a_chain, end_children),
        cmocka_unit_test_teardown(a_node_says_what_keeps_it_from_running, end_children),
        cmocka_unit_test_teardown(nodes_of_many_tones_find_each_other, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
