#include "tests/support/served.h"

#include <signal.h>

static const char *advice_on(const outcome *o, size_t radio, const char *finding)
{
    return text_at(json_object_get(item_at(o->json, "radios", radio), "advice"), finding);
}

TEST(healthy_radios_are_measured_and_left_off)
{
    served s = serve(2, "--lockstep --set channel.latency_ms=5 --set channel.gain_mismatch_db=0");
    outcome o = run_formatted("doctor %s %s --json --set radio.sample_rate=4MHz "
                              "--set radio.block=8192 --set radio.queue_ms=20",
                              s.uris[0], s.uris[1]);
    assert_int_equal(o.status, 0);
    assert_string_equal(text_at(o.json, "status"), "ready");
    for (size_t i = 0; i < 2; i++) {
        const json_t *radio = item_at(o.json, "radios", i);
        assert_string_equal(text_at(radio, "firmware"), "v0.35");
        assert_int_equal(strlen(text_at(radio, "serial")), 34);
        assert_near(number_at(radio, "highest_rate_hz"), 8e6, 0);
        assert_between(number_at(radio, "smallest_block"), 512, 131072);
        assert_near(number_at(radio, "loop_delay_s"), 0.02048 + 0.0105, 0.0011);
        assert_near(number_at(radio, "rx_gain_db"), 40, 0);
        assert_near(number_at(radio, "echo_dbfs"), -15.05, 0.3);
        assert_between(number_at(radio, "echo_snr_db"), 25, 35);
        assert_near(number_at(radio, "clipped"), 0, 0);
        assert_int_equal(json_object_size(json_object_get(radio, "advice")), 7);
        assert_true(is_silent(s.uris[i]));
    }
    assert_near(number_at(json_object_get(o.json, "together"), "block"), 8192, 0);
    free_outcome(&o);
    stop_serving(&s);
}

TEST(each_trouble_gets_its_advice)
{
    static const struct {
        const char *air, *finding, *advice;
        int status;
    } cases[] = {
        {"channel.echo_db=-60", "echo", "Not heard", 1},
        {"channel.echo_db=-10", "echo", "Weak", 0},
        {"channel.echo_db=68", "echo", "mask the neighbours", 0},
        {"channel.echo_db=95", "clipping", "Overloaded", 1},
        {"channel.latency_ms=50", "loop_delay", "Long", 0},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        char *flags = ent_format("--lockstep --set %s", cases[k].air);
        served s = serve(1, flags);
        outcome o = run_formatted("doctor %s --json", s.uris[0]);
        assert_int_equal(o.status, cases[k].status);
        assert_contains(advice_on(&o, 0, cases[k].finding), cases[k].advice);
        assert_int_equal(number_at(item_at(o.json, "radios", 0), "clipped") > 0.1, k == 3);
        free_outcome(&o);
        free(flags);
        stop_serving(&s);
    }
}

TEST(one_bad_radio_does_not_hide_the_others)
{
    served gone = serve(1, "");
    served s = serve(1, "--lockstep");
    end_child(gone.child, SIGKILL);
    outcome o = run_formatted("doctor %s %s %s", gone.uris[0], s.uris[0], s.uris[0]);
    assert_int_equal(o.status, 1);
    assert_contains(o.out, "Connection refused");
    assert_contains(o.out, "MS/s each way");
    assert_contains(o.out, "It is the same radio as");
    assert_contains(o.err, "is not ready");
    free_outcome(&o);
    put_client(&s, 1, 4);
    o = run_program("doctor c.yaml --set radio.carrier=1GHz");
    assert_int_equal(o.status, 2);
    assert_contains(o.err, "ISM");
    free_outcome(&o);
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(healthy_radios_are_measured_and_left_off, end_children),
        cmocka_unit_test_teardown(each_trouble_gets_its_advice, end_children),
        cmocka_unit_test_teardown(one_bad_radio_does_not_hide_the_others, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
