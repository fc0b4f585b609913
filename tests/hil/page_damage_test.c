/* entrain report on what a kill, a full disk or another release has left. */
#include "hil/report/folder.h"
#include "tests/support/pages.h"

#include <unistd.h>

#define CUTS 10 /* of each file */

static void start_folder(const char *folder, const char *name, const char *text)
{
    char *path = ent_format("%s/%s", folder, name);
    assert_int_equal(ent_make_folders(folder), 0);
    put_file(path, text);
    free(path);
}

static void assert_refused(const char *folder, const char *why)
{
    outcome o = run_formatted("report %s --json", folder);
    assert_int_equal(o.status, 2);
    assert_contains(o.err, why);
    assert_contains(text_at(o.json, "error"), why);
    char *page = ent_format("%s/" ENT_PAGE_NAME, folder);
    assert_int_equal(file_size(page), -1);
    free(page);
    free_outcome(&o);
}

TEST(a_folder_with_nothing_of_ours_or_a_later_format_is_refused)
{
    assert_refused("nowhere", "cannot open nowhere");
    start_folder("other", "notes.txt", "");
    assert_refused("other", "holds no results of entrain's");
    assert_refused("other/notes.txt", "is a file");
    start_folder("other", "summary.json", "{\"loss\": 0.1}");
    start_folder("other", "trace.csv", "step,loss\n1,0.1\n");
    assert_refused("other", "holds no results of entrain's");
    start_folder("mine", "scenario.yaml", "sensors: {truth: 1}");
    start_folder("mine", ENT_PAGE_NAME, "<p>mine");
    outcome o = run_program("report mine");
    assert_int_equal(o.status, 2);
    assert_file_contains("mine/" ENT_PAGE_NAME, "<p>mine");
    free_outcome(&o);
    static const char *const files[] = {"summary.json",  "calibration.json", "noise.json",
                                        "spectrum.json", "sweep.json",       "sweep.journal"};
    for (size_t k = 0; k < ENT_COUNT(files); k++) {
        char *folder = ent_format("later%zu", k);
        start_folder(folder, files[k], "{\"format\":3}\n");
        assert_refused(folder, "has format 3, and this release reads up to");
        free(folder);
    }
}

/* As the first release wrote them, less some digits. */
TEST(a_run_of_the_first_release_opens)
{
    start_folder(
        "old", "summary.json",
        "{\"format\": 1, \"status\": \"locked\", \"backend\": \"sim\", \"ml\": [1.5], "
        "\"ml_sigma\": [0.7071], "
        "\"nodes\": [{\"id\": \"a\", \"estimate\": [1.5013], \"uncertainty\": [0.0018]}, {\"id\": "
        "\"b\", "
        "\"estimate\": [1.5015], \"uncertainty\": [0.0018]}], \"error_sigma\": 0.0022, \"gain\": "
        "14.0, "
        "\"scale\": [7.0], \"offset\": [2.0], \"links\": \"given\", \"lambda2\": 2.0, "
        "\"gain_lower\": 3.5, "
        "\"gain_critical\": 3.5, \"gain_upper\": 4.95, \"gain_stable\": 39.6, \"loop_delay_s\": "
        "0.0198, "
        "\"lock_time_s\": 0.032768, \"average_time_s\": 1.605632, \"loop_time_s\": 1.6384, "
        "\"left_out_time_s\": 0.0, \"air_time_s\": 2.83, \"samples\": 5640192, \"slips\": 0, "
        "\"wall_time_s\": 0.38, \"warnings\": []}");
    start_folder("old", "trace.csv",
                 "time_s,node,component,estimate\n0.000000,a,0,1\n0.000000,b,0,2\n"
                 "0.016384,a,0,0.99013507\n0.016384,b,0,2.03147991\n0.032768,a,0,1.20777668\n0."
                 "032768,b,0,1.8786456\n");
    start_folder("old", "scenario.yaml",
                 "version: 1\nbackend: sim\nsensors:\n  readings: \"inputs/readings.txt\"\n");
    start_folder("old/inputs", "readings.txt", "a,1\nb,2\n");
    report r = report_of("old");
    assert_string_equal(text_at(r.o.json, "verdict"), "2 nodes locked on 1.5014");
    assert_string_equal(listed(&r, "figures"), "estimates error nodes network ");
    assert_contains(listed(&r, "missing"), "calibration.json is missing");
    free_report(&r);
}

TEST(a_cut_line_is_left_out_and_a_partial_file_stands_in)
{
    start_folder("cut", "trace.csv",
                 "time_s,node,component,estimate\n0,a,0,1\n0,'=b,0,3\n"
                 "1,a,0,1.75\n1,'=b,0,2.25\n2,a,0,1.9\n2,'=b,0,2");
    report r = report_of("cut");
    assert_string_equal(text_at(r.o.json, "verdict"), "This run left no verdict");
    assert_contains(r.html, "<li>summary.json is missing, so there is no verdict");
    assert_contains(r.html, "<li>trace.csv is cut short or damaged at line 7.");
    assert_contains(r.o.err, "trace.csv is cut short");
    assert_contains(r.html, "<td>=b</td><td>3</td><td>2.25</td>");
    assert_contains(listed(&r, "figures"), "estimates ");
    free_report(&r);
    start_folder("cut", "summary.json.partial",
                 "{\"format\": 1, \"status\": \"failed\", \"error\": \"no <radio>\", \"gain\": 12");
    r = report_of("cut");
    assert_string_equal(text_at(r.o.json, "verdict"), "The run failed");
    assert_contains(r.html, "The error: no &lt;radio&gt;");
    assert_contains(r.html, "summary.json was never finished");
    assert_null(strstr(r.html, "Gain K")); /* it may have been 120 */
    free_report(&r);
}

TEST(a_node_whose_id_is_not_utf8_keeps_its_row)
{
    start_folder("latin", "trace.csv",
                 "time_s,node,component,estimate\n0,caf\xe9,0,1\n0,b,0,3\n"
                 "1,caf\xe9,0,1.75\n1,b,0,2.25\n");
    report r = report_of("latin");
    assert_contains(r.html, "<td>caf?</td><td>1</td><td>1.75</td>");
    free_report(&r);
}

TEST(a_single_node_that_locked_is_said_to_agree_with_its_neighbours)
{
    start_folder(
        "node", "scenario.yaml",
        "{backend: pluto, sensors: {truth: 1}, radio: {calibrate: c.json, uris: [usb:1.2.3]}}");
    start_folder("node", "summary.json",
                 "{\"format\": 1, \"status\": \"locked\", \"nodes\": [{\"id\": \"a\", "
                 "\"estimate\": [1.5]}], \"error_sigma\": null, \"lock_time_s\": 1}");
    report r = report_of("node");
    assert_contains(r.html, "This node agrees with its neighbours. It has only its own reading");
    free_report(&r);
}

static char *rows_of(const report *r)
{
    const char *start = strstr(r->html, "</td>");
    assert_non_null(start);
    return ent_format("%.*s", (int)strcspn(start, "\n"), start);
}

TEST(any_one_file_of_a_sweep_gives_the_same_results)
{
    make_folder("sweep scenarios/paper/fig3a.yaml --vary network.nodes=8,9 --vary "
                "coupling.function=tanh,atan --trials 3 --out whole",
                0);
    report whole = report_of("whole");
    char *expected = rows_of(&whole);
    static const char *const files[] = {"sweep.json", "sweep.csv", "sweep-points.csv",
                                        "sweep.journal"};
    for (size_t k = 0; k < ENT_COUNT(files); k++) {
        char *path = ent_format("whole/%s", files[k]);
        char *folder = ent_format("only%zu", k);
        char *text = get_file(path);
        start_folder(folder, files[k], text);
        report r = report_of(folder);
        char *rows = rows_of(&r);
        assert_string_equal(text_at(r.o.json, "verdict"), "All 12 trials locked");
        assert_string_equal(rows, expected);
        assert_contains(r.html, k < 3 ? "<td>9, atan</td>" : "<tr><td>3</td>");
        assert_contains(listed(&r, "missing"), " is missing");
        free_report(&r);
        free(rows);
        free(text);
        free(folder);
        free(path);
    }
    free(expected);
    free_report(&whole);
}

/* In this process and with no gnuplot, so that many are quick. */
static void assert_opens(const char *folder, const char *gap)
{
    ent_messages m = {0};
    if (ent_page_write(folder, &m) < 0)
        fail_msg("%s", m.error);
    char *path = ent_format("%s/" ENT_PAGE_NAME, folder);
    char *page = get_file(path);
    assert_contains(page, gap);
    assert_null(strstr(page, "nan<"));
    free(page);
    free(path);
    ent_messages_free(&m);
}

static void cut_everywhere(const char *folder, const char *name)
{
    char *path = ent_format("%s/%s", folder, name);
    char *gap = ent_format("<li>%s is cut short", name);
    char *text = get_file(path);
    const bool is_yaml = strstr(name, ".yaml");
    for (size_t cut = 0; cut < CUTS; cut++) {
        /* More of them near the start, where the file's shape is set. */
        size_t size = (strlen(text) - 3) * cut * cut / ((CUTS - 1) * (CUTS - 1));
        size -= size > 0 && text[size - 1] == '\n';
        assert_int_equal(ent_write_file(path, text, size), 0);
        assert_opens(folder, is_yaml ? "</html>" : gap);
    }
    assert_int_equal(unlink(path), 0);
    free(text);
    free(gap);
    free(path);
}

/* Each file is cut shorter and then lost, so the later ones are tried with less and less help. */
TEST(a_folder_opens_wherever_its_files_end)
{
    put_file("r.csv", "a,1\nb,2\nc,4\n");
    put_file("r.yaml", "{sensors: {readings: r.csv}, duration: 0.5}");
    make_folder("run r.yaml --set coupling.gain=0 --out run", 0);
    make_folder("noise r.yaml --out noise", 0);
    make_folder("sweep scenarios/paper/fig3a.yaml --vary network.nodes=8,9 --trials 2 --out sweep",
                0);
    static const char *const files[][2] = {
        {"run", "spectrum.json"},
        {"run", "calibration.json"},
        {"run", "summary.json"},
        {"run", "scenario.yaml"},
        {"run", "trace.csv"},
        {"noise", "noise.json"},
        {"noise", "noise/allan.csv"},
        {"noise", "noise/spectrum.csv"},
        {"noise", "noise/histogram.csv"},
        {"sweep", "sweep.json"},
        {"sweep", "sweep.csv"},
        {"sweep", "sweep-points.csv"},
        {"sweep", "sweep.journal"},
    };
    assert_int_equal(rename("noise/noise.json", "noise.json"), 0);
    report r = report_of("noise");
    assert_contains(listed(&r, "figures"), "allan noise-spectrum histogram ");
    assert_contains(listed(&r, "missing"), "noise.json is missing");
    free_report(&r);
    assert_int_equal(rename("noise.json", "noise/noise.json"), 0);
    assert_int_equal(setenv("PATH", "/nowhere", 1), 0);
    for (size_t k = 0; k < ENT_COUNT(files); k++)
        cut_everywhere(files[k][0], files[k][1]);
    assert_opens("run", "summary.json is missing");
    assert_opens("noise", "noise.json is missing");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_folder_with_nothing_of_ours_or_a_later_format_is_refused),
        cmocka_unit_test(a_run_of_the_first_release_opens),
        cmocka_unit_test(a_cut_line_is_left_out_and_a_partial_file_stands_in),
        cmocka_unit_test(a_node_whose_id_is_not_utf8_keeps_its_row),
        cmocka_unit_test(a_single_node_that_locked_is_said_to_agree_with_its_neighbours),
        cmocka_unit_test(any_one_file_of_a_sweep_gives_the_same_results),
        cmocka_unit_test(a_folder_opens_wherever_its_files_end), /* last: it takes away the PATH */
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
