/* Events that are faults of one radio, and the clock from which they count. */
#include "hil/run/backend.h"
#include "tests/support/served.h"
#include "tests/support/trial.h"

#define PLUTO "backend=pluto|radio.uris=[ip:127.0.0.1:1]|"

static void put_scenario(void)
{
    put_file("r.csv", "a,10,1\nb,12,1\n");
    put_file("s.yaml", "sensors: {readings: r.csv}");
}

TEST(faults_are_sorted_kept_from_the_plan_and_written_back)
{
    put_scenario();
    loaded l =
        load_file("s.yaml", "sensors.statistic=mean|radio.calibrate=false|duration=3|events=["
                            "{time: 3, node: b, tx_gap_ms: 50}, {time: 2, node: a, rx: true}, "
                            "{time: 1, node: a, rx: off, tx_gain_db: -6}]");
    char *yaml = ent_scenario_yaml(&l.e.scenario);
    loaded again = load_text(yaml, NULL);
    assert_non_null(warning_with(&l.m, "the events go on until 3.05 s"));
    assert_int_equal(l.e.problem.events.count, 0);
    const ent_radio_fault expected[] = {{1, 0, ENT_FAULT_TX_GAIN, -6},
                                        {1, 0, ENT_FAULT_RX_OFF, 0},
                                        {2, 0, ENT_FAULT_RX_ON, 0},
                                        {3, 1, ENT_FAULT_TX_GAP, 0.05}};
    const ent_plan_config plan = ent_plan_config_of(&again.e);
    const ent_sim_config sim = ent_testbed_config_of(&again.e).sim;
    const ent_channel_config config =
        ent_channel_config_of(&again.e.problem.graph, &plan, &sim, 512);
    assert_int_equal(config.fault_count, ENT_COUNT(expected));
    for (size_t k = 0; k < ENT_COUNT(expected); k++) {
        assert_near(config.faults[k].time_s, expected[k].time_s, 0);
        assert_int_equal(config.faults[k].radio, expected[k].radio);
        assert_int_equal(config.faults[k].kind, expected[k].kind);
        assert_near(config.faults[k].size, expected[k].size, 1e-15);
    }
    free((void *)config.links);
    free(yaml);
    unload(&l);
    unload(&again);
}

TEST(bad_faults_are_refused_and_risky_ones_warned_of)
{
    static const char *const cases[][2] = {
        {"events=[{time: 1, node: z, rx: off}]", "no node 'z'"},
        {"events=[{time: 1, rx: off}]", "has a time, one node"},
        {"events=[{time: 1, node: a, rx: off, value: 2}]", "events of their own"},
        {"events=[{time: 1, node: a, rx: dead}]", "It takes: off, on"},
        {"events=[{time: 1, node: a, rx_gap_ms: 101}]", "to 100 ms"},
        {"events=[{time: 1, node: a, rx_gain_db: 60}, {time: 2, node: a, rx_gain_db: 60}]",
         "add up to 120 dB"},
        {"backend=model|events=[{time: 1, node: a, rx: off}]", "backend: model has none"},
        {PLUTO "events=[{time: 1, node: a, tx_gap_ms: 5}]", "entrain serve"},
    };
    put_scenario();
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_file("s.yaml", cases[k][0]);
        assert_contains(l.m.error, cases[k][1]);
        unload(&l);
    }
    loaded l = load_file(
        "s.yaml",
        PLUTO "events=[{time: 1, node: a, tx_gain_db: 16}, {time: 2, node: b, tx_gain_db: 16}]");
    assert_non_null(warning_with(&l.m, "every node on its radio"));
    assert_non_null(warning_with(&l.m, "can damage a receiver"));
    assert_non_null(warning_with(&l.m, "a TX gain of 2 dB"));
    unload(&l);
}

TEST(a_run_lasts_beyond_its_last_fault)
{
    put_scenario();
    trial t =
        run_trial("s.yaml", "channel.profile=ideal|events=[{time: 6, node: a, rx_gain_db: 0}]");
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    assert_between(t.run.loop_s, 7, 7.1);
    assert_between(t.run.lock.lock_time_s, 0, 3);
    end_trial(&t);
}

TEST(the_clock_starts_when_the_measurements_loop_closes)
{
    put_scenario();
    trial t = run_trial("s.yaml", "duration=0.5|coupling.second_run=zero");
    const ent_testbed *testbed = &t.run.testbed;
    const double start_s = (double)(testbed->first_tick * testbed->bench.block) / 1e6;
    assert_near(t.run.air_time_s - start_s, t.run.loop_s, 1e-9);
    end_trial(&t);
}

TEST(a_server_takes_the_faults_and_the_twin_of_its_scenario)
{
    put_scenario();
    outcome o = run_program("calibrate s.yaml --set radio.tx_gain_db=-36 --set "
                            "channel.tx_im3_dbc=-inf --no-report --out cal");
    assert_int_equal(o.status, 0);
    free_outcome(&o);
    put_file("air.yaml", "{backend: model, channel: {twin: cal/calibration.json, filters: false}, "
                         "events: [{time: 1, drop: 1}, {time: 2, node: 2, rx_gap_ms: 5}]}");
    loaded l = {0};
    assert_int_equal(ent_experiment_load(&l.e, ENT_TO_SERVE, "air.yaml", NULL, 0, &l.m), 0);
    assert_non_null(warning_with(&l.m, "the first buffer that a client opens"));
    const ent_plan_config plan = ent_plan_config_of(&l.e);
    const ent_sim_config sim = ent_testbed_config_of(&l.e).sim;
    const ent_channel_config config = ent_channel_config_of(&l.e.problem.graph, &plan, &sim, 0);
    assert_int_equal(config.fault_count, 1);
    /* At the file's TX gain, the twin has the file's levels. */
    assert_near(config.tx_gain_db, -6, 0);
    assert_near(config.radios[0].impairments->echo_db - 6, l.e.twin.survey.radios[0].echo_db.value,
                1e-9);
    assert_near(10 * log10(config.links[0].weight) - 6, l.e.twin.survey.links[0].gain_db[0].value,
                1e-9);
    free((void *)config.links);
    free((void *)config.radios);
    unload(&l);
}

/* The settings of a run's second Pluto, as another client sees them at three times. */
typedef struct {
    const ent_result *run;
    struct iio_context *context;
    size_t count;
    double rx_gain_db[3], tx_gain_db[3], is_rx_down[3];
} watch;

static bool look(void *context, const ent_progress *progress)
{
    (void)progress;
    watch *w = context;
    if (w->count < 3 && w->run->loop_s > 0.09 + 0.02 * (double)w->count) {
        w->rx_gain_db[w->count] = file_number(w->context, PHY, "in_voltage0_hardwaregain");
        w->tx_gain_db[w->count] = file_number(w->context, PHY, "out_voltage0_hardwaregain");
        w->is_rx_down[w->count++] = file_number(w->context, PHY, "out_altvoltage0_RX_LO_powerdown");
    }
    return true;
}

TEST(on_plutos_a_fault_is_a_write_of_an_attribute_at_its_time)
{
    served s = serve(2, "--lockstep");
    put_client(&s, 2, 4);
    loaded l =
        load_file("c.yaml", "duration=0.2|radio.block=4096|events=["
                            "{time: 0.1, node: b, rx_gain_db: -6, tx_gain_db: -3.5, rx: off}, "
                            "{time: 0.12, node: d, rx_gain_db: 2, tx_gain_db: 50, rx: on}, "
                            "{time: 0.15, node: b, rx: off}]");
    ent_plan plan;
    assert_int_equal(ent_plan_make(&plan, &l.e.problem, ent_plan_config_of(&l.e), NULL, &l.m), 0);
    ent_result run = {0};
    watch w = {.run = &run, .context = connect_to(s.uris[1])};
    ent_run_execute(&run, &plan, ent_testbed_config_of(&l.e),
                    &(ent_run_options){.threads = 1, .on_progress = look, .context = &w}, &l.m);
    assert_null(l.m.error);
    assert_int_equal(w.count, 3);
    assert_near(w.rx_gain_db[1] - w.rx_gain_db[0], -6, 0);
    assert_near(w.rx_gain_db[2] - w.rx_gain_db[0], -4, 0);
    assert_memory_equal(w.tx_gain_db, ((double[]){-30, -33.5}), 2 * sizeof(double));
    assert_near(w.tx_gain_db[2], 0, 0);
    assert_memory_equal(w.is_rx_down, ((double[]){0, 1, 0}), sizeof w.is_rx_down);
    assert_near(file_number(w.context, PHY, "out_altvoltage0_RX_LO_powerdown"), 0, 0);
    assert_true(is_silent(s.uris[1]));
    iio_context_destroy(w.context);
    ent_result_free(&run);
    unload(&l);
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(faults_are_sorted_kept_from_the_plan_and_written_back,
                                  end_children),
        cmocka_unit_test_teardown(bad_faults_are_refused_and_risky_ones_warned_of, end_children),
        cmocka_unit_test_teardown(a_run_lasts_beyond_its_last_fault, end_children),
        cmocka_unit_test_teardown(the_clock_starts_when_the_measurements_loop_closes, end_children),
        cmocka_unit_test_teardown(a_server_takes_the_faults_and_the_twin_of_its_scenario,
                                  end_children),
        cmocka_unit_test_teardown(on_plutos_a_fault_is_a_write_of_an_attribute_at_its_time,
                                  end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
