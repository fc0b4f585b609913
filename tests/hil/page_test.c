/* report.html of each kind, and the scripts beside it. */
#include "tests/support/pages.h"

#include <sys/stat.h>
#include <unistd.h>

#define MODEL "run scenarios/demo.yaml --set backend=model "

TEST(a_run_opens_with_its_verdict_and_draws_its_own_numbers)
{
    put_file("r.csv", "a,1,1\nb,2,1\nc,6,0.5\n");
    put_file("r.yaml", "{backend: model, sensors: {readings: r.csv}}");
    make_folder("run r.yaml --out plain", 0);
    report r = report_of("plain");
    /* (1 + 2 + 4 * 6) / 6, with a sigma of 1 / sqrt(6). */
    assert_string_equal(text_at(r.o.json, "verdict"), "3 nodes locked on 4.5000");
    assert_contains(r.html, "<dt>Its σ</dt><dd>0.4082</dd>");
    assert_contains(r.html, "<tr><td>c</td><td>6.0000</td><td>4.5000</td>");
    assert_string_equal(listed(&r, "figures"), "estimates error nodes network ");
    assert_string_equal(listed(&r, "missing"), "");
    const char *at = r.html;
    for (const char *const *part =
             (const char *const[]){"<h1>", "<svg", "<table", ">Settings<", NULL};
         *part; part++)
        assert_non_null(at = strstr(at, *part));
    assert_file_contains("plain/plots/estimates.dat", "\"c\" \n0 6\n");
    assert_file_contains("plain/plots/estimates.gp", "4.500000000e+00 with lines");
    assert_file_contains("plain/plots/error.dat", "\n0 8.5732141 "); /* 3.5 sqrt(6) */
    free_report(&r);
    outcome o = run_program("report plain/");
    assert_string_equal(o.out, "plain/report.html\n");
    free_outcome(&o);
    o = run_program("report plain --quiet");
    assert_string_equal(o.out, "");
    free_outcome(&o);
}

TEST(each_kind_has_its_verdict_and_its_figures)
{
    put_file("nbs.txt", "892\n809\n823\n798\n671\n644\n883\n903\n677\n");
    put_file("oneway.csv", "a,b\nb,c\n");
    put_file("oneway.yaml", "{backend: model, network: {edges: oneway.csv, directed: true}, "
                            "sensors: {readings: r.csv}}");
    put_file("r.csv", "a,1,1\nb,2,1\nc,6,0.5\n");
    put_file("three.yaml", "{sensors: {readings: r.csv}, duration: 1}");
    static const struct {
        const char *command;
        int status;
        const char *kind, *verdict, *figures, *detail;
    } cases[] = {
        {"run scenarios/paper/fig2b.yaml", 0, "run", "16 nodes locked on (",
         "estimates-0 estimates-1 estimates-2 error nodes network ", "<th>Component</th>"},
        {MODEL "--set sensors.statistic=max", 0, "run", "6 nodes locked on 22.0",
         "estimates error nodes network ", "<dt>True extreme</dt><dd>22.1</dd>"},
        {MODEL "--set sensors.statistic=histogram --set sensors.bins=2", 0, "run",
         "locked on (0.5000, 0.5000)", "histogram estimates-0 estimates-1 ", "Estimate (share)"},
        {MODEL "--set coupling.gain=0", 0, "run", "6 nodes settled into 6 clusters", "network ",
         "Among them"},
        {MODEL "--set duration=0.001", 3, "run", "6 nodes did not lock", "network ",
         "<h2>Warnings</h2>"},
        {"run oneway.yaml", 0, "run", "locked on 1.0000, but away from the ML estimate", "network ",
         "heard one way"},
        {"run scenarios/events.yaml --set backend=model", 0, "run", "5 of 6 nodes locked", "error ",
         "<td>dropped out</td>"},
        {"run scenarios/paper/fig4.yaml", 0, "run", "1,600 nodes settled into",
         "reading-map estimate-map estimates error nodes network ", "1,600 nodes and 9,202 links"},
        {"run scenarios/room.yaml --set duration=0.05", 3, "run", "did not lock",
         "network spectrum links clocks ", "x (m)"},
        {"calibrate three.yaml", 0, "calibration", "3 nodes calibrated, with 3 links",
         "function links clocks network ", "<td>a → b</td>"},
        {"noise three.yaml", 0, "noise", "The radios add an error of",
         "prediction budget allan noise-spectrum histogram network ", "Closed loop"},
        /* NBS Monograph 140 gives 91.22945 and 85.95287. */
        {"noise --series nbs.txt --kind frequency --taus 1,2", 0, "noise", "least at 2 s: 86",
         "allan ", "<td>9.1229e+01</td>"},
        {"sweep scenarios/paper/fig3a.yaml --vary coupling.gain=0,500  --trials 2", 0, "sweep",
         "2 of 4 trials locked", "sweep-error sweep-variance sweep-lock-time sweep-locked ",
         "<tr><td>500</td><td>2</td><td>2</td>"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        char *folder = ent_format("kind%zu", k);
        char *command = ent_format("%s --out %s", cases[k].command, folder);
        make_folder(command, cases[k].status);
        report r = report_of(folder);
        assert_string_equal(listed(&r, "missing"), "");
        assert_string_equal(text_at(r.o.json, "kind"), cases[k].kind);
        assert_contains(text_at(r.o.json, "verdict"), cases[k].verdict);
        assert_contains(listed(&r, "figures"), cases[k].figures);
        assert_contains(r.html, cases[k].detail);
        free_report(&r);
        free(command);
        free(folder);
    }
}

TEST(a_spectrum_has_its_bins_where_they_belong)
{
    assert_int_equal(ent_make_folders("heard"), 0);
    put_file(
        "heard/spectrum.json",
        "{\"format\": 1, \"node\": \"a\", \"rate_hz\": 8e3, \"levels_dbfs\": [-90, -90, -40, -90, "
        "-90, -90, -10, null], \"slots\": [{\"node\": \"a\", \"centre_hz\": 2e3, \"width_hz\": "
        "1e3, \"own\": true}, {\"node\": \"b\", \"centre_hz\": -2e3, \"width_hz\": 1e3, \"own\": "
        "false}]}");
    report r = report_of("heard");
    assert_string_equal(listed(&r, "figures"), "spectrum ");
    assert_file_contains("heard/plots/spectrum.dat", "\n-2 -40\n-1 -90\n0 -90\n1 -90\n2 -10\n");
    assert_file_contains("heard/plots/spectrum.dat", "\"b\" \n-2 1\n");
    free_report(&r);
}

/* Too many to parse, so an even sample stands for them. */
TEST(a_huge_network_has_a_small_page)
{
    assert_int_equal(ent_make_folders("huge"), 0);
    put_file("huge/scenario.yaml",
             "{backend: model, network: {topology: grid, nodes: 140000}, sensors: {truth: 1}}");
    FILE *out = fopen("huge/summary.json", "w");
    assert_non_null(out);
    (void)fputs("{\"format\": 1, \"status\": \"locked\", \"nodes\": [", out);
    for (int i = 0; i < 140000; i++)
        (void)fprintf(out, "%s\n{\"id\":\"%d\",\"estimate\":[%d]}", i > 0 ? "," : "", i, i / 70000);
    (void)fputs("],\n  \"lock_time_s\": 7.0\n}\n", out);
    assert_int_equal(fclose(out), 0);
    report r = report_of("huge");
    assert_string_equal(text_at(r.o.json, "verdict"), "140,000 nodes locked on 0.5");
    assert_contains(r.html, "<dt>Locked after</dt><dd>7 s</dd>");
    assert_string_equal(listed(&r, "figures"), "estimate-map nodes ");
    assert_between((double)strlen(r.html), 0, 5e5);
    free_report(&r);
}

TEST(a_users_text_stays_that_text_and_enters_no_script)
{
    /* Each as typed in a CSV file, in the HTML, and in an SVG. */
    static const char *const names[][3] = {
        {"<b>x</b>", "&lt;b&gt;x&lt;/b&gt;", "&lt;b>x&lt;/b>"},
        {"=1+1", "=1+1", "=1+1"},
        {"`touch ran`", "`touch ran`", "`touch ran`"},
        {"\"q\"\"'\\n\\\"", "q&quot;'\\n\\", "q\"'\\n\\"},
        {"@a_{1}$2%s", "@a_{1}$2%s", "@a_{1}$2%s"},
        {"é&#x41;&", "é&amp;#x41;&amp;", "é&#x26;#x41;&amp;"},
    };
    FILE *out = fopen("odd.csv", "w");
    assert_non_null(out);
    (void)fputs("node,value\n", out);
    for (size_t k = 0; k < ENT_COUNT(names); k++)
        (void)fprintf(out, "%s,%zu\n", names[k][0], k);
    assert_int_equal(fclose(out), 0);
    put_file("odd.yaml", "{sensors: {readings: odd.csv}, duration: 0.05}");
    make_folder("run odd.yaml --out <i>`id`'&", 3);
    assert_int_equal(rename("<i>`id`'&", "odd<i>"), 0);
    report r = report_of("odd<i>");
    assert_contains(r.html, "<code>odd&lt;i&gt;</code>");
    for (const char *const *figure = (const char *const[]){"estimates", "nodes", "network", "links",
                                                           "clocks", "spectrum", NULL};
         *figure; figure++) {
        char *paths[] = {ent_format("odd<i>/plots/%s.svg", *figure),
                         ent_format("odd<i>/plots/%s.gp", *figure)};
        char *script = get_file(paths[1]);
        for (size_t k = 0; k < ENT_COUNT(names); k++) {
            char *shown[] = {ent_format("<td>%s</td>", names[k][1]),
                             ent_format(">%s</text>", names[k][2])};
            assert_contains(r.html, shown[0]);

            assert_file_contains(paths[0], shown[1]);
            free(shown[0]);
            free(shown[1]);
        }
        assert_null(strpbrk(script, "`@<&\""));
        free(script);
        free(paths[0]);
        free(paths[1]);
    }
    assert_int_equal(file_size("odd<i>/plots/ran"), -1);
    free_report(&r);
}

TEST(a_script_draws_its_figure_again_in_its_folder)
{
    make_folder(MODEL "--out again", 0);
    report r = report_of("again");
    char *drawn = get_file("again/plots/error.svg");
    assert_int_equal(unlink("again/plots/error.svg"), 0);
    outcome o = await_named(
        "gp", start_named("gp", "env", "-C again/plots LC_ALL=C.UTF-8 gnuplot -d error.gp", NULL));
    assert_string_equal(o.err, "");
    const char *curves = strstr(drawn, "<g id=\"gnuplot_plot_1\"");
    assert_non_null(curves);
    assert_file_contains("again/plots/error.svg", curves);
    free(drawn);
    free_outcome(&o);
    free_report(&r);
}

TEST(an_edited_script_is_kept_and_never_run_and_stale_ones_go)
{
    make_folder(MODEL "--out edited", 0);
    report r = report_of("edited");
    free_report(&r);
    char *stock = get_file("edited/plots/error.gp");
    char *mine = ent_format("%sset print 'ran'; print 1\n", stock);
    put_file("edited/plots/error.gp", mine);
    put_file("edited/plots/error.svg", "my picture");
    put_file("edited/plots/copy.gp", stock);
    r = report_of("edited");
    assert_contains(r.o.err, "kept as you edited it, and not run: 'error.gp'");
    assert_contains(listed(&r, "figures"), "error ");
    assert_file_contains("edited/plots/error.svg", "my picture");
    free_report(&r);
    put_file("edited/plots/style.gp", "set print 'ran'; print 1\n");
    make_folder("run scenarios/paper/fig2a.yaml --out edited", 0);
    r = report_of("edited");
    assert_contains(listed(&r, "figures"), "estimates-0 ");
    assert_int_equal(file_size("edited/plots/ran"), -1);
    assert_int_equal(file_size("edited/plots/estimates.gp"), -1);
    assert_int_equal(file_size("edited/plots/estimates.dat"), -1);
    assert_file_contains("edited/plots/error.gp", mine);
    assert_file_contains("edited/plots/copy.gp", stock);
    free_report(&r);
    outcome bare = run_program(MODEL "--out edited --force --no-report");
    assert_int_equal(bare.status, 0);
    assert_int_equal(file_size("edited/report.html"), -1);
    assert_int_equal(file_size("edited/plots/estimates-0.dat"), -1);
    assert_file_contains("edited/plots/error.gp", mine);
    free_outcome(&bare);
    free(mine);
    free(stock);
}

static report report_with_path(const char *folder, const char *path)
{
    char *before = ent_copy(ent_checked(getenv("PATH")));
    assert_int_equal(setenv("PATH", path, 1), 0);
    const report r = report_of(folder);
    assert_int_equal(setenv("PATH", before, 1), 0);
    free(before);
    return r;
}

TEST(without_a_gnuplot_that_works_the_page_says_what_it_lacks)
{
    make_folder(MODEL "--out bare", 0);
    assert_int_equal(ent_make_folders("bin"), 0);
    char *bin = ent_checked(realpath("bin", NULL));
    report r = report_with_path("bare", bin);
    assert_contains(r.o.err, "gnuplot is not installed");
    assert_contains(r.html, "so these figures are missing: Estimates; Error;");
    assert_contains(r.html, "<h1>6 nodes locked on 20.5533</h1>");
    assert_true(file_size("bare/plots/error.gp") > 0);
    free_report(&r);
    put_file("bin/gnuplot", "#!/bin/sh\necho 'no <svg> terminal' >&2\nexit 1\n");
    assert_int_equal(chmod("bin/gnuplot", 0755), 0);
    r = report_with_path("bare", bin);
    assert_contains(r.html, "gnuplot failed (no &lt;svg&gt; terminal)");
    assert_string_equal(listed(&r, "figures"), "");
    free_report(&r);
    free(bin);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_opens_with_its_verdict_and_draws_its_own_numbers),
        cmocka_unit_test(each_kind_has_its_verdict_and_its_figures),
        cmocka_unit_test(a_spectrum_has_its_bins_where_they_belong),
        cmocka_unit_test(a_huge_network_has_a_small_page),
        cmocka_unit_test(a_users_text_stays_that_text_and_enters_no_script),
        cmocka_unit_test(a_script_draws_its_figure_again_in_its_folder),
        cmocka_unit_test(an_edited_script_is_kept_and_never_run_and_stale_ones_go),
        cmocka_unit_test(without_a_gnuplot_that_works_the_page_says_what_it_lacks),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
