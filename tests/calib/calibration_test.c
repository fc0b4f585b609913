/* What calibration and tracking find from samples, against the simulator's true values. */
#include "dsp/maths.h"
#include "radio/channel/channel_private.h"
#include "radio/sim.h"
#include "tests/support/check.h"
#include "tests/support/trial.h"

static const ent_transceiver *truth(const trial *t, size_t radio)
{
    return &ent_sim_channel(&t->run.testbed.bench)->radios[radio];
}

static const ent_link *true_path(const trial *t, size_t to, size_t from)
{
    const ent_link *link = truth(t, to)->links;
    while (link->given.from != from)
        link++;
    return link;
}

static double true_ppm(const trial *t, size_t radio)
{
    return truth(t, radio)->crystal.error_ppm - truth(t, 0)->crystal.error_ppm;
}

TEST(clocks_delays_and_levels_are_found)
{
    trial t = run_trial("scenarios/demo.yaml",
                        "duration=0.01|channel.selectivity_db=0|channel.filters=false");
    const ent_calibration *cal = &t.run.testbed.calibration;
    assert_int_equal(cal->stage, ENT_CALIB_DONE);
    for (size_t i = 0; i < 6; i++) {
        assert_near(cal->radios[i].clock_ppm - cal->radios[0].clock_ppm, true_ppm(&t, i), 0.02);
        /* Third-order products at -48 dBc, for two tones of power 0.125. */
        assert_near(ent_power_to_db(ent_square(0.125 * cal->radios[i].tx_compression)), -48, 0.3);
        assert_near(1e6 * cal->radios[i].loop_delay_s, 1e6 * truth(&t, i)->chains[ENT_TX].start_s,
                    0.3);
        assert_near(ent_power_to_db(2 * cal->radios[i].echo_level),
                    2 * ent_power_to_db(ENT_RADIO_WORKING_RMS), 0.7);
    }
    for (const ent_calib_link *link = cal->links; link < cal->links + cal->link_count; link++) {
        for (int end = 0; end < 2; end++) {
            const size_t to = link->ends[end];
            const ent_link *path = true_path(&t, to, link->ends[1 - end]);
            const double level = ent_power(path->paths->gain *
                                           truth(&t, path->given.from)->chains[ENT_TX].front.gain *
                                           truth(&t, to)->chains[ENT_RX].front.gain) *
                                 ENT_TX_RMS * ENT_TX_RMS / 2;
            /* The transmitter's compression takes 0.1 dB, and the receiver's about as much. */
            assert_near(ent_power_to_db(link->level[end] / level), -0.2, 0.1);
            assert_near(link->delay_s, path->paths->delay_s, 4 * link->delay_uncertainty_s);
        }
        assert_between(link->delay_uncertainty_s, 0, 15e-9);
    }
    end_trial(&t);
}

/* The longer two wrap the phase of the fine sounding. */
TEST(long_paths_are_measured_and_taken_off)
{
    static const double delays_us[] = {15, 47, 100};
    for (size_t k = 0; k < ENT_COUNT(delays_us); k++) {
        char *overrides = ent_format("network.nodes=3|sensors.truth=0|coupling.offset=5|"
                                     "channel.path_delay_ns=%g us",
                                     delays_us[k]);
        trial t = run_trial("scenarios/demo.yaml", overrides);
        assert_near(1e6 * t.run.testbed.calibration.links[0].delay_s, delays_us[k], 0.1);
        assert_between(t.error_sigma, 0, 0.008);
        end_trial(&t);
        free(overrides);
    }
}

TEST(clocks_are_tracked_during_the_run)
{
    trial t = run_trial("scenarios/demo.yaml", "channel.warmup_ppm=20|duration=4");
    const ent_calibration *cal = &t.run.testbed.calibration;
    double moved_ppm = 0;
    for (size_t i = 1; i < 6; i++) {
        const double calibrated_ppm = cal->radios[i].clock_ppm - cal->radios[0].clock_ppm;
        moved_ppm = fmax(moved_ppm, fabs(calibrated_ppm - true_ppm(&t, i)));
        assert_near(ent_node_get_state(t.run.testbed.nodes[i])->clock_ppm -
                        ent_node_get_state(t.run.testbed.nodes[0])->clock_ppm,
                    true_ppm(&t, i), 0.05);
    }
    assert_between(moved_ppm, 0.5, 5);
    assert_between(t.error_sigma, 0, 0.02);
    end_trial(&t);
}

/* This seed puts one of a neighbour's two tones exactly their gap away from DC. */
TEST(dc_does_not_pass_for_a_neighbour)
{
    trial t = run_trial("scenarios/ring.yaml", "seed=10|duration=0.01");
    assert_int_equal(t.run.testbed.calibration.stage, ENT_CALIB_DONE);
    assert_int_equal(ent_graph_used_edges(&t.run.plan.graph), 32);
    end_trial(&t);
}

TEST(a_link_too_weak_to_hear_is_left_out)
{
    put_file("r.csv", "a,1\nb,2\nc,4\n");
    put_file("e.csv", "a,b,1\nb,c,1\na,c,1e-7\n");
    put_file("s.yaml", "{sensors: {readings: r.csv}, network: {edges: e.csv}}");
    trial t = run_trial("s.yaml", NULL);
    assert_contains(warning_with(&t.in.m, "left out"), "'a' - 'c'");
    assert_between(t.error_sigma, 0, 0.02);
    end_trial(&t);
}

TEST(a_bench_that_cannot_be_calibrated_says_why)
{
    static const char *const cases[][2] = {
        {"channel.echo_db=-60", "does not hear its own echo"},
        {"channel.echo_db=90", "overloaded"},
        {"channel.snr_db=-30", "no chain of links"},
        {"channel.slips_per_s=50", "slip too often"},
    };
    put_file("s.yaml", "{sensors: {truth: 1}, network: {nodes: 2}}");
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        trial t = run_trial("s.yaml", cases[k][0]);
        assert_int_equal(t.run.status, ENT_RUN_FAILED);
        assert_contains(t.in.m.error, cases[k][1]);
        end_trial(&t);
    }
}

TEST(a_slot_in_a_notch_gets_its_true_delay)
{
    put_file("r.csv", "a,20.9,0.5\nb,19.2,1\nc,20.3,0.4\n");
    put_file("s.yaml", "{sensors: {readings: r.csv}, channel: {multipath: etu, fading: rayleigh}}");
    static const char *const seeds[] = {"seed=4|duration=2", "seed=8|duration=2"};
    for (size_t k = 0; k < ENT_COUNT(seeds); k++) {
        trial t = run_trial("s.yaml", seeds[k]);
        for (size_t link = 0; link < 3; link++)
            assert_near(t.run.testbed.calibration.links[link].delay_s, 0, 20e-6);
        assert_between(t.error_sigma, 0, 0.1);
        end_trial(&t);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clocks_delays_and_levels_are_found),
        cmocka_unit_test(long_paths_are_measured_and_taken_off),
        cmocka_unit_test(clocks_are_tracked_during_the_run),
        cmocka_unit_test(dc_does_not_pass_for_a_neighbour),
        cmocka_unit_test(a_link_too_weak_to_hear_is_left_out),
        cmocka_unit_test(a_bench_that_cannot_be_calibrated_says_why),
        cmocka_unit_test(a_slot_in_a_notch_gets_its_true_delay),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
