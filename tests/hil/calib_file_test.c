/* Reading a calibration.json, and running from one. */
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/trial.h"

/* As the first release wrote it. Every release has to read it. */
static const char format_1[] =
    "{\"format\": 1, \"carrier_hz\": 915000000.0, \"sample_rate_hz\": 1000000.0,\n"
    " \"tx_gain_db\": -30.0, \"search_hz\": 43750.0, \"clocks\": \"measured\",\n"
    " \"plan\": {\"gain\": 14.0, \"scale\": 7.0, \"offset\": 11.0, \"duration_s\": 9.0,\n"
    "  \"settle_time_s\": 0.32, \"loop_delay_s\": 0.027, \"widest_rad_s\": 7.0,\n"
    "  \"bias_rad_s\": 0.002, \"clusters\": 0, \"matched\": 0},\n"
    " \"radios\": [{\"serial\": \"sim-0\", \"node\": \"a\", \"sigma\": 0.5, \"parent\": null,\n"
    "   \"echo_dbfs\": -15.0, \"clock_ppm\": -10.4, \"lo_hz\": 915009516.0,\n"
    "   \"slot_hz\": -175000.0, \"rx_gain_db\": 42.0, \"loop_delay_s\": 0.012},\n"
    "  {\"serial\": \"sim-1\", \"node\": \"b\", \"sigma\": 1.0, \"parent\": \"a\",\n"
    "   \"echo_dbfs\": -15.2, \"clock_ppm\": 10.4, \"lo_hz\": 914990484.0,\n"
    "   \"slot_hz\": 291000.0, \"rx_gain_db\": 39.0, \"loop_delay_s\": 0.019}],\n"
    " \"links\": [{\"from\": \"sim-1\", \"to\": \"sim-0\", \"from_node\": \"b\",\n"
    "   \"to_node\": \"a\", \"used\": true, \"weight\": 1.0, \"level_dbfs\": -40.0,\n"
    "   \"phase_noise_rad\": 0.009, \"delay_s\": 2e-8, \"delay_uncertainty_s\": 9e-9},\n"
    "  {\"from\": \"sim-0\", \"to\": \"sim-1\", \"from_node\": \"a\",\n"
    "   \"to_node\": \"b\", \"used\": true, \"weight\": 1.0, \"level_dbfs\": -50.0,\n"
    "   \"phase_noise_rad\": 0.011, \"delay_s\": 2e-8, \"delay_uncertainty_s\": 9e-9}]}\n";

#define SCENARIO "{sensors: {truth: 1}, network: {nodes: 2}, radio: {calibrate: cal.json}}"

/* With the first `from` in it made `to`. */
static void put_calibration(const char *from, const char *to)
{
    const char *at = strstr(format_1, from);
    assert_non_null(at);
    char *text = ent_format("%.*s%s%s", (int)(at - format_1), format_1, to, at + strlen(from));
    put_file("cal.json", text);
    put_file("s.yaml", SCENARIO);
    free(text);
}

TEST(format_1_is_read_whole)
{
    put_calibration("", "\xef\xbb\xbf");
    loaded l = load_file("s.yaml", NULL);
    assert_int_equal(l.status, 0);
    const ent_calib_file *s = &l.e.calib_file;
    assert_string_equal(s->serials[1], "sim-1");
    assert_string_equal(s->nodes.items[1].id, "b");
    assert_near(s->nodes.items[0].precision[0], 4, 0);
    assert_near(s->plan.gain * s->plan.duration_s, 126, 0);
    assert_near(s->cal.radios[1].lo_hz, 914990484, 0);
    assert_near(s->cal.links[0].level[0], 0.5e-4, 1e-12);
    assert_near(s->cal.links[0].level[1], 0.5e-5, 1e-12);
    assert_near(s->cal.links[0].delay_s, 2e-8, 0);
    assert_int_equal(ent_parent_radio(&s->cal, 1), 0);
    assert_int_equal(s->cal.tree_depth, 1);
    unload(&l);
}

TEST(a_damaged_calibration_is_refused_with_its_place)
{
    static const char *const cases[][3] = {
        {"\"format\": 1", "\"format\": 3", "Upgrade entrain"},
        {"\"radios\"", "\"nodes\"", "not a calibration"},
        {"\"plan\":", "\"plan\"", "cal.json:3: not valid JSON"},
        {"\"scale\": 7.0", "\"scale\": 0", "'scale' is missing or impossible"},
        {"\"clock_ppm\": 10.4", "\"clock_ppm\": null", "'clock_ppm' of radios[1]"},
        {"\"node\": \"b\"", "\"node\": \"a\"", "'node' of radios[1]"},
        {"\"parent\": \"a\"", "\"parent\": null", "'parent' of radios[1]"},
        {"\"parent\": null", "\"parent\": \"b\"", "'parent' of radios[0]"},
        {"\"to_node\": \"b\"", "\"to_node\": \"a\"", "'to_node' of links[1]"},
        {"\"weight\": 1.0", "\"weight\": 2.0", "'weight' of links[1]"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        put_calibration(cases[k][0], cases[k][1]);
        loaded l = load_file("s.yaml", NULL);
        assert_contains(l.m.error, cases[k][2]);
        unload(&l);
    }
}

TEST(clocks_that_are_stale_or_of_other_radios_are_noticed)
{
    static const struct {
        const char *from, *to, *warning;
        bool carries_over;
    } cases[] = {
        {"", "", "links have changed by up to", true},
        {"\"clock_ppm\": 10.4", "\"clock_ppm\": 20", "clocks have moved", true},
        {"\"clock_ppm\": 10.4", "\"clock_ppm\": 150", "clocks have moved", false},
        {"sim-1", "sim-7", "no radio of serial sim-1", false},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        put_calibration(cases[k].from, cases[k].to);
        trial t = run_trial("s.yaml", NULL);
        assert_int_equal(t.run.testbed.calibration.has_clocks, cases[k].carries_over);
        assert_true(t.in.m.warning_count > 0);
        assert_contains(t.in.m.warnings[0], cases[k].warning);
        assert_between(t.error_sigma, 0, 0.02);
        end_trial(&t);
    }
}

TEST(calibrate_writes_the_file_that_its_scenario_names)
{
    put_file("s.yaml", SCENARIO);
    outcome o =
        run_program("calibrate s.yaml --set radio.calibrate=new/calibration.json --out new");
    assert_int_equal(o.status, 0);
    free_outcome(&o);
    o = run_program("calibrate s.yaml --set channel.echo_db=-60 --out new --force --json");
    assert_string_equal(text_at(o.json, "status"), "failed");
    free_outcome(&o);
    o = run_program("run new/scenario.yaml --json --set duration=2");
    assert_between(number_at(o.json, "error_sigma"), 0, 0.02);
    assert_string_equal(o.err, ""); /* it is not stale */
    free_outcome(&o);
}

TEST(format_2_adds_a_vector_and_harmonics)
{
    json_t *root = json_loads(format_1, 0, NULL);
    json_object_set_new(root, "format", json_integer(2));
    json_object_update_new(json_object_get(root, "plan"),
                           json_loads("{\"scales\": [7.0, 14.0], \"offsets\": [11.0, -3.0],"
                                      " \"period_rad\": 16.0, \"harmonics\": [1.2, 0.3]}",
                                      0, NULL));
    for (size_t i = 0; i < 2; i++)
        json_object_set_new(json_array_get(json_object_get(root, "radios"), i), "precision",
                            json_loads("[4.0, 1.0, 1.0, 2.0]", 0, NULL));
    put_calibration("", "");
    assert_int_equal(json_dump_file(root, "cal.json", 0), 0);
    json_decref(root);
    loaded l = load_file("s.yaml", NULL);
    const ent_calib_file *s = &l.e.calib_file;
    assert_int_equal(s->nodes.dimension, 2);
    assert_near(s->nodes.items[1].precision[3], 2, 0);
    assert_near(s->plan.scale.at[1] * s->plan.offset.at[1], -42, 0);
    assert_near(s->plan.harmonics.period_rad * s->plan.harmonics.weights[1], 4.8, 1e-12);
    unload(&l);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(format_1_is_read_whole),
        cmocka_unit_test(a_damaged_calibration_is_refused_with_its_place),
        cmocka_unit_test(clocks_that_are_stale_or_of_other_radios_are_noticed),
        cmocka_unit_test(calibrate_writes_the_file_that_its_scenario_names),
        cmocka_unit_test(format_2_adds_a_vector_and_harmonics),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
