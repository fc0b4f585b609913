/* entrain init, and the scenario that it writes. */
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

#include <ctype.h>
#include <unistd.h>

static void expect(const char *arguments, int status, const char *part)
{
    outcome o = run_program(arguments);
    assert_int_equal(o.status, status);
    assert_contains(status == 0 ? o.out : o.err, part);
    free_outcome(&o);
}

/* Returns the nodes' results. */
static json_t *lock(const char *yaml)
{
    put_file("lab/tried.yaml", yaml);
    outcome o = run_program("run lab/tried.yaml --json --no-report --threads 1");
    if (o.status != 0 || *o.err)
        fail_msg("exit %d: %s\n%s", o.status, o.err, yaml);
    assert_string_equal(text_at(o.json, "status"), "locked");
    assert_between(number_at(o.json, "error_sigma"), 0, 0.05);
    json_t *nodes = json_incref(json_object_get(o.json, "nodes"));
    free_outcome(&o);
    return nodes;
}

/* Where the next setting that is commented out has its "# ", or NULL. */
static const char *next_setting(const char *text)
{
    for (const char *line = text; (line = strchr(line, '\n'));) {
        line++;
        const char *mark = line + strspn(line, " ");
        if (strncmp(mark, "# ", 2) == 0 && islower(mark[2]) &&
            mark[2 + strcspn(mark + 2, ": ")] == ':')
            return mark;
    }
    return NULL;
}

static char *uncommented(const char *yaml, const char *mark)
{
    return ent_format("%.*s%s", (int)(mark - yaml), yaml, mark + 2);
}

TEST(it_locks_as_it_is_with_each_setting_and_with_all)
{
    expect("init lab", 0, "\n  entrain run lab/scenario.yaml\n");
    char *yaml = get_file("lab/scenario.yaml");
    json_t *plain = lock(yaml);
    size_t count = 0;
    for (const char *mark = yaml; (mark = next_setting(mark)); count++) {
        char *changed = uncommented(yaml, mark);
        json_t *nodes = lock(changed);
        assert_false(json_equal(nodes, plain));
        json_decref(nodes);
        free(changed);
    }
    assert_int_equal(count, 10);
    for (const char *mark; (mark = next_setting(yaml));) {
        char *changed = uncommented(yaml, mark);
        free(yaml);
        yaml = changed;
    }
    json_decref(lock(yaml));
    json_decref(plain);
    free(yaml);
}

TEST(it_replaces_nothing_unless_forced)
{
    static const char *const names[] = {"scenario.yaml", "readings.csv"};
    for (size_t k = 0; k < 2; k++) {
        put_file(names[k], "mine");
        expect("init", 2, "--force");
        char *text = get_file(names[k]);
        assert_string_equal(text, "mine");
        free(text);
        assert_int_not_equal(access(names[1 - k], F_OK), 0);
        assert_int_equal(unlink(names[k]), 0);
    }
    assert_int_equal(symlink("nowhere", "readings.csv"), 0);
    expect("init", 2, "readings.csv is there already");
    put_file("scenario.yaml", "mine");
    expect("init --force", 0, "entrain check scenario.yaml");
    expect("check scenario.yaml", 0, "4 nodes");
}

TEST(a_bad_place_is_refused_and_left_as_it_was)
{
    put_file("file", "mine");
    expect("init file", 2, "cannot write to the folder file: Not a directory");
    assert_int_equal(ent_make_folders("odd/scenario.yaml"), 0);
    expect("init odd --force", 2, "odd/scenario.yaml is a folder");
    assert_int_not_equal(access("odd/readings.csv", F_OK), 0);
    assert_int_equal(ent_make_folders("blocked/scenario.yaml.partial/x"), 0);
    expect("init blocked", 2, "cannot write to the folder blocked");
    assert_int_not_equal(access("blocked/readings.csv", F_OK), 0);
}

TEST(json_names_the_files_and_commands_fit_for_a_shell)
{
    outcome o = run_program("init --json -- -it's/$new/");
    assert_int_equal(o.status, 0);
    assert_near(number_at(o.json, "format"), 1, 0);
    assert_string_equal(text_at(o.json, "status"), "done");
    assert_int_equal(access(text_at(o.json, "scenario"), R_OK), 0);
    assert_int_equal(access(text_at(o.json, "readings"), R_OK), 0);
    assert_string_equal(json_string_value(item_at(o.json, "next", 1)),
                        "entrain run './-it'\\''s/$new/scenario.yaml'");
    free_outcome(&o);
    o = run_program("init --json -- -it's/$new");
    assert_int_equal(o.status, 2);
    assert_contains(text_at(o.json, "error"), "is there already");
    free_outcome(&o);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_locks_as_it_is_with_each_setting_and_with_all),
        cmocka_unit_test(it_replaces_nothing_unless_forced),
        cmocka_unit_test(a_bad_place_is_refused_and_left_as_it_was),
        cmocka_unit_test(json_names_the_files_and_commands_fit_for_a_shell),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
