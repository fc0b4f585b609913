/* Whole runs on the model backend, against closed forms. */
#include "dsp/maths.h"
#include "tests/support/check.h"
#include "tests/support/networks.h"
#include "tests/support/trial.h"

#define DEMO "scenarios/demo.yaml"
#define FILES "{backend: model, sensors: {readings: r.csv}, network: {edges: n.csv}}"

static trial run_files(const char *format, ...) ENT_PRINTF(1, 2);
static trial run_files(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *overrides = ent_vformat(format, arguments);
    va_end(arguments);
    put_file("s.yaml", FILES);
    const trial t = run_trial("s.yaml", overrides);
    free(overrides);
    return t;
}

static void assert_exact(trial t)
{
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    assert_between(t.error_sigma, 0, 1e-6);
    end_trial(&t);
}

static void assert_ends_on(trial t, double value, double tolerance)
{
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    for (size_t i = 0; i < t.run.node_count; i++)
        assert_near(t.run.estimates[i], value, tolerance);
    end_trial(&t);
}

TEST(scalars_and_vectors_end_on_the_ml_estimate_with_every_function)
{
    put_file("f.csv", "x,f\n0.5,1\n1,1.5\n3,2\n");
    static const char *const functions[] = {"linear", "sin", "tanh", "atan", "{table: f.csv}"};
    for (size_t k = 0; k < 4 * ENT_COUNT(functions); k++) {
        const char *f = functions[k / 4];
        put_random_network(k, 12);
        assert_exact(run_files("seed=%zu|coupling.function=%s", k, f));
        assert_exact(run_files("seed=%zu|coupling.function=%s|sensors.truth=[%s]", k, f,
                               k % 2 ? "1, 2, 3" : "1, -2, 3, 400, 5, 6e-3, 7, 8"));
    }
}

TEST(stiff_networks_and_outliers_end_on_the_ml_estimate)
{
    assert_exact(run_trial(DEMO, "backend=model|network.topology=ring|network.nodes=600|"
                                 "sensors.truth=5"));
    assert_exact(run_trial(DEMO, "backend=model|coupling.gain=1e9"));
    assert_exact(run_trial("scenarios/ring.yaml", "backend=model"));
    put_file("r.csv", "a,1,1e-3\nb,900,1e3\nc,1.002,1e-3\n");
    put_file("n.csv", "a,b\nb,c\n");
    assert_exact(run_files("seed=1"));
}

/* The two nodes' phase difference d obeys d' = 2 - 2 K d, from 0. */
TEST(the_transient_of_two_nodes_is_an_exponential)
{
    put_file("r.csv", "a,1\nb,3\n");
    put_file("n.csv", "a,b\n");
    trial t = run_files("coupling={function: linear, gain: 1.5, start: aligned}|duration=0.5");
    assert_int_equal(t.run.status, ENT_RUN_NOT_LOCKED);
    assert_near(t.run.estimates[0], 2 - exp(-1.5), 1e-5);
    assert_near(t.run.estimates[1], 2 + exp(-1.5), 1e-5);
    end_trial(&t);
}

TEST(tanh_locks_just_over_the_worst_cut_and_splits_just_under_it)
{
    for (uint64_t seed = 0; seed < 12; seed++) {
        const char *kind = seed % 3 ? "" : "|sensors.truth=[1, 2]";
        put_random_network(seed, 10);
        loaded l = load_text(FILES, kind);
        const double critical = worst_of_all_cuts(&l.e.problem.graph, &l.e.problem.sensors);
        unload(&l);
        assert_exact(run_files("coupling.gain=%.17g%s", 1.02 * critical, kind));
        trial t = run_files("coupling.gain=%.17g%s", 0.98 * critical, kind);
        assert_int_equal(t.run.status, ENT_RUN_CLUSTERED);
        assert_true(t.run.cluster_count >= 2);
        assert_between(t.error_sigma, 1e-3, HUGE_VAL);
        end_trial(&t);
    }
}

static void assert_as_predicted(trial t)
{
    const ent_sensors *s = &t.in.e.problem.sensors;
    assert_int_equal(t.run.status, ENT_RUN_CLUSTERED);
    assert_between((double)t.run.cluster_count, 2, (double)s->count);
    for (size_t u = 0; u < s->count * s->dimension; u++)
        assert_near(t.run.estimates[u], t.run.forecast.predicted[u], 1e-5 * ent_widest_range(s));
    end_trial(&t);
}

TEST(clusters_are_those_of_total_variation_denoising)
{
    for (uint64_t seed = 0; seed < 12; seed++) {
        const char *kind = seed % 3 ? "" : "|sensors.truth=[1, 2]";
        put_random_network(seed, 12);
        loaded l = load_text(FILES, kind);
        const double critical = worst_of_all_cuts(&l.e.problem.graph, &l.e.problem.sensors);
        unload(&l);
        assert_as_predicted(run_files("coupling.gain=%g%s", critical * (double)seed / 13, kind));
    }
    assert_as_predicted(run_trial("scenarios/paper/fig4.yaml", NULL));
}

/* On this ring gamma is (6, 3, 2), the inverse of the weight with which each node listens. */
#define ONE_WAY "from,to,weight,delay_ms\nc,a,1,10\na,b,2,30\nb,c,3,20\n"
#define THREE "a,1,1\nb,4,0.5\nc,2,2\n"
#define LINEAR "network.directed=true|coupling.function=linear|coupling.gain=5|"

TEST(a_local_reference_settles_on_the_formula_for_delays_and_unequal_links)
{
    put_file("r.csv", THREE);
    put_file("n.csv", ONE_WAY);
    const double sum = 6 * 1 * 1 + 3 * 4 * 4 + 2 * 0.25 * 2;
    const double total = 6 * 1 + 3 * 4 + 2 * 0.25;
    const double delay_term = 5 * (6 * 1 * 0.010 + 3 * 2 * 0.030 + 2 * 3 * 0.020);
    trial t = run_files(LINEAR "coupling.reference=local");
    assert_near(t.run.forecast.common.at[0], sum / (total + delay_term), 1e-12);
    assert_true(isnan(t.run.uncertainties[0]));
    assert_ends_on(t, sum / (total + delay_term), 1e-7);
    assert_ends_on(run_files(LINEAR "coupling.reference=local|coupling.delay_ms=100"),
                   sum / (total + delay_term + 5 * 18 * 0.1), 1e-7);
    assert_ends_on(run_files(LINEAR "coupling.reference=local|coupling.second_run=unit"),
                   sum / total, 1e-7);
    assert_ends_on(run_files(LINEAR "coupling.reference=echo|coupling.gain=0.5"), sum / total,
                   1e-7);
}

TEST(a_bounded_function_locks_on_one_way_links_with_the_automatic_gain)
{
    put_file("r.csv", "a,21,1\nb,24,0.5\nc,22,2\n");
    put_file("n.csv", ONE_WAY);
    trial t = run_files("network.directed=true|coupling.reference=local");
    assert_int_equal(t.run.status, ENT_RUN_LOCKED);
    assert_non_null(warning_with(&t.in.m, "lets a link delay slow every node"));
    end_trial(&t);
}

TEST(an_echo_on_symmetric_links_has_no_bias_and_is_stable_up_to_its_limit)
{
    for (uint64_t seed = 0; seed < 6; seed++) {
        put_random_network(seed, 8);
        assert_exact(run_files("coupling.delay_ms=2|coupling.function=%s%s",
                               seed % 2 ? "linear" : "tanh",
                               seed < 2 ? "|sensors.truth=[1, 2]|sensors.rows=20" : ""));
    }
    put_file("r.csv", "a,1\nb,3\n");
    put_file("n.csv", "a,b\n");
    const char *delayed = "coupling={function: linear, delay_ms: 50}|duration=60";
    const double limit = ENT_PI / 2 / (2 * 0.050);
    trial t = run_files("%s|coupling.gain=%g", delayed, 0.97 * limit);
    assert_near(t.run.plan.gain_stable, limit, 1e-9);
    assert_exact(t);
    t = run_files("%s|coupling.gain=%g", delayed, 1.03 * limit);
    assert_int_equal(t.run.status, ENT_RUN_NOT_LOCKED);
    assert_non_null(warning_with(&t.in.m, "oscillates"));
    end_trial(&t);
}

/* Returns the mean square of the nodes' mean error, and sets that of its stated uncertainty. */
static double mean_square_error(const char *consensus, double duration_s, double *stated)
{
    put_file("r.csv", "a,1\nb,3\nc,2\nd,6\n");
    put_file("n.csv", "a,b\nb,c\nc,d\nd,a\n");
    double squares = 0;
    *stated = 0;
    for (int seed = 0; seed < 200; seed++) {
        trial t = run_files("coupling={function: linear, noise: 0.01, noise_interval: 10 ms, "
                            "consensus: %s}|duration=%g|seed=%d",
                            consensus, duration_s, seed);
        const double *x = t.run.estimates;
        assert_int_equal(t.run.status, ENT_RUN_LOCKED);
        squares += ent_square((x[0] + x[1] + x[2] + x[3]) / 4 - 3) / 200;
        *stated += ent_square(t.run.uncertainties[0]) / 200;
        end_trial(&t);
    }
    return squares;
}

TEST(noise_averages_out_of_the_derivative_and_adds_up_in_the_state)
{
    double stated;
    const double walk = mean_square_error("state", 4, &stated);
    assert_near(walk / (400 * 0.01 / 4), 1, 0.3); /* (24) */
    assert_near(stated / walk, 1, 0.3);
    const double averaged = mean_square_error("derivative", 4, &stated);
    assert_near(averaged / (0.01 / 4 / 330), 1, 0.3); /* over the last 3.3 s */
    assert_near(stated / averaged, 1, 0.35);
}

TEST(average_consensus_without_noise_ends_on_the_ml_estimate)
{
    put_random_network(1, 12);
    assert_exact(run_files("coupling.consensus=state"));
    assert_exact(run_files("coupling.consensus=state|coupling.function=tanh"));
    assert_exact(run_files("coupling.consensus=state|sensors.truth=[1, 2]"));
}

TEST(the_lock_comes_about_when_it_is_expected)
{
    static const char *const topologies[] = {"ring", "grid", "geometric", "small-world",
                                             "scale-free"};
    for (size_t k = 0; k < ENT_COUNT(topologies); k++) {
        char *overrides = ent_format("backend=model|sensors.truth=5|network={nodes: 64, topology: "
                                     "%s, fading: rayleigh}|coupling.function=linear",
                                     topologies[k]);
        trial t = run_trial(DEMO, overrides);
        assert_between(t.run.lock.lock_time_s / t.run.forecast.lock_time_s, 0.4, 2);
        assert_exact(t);
        free(overrides);
    }
}

TEST(clusters_that_are_cut_short_say_so)
{
    for (int is_short = 0; is_short < 2; is_short++) {
        trial t = run_trial("scenarios/demo.yaml",
                            is_short ? "backend=model|coupling.gain=0.05|duration=3"
                                     : "backend=model|coupling.gain=0.05|duration=1e5");
        assert_int_equal(t.run.status, ENT_RUN_CLUSTERED);
        assert_int_equal(warning_with(&t.in.m, "still forming") != NULL, is_short);
        end_trial(&t);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scalars_and_vectors_end_on_the_ml_estimate_with_every_function),
        cmocka_unit_test(stiff_networks_and_outliers_end_on_the_ml_estimate),
        cmocka_unit_test(the_transient_of_two_nodes_is_an_exponential),
        cmocka_unit_test(tanh_locks_just_over_the_worst_cut_and_splits_just_under_it),
        cmocka_unit_test(clusters_are_those_of_total_variation_denoising),
        cmocka_unit_test(a_local_reference_settles_on_the_formula_for_delays_and_unequal_links),
        cmocka_unit_test(a_bounded_function_locks_on_one_way_links_with_the_automatic_gain),
        cmocka_unit_test(an_echo_on_symmetric_links_has_no_bias_and_is_stable_up_to_its_limit),
        cmocka_unit_test(noise_averages_out_of_the_derivative_and_adds_up_in_the_state),
        cmocka_unit_test(average_consensus_without_noise_ends_on_the_ml_estimate),
        cmocka_unit_test(the_lock_comes_about_when_it_is_expected),
        cmocka_unit_test(clusters_that_are_cut_short_say_so),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
