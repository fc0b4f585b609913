/* A whole run follows a trace: the neighbour's level in the recorded samples, against the rows.
 * With $ENTRAIN_DATA, a folder that has csi/walk_1590161182.csv, so does one of measured levels. */
#include "dsp/random.h"
#include "hil/base/memory.h"
#include "tests/support/capture.h"
#include "tests/support/served.h"

#define MAX_ROWS 1000
#define WINDOW 128
#define STRIDE 8

typedef struct {
    size_t count;
    double times_s[MAX_ROWS], gains_db[MAX_ROWS];
} series;

static double gain_db_at(const series *s, double time_s)
{
    size_t k = 0;
    while (k + 2 < s->count && s->times_s[k + 1] < time_s)
        k++;
    const double share =
        ent_clamp((time_s - s->times_s[k]) / (s->times_s[k + 1] - s->times_s[k]), 0, 1);
    return s->gains_db[k] + share * (s->gains_db[k + 1] - s->gains_db[k]);
}

/* Returns the time from the closing of the loop, which is the trace's time 0, to the end. */
static double record_run(const series *s)
{
    FILE *trace = fopen("t.csv", "w");
    assert_non_null(trace);
    (void)fputs("time_s,from,to,gain_db\n", trace);
    for (size_t k = 0; k < s->count; k++)
        (void)fprintf(trace, "%.10g,a,b,%.10g\n", s->times_s[k], s->gains_db[k]);
    assert_int_equal(fclose(trace), 0);
    put_file("r.csv", "a,20.9,0.5\nb,19.2,1\n");
    put_file("s.yaml", "{sensors: {readings: r.csv}, channel: {profile: ideal, trace: t.csv}}");
    outcome o =
        run_formatted("run s.yaml --record --json --no-report --force --out o --set duration=%g",
                      s->times_s[s->count - 1] + 0.05);
    const double end_s = number_at(o.json, "loop_time_s");
    assert_true(end_s > s->times_s[s->count - 1]);
    free_outcome(&o);
    return end_s;
}

/* The neighbour's two tones peak about once a millisecond, at twice their mean power. Returns the
 * largest difference of any such peak from the trace. */
static double worst_error_db(const series *s, size_t radio, double end_s)
{
    char *path = ent_format("o/iq/radio-%zu.sigmf-meta", radio);
    json_t *meta = json_load_file(path, 0, NULL);
    const json_t *global = json_object_get(meta, "global");
    const double slot_hz =
        number_at(item_at(item_at(global, "entrain:nodes", 0), "neighbours", 0), "slot_hz");

    json_decref(meta);
    free(path);
    path = ent_format("o/iq/radio-%zu.sigmf-data", radio);
    const size_t count = (size_t)file_size(path) / sizeof(float complex);
    float complex *x = (float complex *)(void *)get_file(path);
    const size_t zero = count - (size_t)lrint(end_s * CAPTURE_RATE_HZ);
    double complex weights[WINDOW];
    for (size_t i = 0; i < WINDOW; i++)
        weights[i] = (1 - cos(ENT_TWO_PI * (double)i / WINDOW)) / WINDOW *
                     ent_phasor(-ENT_TWO_PI * slot_hz * (double)i / CAPTURE_RATE_HZ);
    double powers[3] = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
    double worst_db = 0;
    size_t peaks = 0;
    for (size_t at = zero; at + WINDOW < count; at += STRIDE) {
        double complex sum = 0;
        for (size_t i = 0; i < WINDOW; i++)
            sum += weights[i] * (double complex)x[at - WINDOW / 2 + i];
        memmove(powers, powers + 1, 2 * sizeof *powers);
        powers[2] = ent_power(sum);
        if (!(powers[1] > powers[0] && powers[1] >= powers[2]))
            continue;
        const double time_s = (double)(at - STRIDE - zero) / CAPTURE_RATE_HZ;
        worst_db = fmax(worst_db, fabs(ent_power_to_db(powers[1] / (2 * CAPTURE_LINK_POWER)) -
                                       gain_db_at(s, time_s)));
        peaks++;
    }
    assert_near((double)peaks / end_s, 977, 30);
    free(x);
    free(path);
    return worst_db;
}

static void check_run(const series *s, const char *name)
{
    const double end_s = record_run(s);
    const double worst_db = fmax(worst_error_db(s, 0, end_s), worst_error_db(s, 1, end_s));
    print_message("%s: %zu rows, within %.3f dB\n", name, s->count, worst_db);
    assert_between(worst_db, 0, 0.2);
}

TEST(a_run_follows_a_trace)
{
    series s = {.count = 60};
    ent_random random = ent_random_stream(1, "trace", 0);
    for (size_t k = 1; k < s.count; k++) {
        s.times_s[k] = s.times_s[k - 1] + ent_random_uniform(&random, 0.005, 0.015);
        s.gains_db[k] = 8 * cos(0.2 * (double)k) - 8 + ent_random_uniform(&random, -2, 2);
    }
    check_run(&s, "drawn");
}

/* The file has a time, and the levels of three Wi-Fi subcarriers as a person walks by. */
TEST(a_run_follows_measured_levels)
{
    if (!getenv("ENTRAIN_DATA"))
        skip();
    char *path = ent_format("%s/csi/walk_1590161182.csv", getenv("ENTRAIN_DATA"));
    char *text = get_file(path);
    for (size_t column = 1; column <= 3; column++) {
        series s = {0};
        for (char *at = strchr(text, '\n'); at && at[1] && s.count < MAX_ROWS;
             at = strchr(at, '\n'), s.count++) {
            s.times_s[s.count] = strtod(at + 1, &at);
            for (size_t k = 0; k < column; k++)
                s.gains_db[s.count] = strtod(at + 1, &at);
        }
        assert_true(s.count > 100);
        check_run(&s, "measured");
    }
    free(text);
    free(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_run_follows_a_trace, end_children),
        cmocka_unit_test_teardown(a_run_follows_measured_levels, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
