/* A sweep under Open MPI's mpirun, on shared memory and loopback alone. */
#include "tests/support/served.h"

#define SWEEP "sweep scenarios/paper/fig3a.yaml --vary network.nodes=8,12 --json "

static outcome on_two_ranks(const char *flags)
{
    char *arguments = ent_format("--allow-run-as-root --oversubscribe --host localhost:2 -n 2 "
                                 "--mca pml ob1 --mca btl self,vader "
                                 "--mca btl_vader_single_copy_mechanism none --mca "
                                 "oob_tcp_if_include lo --mca plm isolated %s " SWEEP "%s",
                                 getenv("ENTRAIN"), flags);
    const outcome o = await_named("mpirun", start_named("mpirun", "mpirun", arguments, NULL));
    free(arguments);
    return o;
}

TEST(two_ranks_write_the_sweep_of_one_and_go_on_with_it)
{
    outcome alone = run_program(SWEEP "--trials 9 --out one");
    outcome o = on_two_ranks("--trials 4 --out two");
    assert_int_equal(o.status, 0);
    assert_near(number_at(item_at(o.json, "points", 1), "trials"), 4, 0);
    free_outcome(&o);
    o = on_two_ranks("--trials 9 --out two");
    assert_contains(o.err, "has 8 of these trials");
    char *files[] = {get_file("one/sweep.csv"), get_file("two/sweep.csv")};
    assert_string_equal(files[0], files[1]);
    char *page = get_file("two/report.html");
    assert_contains(page, "<h1>All 18 trials locked</h1>");
    free(page);
    free(files[0]);
    free(files[1]);
    free_outcome(&o);
    free_outcome(&alone);
}

TEST(bad_input_is_said_once)
{
    outcome o = on_two_ranks("--vary coupling.gain=-1");
    assert_int_equal(o.status, 2);
    assert_contains(text_at(o.json, "error"), "coupling.gain cannot be");
    assert_null(strstr(strstr(o.err, "cannot be") + 1, "cannot be"));
    free_outcome(&o);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(two_ranks_write_the_sweep_of_one_and_go_on_with_it, end_children),
        cmocka_unit_test_teardown(bad_input_is_said_once, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
