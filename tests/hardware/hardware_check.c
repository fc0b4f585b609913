/* make test-hardware URIS="...": the first test of real radios. It transmits. SET adds flags. */
#include "tests/support/served.h"

static served bench;
static const char *flags;

static int read_environment(void **state)
{
    char *uris = ent_copy(getenv("URIS") ? getenv("URIS") : "");
    char *position;
    for (char *uri = strtok_r(uris, " ,", &position); uri && bench.count < MAX_SERVED;
         uri = strtok_r(NULL, " ,", &position))
        (void)snprintf(bench.uris[bench.count++], sizeof *bench.uris, "%s", uri);
    free(uris);
    flags = getenv("SET") ? getenv("SET") : "";
    return bench.count > 0 ? enter_scratch(state) : -1;
}

static void assert_succeeds(outcome o, size_t radios)
{
    (void)printf("%s%s", o.out, o.err);
    assert_int_equal(o.status, 0);
    for (size_t i = 0; i < radios; i++)
        assert_true(is_silent(bench.uris[i]));
    free_outcome(&o);
}

static void assert_estimates(size_t radios, const char *network)
{
    put_client(&bench, radios, 6);
    assert_succeeds(run_formatted("run c.yaml --out run --force %s %s", network, flags),
                    radios < 6 ? radios : 6);
    json_t *summary = json_load_file("run/summary.json", 0, NULL);
    assert_between(number_at(summary, "error_sigma"), 0, 0.05);
    json_decref(summary);
}

TEST(each_radio_passes_the_doctor)
{
    for (size_t i = 0; i < bench.count; i++)
        assert_succeeds(run_formatted("doctor %s %s", bench.uris[i], flags), i + 1);
}

TEST(a_ring_on_the_first_radio_reaches_the_estimate)
{
    assert_estimates(1, "--set network.topology=ring");
}

TEST(six_nodes_over_all_radios_reach_the_estimate)
{
    assert_estimates(bench.count, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(each_radio_passes_the_doctor, end_children),
        cmocka_unit_test_teardown(a_ring_on_the_first_radio_reaches_the_estimate, end_children),
        cmocka_unit_test_teardown(six_nodes_over_all_radios_reach_the_estimate, end_children),
    };
    return cmocka_run_group_tests(tests, read_environment, leave_scratch);
}
