/* The command line: help, its examples, what each command accepts, and slips of the finger. */
#include "hil/api/entrain.h"
#include "hil/cli/options.h"
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

/* The error, or NULL. The caller frees it. Nothing is run, so no radio is opened. */
static char *refusal_of(const char *command, const char *arguments)
{
    char *line = ent_format("entrain %s %s", command, arguments);
    char *words[32];
    int count = 0;
    char *position;
    while ((words[count] = strtok_r(count == 0 ? line : NULL, " ", &position)))
        count++;
    ent_options o;
    ent_messages m = {0};
    char *error = ent_options_parse(&o, count, words, &m) < 0 ? ent_copy(m.error) : NULL;
    ent_options_free(&o);
    ent_messages_free(&m);
    free(line);
    return error;
}

static void assert_accepted(const char *command, const char *arguments)
{
    char *error = refusal_of(command, arguments);
    if (error)
        fail_msg("%s %s: %s", command, arguments, error);
    free(error);
}

static void assert_refused(const char *command, const char *arguments, const char *part)
{
    char *error = refusal_of(command, arguments);
    assert_contains(error, part);
    free(error);
}

TEST(each_command_has_help_with_its_own_flags_and_valid_examples)
{
    outcome overview = run_program("--help");
    assert_int_equal(overview.status, 0);
    for (ent_command command = 0; command < ENT_COMMAND_COUNT; command++) {
        const ent_command_usage *c = &ent_commands[command];
        assert_contains(overview.out, c->summary);
        outcome o = run_formatted("help %s", c->name);
        assert_int_equal(o.status, 0);
        assert_string_equal(o.err, "");
        for (ent_flag k = 0; k < ENT_FLAG_COUNT; k++) {
            char *row = ent_format("\n  --%s ", ent_flags[k].name);
            assert_int_equal(strstr(o.out, row) != NULL, ent_flag_applies(k, command));
            free(row);
        }
        assert_non_null(c->examples[0].arguments);
        for (size_t k = 0; k < ENT_MAX_EXAMPLES && c->examples[k].purpose; k++) {
            assert_contains(o.out, c->examples[k].arguments);
            assert_accepted(c->name, c->examples[k].arguments);
        }
        for (const char *line = o.out; *line; line += strcspn(line, "\n") + 1)
            assert_between((double)strcspn(line, "\n"), 0, 80);
        char *page = ent_format("scenarios/../docs/%s", c->page);
        free(get_file(page));
        free(page);
        free_outcome(&o);
    }
    free_outcome(&overview);
}

TEST(help_and_version_are_given_whatever_else_is_on_the_line)
{
    static const char *const cases[][3] = {
        {"node --help", "Usage: entrain node SCENARIO [--id ID]", ""},
        {"-h sweep gone.yaml --port 1", "Usage: entrain sweep", ""},
        {"help", "Usage: entrain COMMAND", ""},
        {"help swep", "Usage: entrain COMMAND", "Did you mean 'sweep'?"},
        {"run --version", "entrain " ENTRAIN_VERSION "\n", ""},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        outcome o = run_program(cases[k][0]);
        assert_int_equal(o.status, 0);
        assert_contains(o.out, cases[k][1]);
        assert_contains(o.err, cases[k][2]);
        free_outcome(&o);
    }
}

TEST(the_lines_of_release_0_1_are_still_accepted)
{
    static const char *const commands[] = {
        "run s",
        "check s",
        "RUN s",
        "replay f",
        "doctor a b",
        "calibrate s --quick",
        "node s --id a",
        "serve s --port=0 --listen ::1 --lock",
        "sweep s --vary a=1 --vary b=2 --tri 2",
        "noise s --taus 1,2",
    };
    for (size_t k = 0; k < ENT_COUNT(commands); k++)
        assert_accepted(commands[k], "--set a=1 --seed 0 --out d --force --record --threads 2 "
                                     "--json --quiet");
    assert_accepted("noise", "--series f --kind freq --rate 1kHz --column 2 --out d");
    assert_accepted("--js --out=d run", "-- -s.yaml");
}

TEST(a_slip_gets_the_nearest_name)
{
    static const char *const cases[][2] = {
        {"rnu s", "unknown command 'rnu'. Did you mean 'run'?"},
        {"cal s", "Did you mean 'calibrate'?"},
        {"version", "Did you mean '--version'?"},
        {"lab.yaml", "put 'run' before it"},
        {"fly s", "unknown command 'fly'. See entrain --help."},
        {"run s --jsno", "unknown flag '--jsno'. Did you mean '--json'?"},
        {"run s -json", "unknown flag '-json'. Did you mean '--json'?"},
        {"--output=d run s", "Did you mean '--out'?"},
        {"run s --se 1", "Did you mean '--set' or '--seed'?"},
        {"sweep s --trails 3", "Did you mean '--trials'?"},
        {"run s --trails 3", "unknown flag '--trails'. See entrain run --help."},
        {"run s -x", "unknown flag '-x'. See entrain run --help."},
        {"run s --json=yes", "--json takes no value"},
        {"run s --set", "--set needs a value: --set KEY=YAML."},
        {"check s --trials 3", "check does not take --trials"},
        {"noise s --kind phase", "without --series"},
        {"serve s --port 65536", "from 0 to 65535"},
        {"init --out d", "init does not take --out"},
        {"init a b", "one folder"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++)
        assert_refused(cases[k][0], "", cases[k][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_command_has_help_with_its_own_flags_and_valid_examples),
        cmocka_unit_test(help_and_version_are_given_whatever_else_is_on_the_line),
        cmocka_unit_test(the_lines_of_release_0_1_are_still_accepted),
        cmocka_unit_test(a_slip_gets_the_nearest_name),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
