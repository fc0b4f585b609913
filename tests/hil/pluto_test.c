/* backend: pluto, through the system's libiio, on virtual Plutos in lockstep. */
#include "tests/support/served.h"

static outcome run_within(double max_sigma, const char *flags)
{
    outcome o = run_formatted("run c.yaml --json --out run --force %s", flags);
    if (o.status != 0)
        fail_msg("%s", o.err);
    assert_string_equal(text_at(o.json, "status"), "locked");
    assert_between(number_at(o.json, "error_sigma"), 1e-9, max_sigma);
    return o;
}

static json_t *load(const char *path)
{
    json_t *value = json_load_file(path, 0, NULL);
    assert_non_null(value);
    return value;
}

TEST(four_plutos_reach_the_estimate_from_uris_and_readings_alone)
{
    served s = serve(4, "--lockstep");
    put_client(&s, 4, 4);
    outcome o = run_within(0.05, "");
    assert_string_equal(o.err, "");
    assert_string_equal(text_at(o.json, "backend"), "pluto");
    for (size_t i = 0; i < 4; i++) {
        assert_near(number_at(item_at(o.json, "nodes", i), "estimate"), ML_OF_FOUR,
                    0.05 * SIGMA_OF_FOUR);
        assert_string_equal(text_at(item_at(o.json, "radios", i), "uri"), s.uris[i]);
        assert_true(is_silent(s.uris[i]));
    }
    char *yaml = get_file("run/scenario.yaml");
    assert_contains(yaml, s.uris[3]);
    assert_null(strstr(yaml, "topology")); /* which would impose one */
    free(yaml);
    free_outcome(&o);
    stop_serving(&s);
}

TEST(a_ring_of_six_runs_on_one_pluto_and_on_two)
{
    served s = serve(2, "--lockstep");
    for (size_t radios = 1; radios <= 2; radios++) {
        put_client(&s, radios, 6);
        outcome o = run_within(0.05, "--set network.topology=ring");
        assert_near(number_at(o.json, "lambda2"), 1, 1e-9);
        assert_int_equal(json_array_size(json_object_get(item_at(o.json, "radios", 0), "nodes")),
                         6 / radios);
        /* Air time is that of the radio that started last. The other leads by up to its queues. */
        const double air_s = number_at(o.json, "air_time_s");
        assert_between(number_at(o.json, "samples") / 1e6 - (double)radios * air_s, -1e-6,
                       0.2 * (double)(radios - 1) + 1e-6);
        free_outcome(&o);
    }
    stop_serving(&s);
}

static double weight_of(const json_t *calibration, const char *from, const char *to)
{
    for (size_t k = 0; k < json_array_size(json_object_get(calibration, "links")); k++) {
        const json_t *link = item_at(calibration, "links", k);
        if (!strcmp(text_at(link, "from_node"), from) && !strcmp(text_at(link, "to_node"), to))
            return number_at(link, "weight");
    }
    return 0;
}

TEST(links_are_the_airs_own_unless_a_graph_is_imposed)
{
    put_file("air.csv", "1,2,1\n2,3,0.25\n3,4,1\n1,3,1\n");
    served s = serve(4, "--lockstep --set network.edges=air.csv --set channel.gain_mismatch_db=0 "
                        "--set channel.selectivity_db=0");
    put_client(&s, 4, 4);
    outcome o = run_program("calibrate c.yaml --json");
    assert_contains(o.err, "left out: links 'a' - 'd', 'b' - 'd'");
    assert_near(weight_of(o.json, "b", "c"), 0.25, 0.01);
    assert_near(weight_of(o.json, "c", "a"), 1, 0.03);
    free_outcome(&o);

    put_file("chain.csv", "a,b,1\nb,c,2\nc,d,1\n");
    o = run_within(0.05, "--set network.edges=chain.csv " FOR_SECONDS(6));
    json_t *calibration = load("run/calibration.json");
    assert_near(weight_of(calibration, "b", "c"), 2, 0);
    assert_near(weight_of(calibration, "a", "c"), 0, 0);
    json_decref(calibration);
    free_outcome(&o);
    stop_serving(&s);
}

TEST(a_slip_every_two_seconds_is_counted_and_left_out)
{
    served s = serve(4, "--lockstep --set serve.slip_every=2");
    put_client(&s, 4, 4);
    outcome o = run_within(0.05, FOR_SECONDS(6));
    const double slips = number_at(o.json, "slips");
    assert_near(slips, number_at(o.json, "air_time_s") / 2, 1.5);
    assert_between(number_at(item_at(o.json, "radios", 1), "slips"), 1, slips / 2);
    assert_between(number_at(o.json, "left_out_time_s"), 0.2, 1.5);
    free_outcome(&o);
    stop_serving(&s);
}

TEST(slips_that_leave_no_time_are_owned_up_to)
{
    served s = serve(2, "--lockstep --set serve.slip_every=0.11");
    put_client(&s, 2, 4);
    outcome o = run_program("run c.yaml");
    assert_int_equal(o.status, 1);
    assert_contains(o.err, "slip too often");
    free_outcome(&o);
    stop_serving(&s);
}

TEST(clocks_follow_the_serial_to_another_uri_and_carrier)
{
    served s = serve(4, "--lockstep --set channel.warmup_ppm=0");
    put_client(&s, 4, 4);
    outcome first = run_program("calibrate c.yaml --json --out cal");
    assert_string_equal(text_at(first.json, "clocks"), "measured");
    char *flags = ent_format("%s --set radio.calibrate=cal/calibration.json "
                             "--set radio.carrier=2.45GHz --set radio.uris=['%s','%s','%s','%s']",
                             FOR_SECONDS(4), s.uris[3], s.uris[2], s.uris[1], s.uris[0]);
    outcome o = run_within(0.05, flags);
    assert_string_equal(o.err, "");
    json_t *second = load("run/calibration.json");
    assert_string_equal(text_at(second, "clocks"), "carried over");
    for (size_t i = 0; i < 4; i++) {
        const json_t *before = item_at(first.json, "radios", i);
        const json_t *after = item_at(second, "radios", 3 - i);
        assert_string_equal(text_at(after, "serial"), text_at(before, "serial"));
        assert_near(number_at(after, "clock_ppm"), number_at(before, "clock_ppm"), 0.2);
        assert_near(number_at(after, "lo_hz") * (1 + 1e-6 * number_at(after, "clock_ppm")), 2.45e9,
                    200);
    }
    assert_true(number_at(item_at(second, "links", 0), "level_dbfs") !=
                number_at(item_at(first.json, "links", 0), "level_dbfs"));
    assert_true(file_size("run/inputs/calibration.json") > 0);
    json_decref(second);
    free(flags);
    free_outcome(&first);
    free_outcome(&o);
    stop_serving(&s);
}

TEST(four_plutos_estimate_a_vector)
{
    served s = serve(4, "--lockstep");
    put_client(&s, 4, 4);
    outcome o =
        run_within(0.1, "--set sensors.truth=[1,2] --set sensors.rows=6 --set network.nodes=4");
    assert_int_equal(json_array_size(json_object_get(item_at(o.json, "nodes", 3), "estimate")), 2);
    free_outcome(&o);
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(four_plutos_reach_the_estimate_from_uris_and_readings_alone,
                                  end_children),
        cmocka_unit_test_teardown(a_ring_of_six_runs_on_one_pluto_and_on_two, end_children),
        cmocka_unit_test_teardown(links_are_the_airs_own_unless_a_graph_is_imposed, end_children),
        cmocka_unit_test_teardown(a_slip_every_two_seconds_is_counted_and_left_out, end_children),
        cmocka_unit_test_teardown(slips_that_leave_no_time_are_owned_up_to, end_children),
        cmocka_unit_test_teardown(clocks_follow_the_serial_to_another_uri_and_carrier,
                                  end_children),
        cmocka_unit_test_teardown(four_plutos_estimate_a_vector, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
