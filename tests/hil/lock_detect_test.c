/* Lock detection and averaging, on made-up histories and on runs that must not lock. */
#include "dsp/maths.h"
#include "dsp/random.h"
#include "tests/support/check.h"
#include "tests/support/trial.h"

#define TICK_S 0.002

/* Two nodes at 3 rad/s, with shared white noise and a difference that decays to what lasts. */
static ent_lock_status detect_pair(uint64_t seed, double lasting_rad_s, double duration_s,
                                   double rates[2])
{
    ent_random random = ent_random_stream(seed, "test", 0);
    ent_node_state nodes[2] = {0};
    const ent_node_state *states[] = {&nodes[0], &nodes[1]};
    ent_history h;
    ent_history_init(&h, 2, TICK_S);
    while (nodes[0].time_s < duration_s) {
        const double shared = 3 + 0.1 * ent_random_normal(&random);
        const double apart = lasting_rad_s + 5 * exp(-nodes[0].time_s / 0.25);
        for (int i = 0; i < 2; i++) {
            nodes[i].rate_rad_s = shared + (i ? apart : -apart);
            nodes[i].theta_rad += nodes[i].rate_rad_s * TICK_S;
            nodes[i].time_s += TICK_S;
        }
        ent_history_add(&h, states);
    }
    const ent_lock_config criteria = {
        1, {1}, (double[]){0.5, 0.5}, (double[]){10, 10}, .sigma_rad_s = 1};
    const ent_lock_status v = ent_lock_detect(&h, &criteria, rates);
    ent_history_free(&h);
    return v;
}

TEST(the_stated_noise_is_the_real_one)
{
    double errors = 0;
    double stated = 0;
    for (uint64_t seed = 0; seed < 300; seed++) {
        double rates[2];
        const ent_lock_status v = detect_pair(seed, 0, 5, rates);
        assert_true(v.is_locked);
        assert_near(v.lock_time_s, 0.25 * log(5 / ENT_AGREEMENT_SIGMA), 0.15);
        errors += ent_square(rates[0] - 3);
        stated += ent_square(v.noise_rad_s);
    }
    assert_near(sqrt(errors / stated), 1, 0.15);
    assert_between(sqrt(errors / 300), 0, 1.3 * 0.1 * sqrt(TICK_S / 3));
}

TEST(a_long_history_is_thinned_and_still_averages)
{
    double rates[2];
    const ent_lock_status v = detect_pair(1, 0, 300, rates);
    assert_between(v.average_s, 280, 300);
    assert_near(rates[1], 3, 0.001);
}

TEST(nodes_that_stay_apart_report_their_own_averages)
{
    double rates[2];
    const ent_lock_status v = detect_pair(1, 0.2, 5, rates);
    assert_false(v.is_locked);
    assert_true(isnan(v.lock_time_s));
    assert_near(rates[0], 2.8, 0.02);
    assert_near(rates[1], 3.2, 0.02);
}

#define DEMO "scenarios/demo.yaml"

TEST(with_no_gain_each_node_keeps_its_reading)
{
    trial t = run_trial(DEMO, "coupling.gain=0|duration=0.5");
    assert_int_equal(t.run.status, ENT_RUN_CLUSTERED);
    for (size_t i = 0; i < 6; i++)
        assert_near(t.run.estimates[i], t.in.e.problem.sensors.items[i].value[0], 1e-9);
    end_trial(&t);
}

TEST(a_lone_node_locks_on_its_reading)
{
    trial t = run_trial(DEMO, "sensors.truth=4|network.nodes=1");
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    assert_near(t.error_sigma, 0, 1e-9);
    end_trial(&t);
}

TEST(an_oscillating_loop_is_not_locked)
{
    trial t = run_trial(DEMO, "coupling.gain=20|duration=3");
    assert_true(t.run.lock.is_oscillating);
    assert_int_equal(t.run.status, ENT_RUN_NOT_LOCKED);
    assert_contains(warning_with(&t.in.m, "did not lock"), "lower coupling.gain");
    end_trial(&t);
}

TEST(no_uncertainty_is_stated_where_a_fault_is_not_corrected)
{
    trial t = run_trial("scenarios/textbook.yaml", "channel.gain_mismatch_db=3");
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    assert_between(t.error_sigma, 0.02, 2);
    assert_true(isnan(t.run.uncertainties[0]));
    assert_non_null(warning_with(&t.in.m, "unknown amount"));
    end_trial(&t);
}

/* Sigma is the precise sensor's, so the others' phase jitter is many times it at first. */
TEST(locked_but_noisy_nodes_go_on_averaging)
{
    put_file("r.csv", "a,20,0.001\nb,21,1\nc,19,1\n");
    trial t = run_trial(DEMO, "sensors.readings=r.csv|duration=1");
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    assert_between(t.error_sigma, 0.1, 2);
    assert_near(t.run.estimates[1], 20, 3 * t.run.uncertainties[1]);
    end_trial(&t);
    t = run_trial(DEMO, "sensors.readings=r.csv");
    assert_between(t.error_sigma, 0, 0.02);
    end_trial(&t);
}

TEST(a_slip_is_counted_and_left_out_of_the_average)
{
    trial t = run_trial(DEMO, "channel.slips_per_s=0.1|duration=12");
    assert_between((double)t.run.slips, 2, 20);
    const double cut_s = t.run.left_out_s;
    assert_between(cut_s / (double)t.run.slips, 0.03, 0.3);
    assert_between(t.run.lock.average_s, 0.3, 12 - cut_s);
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    assert_between(t.error_sigma, 0, 0.02);
    end_trial(&t);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_stated_noise_is_the_real_one),
        cmocka_unit_test(a_long_history_is_thinned_and_still_averages),
        cmocka_unit_test(nodes_that_stay_apart_report_their_own_averages),
        cmocka_unit_test(with_no_gain_each_node_keeps_its_reading),
        cmocka_unit_test(a_lone_node_locks_on_its_reading),
        cmocka_unit_test(an_oscillating_loop_is_not_locked),
        cmocka_unit_test(no_uncertainty_is_stated_where_a_fault_is_not_corrected),
        cmocka_unit_test(locked_but_noisy_nodes_go_on_averaging),

        cmocka_unit_test(a_slip_is_counted_and_left_out_of_the_average),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
