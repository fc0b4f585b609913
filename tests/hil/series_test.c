/* noise --series, against NIST SP 1065's test sets. Both are made here from their recipes. */
#include "dsp/maths.h"
#include "dsp/random.h"
#include "hil/report/views.h"
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

#include <unistd.h>

#define NINE "892\n809\n823\n798\n671\n644\n883\n903\n677\n"

static void put_thousand(const char *path, bool as_phase, size_t gap)
{
    FILE *out = fopen(path, "w");
    assert_non_null(out);
    uint64_t n = 1234567890;
    double phase = 0;
    for (size_t k = 0; k < 1000 + (size_t)as_phase; k++, n = 16807 * n % 2147483647) {
        const double y = (double)n / 2147483647;
        (void)fprintf(out, "%.17g\n", k == gap ? (double)NAN : (as_phase ? phase : y));
        phase += y / 10;
    }
    assert_int_equal(fclose(out), 0);
}

static void assert_deviations(const outcome *o, size_t row, const double expected[3], double share)
{
    static const char *const keys[] = {"adev", "oadev", "mdev"};
    for (size_t k = 0; k < 3; k++)
        assert_near(number_at(item_at(o->json, "allan", row), keys[k]) / expected[k], 1, share);
}

static const double thousand[][3] = {{2.922319e-1, 2.922319e-1, 2.922319e-1},
                                     {9.965736e-2, 9.159953e-2, 6.172376e-2},
                                     {3.897804e-2, 3.241343e-2, 2.170921e-2}};

TEST(the_published_deviations_come_out)
{
    for (int as_phase = 0; as_phase < 2; as_phase++) {
        put_thousand("y.txt", as_phase, 9999);
        outcome o = run_formatted("noise --series y.txt --json --rate 10 --taus 0.1,1,10 --kind %s",
                                  as_phase ? "phase" : "frequency");
        for (size_t row = 0; row < 3; row++)
            assert_deviations(&o, row, thousand[row], 1e-6);
        free_outcome(&o);
    }
}

TEST(a_gap_is_reported_and_later_samples_count)
{
    for (int as_phase = 0; as_phase < 2; as_phase++) {
        put_thousand("y.txt", as_phase, 30);
        outcome o = run_formatted("noise --series y.txt --json --rate 10 --taus 0.1 --kind %s",
                                  as_phase ? "phase" : "frequency");
        assert_contains(o.err, "y.txt:31: a gap");
        assert_near(number_at(item_at(o.json, "allan", 0), "mdev_terms"), 997 - as_phase, 0);
        assert_deviations(&o, 0, thousand[0], 0.003);
        free_outcome(&o);
    }
}

TEST(every_way_of_saving_a_series_gives_the_same)
{
    static const struct {
        const char *text, *flags;
        double tau_s, unit;
    } cases[] = {
        {NINE, "--kind frequency", 2, 1},
        {"Counter 7\r\nFrequency\r\n(Hz)\r\n" NINE, "", 2, 1},
        {"8,92\n8,09\n8,23\n7,98\n6,71\n6,44\n8,83\n9,03\n6,77\n", "--kind frequency", 2, 0.01},
        {"892\n\n809\n\n823\n\n798\n\n671\n\n644\n\n883\n\n903\n\n677\n", "--kind freq", 2, 1},
        {"t (ms);freq\n0;892\n5;809\n10;823\n15;798\n20;671\n25;644\n30;883\n35;903\n40;677\n", "",
         0.01, 1},
        {"1,892\n2,809\n3,823\n4,798\n5,671\n6,644\n7,883\n8,903\n9,677\n", "--kind freq", 2, 1},
        {"phase (ms)\n0\n892\n1701\n2524\n3322\n3993\n4637\n5520\n6423\n7100\n", "", 2, 1e-3},
        {"60000.00000 892\n60000.00001 809\n60000.00002 823\n60000.00003 798\n60000.00005 671\n"
         "60000.00006 644\n60000.00007 883\n60000.00008 903\n60000.00009 677\n",
         "--kind freq --rate 1", 2, 1},
        {"a b c\nx 892 1\nx 809 1\nx 823 1\nx 798 1\nx 671 1\nx 644 1\nx 883 1\nx 903 1\nx 677 1\n",
         "--kind frequency --column B --rate 4", 0.5, 1},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        put_file("y.txt", cases[k].text);
        outcome o = run_formatted("noise --series y.txt --json %s", cases[k].flags);
        const double unit = cases[k].unit;
        assert_near(number_at(item_at(o.json, "allan", 1), "tau_s"), cases[k].tau_s, 1e-12);
        assert_deviations(&o, 1, (double[]){115.8082 * unit, 85.95287 * unit, 74.78849 * unit},
                          1e-6);
        free_outcome(&o);
    }
}

TEST(empty_cells_and_missing_times_are_gaps)
{
    static const char *const cases[] = {
        "freq\n1\n2\n\n4\n5\n", "freq\n1\n2\n#N/A\n4\n5\n", "freq\n1\n2\n+9.91E+37\n4\n5\n",
        "t,freq\n0,1\n1,2\n2,\n3,4\n4,5\n", "t,freq\n0,1\n1,2\n3,4\n4,5\n"};
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        put_file("y.txt", cases[k]);
        outcome o = run_program("noise --series y.txt --json");
        assert_near(number_at(o.json, "gaps"), 1, 0);
        assert_near(number_at(item_at(o.json, "allan", 0), "adev"), sqrt(0.5), 1e-12);
        free_outcome(&o);
    }
}

TEST(a_series_that_is_unclear_is_refused_with_its_remedy)
{
    static const char *const cases[][3] = {
        {NINE, "", "Give --kind phase or"},
        {"1 2 3\n4 5 6\n7 8 9\n", "--kind phase", "--column"},
        {"60000.1 1\n60000.2 2\n60000.3 1\n", "--kind phase", "Give --rate"},
        {"t,phase\n0,1\n2,1\n1,1\n", "", "y.txt:4: the time"},
        {"t,phase\n0,1\n1,1\n2,1\n3.5,1\n4.5,1\n", "", "y.txt:5: this time is 1.5"},
        {"phase\n# a note\nx\n1\n2\n3\n", "", "y.txt:3: the value 'x'"},
        {"phase (deg)\n1\n2\n3\n", "", "no unit of time"},
        {"freq\n429228004229873.512\n429228004229873.513\n429228004229873.511\n", "", "16 digits"},
        {"phase\n1\n2\n", "", "too few"},
        {NINE, "--kind phase --taus 1,,2", "--taus takes"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        put_file("y.txt", cases[k][0]);
        outcome o = run_formatted("noise --series y.txt %s", cases[k][1]);
        assert_int_equal(o.status, 2);
        assert_contains(o.err, cases[k][2]);
        free_outcome(&o);
    }
}

/* At 16 samples of unit noise: white phase, white frequency, and a random walk of frequency. */
TEST(intervals_cover_each_noise_type_as_they_claim)
{
    enum { COUNT = 2048, TRIALS = 200 };
    static double y[COUNT];
    const double variances[] = {3.0 / 256, 1.0 / 16, (2.0 * 256 + 1) / (6 * 16)};
    for (int type = 0; type < 3; type++) {
        double covered = 0;
        double named = 0;
        for (uint64_t trial = 0; trial < TRIALS; trial++) {
            ent_random random = ent_random_stream(trial, "series", 0);
            for (size_t k = 0; k < COUNT; k++)
                y[k] = ent_random_normal(&random) + (type == 2 && k > 0 ? y[k - 1] : 0);
            json_t *stats =
                ent_put_noise_stats(json_object(), &(ent_time_series){y, COUNT, 1, type == 0},
                                    &(ent_taus){&(double){16}, 1});
            const json_t *row = item_at(stats, "allan", 0);
            const double deviation = sqrt(variances[type]);
            covered +=
                number_at(row, "oadev_low") < deviation && deviation < number_at(row, "oadev_high");
            named += number_at(row, "alpha") == 2 - 2 * type;
            json_decref(stats);
        }
        assert_between(covered / TRIALS, 0.58, 0.78);
        assert_between(named / TRIALS, 0.7, 1);
    }
}

TEST(the_spectrum_shows_a_tone_over_white_noise)
{
    enum { COUNT = 16384 };
    static double y[COUNT];
    ent_random random = ent_random_stream(1, "series", 0);
    for (size_t k = 0; k < COUNT; k++)
        y[k] = 1e7 + 1e-3 * (ent_random_normal(&random) + 4 * sin(ENT_TWO_PI * (double)k / 8));
    json_t *stats = ent_put_noise_stats(json_object(), &(ent_time_series){y, COUNT, 200, false},
                                        &(ent_taus){0});
    const json_t *spectrum = json_object_get(stats, "spectrum");
    const double step_hz = json_number_value(item_at(spectrum, "frequency_hz", 0));
    double tone = 0;
    double floor = 0;
    for (size_t k = 0; k < json_array_size(json_object_get(spectrum, "density")); k++)
        *(fabs((double)(k + 1) * step_hz - 25) < 0.5 ? &tone : &floor) +=
            json_number_value(item_at(spectrum, "density", k)) * step_hz;
    assert_near(tone, 8e-6, 3e-7);
    assert_near(floor, 1e-6, 5e-8);
    assert_near(number_at(stats, "variance"), 9e-6, 3e-7);
    json_decref(stats);
}

TEST(a_key_settles_what_the_commas_are)
{
    put_file("c.txt", "1,5\n2,5\n3,5\n4,5\n");
    outcome joined =
        run_program("noise --series c.txt --kind frequency --json --set tables.decimal=comma");
    outcome parted =
        run_program("noise --series c.txt --kind frequency --json --set tables.decimal=point");
    outcome other = run_program("noise --series c.txt --kind frequency --seed 2");
    assert_near(number_at(joined.json, "mean"), 3, 1e-12);
    assert_near(number_at(parted.json, "mean"), 5, 1e-12);
    assert_string_equal(joined.err, "");
    assert_int_equal(other.status, 2);
    free_outcome(&joined);
    free_outcome(&parted);
    free_outcome(&other);
}

/* A large bench has no matrix, and only its first series are compared. */
TEST(a_correlation_of_only_the_first_nodes_says_so)
{
    json_t *noise = json_pack("{s:n, s:f}", "correlation", "max_correlation", 0.25);
    assert_int_equal(fflush(stdout), 0);
    const int terminal = dup(STDOUT_FILENO);
    assert_non_null(freopen("printed.txt", "w", stdout));
    ent_print_noise(noise);
    assert_int_equal(fflush(stdout), 0);
    assert_int_equal(dup2(terminal, STDOUT_FILENO), STDOUT_FILENO);
    close(terminal);
    assert_file_contains("printed.txt", "between the first nodes, with the loop open: up to 0.250");
    json_decref(noise);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_correlation_of_only_the_first_nodes_says_so),
        cmocka_unit_test(the_published_deviations_come_out),
        cmocka_unit_test(a_gap_is_reported_and_later_samples_count),
        cmocka_unit_test(every_way_of_saving_a_series_gives_the_same),
        cmocka_unit_test(empty_cells_and_missing_times_are_gaps),
        cmocka_unit_test(a_series_that_is_unclear_is_refused_with_its_remedy),
        cmocka_unit_test(intervals_cover_each_noise_type_as_they_claim),
        cmocka_unit_test(the_spectrum_shows_a_tone_over_white_noise),
        cmocka_unit_test(a_key_settles_what_the_commas_are),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
