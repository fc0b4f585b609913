/* entrain sweep, and with it the paper's Fig. 3. */
#include "tests/support/served.h"

#include <signal.h>

#define FIG_3 "scenarios/paper/fig3a.yaml"

TEST(the_variance_is_the_centralised_one_and_falls_with_the_nodes)
{
    /* Eight nodes with sin can linger near a twist, as two of these seeds do. */
    outcome o = run_program("sweep " FIG_3 " --vary coupling.function=tanh,sin --vary "
                            "network.nodes=8,32 --trials 100 --seed 401 --json --out fig3");
    assert_int_equal(o.status, 0);
    assert_int_equal(json_array_size(json_object_get(o.json, "points")), 4);
    for (size_t k = 0; k < 12; k++) {
        const json_t *point = item_at(o.json, "points", k / 3);
        const double central = json_number_value(item_at(point, "ml_variance", k % 3));
        assert_near(number_at(point, "locked"), 100, 0);
        assert_near(json_number_value(item_at(point, "variance", k % 3)) / central, 1, 0.001);
        /* The mean of an inverse Wishart matrix, with 6 N rows and 3 components. */
        assert_near(central * (6 * (k / 3 % 2 ? 32 : 8) - 4), 1, 0.45);
    }
    free_outcome(&o);
}

static char *sweep_with(const char *flags)
{
    outcome o = run_formatted("sweep " FIG_3 " --trials 3 --out out --force %s", flags);
    assert_int_equal(o.status, 0);
    free_outcome(&o);
    return get_file("out/sweep.csv");
}

TEST(the_table_has_every_combination_whatever_the_threads)
{
#define GRID "--vary sensors.truth=5,[1,-2] --vary coupling.gain=auto,0"
    char *one = sweep_with(GRID " --threads 1");
    char *two = sweep_with(GRID " --threads 2");
    assert_string_equal(one, two);
    assert_contains(one, "sensors.truth,coupling.gain,trial,component,status,truth,ml,estimate,"
                         "error_sigma,lock_time_s\n5,auto,0,0,locked,5,");
    assert_contains(one, "\n\"[1,-2]\",0,2,1,clustered,-2,");
    size_t lines = 0;
    for (const char *c = one; *c; c++)
        lines += *c == '\n';
    assert_int_equal(lines, 1 + 2 * 3 * (1 + 2));
    free(one);
    free(two);
}

TEST(a_trial_is_the_run_with_its_seed)
{
    char *table = sweep_with("--seed 10");
    outcome o = run_program("run " FIG_3 " --seed 12 --json --out one");
    const char *row = strstr(table, "\n2,0,locked,1,");
    assert_non_null(row);
    assert_near(strtod(row + 14, NULL), json_number_value(item_at(o.json, "ml", 0)), 1e-9);
    free_outcome(&o);
    free(table);
}

TEST(a_bad_point_is_refused_before_any_trial)
{
    static const char *const cases[][2] = {
        {"--vary network.degree=4,3", "degree 3"},
        {"--vary network.nodse=4", "network.nodes"},
        {"--vary network.nodes", "a key and its values"},
        {"--trials 0", "--trials"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        outcome o = run_formatted("sweep " FIG_3 " --out bad %s", cases[k][0]);
        assert_int_equal(o.status, 2);
        assert_contains(o.err, cases[k][1]);
        assert_int_equal(file_size("bad"), -1);
        free_outcome(&o);
    }
}

TEST(an_interrupted_sweep_or_model_run_keeps_what_it_has)
{
    static const char *const cases[][2] = {
        {"sweep " FIG_3 " --trials 1000000 --json --out long", "long/sweep.csv"},
        {"run " FIG_3 " --set coupling.noise=1 --set duration=1e5 --json --out noisy",
         "noisy/trace.csv"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        const pid_t child = start_program(cases[k][0], NULL);
        await(file_size(k ? "noisy" : "long") >= 0);
        assert_int_equal(kill(child, SIGINT), 0);
        outcome o = await_program(child);
        assert_int_equal(o.status, 130);
        assert_string_equal(text_at(o.json, "status"), "interrupted");
        assert_true(file_size(cases[k][1]) > 0);
        free_outcome(&o);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_variance_is_the_centralised_one_and_falls_with_the_nodes,
                                  end_children),
        cmocka_unit_test_teardown(the_table_has_every_combination_whatever_the_threads,
                                  end_children),
        cmocka_unit_test_teardown(a_trial_is_the_run_with_its_seed, end_children),
        cmocka_unit_test_teardown(a_bad_point_is_refused_before_any_trial, end_children),
        cmocka_unit_test_teardown(an_interrupted_sweep_or_model_run_keeps_what_it_has,
                                  end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
