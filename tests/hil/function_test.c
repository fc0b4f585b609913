/* Coupling functions, and a user's table of one. */
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static loaded load_table(const char *text)
{
    put_file("f.csv", text);
    return load_file("scenarios/demo.yaml", "coupling.table=f.csv");
}

static void assert_odd_with_its_slope(const ent_function *f)
{
    assert_near(ent_function_slope(f, 0), f->slope, 1e-12);
    for (int step = 1; step < 100; step++) {
        const double x = 0.0731 * step;
        assert_near(ent_function_at(f, -x), -ent_function_at(f, x), 0);
        assert_between(ent_function_at(f, x), -f->max, f->max);
        assert_between(ent_function_slope(f, x), f->is_increasing ? 0 : -1, f->steepest * 1.001);
        assert_near(ent_function_slope(f, -x),
                    (ent_function_at(f, x + 1e-6) - ent_function_at(f, x - 1e-6)) / 2e-6, 1e-5);
    }
}

TEST(named_functions_are_odd_and_have_slope_one)
{
    const double at_one[] = {sin(1), tanh(1), 1, atan(1)};
    for (int kind = 0; kind < ENT_FUNCTION_TABLE; kind++) {
        const ent_function f = ent_function_named(kind);
        assert_near(ent_function_at(&f, 1), at_one[kind], 1e-15);
        assert_near(f.slope, 1, 0);
        assert_odd_with_its_slope(&f);
    }
}

TEST(a_table_goes_through_its_rows_and_then_stays_flat)
{
    static const char *const tables[] = {"x,f\n0.5,1\n1,1.5\n3,2\n",
                                         "3;2\n1;1,5\n0,5;1\n0;0\n-0,5;-1\n-3;-2\n"};
    for (size_t k = 0; k < ENT_COUNT(tables); k++) {
        loaded l = load_table(tables[k]);
        assert_int_equal(l.status, 0);
        assert_near(ent_function_at(&l.e.problem.function, 1), 1.5, 1e-12);
        assert_near(ent_function_at(&l.e.problem.function, -40), -2, 0);
        assert_near(l.e.problem.function.max, 2, 0);
        assert_true(l.e.problem.function.is_increasing);
        assert_odd_with_its_slope(&l.e.problem.function);
        unload(&l);
    }
}

TEST(a_table_that_would_bias_the_estimate_is_refused)
{
    static const char *const cases[][2] = {
        {"x,f\n-1,-0.5\n1,1\n", "f.csv:2: f(-1) is -0.5"},
        {"x,f\n0,0.1\n1,1\n", "f.csv:2"},
        {"x,f\n1,-1\n2,-2\n", "has to rise"},
        {"x,f\n1,1\n1,2\n", "also on line 2"},
        {"x (deg),f\n10,1\n", "deg"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_table(cases[k][0]);
        assert_contains(l.m.error, cases[k][1]);
        unload(&l);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(named_functions_are_odd_and_have_slope_one),
        cmocka_unit_test(a_table_goes_through_its_rows_and_then_stays_flat),
        cmocka_unit_test(a_table_that_would_bias_the_estimate_is_refused),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
