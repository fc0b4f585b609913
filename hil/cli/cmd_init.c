/* init: a scenario and readings to start from. */
#include "hil/base/parse.h"
#include "hil/cli/commands.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READINGS, SCENARIO, FILES };

/* Prose starts with a capital. A test runs each of the other comments as a setting. */
static const struct {
    const char *name, *text;
} starters[FILES] = {
    [READINGS] = {"readings.csv",
                  "# A row for each reading. sigma is the standard deviation of its noise.\n"
                  "node,value,sigma\n"
                  "door,20.9,0.5\n"
                  "window,19.2,1.0\n"
                  "desk,20.3,0.4\n"
                  "floor,19.6,0.8\n"},
    [SCENARIO] =
        {"scenario.yaml",
         "# Four thermometers, each on a simulated Pluto. Only the readings are required.\n"
         "# To try a setting, remove the \"# \" before it, or give it as --set "
         "channel.snr_db=0.\n"
         "# The manual's docs/scenarios.md has every key.\n"
         "version: 1\n"
         "# backend: model          # the equation alone, with no radios; default sim\n"
         "# seed: 2                 # other crystals, links and noise; default 1\n"
         "# duration: 4 s           # of the closed loop; default: until settled and averaged\n"
         "\n"
         "sensors:\n"
         "  readings: readings.csv  # paths start from this file's folder\n"
         "\n"
         "network:\n"
         "  # topology: ring        # or grid, small-world and others; default complete\n"
         "\n"
         "coupling:\n"
         "  # function: tanh        # f, or atan or linear; default sin, and tanh on the model\n"
         "  # gain: 10              # K; entrain check prints its bounds; default auto\n"
         "\n"
         "# For real Plutos, read docs/hardware.md in the manual before transmitting. They need\n"
         "# the \"pluto\" backend, and a list of their addresses in radio.uris.\n"
         "radio:\n"
         "  # carrier: 2.45 GHz     # default 915 MHz\n"
         "\n"
         "# The simulated radio channel.\n"
         "channel:\n"
         "  # profile: ideal        # faultless radios; default pluto\n"
         "  # snr_db: 0             # of one neighbour, over the whole band; default 20\n"
         "\n"
         "# Things that happen during the run. Here a node falls silent after a second.\n"
         "# events: [{time: 1, drop: floor}]\n"},
};

/* A path that starts with a dash gets ./ in front, so that no command takes it for a flag. */
static ent_phrase path_in(const char *folder, const char *name)
{
    if (!folder)
        return ent_phrase_of("%s", name);
    return ent_phrase_of("%s%s%s%s", *folder == '-' ? "./" : "", folder,
                         ent_ends_with(folder, "/") ? "" : "/", name);
}

/* A command to paste into a shell. */
static json_t *command_json(const char *verb, const char *path)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./";
    const char *quote = path[strspn(path, plain)] ? "'" : "";
    ent_strbuf command = {0};
    ent_add(&command, "entrain %s %s", verb, quote);
    for (; *path; path++)
        ent_add(&command, *path == '\'' ? "%c\\''" : "%c", *path);
    ent_add(&command, "%s", quote);
    json_t *text = ent_json_text(command.text);
    free(command.text);
    return text;
}

static void print_next_steps(json_t *document)
{
    ent_print_line("Wrote {scenario} and {readings}.", document);
    (void)puts("They run as they are, or with your own readings. Next:\n");
    ent_print_line("  {next.0}", document);
    ent_print_line("  {next.1}", document);
}

/* Nothing is written unless both files may be. */
static int write_files(const ent_options *o, const char *folder, const char *const paths[FILES],
                       ent_messages *m)
{
    bool was_there[FILES];
    for (size_t k = 0; k < FILES; k++) {
        struct stat about;
        was_there[k] = lstat(paths[k], &about) == 0;
        if (was_there[k] && S_ISDIR(about.st_mode))
            ent_set_error(m, "%s is a folder. Give init another place.", paths[k]);
        else if (was_there[k] && !o->has[ENT_FLAG_FORCE])
            ent_set_error(m,
                          "%s is there already. Give another folder, as in entrain init lab, or "
                          "replace both %s and %s with --force.",
                          paths[k], starters[SCENARIO].name, starters[READINGS].name);
    }
    if (m->error)
        return ENT_EXIT_BAD_INPUT;
    int status = ent_make_folders(folder);
    for (size_t k = 0; k < FILES && status == 0; k++)
        status = ent_write_file(paths[k], starters[k].text, strlen(starters[k].text));
    if (status == 0)
        return ENT_EXIT_SUCCESS;
    if (!was_there[READINGS])
        (void)unlink(paths[READINGS]);
    ent_set_error(m, "cannot write to the folder %s: %s. Give init another.", folder,
                  strerror(-status));
    return status == -ENOSPC || status == -EIO ? ENT_EXIT_FAILURE : ENT_EXIT_BAD_INPUT;
}

int ent_command_init(const ent_options *o, ent_messages *m)
{
    const char *folder = o->operand_count > 0 ? o->operands[0] : NULL;
    const ent_phrase readings = path_in(folder, starters[READINGS].name);
    const ent_phrase scenario = path_in(folder, starters[SCENARIO].name);
    const int status =
        write_files(o, folder ? folder : ".", (const char *[]){readings.text, scenario.text}, m);
    if (status != ENT_EXIT_SUCCESS)
        return status;
    json_t *document = json_pack(
        "{s:i, s:s, s:o, s:o, s:[o, o]}", "format", ENT_SUMMARY_FORMAT, "status", "done",
        "scenario", ent_json_text(scenario.text), "readings", ent_json_text(readings.text), "next",
        command_json("check", scenario.text), command_json("run", scenario.text));
    ent_print_document(o, document, print_next_steps, false, m);
    return status;
}
