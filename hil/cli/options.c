#include "hil/cli/options.h"

#include "hil/input/numbers.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MOST_THREADS 1024

const char ent_usage[] =
    "Decentralized ML estimation by coupled oscillators, on simulated PlutoSDRs.\n"
    "\n"
    "Usage: entrain run SCENARIO [flags]     calibrate, run the network, write a run folder\n"
    "       entrain check SCENARIO [flags]   validate, and print the theory and the plan\n"
    "\n"
    "  --set KEY=YAML  override a key, such as channel.snr_db=10; repeatable\n"
    "  --seed N        the same as --set seed=N\n"
    "  --out DIR       the run folder; default runs/SCENARIO-DATE-TIME\n"
    "  --force         replace an earlier run's files in DIR\n"
    "  --threads N     default: one for each core; the result is the same\n"
    "  --json          print one JSON object and nothing else\n"
    "  --quiet         no progress line and no table\n"
    "  --help, --version\n"
    "\n"
    "The least scenario is a YAML file with:  sensors: {readings: readings.csv}\n"
    "where readings.csv has rows of node,value[,sigma].\n"
    "\n"
    "Exit status: 0 success, 1 failure while running, 2 bad usage or input,\n"
    "3 ran but did not lock, 130 interrupted.\n";

static void add_override(ent_options *o, char *assignment)
{
    o->overrides = ent_grow(o->overrides, o->override_count, sizeof *o->overrides);
    o->overrides[o->override_count++] = assignment;
}

static void take_flag(ent_options *o, int flag, const char *typed, ent_messages *m)
{
    uint64_t number = 0;
    switch (flag) {
    case 's':
        add_override(o, ent_copy(optarg));
        break;
    case 'e':
        if (!ent_parse_whole(optarg, &number))
            ent_set_error(m, "--seed takes a whole number from 0 up, not '%s'.", optarg);
        add_override(o, ent_format("seed=%s", optarg));
        break;
    case 't':
        if (!ent_parse_whole(optarg, &number) || number < 1 || number > MOST_THREADS)
            ent_set_error(m, "--threads takes a number from 1 to %d, not '%s'.", MOST_THREADS,
                          optarg);
        o->threads = (size_t)number;
        break;
    case 'o':
        if (*optarg == '\0')
            ent_set_error(m, "--out needs a folder's name.");
        o->out = optarg;
        break;
    case ':':
        ent_set_error(m, "%s needs a value. See entrain --help.", typed);
        break;
    case '?':
        ent_set_error(m, "unknown flag '%s'. See entrain --help.", typed);
        break;
    default:
        o->quiet |= flag == 'q';
        o->json |= flag == 'j';
        o->force |= flag == 'f';
    }
}

static void take_words(ent_options *o, const char *const *words, size_t count, ent_messages *m)
{
    if (count == 0) {
        ent_set_error(m, "no command. Try entrain run SCENARIO, or see entrain --help.");
    } else if (strcmp(words[0], "help") == 0) {
        o->command = ENT_COMMAND_HELP;
    } else if (strcmp(words[0], "run") != 0 && strcmp(words[0], "check") != 0) {
        ent_set_error(m, "unknown command '%s'. This release has run and check.", words[0]);
    } else if (count != 2) {
        ent_set_error(m, "%s takes one scenario file, and got %zu. See entrain --help.", words[0],
                      count - 1);
    } else {
        o->command = strcmp(words[0], "run") == 0 ? ENT_COMMAND_RUN : ENT_COMMAND_CHECK;
        o->scenario = words[1];
    }
}

int ent_options_parse(ent_options *o, int argc, char **argv, ent_messages *m)
{
    static const struct option flags[] = {
        {"set", required_argument, NULL, 's'}, {"seed", required_argument, NULL, 'e'},
        {"out", required_argument, NULL, 'o'}, {"threads", required_argument, NULL, 't'},
        {"force", no_argument, NULL, 'f'},     {"json", no_argument, NULL, 'j'},
        {"quiet", no_argument, NULL, 'q'},     {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},   {0},
    };
    const long cores = sysconf(_SC_NPROCESSORS_ONLN);
    *o = (ent_options){.threads = cores > 0 ? (size_t)cores : 1};
    const char **words = ent_alloc((size_t)argc, sizeof *words);
    size_t count = 0;
    for (int flag, at = optind; (flag = getopt_long(argc, argv, "-:h", flags, NULL)) != -1;
         at = optind) {
        if (flag == 1)
            words[count++] = optarg;
        else if (flag == 'h' || flag == 'v')
            o->command = flag == 'h' ? ENT_COMMAND_HELP : ENT_COMMAND_VERSION;
        else
            take_flag(o, flag, argv[at], m);
    }
    while (optind < argc)
        words[count++] = argv[optind++];
    if (o->command == ENT_COMMAND_RUN)
        take_words(o, words, count, m);
    free(words);
    return m->error ? -1 : 0;
}

void ent_options_free(ent_options *o)
{
    for (size_t i = 0; i < o->override_count; i++)
        free(o->overrides[i]);
    free(o->overrides);
}
