/* Vector observations and coloured noise, from their files to each node's estimate. */
#include "tests/support/check.h"
#include "tests/support/trial.h"

#include <stdio.h>

#define READINGS "{backend: model, sensors: {readings: r.csv}}"
#define COLOURED "sensors.covariance=c.csv"

static loaded load_readings(const char *text, const char *overrides)
{
    put_file("r.csv", text);
    return load_text(READINGS, overrides);
}

static void assert_refused(loaded l, const char *place, const char *cause)
{
    assert_int_equal(l.status, -1);
    assert_contains(l.m.error, place);
    assert_contains(l.m.error, cause);
    unload(&l);
}

TEST(a_line_dealt_over_six_nodes_is_the_least_squares_line)
{
    FILE *out = fopen("r.csv", "w");
    assert_non_null(out);
    (void)fputs("node,value,a1,a2\n", out);
    long double sums[4] = {0}; /* x, y, x x, x y */
    for (int k = 0; k < 36; k++) {
        const int x = k * k * 37 % 997;
        const int y = x + k * 7 % 5 - 3;
        (void)fprintf(out, "n%d,%d,1,%d\n", k % 6, y, x);
        for (int s = 0; s < 4; s++)
            sums[s] += (long double)(s % 2 ? y : x) * (s < 2 ? 1 : x);
    }
    assert_int_equal(fclose(out), 0);
    const long double slope =
        (36 * sums[3] - sums[0] * sums[1]) / (36 * sums[2] - sums[0] * sums[0]);
    put_file("s.yaml", READINGS);
    trial t = run_trial("s.yaml", "network.topology=ring");
    for (size_t i = 0; i < 6; i++) {
        assert_near(t.run.estimates[2 * i] / (double)((sums[1] - slope * sums[0]) / 36), 1, 1e-7);
        assert_near(t.run.estimates[2 * i + 1] / (double)slope, 1, 1e-9);
    }
    end_trial(&t);
}

TEST(columns_come_in_any_order_and_sigmas_weigh_the_rows)
{
    loaded l = load_readings("A2;sigma;Node;a1;value\n0;0,5;p;1;3\n2;1;p;0;8\n1;1;p;1;7\n", NULL);
    assert_int_equal(l.e.problem.sensors.dimension, 2);
    const ent_sensor *p = l.e.problem.sensors.items;
    assert_near(p->value[0], 3, 1e-12);
    assert_near(p->value[1], 4, 1e-12);
    for (int cell = 0; cell < 4; cell++)
        assert_near(p->precision[cell], cell % 3 ? 1 : 5, 1e-12);
    unload(&l);
}

TEST(a_rank_deficient_node_is_refused_by_name)
{
#define GOOD "node,value,a1,a2\ngood,1,1,0\ngood,2,0,1\n"
    assert_refused(load_readings(GOOD "flat,1,0.1,0.3\nflat,2,0.7,2.1\nflat,3,1,3\n", NULL),
                   "r.csv:4: node 'flat'", "rank-deficient");
    assert_refused(load_readings(GOOD "few,1,1,2\n", NULL), "node 'few'", "rank-deficient");
    assert_refused(load_readings(GOOD "zero,1,0,2\nzero,1,0,3\n", NULL), "node 'zero'", "rank");
    assert_refused(load_readings(GOOD "good,1,,2\n", NULL), "r.csv:4", "a1");
    assert_refused(load_readings("node,value,a1,a3\np,1,1,0\np,2,0,1\n", NULL), "r.csv", "a2");
}

/* For C = (1, 0.5; 0.5, 4), the rows of C^-1 add up to 3.5 / 3.75 and 0.5 / 3.75. */
static void assert_coloured(const char *covariances)
{
    put_file("c.csv", covariances);
    loaded l = load_readings("1,10\n2,0\n1,18\n2,8\n", COLOURED);
    assert_int_equal(l.status, 0);
    assert_near(*l.e.problem.sensors.items[0].value, 11, 1e-12);
    assert_near(*l.e.problem.sensors.items[1].value, 1, 1e-12);
    assert_near(*l.e.problem.sensors.items[0].precision, 4 / 3.75, 1e-12);
    unload(&l);
}

TEST(a_covariance_is_each_nodes_own_or_shared)
{
    assert_coloured("node,c1,c2\n1,1,0.5\n1,0.5,4\n2,1,0.5\n2,0.5,4\n");
    assert_coloured("2 2 1\n1 1 0.5\n2 1 8\n1 0.5 4\n");
    assert_coloured("1,0.5\n0.5,4\n");
    assert_coloured("c1;c2\r\n1;0,5\r\n0,5;4\r\n");
}

TEST(a_covariance_that_cannot_be_is_refused)
{
    static const char *const cases[][2] = {
        {"p,1,2\np,2,1\n", "not positive definite"},
        {"p,1,0.5\np,0,1\n", "not symmetric"},
        {"p,1,0\n", "2 by 2"},
        {"p,1,0\np,1\n", "c.csv:2"},
        {"p,1,0\np,0,1\nq,1,0\n", "'q' has no readings"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        put_file("c.csv", cases[k][0]);
        assert_refused(load_readings("p,1\np,2\n", COLOURED), "c.csv:", cases[k][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_line_dealt_over_six_nodes_is_the_least_squares_line),
        cmocka_unit_test(columns_come_in_any_order_and_sigmas_weigh_the_rows),
        cmocka_unit_test(a_rank_deficient_node_is_refused_by_name),
        cmocka_unit_test(a_covariance_is_each_nodes_own_or_shared),
        cmocka_unit_test(a_covariance_that_cannot_be_is_refused),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
