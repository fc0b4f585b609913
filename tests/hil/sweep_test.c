/* entrain sweep, and with it the paper's Fig. 3. */
#include "tests/support/served.h"

#include <signal.h>
#include <unistd.h>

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
    outcome o = run_formatted("sweep " FIG_3 " --trials 3 --out out --force --no-report %s", flags);
    assert_int_equal(o.status, 0);
    free_outcome(&o);
    assert_int_equal(file_size("out/report.html"), -1);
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

#define LONG "sweep " FIG_3 " --vary network.nodes=8,64 --trials 150 --json --out "

TEST(a_killed_sweep_goes_on_where_it_was)
{
    outcome whole = run_program(LONG "whole");
    const pid_t child = start_program(LONG "killed", NULL);
    await(file_size("killed/sweep.journal") > 1000);
    end_child(child, SIGKILL);
    assert_int_equal(truncate("killed/sweep.journal", 900), 0); /* in mid-line */
    outcome so_far = run_program("report killed --json");
    char *page = get_file("killed/report.html");
    assert_contains(page, "<strong>Interrupted</strong>");
    assert_contains(page, "<th>network.nodes</th>");
    assert_contains(page, "<tr><td>8</td>");
    assert_contains(text_at(so_far.json, "verdict"), " trials locked");
    free(page);
    free_outcome(&so_far);
    outcome o = run_program(LONG "killed --set coupling.function=sin");
    assert_contains(o.err, "a sweep of other settings");
    free_outcome(&o);
    o = run_program(LONG "killed");
    assert_contains(o.err, "of these trials already");
    assert_null(strstr(o.err, "has 0 "));
    char *files[] = {get_file("whole/sweep.csv"), get_file("killed/sweep.csv")};
    assert_string_equal(files[0], files[1]);
    free(files[0]);
    free(files[1]);
    free_outcome(&o);
    free_outcome(&whole);
}

/* As the first release wrote it. Every release has to go on with it. */
TEST(a_journal_of_format_1_is_kept_and_not_run_again)
{
    put_file("j.yaml", "{backend: model, network: {nodes: 2}, sensors: {truth: 1}}");
    assert_int_equal(ent_make_folders("old"), 0);
    put_file("old/sweep.journal", "{\"format\":1,\"signature\":\"d4510e9403b48edc\"}\n"
                                  "{\"point\":0,\"trial\":1,\"status\":\"not-locked\",\"lock_time_"
                                  "s\":null,\"components\":[[1.0,2.0,5.0,4.0]]}\n");
    outcome o = run_program("sweep j.yaml --trials 2 --out old --json");
    char *table = get_file("old/sweep.csv");
    assert_contains(table, "\n1,0,not-locked,1,2,5,4,\n");
    assert_near(number_at(item_at(o.json, "points", 0), "rms_error_sigma"), sqrt(8), 1e-6);
    free_outcome(&o);
    o = run_program("sweep j.yaml --out old");
    assert_int_equal(o.status, 2);
    assert_contains(o.err, "Give --trials 2 or more");
    assert_file_contains("old/sweep.csv", table);
    free(table);
    free_outcome(&o);
}

TEST(a_key_that_changes_nothing_is_named)
{
    put_file("j.yaml", "{backend: model, network: {nodes: 3}, sensors: {truth: 1}}");
    outcome o = run_program("sweep j.yaml --vary channel.snr_db=0,10 --vary sensors.sigma=1,2,3 "
                            "--trials 2 --no-report");
    assert_contains(o.err, "channel.snr_db changed no result");
    assert_null(strstr(o.err, "sensors.sigma changed"));
    free_outcome(&o);
}

TEST(a_users_text_stays_text_in_the_plot)
{
    put_file("`touch${IFS}ran`<b>.csv", "a,1\nb,2\n");
    put_file("j.yaml", "{backend: model}");
    outcome o = run_program(
        "sweep j.yaml --vary sensors.readings='`touch${IFS}ran`<b>.csv' --out plot --json");
    assert_int_equal(o.status, 0);
    char *picture = get_file("plot/plots/sweep-error.svg");
    char *script = get_file("plot/plots/sweep-error.gp");
    char *page = get_file("plot/report.html");
    assert_contains(page, "<td>'`touch${IFS}ran`&lt;b&gt;.csv'</td>");
    assert_null(strstr(script, "touch"));
    free(script);
    free(page);
    assert_contains(picture, "`touch${IFS}ran`&lt;b>.csv");
    assert_int_equal(file_size("plot/plots/ran"), -1);
    free(picture);
    free_outcome(&o);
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
        cmocka_unit_test_teardown(a_killed_sweep_goes_on_where_it_was, end_children),
        cmocka_unit_test_teardown(a_journal_of_format_1_is_kept_and_not_run_again, end_children),
        cmocka_unit_test_teardown(a_key_that_changes_nothing_is_named, end_children),
        cmocka_unit_test_teardown(a_users_text_stays_text_in_the_plot, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
