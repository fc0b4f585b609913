/* The radios' balances: measured, stored, extended and loaded. */
#include "radio/channel/channel_private.h"
#include "radio/sim.h"
#include "tests/support/served.h"
#include "tests/support/trial.h"

#define SHARED "{sensors: {truth: 20}, network: {nodes: 3}, radio: {access: shared}}"
#define RADIO(serial, db)                                                                          \
    "{\"serial\": " serial ", \"balance_db\": " db ", \"balance_uncertainty_db\": 0.05}"
#define FILE_OF(format, radios)                                                                    \
    "{\"kind\": \"balances\", \"format\": " format ", \"carrier_hz\": 915e6, \"radios\": [" radios \
    "]}"

/* Opens the radios, and takes their balances, as a run does before it makes its nodes. */
static trial take_balances(const char *overrides, bool adds)
{
    trial t = {.in = load_text(SHARED, overrides)};
    assert_int_equal(t.in.status, 0);
    ent_plan plan;
    assert_int_equal(
        ent_plan_make(&plan, &t.in.e.problem, ent_plan_config_of(&t.in.e), NULL, &t.in.m), 0);
    ent_testbed_config config = ent_testbed_config_of(&t.in.e);
    config.adds_balances = adds;
    ent_run_calibrate(&t.run, &plan, config, &(ent_run_options){.threads = 1}, &t.in.m);
    return t;
}

static double true_balance_db(const ent_testbed *t, size_t radio)
{
    const ent_chain *chains = ent_sim_channel(&t->bench)->radios[radio].chains;
    return 20 * log10((double)(chains[ENT_TX].mismatch / chains[ENT_RX].mismatch));
}

static void assert_true_balances(const char *overrides, double tolerance_db)
{
    trial t = take_balances(overrides, false);
    const ent_testbed *bench = &t.run.testbed;
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    assert_int_equal(bench->balances.count, bench->bench.count);
    double mean_db = 0;
    for (size_t i = 0; i < bench->bench.count; i++)
        mean_db += true_balance_db(bench, i) / (double)bench->bench.count;
    for (size_t i = 0; i < bench->bench.count; i++) {
        const ent_balance b = bench->balances.items[i].balance;
        assert_near(ent_shared_node_config(bench->shared_nodes[i])->balance_db, b.db, 0);
        assert_near(b.db, true_balance_db(bench, i) - mean_db, tolerance_db);
        assert_near(b.db, true_balance_db(bench, i) - mean_db, 4 * b.uncertainty_db);
        assert_between(b.uncertainty_db, 0.001, tolerance_db);
    }
    end_trial(&t);
}

TEST(measured_balances_are_the_true_ones)
{
    assert_true_balances("radio.calibrate=true|network.nodes=6", 0.03);
    assert_true_balances("radio.calibrate=true|network.nodes=2|seed=2|radio.tx_gain_db=-36", 0.03);
    assert_true_balances("radio.calibrate=true|seed=3|channel.multipath=eva", 0.03);
}

TEST(a_channel_that_changes_widens_the_uncertainty)
{
    assert_true_balances("radio.calibrate=true|channel.fading=rayleigh|channel.doppler_hz=2", 0.2);
}

/* 250 kS/s has room for five radios at once. */
TEST(a_ring_with_more_radios_than_frequencies_is_sounded_in_groups)
{
    assert_true_balances("radio.calibrate=true|network.nodes=9|network.topology=ring|"
                         "radio.sample_rate=250e3|radio.carrier=434e6",
                         0.03);
}

TEST(a_stored_balance_is_loaded_by_serial)
{
    put_file("b.json", FILE_OF("1", RADIO("\"sim-1-2\"", "0.7") "," RADIO("\"sim-1-0\"", "-1")));
    trial t = take_balances("radio.calibrate=b.json|radio.carrier=2.44e9", false);
    const double expected_db[][2] = {{-1, 0.05}, {0, ENT_UNKNOWN_BALANCE_DB}, {0.7, 0.05}};
    for (size_t i = 0; i < 3; i++) {
        const ent_shared_config *c = ent_shared_node_config(t.run.testbed.shared_nodes[i]);
        assert_near(c->balance_db, expected_db[i][0], 0);
        assert_near(c->balance_uncertainty_db, expected_db[i][1], 0);
    }
    assert_non_null(warning_with(&t.in.m, "no balance for serial 'sim-1-1',"));
    assert_non_null(warning_with(&t.in.m, "measured at 915 MHz"));
    assert_int_equal(t.run.samples, 0);
    end_trial(&t);
}

TEST(new_radios_join_the_stored_reference)
{
    put_file("b.json", FILE_OF("1", RADIO("\"away\"", "0.7") "," RADIO("\"sim-1-1\"", "5")));
    trial t = take_balances("radio.calibrate=b.json|network.nodes=2", true);
    const ent_testbed *bench = &t.run.testbed;
    assert_int_equal(bench->balances.count, 3);
    assert_near(ent_balances_find(&bench->balances, "away")->balance.db, 0.7, 0);
    assert_near(ent_balances_find(&bench->balances, "sim-1-1")->balance.db, 5, 0);
    const ent_balance added = ent_balances_find(&bench->balances, "sim-1-0")->balance;
    assert_near(added.db, 5 + true_balance_db(bench, 0) - true_balance_db(bench, 1), 0.03);
    assert_between(added.uncertainty_db, 0.051, 0.06);
    end_trial(&t);

    t = take_balances("radio.calibrate=b.json|seed=2", true);
    assert_contains(t.in.m.error, "has none of these radios");
    end_trial(&t);
    put_file("b.json", FILE_OF("1", RADIO("\"sim-1-0\"", "-5") "," RADIO("\"sim-1-1\"", "5")));
    t = take_balances("radio.calibrate=b.json|network.nodes=2", true);
    assert_non_null(warning_with(&t.in.m, "no longer fit"));
    const ent_radio_balance *both = t.run.testbed.balances.items;
    assert_near(both[0].balance.db + both[1].balance.db, 0, 1e-9);
    assert_near(both[0].balance.db - both[1].balance.db,
                true_balance_db(&t.run.testbed, 0) - true_balance_db(&t.run.testbed, 1), 0.03);
    end_trial(&t);
}

TEST(given_balances_go_by_radio)
{
    loaded l = load_text(SHARED, "radio.balance_db=[1, -2 dB, 3]|radio.calibrate=true");
    assert_non_null(warning_with(&l.m, "radio.calibrate has no effect"));
    assert_near(ent_balance_of(&l.e.scenario.radio, NULL, 1, "").db, -2, 0);
    assert_near(ent_balance_of(&l.e.scenario.radio, NULL, 1, "").uncertainty_db, 0.02, 0);
    unload(&l);
    l = load_text(SHARED, "radio.balance_db=[1, 2]");
    assert_contains(l.m.error, "2 numbers, for 3 radios");
    unload(&l);
    l = load_text(SHARED, "radio.balance_db=1|radio.access=slots");
    assert_non_null(warning_with(&l.m, "no effect without radio.access: shared"));
    unload(&l);
}

TEST(a_bad_file_is_refused_with_its_cause)
{
    static const char *const cases[][3] = {
        {FILE_OF("2", RADIO("\"a\"", "0")), "", "Upgrade entrain"},
        {FILE_OF("1", ""), "", "'radios' is missing"},
        {FILE_OF("1", RADIO("7", "0")), "", "'serial' of radio 1"},
        {FILE_OF("1", RADIO("\"a\"", "0") "," RADIO("\"b\"", "null")), "",
         "'balance_db' of radio 2"},
        {FILE_OF("1", RADIO("\"a\"", "0") "," RADIO("\"a\"", "1")), "", "'a' is listed twice"},
        {"{\"format\": 1, \"radios\": [], \"links\": []}", "", "holds no balances"},
        {FILE_OF("1", RADIO("\"a\"", "0")), "|radio.access=slots", "holds only balances"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        put_file("b.json", cases[k][0]);
        loaded l = load_text(SHARED, ent_phrase_of("radio.calibrate=b.json%s", cases[k][1]).text);
        assert_contains(l.m.error, cases[k][2]);
        unload(&l);
    }
}

static double stored_db(const json_t *file, size_t radio)
{
    return number_at(item_at(file, "radios", radio), "balance_db");
}

/* The server's radios have the gains of a simulated bench with the same seed. */
TEST(virtual_plutos_are_calibrated_two_at_a_time)
{
    served s = serve(3, "--lockstep");
    put_file("p.yaml", "{backend: pluto, radio: {access: shared, block: 4096, queue_ms: 12}}");
    outcome first = run_formatted("calibrate p.yaml --out one --set radio.uris=['%s','%s']",
                                  s.uris[0], s.uris[1]);
    assert_int_equal(first.status, 0);
    assert_contains(first.out, s.uris[1]);
    assert_file_contains("one/report.html", "The balances of 2 radios are known");
    outcome next = run_formatted(
        "calibrate one/scenario.yaml --json --no-report --out two --set radio.uris=['%s','%s']",
        s.uris[2], s.uris[1]);
    assert_int_equal(next.status, 0);
    assert_true(is_silent(s.uris[2]));
    put_file("n.yaml", "{backend: pluto, sensors: {readings: r.csv}, declared: {range: [0, 40], "
                       "sigma: 1}, radio: {access: shared, block: 4096, wait: 0.1}}");
    put_file("r.csv", "a,20,1\n");
    for (int k = 0; k < 2; k++) {
        outcome node = run_formatted("node n.yaml --no-report --set radio.uris=['%s'] --set "
                                     "radio.calibrate=%s/calibration.json",
                                     s.uris[2], k == 0 ? "one" : "two");
        assert_int_equal(node.status, 3); /* it is alone */
        assert_int_equal(strstr(node.err, "has no balance for serial") != NULL, k == 0);
        free_outcome(&node);
    }
    stop_serving(&s);

    trial t = take_balances(NULL, false);
    for (size_t i = 1; i < 3; i++)
        assert_near(stored_db(next.json, i) - stored_db(next.json, 0),
                    true_balance_db(&t.run.testbed, i) - true_balance_db(&t.run.testbed, 0), 0.03);
    assert_true(number_at(item_at(next.json, "radios", 2), "balance_uncertainty_db") >
                number_at(item_at(next.json, "radios", 1), "balance_uncertainty_db"));
    end_trial(&t);
    free_outcome(&first);
    free_outcome(&next);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(measured_balances_are_the_true_ones),
        cmocka_unit_test(a_channel_that_changes_widens_the_uncertainty),
        cmocka_unit_test(a_ring_with_more_radios_than_frequencies_is_sounded_in_groups),
        cmocka_unit_test(a_stored_balance_is_loaded_by_serial),
        cmocka_unit_test(new_radios_join_the_stored_reference),
        cmocka_unit_test(given_balances_go_by_radio),
        cmocka_unit_test(a_bad_file_is_refused_with_its_cause),
        cmocka_unit_test_teardown(virtual_plutos_are_calibrated_two_at_a_time, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
