#define _GNU_SOURCE // NOLINT: the C library's own switch, for the cores that this process may use
#include "hil/cli/options.h"

#include "hil/input/numbers.h"
#include "hil/input/words.h"

#include <getopt.h>
#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MOST_THREADS 1024
/* As in ent_command. */
#define COMMANDS "run, check, calibrate, node, serve, doctor, replay, sweep, noise, report"

const char ent_usage[] =
    "Decentralized ML estimation by coupled oscillators, on PlutoSDRs or simulated ones.\n"
    "\n"
    "Usage: entrain run SCENARIO            calibrate, run the network, write a run folder\n"
    "       entrain check SCENARIO          validate, and print the theory and the plan\n"
    "       entrain sweep SCENARIO          trials over a grid of settings, into sweep.csv\n"
    "       entrain calibrate SCENARIO      measure the bench, and write a plan for node\n"
    "       entrain noise SCENARIO          measure coupling noise, and predict the error\n"
    "       entrain noise --series FILE     Allan deviations of a saved series\n"
    "       entrain node SCENARIO --id ID   run one node, on a radio of its own\n"
    "       entrain serve SCENARIO          virtual Plutos for any libiio client\n"
    "       entrain doctor URI...           check radios, or those of a scenario\n"
    "       entrain replay FOLDER           run the receivers again on a recording\n"
    "       entrain report FOLDER           draw its report.html again\n"
    "\n"
    "  --set KEY=YAML  override a key, such as channel.snr_db=10; repeatable\n"
    "  --seed N        the same as --set seed=N\n"
    "  --out DIR       the run folder; default runs/SCENARIO-DATE-TIME\n"
    "  --force         replace an earlier run's files in DIR\n"
    "  --no-report     draw no report.html\n"
    "  --vary KEY=A,B  sweep: a key's values; repeatable, for every combination\n"
    "  --trials N      sweep: seeds for each combination; default 1\n"
    "  --record        run, node: keep the received samples, as SigMF\n"
    "  --quick         calibrate: only what a run needs\n"
    "  --taus A,B,C    noise: averaging times in seconds; default 1, 2, 4... samples\n"
    "  --kind KIND     noise --series: phase or frequency\n"
    "  --rate HZ       noise --series: default from its times, or 1\n"
    "  --column C      noise --series: the values' name or number\n"
    "  --port P        serve: radio i listens on port P+i; default 30431, 0 for any\n"
    "  --listen ADDR   serve: default 127.0.0.1\n"
    "  --lockstep      serve: air time waits for the clients\n"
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

static void take_taus(ent_taus *taus, ent_messages *m)
{
    for (const char *rest = optarg; rest; rest = strchr(rest, ',') ? strchr(rest, ',') + 1 : NULL) {
        char *text = ent_format("%.*s", (int)strcspn(rest, ","), rest);
        double tau_s = 0;
        if (!ent_parse_quantity(text + strspn(text, " "), "s", &tau_s) || !(tau_s > 0))
            ent_set_error(m, "--taus takes seconds above zero, such as 1,2,4, not '%s'.", optarg);
        taus->taus_s = ent_grow(taus->taus_s, taus->count, sizeof *taus->taus_s);
        taus->taus_s[taus->count++] = tau_s;
        free(text);
    }
}

static void take_noise_flag(ent_options *o, int flag, ent_messages *m)
{
    ent_samples_source *series = &o->series;
    if (flag == 'S')
        series->path = optarg;
    if (flag == 'C')
        series->column = optarg;
    if (flag == 'T')
        take_taus(&o->taus, m);
    if (flag == 'K')
        series->kind = optarg;
    if (flag == 'K' && ent_word_index("phase, frequency, freq", optarg) < 0)
        ent_set_error(m, "--kind takes phase or frequency, not '%s'.", optarg);
    if (flag == 'R' && !(ent_parse_quantity(optarg, "Hz", &series->rate_hz) &&
                         series->rate_hz > 1e-30 && series->rate_hz < 1e30))
        ent_set_error(m, "--rate takes samples a second, such as 10 or 0.1, not '%s'.", optarg);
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
    case 'n':
        if (!ent_parse_whole(optarg, &number) || number < 1)
            ent_set_error(m, "--trials takes a whole number from 1 up, not '%s'.", optarg);
        o->trials = (size_t)number;
        break;
    case 'y':
        o->varied[o->varied_count++] = optarg;
        break;
    case 'o':
        if (*optarg == '\0')
            ent_set_error(m, "--out needs a folder's name.");
        o->out = optarg;
        break;
    case 'p':
        if (!ent_parse_whole(optarg, &number) || number > 65535)
            ent_set_error(m, "--port takes a number from 0 to 65535, not '%s'.", optarg);
        o->port = (long)(number & 0xffff);
        break;
    case 'i':
        o->id = optarg;
        break;
    case 'l':
        o->listen = optarg;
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
        o->record |= flag == 'r';
        o->lockstep |= flag == 'k';
        o->quick |= flag == 'u';
        o->no_report |= flag == 'N';
        take_noise_flag(o, flag, m);
    }
}

static void check_flags(const ent_options *o, const char *command, ent_messages *m)
{
    const bool is_node = o->command == ENT_COMMAND_NODE;
    const bool is_serve = o->command == ENT_COMMAND_SERVE;
    const struct {
        const char *flag;
        bool is_misplaced;
    } flags[] = {
        {"--vary", o->varied_count > 0 && o->command != ENT_COMMAND_SWEEP},
        {"--trials", o->trials > 0 && o->command != ENT_COMMAND_SWEEP},
        {"--quick", o->quick && o->command != ENT_COMMAND_CALIBRATE},
        {"--series", o->series.path && o->command != ENT_COMMAND_NOISE},
        {"--taus", o->taus.count > 0 && o->command != ENT_COMMAND_NOISE},
        {"--kind, --rate or --column without --series",
         !o->series.path && (o->series.kind || o->series.column || !isnan(o->series.rate_hz))},
        {"a scenario, --set or --seed with --series",
         o->series.path && o->operand_count + o->override_count > 0},
        {"--id", o->id && !is_node},
        {"--port", o->port >= 0 && !is_serve},
        {"--listen", o->listen && !is_serve},
        {"--lockstep", o->lockstep && !is_serve},
    };
    for (size_t k = 0; k < ENT_COUNT(flags); k++)
        if (flags[k].is_misplaced)
            ent_set_error(m, "%s does not take %s. See entrain --help.", command, flags[k].flag);
    if (is_node && !o->id)
        ent_set_error(m, "node needs --id, the node that this process runs.");
    if (o->record && !is_node && o->command != ENT_COMMAND_RUN)
        ent_warn(m, "--record has no effect on %s. It records run and node.", command);
}

/* The first word is the command, and the rest stay as its operands. */
static void take_words(ent_options *o, ent_messages *m)
{
    if (o->operand_count == 0) {
        ent_set_error(m, "no command. Try entrain run SCENARIO, or see entrain --help.");
        return;
    }
    const char *command = o->operands[0];
    memmove(o->operands, o->operands + 1, --o->operand_count * sizeof *o->operands);
    const int index = ent_word_index(COMMANDS ", help", command);
    if (index < 0) {
        ent_set_error(m, "unknown command '%s'. This release has " COMMANDS ".", command);
        return;
    }
    o->command = (ent_command)index;
    const bool takes_a_folder = index == ENT_COMMAND_REPLAY || index == ENT_COMMAND_REPORT;
    if (o->command == ENT_COMMAND_DOCTOR && o->operand_count == 0)
        ent_set_error(m, "doctor needs the URI of each radio, such as usb:1.4.5.");
    else if (o->command != ENT_COMMAND_DOCTOR && o->command != ENT_COMMAND_HELP &&
             o->operand_count != 1 && !o->series.path)
        ent_set_error(m, "%s takes one %s, and got %zu. See entrain --help.", command,
                      takes_a_folder ? "run folder" : "scenario file", o->operand_count);
    check_flags(o, command, m);
}

int ent_options_parse(ent_options *o, int argc, char **argv, ent_messages *m)
{
    static const struct option flags[] = {
        {"set", required_argument, NULL, 's'},    {"seed", required_argument, NULL, 'e'},
        {"out", required_argument, NULL, 'o'},    {"threads", required_argument, NULL, 't'},
        {"force", no_argument, NULL, 'f'},        {"json", no_argument, NULL, 'j'},
        {"quiet", no_argument, NULL, 'q'},        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},      {"record", no_argument, NULL, 'r'},
        {"id", required_argument, NULL, 'i'},     {"port", required_argument, NULL, 'p'},
        {"listen", required_argument, NULL, 'l'}, {"lockstep", no_argument, NULL, 'k'},
        {"vary", required_argument, NULL, 'y'},   {"trials", required_argument, NULL, 'n'},
        {"quick", no_argument, NULL, 'u'},        {"no-report", no_argument, NULL, 'N'},
        {"series", required_argument, NULL, 'S'}, {"kind", required_argument, NULL, 'K'},
        {"rate", required_argument, NULL, 'R'},   {"column", required_argument, NULL, 'C'},
        {"taus", required_argument, NULL, 'T'},   {0},
    };
    cpu_set_t allowed;
    const long cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                           ? CPU_COUNT(&allowed)
                           : sysconf(_SC_NPROCESSORS_ONLN);
    *o = (ent_options){.threads = cores > 0 ? (size_t)cores : 1,
                       .operands = ent_alloc((size_t)argc, sizeof *o->operands),
                       .varied = ent_alloc((size_t)argc, sizeof *o->varied),
                       .port = -1,
                       .series = {.rate_hz = (double)NAN}};
    for (int flag, at = optind; (flag = getopt_long(argc, argv, "-:h", flags, NULL)) != -1;
         at = optind) {
        if (flag == 1)
            o->operands[o->operand_count++] = optarg;
        else if (flag == 'h' || flag == 'v')
            o->command = flag == 'h' ? ENT_COMMAND_HELP : ENT_COMMAND_VERSION;
        else
            take_flag(o, flag, argv[at], m);
    }
    while (optind < argc)
        o->operands[o->operand_count++] = argv[optind++];
    if (o->command == ENT_COMMAND_RUN)
        take_words(o, m);
    return m->error ? -1 : 0;
}

void ent_options_free(ent_options *o)
{
    for (size_t i = 0; i < o->override_count; i++)
        free(o->overrides[i]);
    free(o->overrides);
    free(o->operands);
    free(o->varied);
    free(o->taus.taus_s);
}
