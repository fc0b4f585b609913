/* What may transmit, and what is left when a run on Plutos goes wrong. */
#include "radio/pluto/pluto.h"
#include "tests/support/served.h"

#include <signal.h>

#define LONG_RUN "run c.yaml --json --record --out run --force --set duration=1h"

/* Returns once the loop has been closed for about a second. */
static pid_t start_long_run(void)
{
    (void)remove("run/iq/radio-0.sigmf-data");
    const pid_t child = start_program(LONG_RUN, NULL);
    await(file_size("run/iq/radio-0.sigmf-data") > 6000000);
    return child;
}

static void leave_a_dds_tone(const char *uri)
{
    struct iio_context *c = connect_to(uri);
    assert_int_equal(set_file(c, DAC, "out_altvoltage1_TX1_I_F2_scale", "0.5"), 0);
    iio_context_destroy(c);
}

TEST(no_signal_leaves_a_carrier_on)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGKILL};
    served s = serve(1, "--lockstep");
    put_client(&s, 1, 4);
    for (size_t k = 0; k < ENT_COUNT(signals); k++) {
        leave_a_dds_tone(s.uris[0]);
        const pid_t child = start_long_run();
        struct iio_context *c = connect_to(s.uris[0]);
        assert_near(file_number(c, PHY, "out_voltage0_hardwaregain"), -30, 0);
        iio_context_destroy(c);
        if (signals[k] == SIGKILL) {
            end_child(child, SIGKILL);
            await(is_silent(s.uris[0]));
            continue;
        }
        assert_int_equal(kill(child, signals[k]), 0);
        outcome o = await_program(child);
        assert_int_equal(o.status, 130);
        assert_string_equal(o.err, "");
        assert_true(is_silent(s.uris[0]));
        free_outcome(&o);
    }
    outcome o = run_program("replay run --json");
    assert_contains(o.err, "no checksum");
    assert_between(number_at(item_at(o.json, "nodes", 0), "blocks"), 500, 1e6);
    assert_string_equal(text_at(o.json, "status"), "matches");
    free_outcome(&o);
    stop_serving(&s);
}

TEST(nor_does_a_failure)
{
    served s = serve(2, "--lockstep --set channel.echo_db=-60");
    put_client(&s, 2, 4);
    leave_a_dds_tone(s.uris[1]);
    outcome o = run_program("run c.yaml");
    assert_int_equal(o.status, 1);
    assert_contains(o.err, "does not hear its own echo. Fit antennas");
    assert_true(is_silent(s.uris[0]) && is_silent(s.uris[1]));
    free_outcome(&o);
    stop_serving(&s);
}

/* Asking whether a radio is free switches its DDS on. */
TEST(nor_does_a_second_radio_that_is_missing)
{
    served gone = serve(1, "");
    served s = serve(1, "--lockstep");
    end_child(gone.child, SIGKILL);
    memcpy(s.uris[1], gone.uris[0], sizeof *s.uris);
    put_client(&s, 2, 4);
    leave_a_dds_tone(s.uris[0]);
    outcome o = run_program("run c.yaml");
    assert_contains(o.err, "cannot open radio");
    assert_true(is_silent(s.uris[0]));
    free_outcome(&o);
    stop_serving(&s);
}

TEST(a_radio_that_comes_back_is_switched_off_then)
{
    served s = serve(1, "--lockstep");
    put_client(&s, 1, 4);
    const pid_t child = start_long_run();
    assert_int_equal(kill(s.child, SIGSTOP), 0);
    outcome o = await_program(child);
    assert_contains(text_at(o.json, "error"), "fell silent");
    assert_contains(o.err, "could not be switched off");
    assert_int_equal(kill(s.child, SIGCONT), 0);
    await(is_silent(s.uris[0]));
    free_outcome(&o);
    stop_serving(&s);
}

TEST(a_radio_that_vanishes_is_named_and_the_data_is_kept)
{
    served s = serve(1, "--lockstep");
    put_client(&s, 1, 4);
    const pid_t child = start_long_run();
    end_child(s.child, SIGKILL);
    outcome o = await_program(child);
    assert_int_equal(o.status, 1);
    assert_string_equal(text_at(o.json, "status"), "failed");
    assert_contains(text_at(o.json, "error"), "lost radio");
    assert_contains(text_at(o.json, "error"), s.uris[0]);
    assert_contains(o.err, "could not be switched off");
    assert_between(number_at(item_at(o.json, "nodes", 0), "estimate"), 19.2, 22.1);
    assert_true(file_size("run/trace.csv") > 1000 && file_size("run/calibration.json") > 0);
    free_outcome(&o);
    o = run_program("replay run --quiet");
    assert_int_equal(o.status, 0);
    assert_string_equal(o.err, "");
    free_outcome(&o);

    o = run_program("run c.yaml");
    assert_int_equal(o.status, 1);
    assert_contains(o.err, "cannot open radio");
    free_outcome(&o);
}

TEST(a_radio_that_another_program_holds_is_left_alone)
{
    static const char *const devices[] = {ADC, DAC};
    served s = serve(2, "--lockstep");
    put_client(&s, 2, 4);
    struct iio_context *c = connect_to(s.uris[1]);
    for (size_t k = 0; k < ENT_COUNT(devices); k++) {
        struct iio_buffer *held = open_buffer(c, devices[k], 4096, false);
        outcome o = run_program("run c.yaml");
        assert_int_equal(o.status, 1);
        assert_contains(o.err, s.uris[1]);
        assert_contains(o.err, "another program holds it");
        assert_near(file_number(c, PHY, "out_voltage0_hardwaregain"), -10, 0);
        free_outcome(&o);
        iio_buffer_destroy(held);
    }
    iio_context_destroy(c);
    stop_serving(&s);
}

TEST(two_uris_of_one_unit_are_refused_by_serial)
{
    served s = serve(1, "--lockstep");
    (void)snprintf(s.uris[1], sizeof *s.uris, "ip:127.0.0.1:0%s", strrchr(s.uris[0], ':') + 1);
    put_client(&s, 2, 4);
    outcome o = run_program("run c.yaml");
    assert_int_equal(o.status, 1);
    assert_contains(o.err, "are the same radio, of serial 0000");
    free_outcome(&o);
    stop_serving(&s);
}

/* Loading a scenario opens no radio. */
#define PLUTO                                                                                      \
    "{backend: pluto, sensors: {truth: 1}, network: {nodes: 2}, radio: {uris: [usb:1.2.5]}}"

TEST(a_carrier_outside_the_ism_bands_needs_a_key)
{
    static const char *const cases[][2] = {
        {"radio.carrier=868MHz", "radio.allow_non_ism"},
        {"radio.carrier=929MHz", "outside the ISM bands"},
        {"radio.carrier=868MHz|radio.allow_non_ism=true", NULL},
        {"radio.carrier=868MHz|backend=sim", NULL},
        {"radio.carrier=433.92MHz", NULL},
        {"radio.carrier=2.4GHz", NULL},
        {"radio.uris=null", "There is no default radio"},
        {"radio.uris=[]", "There is no default radio"},
        {"radio.uris=['ip:']", "does not name one radio"},
        {"radio.tx_gain_db=3", "from -89.75 to 0"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_text(PLUTO, cases[k][0]);
        assert_int_equal(l.status, cases[k][1] ? -1 : 0);
        if (cases[k][1])
            assert_contains(l.m.error, cases[k][1]);
        unload(&l);
    }
    loaded l = load_text(PLUTO, "radio.carrier=902.2MHz|radio.tx_gain_db=-5");
    assert_contains(warning_with(&l.m, "past the edge"), "0.3 MHz further in");
    assert_non_null(warning_with(&l.m, "can damage"));
    unload(&l);
}

TEST(a_uri_that_would_search_for_radios_is_no_uri)
{
    static const char *const refused[] = {"",       "ip:",       "ip::30431", "ip:[]:1",
                                          "usb:",   "usb:1.4",   "ip:a,ip:b", "usb:1.4.5x",
                                          "local:", "xml:a.xml", "127.0.0.1"};
    for (size_t k = 0; k < ENT_COUNT(refused); k++)
        assert_false(ent_is_radio_uri(refused[k]));
    assert_true(ent_is_radio_uri("usb:1.4.5") && ent_is_radio_uri("ip:127.0.0.1") &&
                ent_is_radio_uri("ip:::1") && ent_is_radio_uri("ip:[::1]:30431"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(no_signal_leaves_a_carrier_on, end_children),
        cmocka_unit_test_teardown(nor_does_a_failure, end_children),
        cmocka_unit_test_teardown(nor_does_a_second_radio_that_is_missing, end_children),
        cmocka_unit_test_teardown(a_radio_that_comes_back_is_switched_off_then, end_children),
        cmocka_unit_test_teardown(a_radio_that_vanishes_is_named_and_the_data_is_kept,
                                  end_children),
        cmocka_unit_test_teardown(a_radio_that_another_program_holds_is_left_alone, end_children),
        cmocka_unit_test_teardown(two_uris_of_one_unit_are_refused_by_serial, end_children),
        cmocka_unit_test_teardown(a_carrier_outside_the_ism_bands_needs_a_key, end_children),
        cmocka_unit_test_teardown(a_uri_that_would_search_for_radios_is_no_uri, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
