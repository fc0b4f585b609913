/* noise SCENARIO: against the formula, against runs, and handed on to the model and to a twin. */
#include "dsp/maths.h"
#include "tests/support/served.h"
#include "tests/support/trial.h"

#define DEMO "scenarios/demo.yaml"
#define PAIR "{sensors: {readings: r.csv}, duration: 3}"

static outcome measure(const char *scenario, const char *flags)
{
    outcome o = run_formatted("noise %s --json --out noise --force %s", scenario, flags);
    if (o.status != 0)
        fail_msg("%s", o.err);
    return o;
}

static void put_pair(void)
{
    put_file("r.csv", "a,10,1\nb,12,0.5\n");
    put_file("s.yaml", PAIR);
}

static double share_of(const json_t *node, const char *part)
{
    return number_at(json_object_get(node, "budget"), part) / number_at(node, "variance");
}

TEST(thermal_noise_follows_the_formula)
{
    put_pair();
    double worst_db = 0;
    for (int snr_db = -10; snr_db <= 30; snr_db += seed_count() > 2 ? 10 : 40) {
        char *flags = ent_format("--set channel.profile=ideal --set channel.snr_db=%d", snr_db);
        outcome o = measure("s.yaml", flags);
        const double ns = 4096 * ent_db_to_power(snr_db);
        for (size_t i = 0; i < 2; i++) {
            const json_t *node = item_at(o.json, "nodes", i);
            const double formula = ent_square(number_at(o.json, "gain") / (i ? 4 : 1)) * 70 /
                                   (9 * ns) * (1 + 7.5 / ns);
            worst_db = fmax(worst_db, fabs(ent_power_to_db(number_at(node, "variance") / formula)));
            assert_near(share_of(node, "thermal"), 1, 0.25);
            assert_near(number_at(item_at(node, "allan", 4), "oadev") / sqrt(formula / 16), 1,
                        0.25);
        }
        assert_near(json_number_value(json_array_get(item_at(o.json, "correlation", 0), 1)), 0,
                    0.1);
        free_outcome(&o);
        free(flags);
    }
    print_message("thermal noise within %.2f dB of the formula\n", worst_db);
    assert_between(worst_db, 1e-9, 0.7);
}

TEST(the_budget_names_the_cause_and_the_series_can_be_read_again)
{
    put_pair();
    outcome o = measure(
        "s.yaml",
        "--set channel.snr_db=40 --set channel.linewidth_hz=0 --set channel.phase_floor_dbc=-.inf");
    assert_near(share_of(item_at(o.json, "nodes", 0), "quantisation"), 0.92, 0.2);
    free_outcome(&o);
    o = measure("s.yaml", "--set channel.slips_per_s=0.1");
    const json_t *node = item_at(o.json, "nodes", 1);
    assert_between(share_of(node, "phase"), 0.6, 0.97);
    assert_true(number_at(o.json, "slips") > 0);
    assert_near(number_at(json_object_get(node, "closed"), "variance") /
                    number_at(node, "variance"),
                1, 0.3);
    outcome again =
        run_program("noise --series noise/noise/open.csv --column b --kind frequency --json");
    assert_near(number_at(item_at(again.json, "allan", 3), "mdev") /
                    number_at(item_at(node, "allan", 3), "mdev"),
                1, 1e-6);
    free_outcome(&again);
    free_outcome(&o);
}

typedef struct {
    double rms_sigma, average_s, lock_rate_per_s;
    size_t covered; /* runs in which every node's interval holds the ML estimate */
} tally;

static tally tally_runs(const char *scenario, const char *flags, size_t runs)
{
    tally t = {0};
    for (size_t seed = 1; seed <= runs; seed++) {
        outcome o =
            run_formatted("run %s --json --out run --force --seed %zu %s", scenario, seed, flags);
        const double ml = number_at(o.json, "ml");
        const size_t count = json_array_size(json_object_get(o.json, "nodes"));
        bool covers = true;
        for (size_t i = 0; i < count; i++) {
            const json_t *node = item_at(o.json, "nodes", i);
            const json_t *ends = item_at(node, "interval_95", 0);
            covers &= json_number_value(json_array_get(ends, 0)) < ml &&
                      ml < json_number_value(json_array_get(ends, 1));
            t.rms_sigma = hypot(t.rms_sigma, (number_at(node, "estimate") - ml) /
                                                 number_at(o.json, "ml_sigma") /
                                                 sqrt((double)(count * runs)));
        }
        t.covered += covers;
        t.average_s += number_at(o.json, "average_time_s") / (double)runs;
        t.lock_rate_per_s += number_at(o.json, "lock_rate_per_s") / (double)runs;
        free_outcome(&o);
    }
    return t;
}

static double predicted_at(const json_t *noise, double average_s)
{
    const double row = log2(average_s / number_at(item_at(noise, "prediction", 0), "average_s"));
    const double below = number_at(item_at(noise, "prediction", (size_t)row), "error_sigma");
    return below *
           pow(number_at(item_at(noise, "prediction", (size_t)row + 1), "error_sigma") / below,
               fmod(row, 1));
}

/* make accuracy gives it a hundred runs. */
TEST(the_prediction_and_the_intervals_hold_over_many_runs)
{
    if (seed_count() < 2)
        skip();
    const size_t runs = 5 * seed_count();
    const double chance = 2.5 / sqrt((double)runs);
    outcome o = measure(DEMO, seed_count() > 2 ? "" : "--set duration=6");
    const tally sim = tally_runs(DEMO, "", runs);
    print_message("%zu runs, averaged for %.2f s: rms error %.5f, predicted %.5f; %zu covered\n",
                  runs, sim.average_s, sim.rms_sigma, predicted_at(o.json, sim.average_s),
                  sim.covered);
    assert_between(predicted_at(o.json, sim.average_s) / sim.rms_sigma, 1 / (1 + chance),
                   1 + chance);
    assert_between((double)sim.covered / (double)runs, 0.95 - chance / 5, 1);

    const tally model = tally_runs(
        "scenarios/ring.yaml",
        "--set duration=8 --set backend=model --set coupling.noise_from=noise/noise.json", runs);
    const tally ring = tally_runs("scenarios/ring.yaml", "--set duration=8", seed_count());
    print_message("ring of 16: rms error %.5f; on the model, from the six nodes' noise, %.5f\n",
                  ring.rms_sigma, model.rms_sigma);
    assert_near(log(model.rms_sigma / ring.rms_sigma), 0, 0.15 + 2 * chance);
    free_outcome(&o);
}

/* As the first release wrote the part that the model reads. Every release has to read it. */
#define FORMAT_1                                                                                   \
    "{\"format\": %d, \"function\": \"sin\", \"link\": {\"noise_rad\": 0.02, \"bias_rad\": 0.0, "  \
    "\"frame_s\": 0.002, \"loop_delay_s\": 0.027}}"

TEST(the_model_spreads_a_links_noise_over_its_own_network)
{
    put_pair();
    for (int format = 2; format > 0; format--) {
        char *text = ent_format(FORMAT_1, format);
        put_file("n.json", text);
        free(text);
        loaded l = load_file("s.yaml", "backend=model|coupling.noise_from=n.json");
        assert_int_equal(l.status, 1 - format);
        unload(&l);
    }
    trial t = run_trial("s.yaml", "backend=model|coupling.noise_from=n.json|duration=1.9");
    const ent_trace *trace = &t.run.trace;
    assert_near(t.run.plan.gain, 23, 0); /* 0.8 / (1.25 * 0.027), as on radios */
    double squares = 0;
    for (size_t k = trace->count - 600; k < trace->count; k++)
        squares += ent_square((trace->rates_rad_s[2 * k] + 4 * trace->rates_rad_s[2 * k + 1]) / 5 -
                              ent_plan_omega(&t.run.plan, 0, 11.6));
    assert_near(sqrt(squares / 600) / (23 * 0.02 * sqrt(2) / 5), 1, 0.1);
    end_trial(&t);
}

TEST(the_lock_rate_of_a_pair_is_that_of_its_equation)
{
    put_pair();
    trial t = run_trial("s.yaml", "backend=model|coupling.function=linear|coupling.gain=2");
    /* Their difference decays at K (1 / c_a + 1 / c_b). */
    assert_near(ent_trace_lock_rate_per_s(&t.run.trace), 2 * (1 + 1.0 / 4), 1e-3);
    end_trial(&t);
}

TEST(a_twin_of_virtual_plutos_has_their_noise_and_their_lock_rate)
{
    served s = serve(4, "--lockstep --seed 7 --set channel.linewidth_hz=3 --set channel.snr_db=8 "
                        "--set channel.gain_mismatch_db=3");
    put_client(&s, 4, 4);
    outcome real = measure("c.yaml", FOR_SECONDS(2));
    /* Under this much noise one run's rate scatters by 6%, and lockstep runs do not repeat. */
    const size_t runs = seed_count() + 1;
    const tally plutos = tally_runs("c.yaml", "--no-report " FOR_SECONDS(3), runs);
    stop_serving(&s);
#define TWIN                                                                                       \
    "noise/scenario.yaml --json --set backend=sim --set channel.twin=noise/calibration.json "
    outcome twin[] = {run_program("noise " TWIN),
                      run_program("run " TWIN "--set duration=3 --out twin")};
    double worst_db = 0;
    for (size_t i = 0; i < 4; i++)
        worst_db = fmax(
            worst_db, fabs(ent_power_to_db(number_at(item_at(twin->json, "nodes", i), "variance") /
                                           number_at(item_at(real.json, "nodes", i), "variance"))));
    const tally twins = tally_runs(TWIN, "--no-report --set duration=3 --out twins", runs);
    const double ratio = twins.lock_rate_per_s / plutos.lock_rate_per_s;
    print_message("twin: noise within %.2f dB, lock rate %.3f times theirs\n", worst_db, ratio);
    assert_between(worst_db, 1e-9, 1.5);
    assert_near(ratio, 1, 0.2);
    outcome again = run_program("run twin/scenario.yaml --json");
    assert_string_equal(again.err, "");
    assert_true(
        json_equal(json_object_get(again.json, "nodes"), json_object_get(twin[1].json, "nodes")));
    free_outcome(&again);
    again = run_program("check " DEMO " --set channel.twin=noise/calibration.json");
    assert_contains(again.err, "has 4 radios, and the scenario 6");
    free_outcome(&again);
    again = run_program("check " DEMO " --set channel.twin=run/calibration.json");
    assert_contains(again.err, "only what a run needs");
    free_outcome(&again);
    free_outcome(&real);
    free_outcome(&twin[0]);
    free_outcome(&twin[1]);
}

/* Section 5.1.2. After n steps, the mean of N states has wandered by n / N times the variance. */
TEST(states_wander_off_and_derivatives_do_not)
{
    static const char *const functions[] = {"linear", "tanh", "sin"};
    for (size_t k = 0; k < 2 * ENT_COUNT(functions); k++) {
        double squares = 0;
        for (int seed = 1; seed <= 20; seed++) {
            char *overrides =
                ent_format("seed=%d|duration=1|coupling.function=%s|coupling.consensus=%s", seed,
                           functions[k / 2], k % 2 ? "state" : "derivative");
            trial t = run_trial("scenarios/paper/wander.yaml", overrides);
            const ent_trace *trace = &t.run.trace;
            squares += ent_square(trace->rates_rad_s[(trace->count - 1) * 16] -
                                  ent_ml_estimate(&t.in.e.problem.sensors).at[0]) /
                       20;
            end_trial(&t);
            free(overrides);
        }
        assert_between(squares / (k % 2 ? 0.001 * 1000 / 16 : 0.001), 0.4, 2.2);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(thermal_noise_follows_the_formula, end_children),
        cmocka_unit_test_teardown(the_budget_names_the_cause_and_the_series_can_be_read_again,
                                  end_children),
        cmocka_unit_test_teardown(the_prediction_and_the_intervals_hold_over_many_runs,
                                  end_children),
        cmocka_unit_test_teardown(the_model_spreads_a_links_noise_over_its_own_network,
                                  end_children),
        cmocka_unit_test_teardown(the_lock_rate_of_a_pair_is_that_of_its_equation, end_children),
        cmocka_unit_test_teardown(a_twin_of_virtual_plutos_has_their_noise_and_their_lock_rate,
                                  end_children),
        cmocka_unit_test_teardown(states_wander_off_and_derivatives_do_not, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
