/* The planner's choices, and its reasons when there are none. */
#include "hil/plan/plan.h"
#include "tests/support/check.h"
#include "tests/support/trial.h"

#define DEMO "scenarios/demo.yaml"

static ent_plan plan_of(loaded *l)
{
    ent_plan plan;
    if (l->status < 0 ||
        ent_plan_make(&plan, &l->e.problem, ent_plan_config_of(&l->e), NULL, &l->m) < 0) {
        fail_msg("%s", l->m.error);
        abort();
    }
    return plan;
}

TEST(the_gain_lies_between_critical_and_stable)
{
    static const char *const cases[][2] = {
        {DEMO, ""},
        {DEMO, "coupling.scale=5"},
        {DEMO, "sensors={truth: 3e-9, sigma: 1e-12}|network.nodes=5"},
        {DEMO, "sensors={truth: -7e12, sigma: 1e9}|network.nodes=5"},
        {"scenarios/ring.yaml", ""},
        {"scenarios/links.yaml", ""},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_file(cases[k][0], cases[k][1]);
        ent_plan plan = plan_of(&l);
        assert_between(plan.gain, 1.3 * plan.theory.gain_critical, 0.85 * plan.gain_stable);
        assert_between(plan.scale.at[0] * ent_ml_sigma(&l.e.problem.sensors).at[0], 0.1, 5);
        ent_plan_free(&plan);
        unload(&l);
    }
}

TEST(the_offset_is_round_and_the_channel_is_not_read)
{
    loaded usual = load_file("scenarios/ring.yaml", NULL);
    loaded slow = load_file("scenarios/ring.yaml", "channel={latency_ms: 99, snr_db: -5}");
    ent_plan plans[] = {plan_of(&usual), plan_of(&slow)};
    assert_near(fmod(plans[0].offset.at[0], 10), 0, 0);
    assert_near(plans[0].offset.at[0], 101325, 20);
    assert_near(plans[1].gain, plans[0].gain, 0);
    assert_near(plans[1].scale.at[0], plans[0].scale.at[0], 0);
    ent_plan_free(&plans[0]);
    ent_plan_free(&plans[1]);
    unload(&usual);
    unload(&slow);
}

TEST(slots_keep_clear_of_dc_mirrors_and_each_other)
{
    for (int nodes = 1; nodes <= 64; nodes += 7) {
        char *overrides = ent_format("sensors.truth=0|network.nodes=%d", nodes);
        loaded l = load_file(DEMO, overrides);
        ent_plan plan = plan_of(&l);
        const ent_slots *slots = &plan.slots;
        const double clear_hz = (double)(slots->sounding_beat_bins + 12) * slots->bin_hz;
        assert_int_equal(slots->count, nodes);
        for (size_t a = 0; a < slots->count; a++) {
            assert_between(fabs(slots->centre_hz[a]), clear_hz, 0.35e6);
            for (size_t b = 0; b < a; b++)
                assert_between(fabs(fabs(slots->centre_hz[a]) - fabs(slots->centre_hz[b])),
                               clear_hz, 1e6);
        }
        ent_plan_free(&plan);
        unload(&l);
        free(overrides);
    }
}

TEST(slots_are_reused_beyond_two_hops_only)
{
    loaded l = load_file("scenarios/ring.yaml", NULL);
    ent_plan plan = plan_of(&l);
    assert_between((double)plan.slots.count, 5, 7);
    for (size_t i = 0; i < 16; i++)
        for (size_t step = 1; step <= 4; step++)
            assert_int_not_equal(plan.slots.of_node[i], plan.slots.of_node[(i + step) % 16]);
    ent_plan_free(&plan);
    unload(&l);
}

TEST(no_plan_comes_with_what_to_change)
{
    static const char *const cases[][3] = {
        {"coupling.scale=20", "no gain can work", "Lower coupling.scale to"},
        {"coupling={offset: 0, scale: 100}", "the detector follows", "to auto"},
        {"sensors.truth=0|network.nodes=90", "90 frequency slots", "sample_rate to 2 MHz"},
        {"radio={carrier: 6 GHz, sample_rate: 600 kHz}", "outside the band",
         "sample_rate to 1 MHz"},
        {"sensors.truth=0|network={topology: ring, nodes: 300}", "to settle", "Add links"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_file(DEMO, cases[k][0]);
        ent_plan plan;
        assert_int_equal(ent_plan_make(&plan, &l.e.problem, ent_plan_config_of(&l.e), NULL, &l.m),
                         -1);
        assert_contains(l.m.error, cases[k][1]);
        assert_contains(l.m.error, cases[k][2]);
        ent_plan_free(&plan);
        unload(&l);
    }
}

TEST(very_unequal_sigmas_get_matched_links)
{
    put_file("r.csv", "1,10,0.01\n2,11,1\n3,9,5\n4,10.02,0.03\n");
    trial t = run_trial(DEMO, "sensors.readings=r.csv");
    assert_true(t.run.plan.is_matched);
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    assert_between(t.error_sigma, 0, 0.02);
    end_trial(&t);
}

TEST(a_slow_bench_gets_a_lower_gain)
{
    trial t = run_trial(DEMO, "sensors.truth=0|network.nodes=3|channel.latency_ms=[40, 50]");
    assert_between(t.run.plan.loop_delay_s, 0.083, 0.104);
    assert_near(t.run.plan.gain / t.run.plan.gain_stable, 0.5, 0.03);
    assert_between(t.error_sigma, 0, 0.02);
    end_trial(&t);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gain_lies_between_critical_and_stable),
        cmocka_unit_test(the_offset_is_round_and_the_channel_is_not_read),
        cmocka_unit_test(slots_keep_clear_of_dc_mirrors_and_each_other),
        cmocka_unit_test(slots_are_reused_beyond_two_hops_only),
        cmocka_unit_test(no_plan_comes_with_what_to_change),
        cmocka_unit_test(very_unequal_sigmas_get_matched_links),
        cmocka_unit_test(a_slow_bench_gets_a_lower_gain),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
