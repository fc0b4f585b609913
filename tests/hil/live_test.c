/* What a run shows as it goes, and what it leaves however it ends. */
#include "dsp/node.h"
#include "radio/clock.h"
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#define PAIR "run s.yaml --threads 1 --no-report "

static void put_pair(void)
{
    put_file("r.csv", "north,10,1\n\033[5m,15,0.5\n");
    put_file("s.yaml", "sensors: {readings: r.csv}");
}

/* Returns the last whole frame that a terminal was sent before Ctrl-C. */
static char *watch_until_locked(const char *folder)
{
    const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    assert_true(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
    assert_int_equal(setenv("TERM", "xterm", 1), 0);
    char *arguments = ent_format(PAIR "--json --set duration=1h --out %s", folder);
    const pid_t child = start_program(arguments, ptsname(terminal));
    enum { ROOM = 1 << 22 };
    char *shown = ent_alloc(ROOM, 1);
    const char *frame = NULL;
    for (size_t length = 0; !frame || !strstr(frame, "\033[?7h");) {
        const ssize_t got = read(terminal, shown + length, ROOM - 1 - length);
        assert_true(got > 0);
        length += (size_t)got;
        frame = strstr(shown, "averaging, nodes within");
    }
    assert_int_equal(kill(child, SIGINT), 0);
    outcome o = await_program(child);
    close(terminal);
    assert_int_equal(o.status, 130);
    assert_string_equal(text_at(o.json, "status"), "interrupted");
    assert_between(number_at(o.json, "error_sigma"), 0, 0.2);
    char *whole = strndup(frame, (size_t)(strstr(frame, "\033[?7h") - frame));
    free_outcome(&o);
    free(arguments);
    free(shown);
    return whole;
}

TEST(a_terminal_shows_each_node_and_ctrl_c_keeps_the_results)
{
    put_pair();
    assert_int_equal(unsetenv("NO_COLOR"), 0);
    char *frame = watch_until_locked("stopped");
    assert_same_file("stdout.txt", "stopped/summary.json");
    assert_contains(frame, "\033[32mlocked");
    assert_contains(frame, "\n\\x1b[5m ");
    free(frame);

    assert_int_equal(setenv("NO_COLOR", "1", 1), 0);
    frame = watch_until_locked("plain");
    assert_null(strchr(frame, '\033'));
    assert_contains(frame, "\nnorth ");
    char *rest = strstr(frame, "\nnorth ");
    assert_near(strtod(rest + strlen("\nnorth "), &rest), 14, 0.1);
    assert_contains(rest, "locked");
    const double echo_dbfs = strtod(strstr(rest, "locked") + strlen("locked"), &rest);
    assert_near(echo_dbfs - strtod(rest, &rest), 30, 6);
    assert_contains(rest, "1/1      0");
    free(frame);
}

TEST(a_log_gets_a_plain_line_for_each_stage)
{
    put_pair();
    outcome o = run_program(PAIR "--out logged");
    assert_int_equal(o.status, 0);
    assert_null(strpbrk(o.err, "\033\r"));
    assert_contains(o.err, "s of air: sounding links\n");
    assert_contains(o.err, "s of air: averaging, nodes within");
    free_outcome(&o);
}

TEST(the_spectrum_has_each_neighbour_in_its_slot)
{
    outcome o = run_program("run scenarios/links.yaml --no-report --set duration=0.5 --out heard");
    json_t *spectrum = json_load_file("heard/spectrum.json", 0, NULL);
    const json_t *levels = json_object_get(spectrum, "levels_dbfs");
    const size_t slots = json_array_size(json_object_get(spectrum, "slots"));
    const double bin_hz = number_at(spectrum, "rate_hz") / (double)json_array_size(levels);
    assert_in_range(slots, 3, 6);
    double floor_dbfs = 0;
    for (size_t bin = 0; bin < 100; bin++)
        floor_dbfs += json_number_value(json_array_get(levels, bin)) / 100;
    for (size_t k = 0; k < slots; k++) {
        const json_t *slot = item_at(spectrum, "slots", k);
        const size_t centre = (size_t)lrint((number_at(slot, "centre_hz") + 5e5) / bin_hz);
        const double tone_dbfs =
            json_number_value(json_array_get(levels, centre + ENT_BEAT_BINS / 2));
        assert_between(tone_dbfs - floor_dbfs, k == 0 ? 60 : 25, k == 0 ? 90 : 60);
        assert_int_equal(strcmp(text_at(slot, "node"), "door") == 0, k == 0);
    }
    json_decref(spectrum);
    free_outcome(&o);
}

static json_t *await_estimates(const char *path)
{
    for (int tries = 0; tries < 6000; tries++, ent_pause(0.02)) {
        json_error_t error;
        json_t *summary = json_load_file(path, 0, &error);
        assert_true(summary || json_error_code(&error) == json_error_cannot_open_file);
        const json_t *close_by = json_object_get(summary, "error_sigma");
        if (json_is_number(close_by) && json_number_value(close_by) < 0.2)
            return summary;
        json_decref(summary);
    }
    fail_msg("%s never came", path);
    return NULL;
}

TEST(a_kill_leaves_the_run_so_far)
{
    put_pair();
    static const char *const commands[] = {
        PAIR "--quiet --force --out killed --set duration=1h",
        PAIR "--quiet --force --out killed --set backend=model --set coupling.noise=1e-6 "
             "--set duration=5e5"};
    for (size_t k = 0; k < ENT_COUNT(commands); k++) {
        (void)unlink("killed/summary.json");
        const pid_t child = start_program(commands[k], NULL);
        json_decref(await_estimates("killed/summary.json"));
        for (int tries = 0; tries < 500 && access("killed/trace.csv", F_OK) != 0; tries++)
            ent_pause(0.02);
        end_child(child, SIGKILL);
        assert_file_contains("killed/summary.json", "\"interrupted\"");
        assert_file_contains("killed/trace.csv", ",north,0,10\n");
        assert_same_file("killed/inputs/readings.txt", "r.csv");
        outcome o = run_program("report killed");
        assert_int_equal(o.status, 0);
        assert_file_contains("killed/report.html", "nterrupted");
        free_outcome(&o);
    }
}

TEST(a_full_disk_costs_only_the_files_that_do_not_fit)
{
    put_pair();
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &before), 0);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){6000, before.rlim_max}), 0);
    const pid_t child = start_program(PAIR "--quiet --out full", NULL);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &before), 0);
    outcome o = await_program(child);
    assert_int_equal(o.status, 1);
    assert_contains(o.err, "Free some space");
    assert_contains(o.out, "locked after");
    assert_file_contains("full/summary.json", "cannot write full/");
    assert_int_not_equal(access("full/spectrum.json.partial", F_OK), 0);
    outcome page = run_program("report full");
    assert_int_equal(page.status, 0);
    assert_file_contains("full/report.html", "north");
    free_outcome(&page);
    free_outcome(&o);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_terminal_shows_each_node_and_ctrl_c_keeps_the_results,
                                  end_children),
        cmocka_unit_test_teardown(a_log_gets_a_plain_line_for_each_stage, end_children),
        cmocka_unit_test_teardown(the_spectrum_has_each_neighbour_in_its_slot, end_children),
        cmocka_unit_test_teardown(a_kill_leaves_the_run_so_far, end_children),
        cmocka_unit_test_teardown(a_full_disk_costs_only_the_files_that_do_not_fit, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
