/* Run by the build. "describe man" prints the man page, and "describe bash" the tables that
 * completion.bash needs, both from the tables that the program itself parses by. */
#include "hil/api/entrain.h"
#include "hil/cli/options.h"
#include "hil/scenario/keys.h"

#include <stdlib.h>

/* Escapes the text for roff, so that a flag in it can be searched for and a command copied. */
static void put(const char *before, const char *text, const char *after)
{
    (void)printf("%s\\&", before);
    for (; *text; text++) {
        if (*text == '-' || *text == '\\')
            (void)fputs(*text == '-' ? "\\-" : "\\e", stdout);
        else
            (void)putchar(*text);
    }
    (void)fputs(after, stdout);
}

static bool applies_to_all(ent_flag flag)
{
    for (ent_command command = 0; command < ENT_COMMAND_HELP; command++)
        if (!ent_flag_applies(flag, command))
            return false;
    return true;
}

static void put_command(ent_command command)
{
    const ent_command_usage *c = &ent_commands[command];
    put(".SS entrain ", c->name, " ");
    put("", c->operands, "\n");
    put("", c->description, "\n");
    const char *before = ".PP\nFlags: \\fB\\-\\-";
    for (ent_flag k = 0; k < ENT_FLAG_COUNT; k++) {
        if (ent_flag_applies(k, command) && !applies_to_all(k)) {
            put(before, ent_flags[k].name, "\\fR\n");
            before = "\\fB\\-\\-";
        }
    }
    (void)puts(".PP\n.RS 4\n.EX");
    for (size_t k = 0; k < ENT_MAX_EXAMPLES && c->examples[k].purpose; k++) {
        put("# ", c->examples[k].purpose, "\n");
        put("entrain ", c->name, " ");
        put("", c->examples[k].arguments, "\n");
    }
    (void)puts(".EE\n.RE");
}

static void put_definitions(const char *heading, const ent_definition *list)
{
    (void)printf(".SH %s\n", heading);
    for (; list->name; list++) {
        put(".TP\n.B ", list->name, "\n");
        put("", list->meaning, "\n");
    }
}

static void print_man_page(void)
{
    (void)puts(".TH ENTRAIN 1 \"\" \"entrain " ENTRAIN_VERSION
               "\" \"User Commands\"\n.nr HY 0\n.nh\n.ad l\n"
               ".SH NAME\nentrain \\- " ENT_PURPOSE "\n.SH SYNOPSIS");
    for (const ent_command_usage *c = ent_commands; c < ent_commands + ENT_COMMAND_COUNT; c++) {
        put("\\fBentrain ", c->name, "\\fR ");
        put("", c->operands, "\n.br\n");
    }
    (void)puts(
        ".SH DESCRIPTION\n"
        "entrain runs the decentralized maximum-likelihood (ML) estimator of Barbarossa and "
        "Scutari on IQ samples.\n"
        "Each sensor is an oscillator that starts at a frequency set by its reading, and steers "
        "by what it hears of its neighbours.\nAll settle on one frequency. Turned back into the "
        "readings' unit, that is the ML estimate from all their readings.\n"
        "A central planner, which sees every reading, first chooses the gain and the scale.\n.PP\n"
        "A SCENARIO is a YAML file that names the readings, and may describe the network, "
        "the radios and the channel.\n.B entrain init\nwrites one.\n"
        "Flags go anywhere on the line.\n"
        "Warnings, errors and progress go to standard error.\n.SH COMMANDS");
    for (ent_command command = 0; command < ENT_COMMAND_COUNT; command++)
        put_command(command);
    (void)puts(".SH OPTIONS");
    for (ent_flag k = 0; k < ENT_FLAG_COUNT; k++) {
        put(".TP\n\\fB\\-\\-", ent_flags[k].name, "\\fR ");
        put("\\fI", ent_flags[k].value ? ent_flags[k].value : "", "\\fR\n");
        put(applies_to_all(k) ? "with any command: " : "", ent_flags[k].summary, "\n");
    }
    put_definitions("EXIT STATUS", ent_exit_statuses);
    put_definitions("ENVIRONMENT", ent_variables);
    (void)puts(".SH FILES\nUnder the prefix of the installation, such as /usr or /usr/local:\n"
               ".TP\n.I share/doc/entrain\nthe manual; docs/scenarios.md has every key\n"
               ".TP\n.I share/entrain\nexample scenarios, and a program that uses libentrain\n"
               ".SH NOTES\nLinking FFTW puts the binaries under the GPL.\n"
               ".SH SEE ALSO\n.BR gnuplot (1),\n.BR iio_info (1)");
}

static const char *or_nothing(const char *text)
{
    return text ? text : "";
}

static const char *completion_of(const ent_key *key)
{
    if (key->type == ENT_KEY_PATH || key->type == ENT_KEY_SOURCE)
        return "@file";
    if (key->type == ENT_KEY_FLAG)
        return "true false";
    return key->may_be_auto ? "auto" : or_nothing(key->words);
}

static void print_bash_tables(void)
{
    (void)puts("# bash completion for entrain " ENTRAIN_VERSION "\n\ndeclare -gA _entrain_flags=(");
    for (ent_command command = 0; command < ENT_COMMAND_COUNT; command++) {
        (void)printf("    [%s]='", ent_commands[command].name);
        for (ent_flag k = 0; k < ENT_FLAG_COUNT; k++)
            if (ent_flag_applies(k, command))
                (void)printf("--%s ", ent_flags[k].name);
        (void)puts("'");
    }
    (void)puts(")\ndeclare -gA _entrain_operands=(");
    for (const ent_command_usage *c = ent_commands; c < ent_commands + ENT_COMMAND_COUNT; c++)
        (void)printf("    [%s]='%s'\n", c->name, or_nothing(c->completes));
    (void)puts(")\ndeclare -gA _entrain_values=(");
    for (const ent_flag_usage *flag = ent_flags; flag < ent_flags + ENT_FLAG_COUNT; flag++)
        if (flag->value)
            (void)printf("    [--%s]='%s'\n", flag->name, or_nothing(flag->completes));
    /* Events are set as a whole list. */
    (void)puts(")\ndeclare -gA _entrain_keys=(\n    [events]=''");
    for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++)
        if (!ent_key_is_under(key->name, "events"))
            (void)printf("    [%s]='%s'\n", key->name, completion_of(key));
    (void)puts(")\n");
}

int main(int argc, char **argv)
{
    const int form = argc == 2 ? ent_word_index("man, bash", argv[1]) : -1;
    if (form < 0) {
        (void)fputs("Usage: describe man|bash\n", stderr);
        return EXIT_FAILURE;
    }
    (form == 0 ? print_man_page : print_bash_tables)();
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_SUCCESS : EXIT_FAILURE;
}
