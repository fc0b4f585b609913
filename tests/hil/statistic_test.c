/* The functions of (16), as each node computes them. */
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

#define READINGS "node,value,sigma\na,1,1\nb,2,0.5\nc,4,1\nd,8,2\n"

static outcome run_statistic(const char *readings, const char *name, const char *flags)
{
    put_file("r.csv", readings);
    put_file("s.yaml", "{backend: model, sensors: {readings: r.csv}}");
    return run_formatted("run s.yaml --json --out out --force --set sensors.statistic=%s %s", name,
                         flags);
}

static void assert_nodes_have(outcome o, size_t component, double value, double tolerance)
{
    assert_int_equal(o.status, 0);
    assert_near(json_number_value(item_at(o.json, "ml", component)), value, tolerance);
    for (size_t i = 0; i < 4; i++) {
        const json_t *estimate = item_at(item_at(o.json, "nodes", i), "estimate", component);
        assert_non_null(estimate);
        assert_near(json_number_value(estimate), value, tolerance);
    }
    free_outcome(&o);
}

TEST(each_statistic_has_its_value)
{
    const struct {
        const char *name;
        double value;
    } cases[] = {
        {"mean", 3.75},
        {"weighted-mean", 15 / 6.25},
        {"geometric-mean", sqrt(8)},
        {"variance", 85 / 4.0 - 3.75 * 3.75},
        {"energy", 49 / 6.25},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++)
        assert_nodes_have(run_statistic(READINGS, cases[k].name, ""), 0, cases[k].value, 1e-6);
    assert_nodes_have(
        run_statistic("node,value,weight\na,1,1\nb,2,1\nc,4,2\nd,8,4\n", "weighted-mean", ""), 0,
        43 / 8.0, 1e-6);
    assert_nodes_have(
        run_statistic("a,101325.1\nb,101325.2\nc,101325.4\nd,101325.8\n", "variance", ""), 0,
        0.071875, 1e-8);
}

TEST(a_histogram_has_the_share_in_each_bin)
{
    static const double shares[] = {0.25, 0, 0.75};
    for (size_t k = 0; k < 3; k++)
        assert_nodes_have(run_statistic(READINGS, "histogram", "--set sensors.bins=[0,1.5,2,8]"), k,
                          shares[k], 1e-7);
}

TEST(an_extreme_is_within_the_error_that_is_stated)
{
    for (int is_max = 0; is_max < 2; is_max++) {
        outcome o = run_statistic(READINGS, is_max ? "max" : "min", "");
        const json_t *stated = json_object_get(o.json, "approximation");
        const double exact = is_max ? 8 : 1;
        const double error = number_at(stated, "error");
        assert_near(number_at(stated, "exact"), exact, 0);
        assert_between(fabs(error), 0.01, number_at(stated, "bound") + 1e-12);
        assert_between(number_at(stated, "bound"), 0, 0.02 * 7);
        assert_nodes_have(o, 0, is_max ? exact - fabs(error) : exact + fabs(error), 1e-6);
    }
}

TEST(radios_compute_them_too)
{
    assert_nodes_have(run_statistic(READINGS, "geometric-mean", "--set backend=sim"), 0, sqrt(8),
                      0.02);
    assert_nodes_have(run_statistic(READINGS, "variance", "--set backend=sim"), 0, 7.1875, 0.1);
}

TEST(a_geometric_mean_needs_positive_readings)
{
    outcome o = run_statistic("a,1\nb,-2\n", "geometric-mean", "");
    assert_int_equal(o.status, 2);
    assert_contains(o.err, "r.csv:2: node 'b'");
    free_outcome(&o);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_statistic_has_its_value),
        cmocka_unit_test(a_histogram_has_the_share_in_each_bin),
        cmocka_unit_test(an_extreme_is_within_the_error_that_is_stated),
        cmocka_unit_test(radios_compute_them_too),
        cmocka_unit_test(a_geometric_mean_needs_positive_readings),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
