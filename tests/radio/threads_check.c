/* Every path that has threads, for make test-threads. A sanitizer's report on a program's standard
 * error fails the test that waits for it. */
#include "tests/support/served.h"

#include <signal.h>

#define RUN "run c.yaml --json --record --threads 2 --out run --force "

/* The sanitizer slows everything, so a short run need not lock. */
static void assert_ran(outcome o)
{
    if (o.status != 0 && o.status != 3)
        fail_msg("%s", o.err);
    assert_true(number_at(o.json, "loop_time_s") > 0);
    free_outcome(&o);
}

static void assert_succeeds(const char *arguments)
{
    outcome o = run_program(arguments);
    if (o.status != 0)
        fail_msg("%s", o.err);
    free_outcome(&o);
}

TEST(a_simulated_run_with_a_recording)
{
    put_file("c.yaml", "{sensors: {truth: 1}, network: {nodes: 4}, duration: 1}");
    assert_ran(run_program(RUN "--set channel.slips_per_s=0.1 --set channel.fading=rician"));
    assert_ran(run_program("run c.yaml --json --threads 2 --out run --force "
                           "--set events=[{\"time\":0.3,\"drop\":2}]"));
}

TEST(sweeps_of_the_model_and_of_the_simulator)
{
    put_file("c.yaml", "{sensors: {truth: 1}, network: {nodes: 2}, duration: 0.5}");
    assert_succeeds("sweep c.yaml --threads 4 --trials 2 --out sweep --force");
    assert_succeeds("sweep c.yaml --threads 3 --trials 4 --out sweep --force --set backend=model "
                    "--set network.nodes=40 --vary network.topology=ring,geometric,scale-free");
}

/* With so many links the server's air has a second thread. */
TEST(a_server_with_threads_in_lockstep_and_by_the_wall_clock)
{
    for (int k = 0; k < 2; k++) {
        served s = serve(9, k ? "--threads 2" : "--threads 2 --lockstep");
        struct iio_context *contexts[3];
        struct iio_buffer *buffers[3][2];
        for (size_t i = 0; i < 3; i++) {
            struct iio_context *c = contexts[i] = connect_to(s.uris[4 * i]);
            assert_int_equal(set_file(c, PHY, "in_voltage_sampling_frequency", "2100000"), 0);
            assert_int_equal(set_file(c, PHY, "out_altvoltage0_RX_LO_frequency", "2450000000"), 0);
            assert_int_equal(
                iio_device_set_kernel_buffers_count(iio_context_find_device(c, ADC), 64), 0);
            assert_true(iio_buffer_push(buffers[i][0] = open_buffer(c, DAC, 4096, true)) > 0);
            buffers[i][1] = open_buffer(c, ADC, 4096, false);
        }
        for (size_t block = 0; block < 60; block++)
            assert_true(iio_buffer_refill(buffers[block % 3][1]) > 0);
        for (size_t i = 0; i < 3; i++) {
            iio_buffer_destroy(buffers[i][0]);
            iio_buffer_destroy(buffers[i][1]);
            iio_context_destroy(contexts[i]);
        }
        stop_serving(&s);
    }
}

/* The sanitizer makes a server ten times slower than the wall clock, and a small one has a single
 * thread. */
static served serve_plainly(size_t radios, const char *arguments)
{
    const char *plain = getenv("PLAIN_ENTRAIN");
    const char *usual = getenv("ENTRAIN");
    assert_non_null(plain);
    assert_non_null(usual);
    char *sanitized = ent_copy(usual);
    assert_int_equal(setenv("ENTRAIN", plain, 1), 0);
    const served s = serve(radios, arguments);
    assert_int_equal(setenv("ENTRAIN", sanitized, 1), 0);
    free(sanitized);
    return s;
}

TEST(a_client_of_four_radios_in_lockstep_and_its_interruption)
{
    served s = serve_plainly(4, "--lockstep --set serve.slip_every=2");
    put_client(&s, 4, 4);
    assert_ran(run_program(RUN FOR_SECONDS(2)));
    const pid_t child = start_program("run c.yaml --record --out cut " FOR_SECONDS(600), NULL);
    await(file_size("cut/iq/radio-0.sigmf-data") > 0 || file_size("stderr.txt") > 0);
    assert_int_equal(kill(child, SIGINT), 0);
    outcome o = await_program(child);
    assert_int_equal(o.status, 130);
    free_outcome(&o);
    stop_serving(&s);
}

TEST(nodes_that_share_radios_by_the_wall_clock)
{
    served s = serve_plainly(2, "");
    put_client(&s, 2, 4);
    outcome o = run_program(RUN "--set radio.queue_ms=200 --set radio.sample_rate=500kHz "
                                "--set duration=1");
    if (o.status == 1) { /* as on a busy machine */
        assert_contains(o.err, "slip");
        free_outcome(&o);
    } else {
        assert_ran(o);
    }
    stop_serving(&s);
}

TEST(a_process_for_each_node)
{
    static const char *const ids[] = {"a", "b", "c", "d"};
    served s = serve_plainly(4, "--lockstep");
    put_client(&s, 4, 4);
    assert_succeeds("calibrate c.yaml --quick --out cal " FOR_SECONDS(2));
    pid_t children[ENT_COUNT(ids)];
    for (size_t k = 0; k < ENT_COUNT(ids); k++) {
        char *arguments =
            ent_format("node cal/scenario.yaml --json --record --id %s --out %s", ids[k], ids[k]);
        children[k] = start_named(ids[k], NULL, arguments, NULL);
        free(arguments);
    }
    for (size_t k = 0; k < ENT_COUNT(ids); k++)
        assert_ran(await_named(ids[k], children[k]));
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_simulated_run_with_a_recording, end_children),
        cmocka_unit_test_teardown(sweeps_of_the_model_and_of_the_simulator, end_children),
        cmocka_unit_test_teardown(a_server_with_threads_in_lockstep_and_by_the_wall_clock,
                                  end_children),
        cmocka_unit_test_teardown(a_client_of_four_radios_in_lockstep_and_its_interruption,
                                  end_children),
        cmocka_unit_test_teardown(nodes_that_share_radios_by_the_wall_clock, end_children),
        cmocka_unit_test_teardown(a_process_for_each_node, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
