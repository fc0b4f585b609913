/* help, --help and --version. */
#include "hil/api/entrain.h"
#include "hil/cli/commands.h"

#include <string.h>

#define WIDTH 80
#define FLAG_WIDTH 18
#define COMMAND_WIDTH 31

/* indent is the column that the line has reached, and at which later lines start. */
static void print_wrapped(const char *text, int indent)
{
    for (int column = indent; *text; text += strspn(text, " ")) {
        const int length = (int)strcspn(text, " ");
        if (column > indent && column + 1 + length > WIDTH)
            column = printf("\n%*s", indent, "") - 1;
        column += printf("%s%.*s", column > indent ? " " : "", length, text);
        text += length;
    }
    (void)putchar('\n');
}

static void print_row(const char *name, int width, const char *meaning)
{
    print_wrapped(meaning, printf("  %-*s ", width, name));
}

/* For ENT_COMMAND_COUNT, prints the flags that all commands take. */
static void print_flags(ent_command command)
{
    const bool is_general = command == ENT_COMMAND_COUNT;
    const char *heading = is_general ? "\nCommon flags:\n" : "\nFlags:\n";
    for (ent_flag k = 0; k < ENT_FLAG_COUNT; k++) {
        if (is_general ? !ent_flags[k].is_common : !ent_flag_applies(k, command))
            continue;
        const ent_flag_usage *flag = &ent_flags[k];
        (void)fputs(heading, stdout);
        heading = "";
        print_row(ent_phrase_of("--%s %s", flag->name, flag->value ? flag->value : "").text,
                  FLAG_WIDTH, flag->summary);
    }
}

static void print_definitions(const char *heading, const ent_definition *list, int width)
{
    (void)printf("\n%s:\n", heading);
    for (; list->name; list++)
        print_row(list->name, width, list->meaning);
}

static void print_example(const ent_command_usage *c, size_t k)
{
    const char *arguments = c->examples[k].arguments;
    (void)printf("  entrain %s%s%s\n", c->name, *arguments ? " " : "", arguments);
}

static void print_command(ent_command command)
{
    const ent_command_usage *c = &ent_commands[command];
    (void)printf("Usage: entrain %s %s\n\n", c->name, c->operands);
    print_wrapped(c->description, 0);
    print_flags(command);
    (void)puts("\nExamples:");
    for (size_t k = 0; k < ENT_MAX_EXAMPLES && c->examples[k].purpose; k++) {
        (void)printf("  # %s\n", c->examples[k].purpose);
        print_example(c, k);
    }
    (void)printf("\nThe manual has more, in docs/%s.\n", c->page);
}

static void print_overview(void)
{
    print_wrapped("entrain: " ENT_PURPOSE ".", 0);
    (void)puts("\nUsage: entrain COMMAND [FLAG]...\n\nCommands:");
    for (const ent_command_usage *c = ent_commands; c < ent_commands + ENT_COMMAND_COUNT; c++)
        print_row(ent_phrase_of("%s %s", c->name, c->operands).text, COMMAND_WIDTH, c->summary);
    print_flags(ENT_COMMAND_COUNT);
    (void)puts("\nTo start:");
    for (ent_command command = ENT_COMMAND_INIT; command <= ENT_COMMAND_RUN; command++)
        print_example(&ent_commands[command], 0);
    print_definitions("Exit status", ent_exit_statuses, 4);
    print_definitions("Environment", ent_variables, FLAG_WIDTH);
    (void)puts("\nFor a command's own flags and examples: entrain COMMAND --help");
}

int ent_command_help(const ent_options *o, ent_messages *m)
{
    (void)m;
    if (o->has[ENT_FLAG_VERSION])
        (void)puts("entrain " ENTRAIN_VERSION);
    else if (o->topic == ENT_COMMAND_COUNT)
        print_overview();
    else
        print_command(o->topic);
    return ENT_EXIT_SUCCESS;
}
