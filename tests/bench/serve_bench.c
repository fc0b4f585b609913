/* make bench-serve: runs on virtual Plutos by the wall clock. They need an otherwise idle machine.
 */
#include "radio/clock.h"
#include "tests/support/served.h"

#include <signal.h>
#include <sys/resource.h>

typedef struct {
    double worst_sigma, slips, wall_s, block;
    int runs;
} tally;

static void count(tally *t, outcome o)
{
    if (o.status != 0)
        fail_msg("%s", o.err);
    t->worst_sigma = fmax(t->worst_sigma, number_at(o.json, "error_sigma"));
    t->block = fmax(t->block, number_at(o.json, "block"));
    t->slips += number_at(o.json, "slips");
    t->wall_s += number_at(o.json, "wall_time_s");
    t->runs++;
    free_outcome(&o);
}

static double children_cpu_s(void)
{
    struct rusage use;
    getrusage(RUSAGE_CHILDREN, &use);
    return (double)(use.ru_utime.tv_sec + use.ru_stime.tv_sec) +
           1e-6 * (double)(use.ru_utime.tv_usec + use.ru_stime.tv_usec);
}

static void measure(size_t radios, size_t readings, const char *air, void (*run)(tally *))
{
    const char *given = getenv("SEEDS");
    const long seeds = given ? strtol(given, NULL, 10) : 3;
    tally t = {0};
    double client_s = 0;
    const double start_s = ent_clock_s();
    const double start_cpu_s = children_cpu_s();
    for (long seed = 1; seed <= seeds; seed++) {
        char *flags = ent_format("--seed %ld %s", seed, air);
        served s = serve(radios, flags);
        put_client(&s, radios, readings);
        client_s -= children_cpu_s();
        run(&t);
        client_s += children_cpu_s();
        stop_serving(&s);
        free(flags);
    }
    const double percent = 100 / (ent_clock_s() - start_s);
    (void)printf("%ld seeds: worst error %.4f sigma; a run has %.1f slips and takes %.1f s; block "
                 "%.0f; of a core, clients %.0f%% and server %.0f%%\n",
                 seeds, t.worst_sigma, t.slips / t.runs, t.wall_s / t.runs, t.block,
                 percent * client_s, percent * (children_cpu_s() - start_cpu_s - client_s));
    assert_between(t.worst_sigma, 0, 0.05);
}

static void run_all(tally *t)
{
    count(t, run_program("run c.yaml --json"));
}

static void run_ring(tally *t)
{
    count(t, run_program("run c.yaml --json --set network.topology=ring"));
}

static void wait_s(int seconds)
{
    for (int k = 0; k < 2 * seconds; k++)
        ent_pause(0.5);
}

static void run_apart(tally *t)
{
    static const char *const ids[] = {"c", "a", "d", "b"};
    outcome o = run_program("calibrate c.yaml --out cal --force");
    free_outcome(&o);
    pid_t children[4];
    for (size_t k = 0; k < 4; k++) {
        char *arguments = ent_format("node cal/scenario.yaml --json --id %s", ids[k]);
        children[k] = start_named(ids[k], NULL, arguments, NULL);
        free(arguments);
        wait_s(2);
    }
    for (size_t k = 0; k < 4; k++)
        count(t, await_named(ids[k], children[k]));
}

/* All four radios slip at once, as when the host is busy. */
static void run_stalling(tally *t)
{
    const pid_t child = start_program("run c.yaml --json", NULL);
    for (wait_s(2); file_size("stdout.txt") == 0; wait_s(2)) {
        assert_int_equal(kill(child, SIGSTOP), 0);
        ent_pause(0.1);
        assert_int_equal(kill(child, SIGCONT), 0);
    }
    count(t, await_program(child));
}

TEST(four_plutos)
{
    measure(4, 4, "", run_all);
}

TEST(four_processes_started_two_seconds_apart)
{
    measure(4, 4, "", run_apart);
}

TEST(a_ring_of_six_on_one_pluto)
{
    measure(1, 6, "", run_ring);
}

TEST(a_slip_every_two_seconds)
{
    measure(4, 4, "--set serve.slip_every=2", run_all);
}

TEST(the_host_stalls_for_100_ms_every_two_seconds)
{
    measure(4, 4, "", run_stalling);
}

TEST(a_transport_that_costs_2600_us_a_block)
{
    measure(4, 4, "--set serve.transport_ms=2.6", run_all);
}

TEST(the_server_is_killed_or_frozen)
{
    for (int is_frozen = 0; is_frozen < 2; is_frozen++) {
        served s = serve(4, "");
        put_client(&s, 4, 4);
        const pid_t child = start_program("run c.yaml --set duration=1h", NULL);
        wait_s(6);
        const double start_s = ent_clock_s();
        assert_int_equal(kill(s.child, is_frozen ? SIGSTOP : SIGKILL), 0);
        outcome o = await_program(child);
        const double taken_s = ent_clock_s() - start_s;
        (void)printf("%s: the run ends after %.2f s\n", is_frozen ? "frozen" : "killed", taken_s);
        assert_contains(o.err, "lost radio ip:127.0.0.1:");
        assert_between(taken_s, 0, 5);
        free_outcome(&o);
        end_child(s.child, SIGKILL);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(four_plutos, end_children),
        cmocka_unit_test_teardown(four_processes_started_two_seconds_apart, end_children),
        cmocka_unit_test_teardown(a_ring_of_six_on_one_pluto, end_children),
        cmocka_unit_test_teardown(a_slip_every_two_seconds, end_children),
        cmocka_unit_test_teardown(the_host_stalls_for_100_ms_every_two_seconds, end_children),
        cmocka_unit_test_teardown(a_transport_that_costs_2600_us_a_block, end_children),
        cmocka_unit_test_teardown(the_server_is_killed_or_frozen, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
