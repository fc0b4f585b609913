/* channel.trace: its reader, its store, and its place in run folders and sweeps. */
#include "dsp/maths.h"
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

#include <sys/resource.h>

#define SCENARIO "{sensors: {readings: r.csv}, network: {edges: e.csv}, channel: {trace: t.csv}}"
#define LONG_ROWS 20000 /* of each link, which makes several parts of the text */

static void put_network(void)
{
    put_file("r.csv", "a,1\nb,2\n\xc3\xa9,3\n");
    put_file("e.csv", "a,b\nb,\xc3\xa9\n");
    put_file("s.yaml", SCENARIO);
}

static loaded load_trace(const char *text)
{
    put_network();
    if (text)
        put_file("t.csv", text);
    return load_file("s.yaml", NULL);
}

static ent_link_trace_row row_at(const loaded *l, size_t a, size_t b, double time_s)
{
    if (l->status < 0)
        fail_msg("%s", l->m.error);
    ent_link_trace_reader *reader;
    ent_link_trace_row row;
    assert_int_equal(ent_link_trace_open(ent_testbed_config_of(&l->e).sim.trace, a, b, &reader), 0);
    assert_non_null(reader);
    assert_int_equal(ent_link_trace_read(reader, time_s, &row), 0);
    ent_link_trace_close(reader);
    return row;
}

/* It comes first, since the peak of memory never falls. */
TEST(a_long_trace_is_not_held_in_memory)
{
    FILE *file = fopen("t.csv", "w");
    for (int k = 0; k < 600000; k++)
        (void)fprintf(file, "%d,a,%c,-%d.25,0.125,1500\n", k / 2, "ab"[k % 2], k % 50);
    assert_int_equal(fclose(file), 0);
    struct rusage usage[2];
    getrusage(RUSAGE_SELF, &usage[0]);
    loaded l = load_trace(NULL);
    getrusage(RUSAGE_SELF, &usage[1]);
    assert_near(row_at(&l, 0, 1, 299999).gain_db, -49.25, 0);
#ifndef __SANITIZE_ADDRESS__ /* which holds on to freed memory */
    assert_between((double)(usage[1].ru_maxrss - usage[0].ru_maxrss), 0, 8000); /* kB, of 18 MB */
#endif
    unload(&l);
}

TEST(a_link_is_interpolated_and_rests_beyond_its_rows)
{
    loaded l = load_trace("1,a,b,0,3,100\n1,a,a,-inf\n3,b,a,-10,-3,300\n4,a,b,-999\n");
    const ent_link_trace_row middle = row_at(&l, 1, 0, 2);
    assert_near(middle.gain_db, -5, 1e-12);
    assert_near(middle.phase_rad, ENT_PI, 1e-12);
    assert_near(middle.delay_s, 200e-9, 1e-18);
    assert_near(row_at(&l, 0, 1, -5).phase_rad, 3, 0);
    assert_near(row_at(&l, 0, 1, 9).gain_db, -200, 0);
    assert_near(row_at(&l, 0, 1, 9).delay_s, 300e-9, 1e-18);
    assert_contains(warning_with(&l.m, "no delay_ns"), "t.csv:2");
    const ent_link_trace_row echo = row_at(&l, 0, 0, 0);
    assert_true(echo.gain_db == -200 && echo.phase_rad == 0 && isnan(echo.delay_s));

    ent_link_trace_reader *reader;
    double range_s[2];
    assert_int_equal(ent_link_trace_open(l.e.trace.links, 1, 2, &reader), 0);
    assert_null(reader);
    assert_int_equal(ent_link_trace_open(l.e.trace.links, 1, 0, &reader), 0);
    assert_true(ent_link_trace_delays(reader, range_s));
    assert_near(range_s[1] - range_s[0], 200e-9, 1e-18);
    ent_link_trace_close(reader);
    unload(&l);
}

TEST(many_links_keep_their_rows_whichever_way_they_are_read)
{
    ent_link_trace *trace;
    assert_int_equal(ent_link_trace_create(&trace), 0);
    for (size_t k = 0; k < 20000; k++) {
        const size_t step = k / 200;
        const ent_link_trace_row row = {(double)step, (double)k, 0, (double)NAN};
        assert_int_equal(ent_link_trace_add(trace, k % 200, 7, row), 0);
    }
    assert_int_equal(ent_link_trace_count(trace), 200);
    for (size_t link = 0; link < 200; link++) {
        ent_link_trace_reader *reader;
        assert_int_equal(ent_link_trace_open(trace, 7, link, &reader), 0);
        for (int k = 0; k < 400; k++) {
            const double time_s = k < 199 ? 0.5 * k : (k * 37) % 99 + 0.25;
            ent_link_trace_row row;
            assert_int_equal(ent_link_trace_read(reader, time_s, &row), 0);
            assert_near(row.gain_db, 200 * time_s + (double)link, 1e-9);
        }
        ent_link_trace_close(reader);
    }
    ent_link_trace_destroy(trace);
}

/* One link's rows, then the same again the other way, then another link's. */
static ent_strbuf long_trace(const char *header, const char *last_id, int dialect)
{
    ent_strbuf text = {0};
    for (int pass = 0; pass < 3; pass++) {
        const char *from = pass == 1 ? "b" : pass == 0 ? "a" : last_id;
        const char *to = pass == 1 ? "a" : "b";
        ent_add(&text, "%s", header);
        for (int k = 0; k < LONG_ROWS; k++) {
            if (dialect == 0)
                ent_add(&text, "%d %s %s -%d.5%s\r\n", k, from, to, k % 90, k ? " # a note" : "");
            else
                ent_add(&text, "-%d,5;%s;%s;%d000;\"one\ntwo\"\n", k % 90, from, to, k);
        }
    }
    return text;
}

static void assert_long_trace(void)
{
    loaded l = load_trace(NULL);
    for (int k = 0; k < LONG_ROWS; k += 997) {
        assert_near(row_at(&l, 0, 1, k).gain_db, -(k % 90) - 0.5, 1e-9);
        assert_near(row_at(&l, 2, 1, k).gain_db, -(k % 90) - 0.5, 1e-9);
    }
    assert_between((double)l.m.warning_count, 0, 2);
    unload(&l);
}

TEST(dialects_and_encodings_hold_across_the_parts_of_a_long_file)
{
    ent_strbuf text = long_trace("Gain (dB);Src;Dst;time_ms;note\n", "\xc3\xa9", 1);
    ent_add(&text, "-1;;;Mean\n");
    put_file("t.csv", text.text);
    assert_long_trace();
    free(text.text);

    text = long_trace("", "\xe9", 0); /* Windows-1252, which shows only late in the file */
    put_file("t.csv", text.text);
    assert_long_trace();
    char *wide = ent_alloc(text.size, 2); /* UTF-16 */
    for (size_t k = 0; k < text.size; k++)
        wide[2 * k] = text.text[k];
    assert_int_equal(ent_write_file("t.csv", wide, 2 * text.size), 0);
    assert_long_trace();
    free(wide);

    ent_add(&text, "7 b a -7.25");
    loaded l = load_trace(text.text);
    assert_contains(l.m.error, "t.csv:60001: an earlier row gives the link 'b' - 'a' other values");
    unload(&l);
    free(text.text);
}

TEST(a_bad_trace_gets_its_line_cause_and_remedy)
{
    static const char *const cases[][2] = {
        {"", "t.csv: no rows of data. The columns are"},
        {"time,from,to,gain_db\n", "no rows of data"},
        {"time,from,to,gain_db\n0,a,b,NA\n", "no row has both a time and a gain"},
        {"0,a,b,0\n0,a,z,0\n", "t.csv:2: the network has no node 'z'. Give"},
        {"0,a,b,0\n0,a,\xc3\xa9,0\n", "t.csv:2: no link of the network joins 'a' and"},
        {"1,a,b,0\n0,b,a,0\n", "t.csv:2: the time of the link 'b' - 'a' goes back"},
        {"1,a,b,0,1\n1,b,a,0,2\n", "t.csv:2: an earlier row"},
        {"0,a,b,101\n", "t.csv:1: the gain is 101 dB"},
        {"0,a,b,0\n1,a,b,inf\n", "t.csv:2: the gain_db 'inf' (column 4) is not a finite number"},
        {"0,a,b,0,1e13\n", "t.csv:1: the phase"},
        {"0,a,b,0,0,-1\n", "t.csv:1: the delay is -1 ns"},
        {"t,from,to,db,delay (us)\n0,a,b,0,101\n", "t.csv:2: the delay is 101000 ns"},
        {"1590161182,a,b,0\n", "subtract the first"},
        {"t (days),from,to,db\n0,a,b,0\n", "t.csv:1: the time_s is in 'days'"},
        {"t,from,to,db,phase (deg)\n0,a,b,0,9\n", "has to be rad"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_trace(cases[k][0]);
        assert_contains(l.m.error, cases[k][1]);
        unload(&l);
    }
    loaded l = load_file("s.yaml", "channel.trace=.");
    assert_contains(l.m.error, "Give a file on a disk");
    unload(&l);
}

static void expect(int status, const char *arguments, const char *message)
{
    outcome o = run_program(arguments);
    assert_contains(o.err, message);
    assert_int_equal(o.status, status);
    free_outcome(&o);
}

TEST(a_run_folder_keeps_the_trace_and_runs_again_in_place)
{
    put_network();
    put_file("t.csv", "0;a;b;0\r\n1;a;b;-1,5\r\n");
    expect(3, "run s.yaml --set duration=0.01 --no-report --out run", "");
    expect(3, "run run/scenario.yaml --no-report --out run --force", "");
    assert_file_contains("run/scenario.yaml", "trace: \"inputs/trace.txt\"");
    assert_same_file("t.csv", "run/inputs/trace.txt");
}

TEST(a_sweep_shares_its_trace_and_knows_another)
{
    put_network();
    put_file("t.csv", "0,a,b,0\n");
    ent_trace_cache cache = {0};
    ent_experiment e[2];
    ent_messages m = {0};
    for (size_t k = 0; k < 2; k++) {
        assert_int_equal(ent_experiment_load_untraced(&e[k], ENT_TO_RUN, "s.yaml", NULL, 0, &m), 0);
        assert_int_equal(ent_load_trace(&e[k], &cache, &m), 0);
    }
    assert_ptr_equal(e[0].trace.links, e[1].trace.links);
    ent_experiment_free(&e[0]);
    ent_experiment_free(&e[1]);
    ent_trace_cache_free(&cache);

#define SWEEP "sweep s.yaml --set duration=0.01 --trials 2 --no-report --out sweep"
    expect(0, SWEEP, "");
    expect(0, SWEEP, "has 2 of these trials already");
    put_file("t.csv", "0,a,b,1\n");
    expect(2, SWEEP, "other settings, inputs or release");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_trace_is_not_held_in_memory),
        cmocka_unit_test(a_link_is_interpolated_and_rests_beyond_its_rows),
        cmocka_unit_test(many_links_keep_their_rows_whichever_way_they_are_read),
        cmocka_unit_test(dialects_and_encodings_hold_across_the_parts_of_a_long_file),
        cmocka_unit_test(a_bad_trace_gets_its_line_cause_and_remedy),
        cmocka_unit_test(a_run_folder_keeps_the_trace_and_runs_again_in_place),
        cmocka_unit_test(a_sweep_shares_its_trace_and_knows_another),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
