/* Every command and flag, with its help. */
#include "hil/cli/options.h"

#define ON(command) (1U << ENT_COMMAND_##command)
#define EVERY (ON(HELP) - 1)
#define RUNNING (ON(RUN) | ON(SWEEP) | ON(NOISE) | ON(CALIBRATE) | ON(NODE))
#define SEEDED (RUNNING | ON(CHECK) | ON(SERVE))

const ent_command_usage ent_commands[ENT_COMMAND_COUNT] = {
    [ENT_COMMAND_INIT] =
        {"init",
         "[DIR]",
         "@folder",
         "write a scenario and readings to start from",
         "Writes a commented scenario.yaml and a readings.csv in DIR, by default the working "
         "folder. They run as they are. If either file is there already, nothing is written.",
         "tutorial.md",
         {{"Start here", ""}, {"Start in a new folder", "lab"}}},
    [ENT_COMMAND_CHECK] = {"check",
                           "SCENARIO",
                           "@scenario",
                           "validate, and print the theory and the plan",
                           "Reads the scenario and its files, and prints the ML estimate, the "
                           "bounds on the coupling gain K and what a run would do. It opens no "
                           "radio and writes nothing.",
                           "theory.md",
                           {{"See the plan", "scenario.yaml"},
                            {"The same on a ring, for a script",
                             "scenario.yaml --set network.topology=ring --json"}}},
    [ENT_COMMAND_RUN] =
        {"run",
         "SCENARIO",
         "@scenario",
         "calibrate, run the network, write a run folder",
         "Calibrates the radios, and lets the nodes pull each other to one frequency. That "
         "frequency, turned back into the readings' unit, is each node's estimate, and is printed "
         "beside the "
         "ML estimate. The run folder has report.html, summary.json, trace.csv and a scenario.yaml "
         "that repeats the run. The radios are simulated unless the scenario names Plutos.",
         "scenarios.md",
         {{"Run on simulated Plutos", "scenario.yaml --out first"},
          {"Change any key", "scenario.yaml --set channel.snr_db=0 --seed 2"},
          {"Solve the equation alone, with no radios", "scenario.yaml --set backend=model"},
          {"Keep the received samples", "scenario.yaml --record --out recorded"}}},
    [ENT_COMMAND_REPORT] =
        {"report",
         "FOLDER",
         "@folder",
         "draw a folder's report.html again",
         "Draws report.html from the results in the folder of a run, a calibration, a noise "
         "measurement or a sweep. Its figures need gnuplot.",
         "commands.md",
         {{"After installing gnuplot, or a run with --no-report", "first"}}},
    [ENT_COMMAND_SWEEP] =
        {"sweep",
         "SCENARIO",
         "@scenario",
         "trials over a grid of settings, into sweep.csv",
         "Runs every combination of the varied keys, each with several seeds. A sweep that was "
         "interrupted goes on when it is given the same folder.",
         "commands.md",
         {{"The error against the SNR", "scenario.yaml --vary channel.snr_db=0,10,20 --trials 5"},
          {"Two keys", "scenario.yaml --vary coupling.gain=4,8 --vary duration=1,2"}}},
    [ENT_COMMAND_NOISE] =
        {"noise",
         "SCENARIO | --series FILE",
         "@scenario",
         "measure coupling noise, or analyse a series",
         "Measures what the radios add to each node's frequency, splits it by cause, and predicts "
         "the error of a run. With --series, it gives the Allan deviations of a saved series.",
         "measurements.md",
         {{"Measure the radios", "scenario.yaml --out bench"},
          {"Analyse a counter's log",
           "--series counter.txt --kind frequency --rate 10 --taus 1,2,4"}}},
    [ENT_COMMAND_SERVE] =
        {"serve",
         "SCENARIO",
         "@scenario",
         "virtual Plutos for any libiio program",
         "Serves a virtual Pluto for each node, with the simulated channel between them. It prints "
         "their URIs and then the word ready, and runs until a signal.",
         "simulator.md",
         {{"Radios at ip:127.0.0.1:30431 and the ports after it", "scenario.yaml"},
          {"On free ports, at the clients' pace", "scenario.yaml --port 0 --lockstep"}}},
    [ENT_COMMAND_DOCTOR] =
        {"doctor",
         "URI... | SCENARIO",
         "@scenario",
         "check radios before an experiment",
         "Checks each radio, then all at once, and says what to mend. It transmits. There is no "
         "default radio: give their URIs, or a scenario that has radio.uris.",
         "hardware.md",
         {{"Two virtual Plutos", "ip:127.0.0.1:30431 ip:127.0.0.1:30432"},
          {"A real one, on another carrier", "usb:1.4.5 --set radio.carrier=2.45GHz"}}},
    [ENT_COMMAND_CALIBRATE] =
        {"calibrate",
         "SCENARIO",
         "@scenario",
         "measure the radios; write a plan for node",
         "Measures clocks, links and loop delays. The folder gets calibration.json, and a "
         "scenario.yaml with the plan that points to it.",
         "measurements.md",
         {{"Measure everything", "scenario.yaml --out cal"},
          {"Again, and only what a run needs", "scenario.yaml --quick --out cal --force"}}},
    [ENT_COMMAND_NODE] =
        {"node",
         "SCENARIO [--id ID]",
         "@scenario",
         "run one node, on a radio of its own",
         "Runs one node from the folder that calibrate wrote for Plutos. Start one process for "
         "each node, on any hosts and in any order. They share the plan in that folder, and while "
         "they run only the radio channel. With radio.access: shared, a node needs no such folder, "
         "and with one reading no --id.",
         "hardware.md",
         {{"On the host of the node named door", "cal/scenario.yaml --id door"},
          {"If its radio has another URI there",
           "cal/scenario.yaml --id door --set radio.uris=usb:1.2.5"}}},
    [ENT_COMMAND_REPLAY] =
        {"replay",
         "FOLDER",
         "@folder",
         "run the receivers again on a recording",
         "Feeds the samples of a run made with --record to the same receivers, and says whether "
         "their coupling terms match the recorded ones.",
         "commands.md",
         {{"Check a recording", "recorded"},
          {"Keep the coupling terms too", "recorded --out replayed"}}},
    [ENT_COMMAND_HELP] = {"help",
                          "[COMMAND]",
                          "@command",
                          "a command's flags, with examples",
                          "Lists the commands, or describes one.",
                          "commands.md",
                          {{"The same as entrain sweep --help", "sweep"}}},
};

const ent_flag_usage ent_flags[ENT_FLAG_COUNT] = {
    [ENT_FLAG_VARY] = {"vary", "KEY=A,B,C", "@key", ON(SWEEP), false,
                       "a key's values; repeatable, for every combination"},
    [ENT_FLAG_TRIALS] = {"trials", "N", NULL, ON(SWEEP), false,
                         "seeds for each combination; default 1"},
    [ENT_FLAG_SERIES] = {"series", "FILE", "@file", ON(NOISE), false,
                         "a saved series, in place of a scenario"},
    [ENT_FLAG_KIND] = {"kind", "KIND", "phase frequency", ON(NOISE), false,
                       "of the series: phase or frequency"},
    [ENT_FLAG_RATE] = {"rate", "HZ", NULL, ON(NOISE), false,
                       "of the series; default from its times, or 1"},
    [ENT_FLAG_COLUMN] = {"column", "C", NULL, ON(NOISE), false,
                         "of the series: its values' name or number"},
    [ENT_FLAG_TAUS] = {"taus", "A,B,C", NULL, ON(NOISE), false,
                       "averaging times in seconds; default 1, 2, 4... samples"},
    [ENT_FLAG_PORT] = {"port", "P", NULL, ON(SERVE), false,
                       "radio i listens on port P+i; default 30431, 0 for any"},
    [ENT_FLAG_LISTEN] = {"listen", "ADDRESS", NULL, ON(SERVE), false,
                         "a numeric address of this host; default 127.0.0.1"},
    [ENT_FLAG_LOCKSTEP] = {"lockstep", NULL, NULL, ON(SERVE), false,
                           "simulated time waits for the clients"},
    [ENT_FLAG_QUICK] = {"quick", NULL, NULL, ON(CALIBRATE), false, "only what a run needs"},
    [ENT_FLAG_ID] = {"id", "ID", NULL, ON(NODE), false, "the node that this process runs"},
    [ENT_FLAG_SET] = {"set", "KEY=YAML", "@key", SEEDED | ON(DOCTOR), true,
                      "replace a key, such as channel.snr_db=10; repeatable"},
    [ENT_FLAG_SEED] = {"seed", "N", NULL, SEEDED, true, "the same as --set seed=N"},
    [ENT_FLAG_OUT] = {"out", "DIR", "@folder", RUNNING | ON(REPLAY), true,
                      "the folder for the results; a scenario's default is runs/NAME-DATE-TIME"},
    [ENT_FLAG_FORCE] = {"force", NULL, NULL, RUNNING | ON(REPLAY) | ON(INIT), true,
                        "replace the files that are in DIR already"},
    [ENT_FLAG_RECORD] = {"record", NULL, NULL, ON(RUN) | ON(NODE), true,
                         "keep the samples that a run or a node receives, as SigMF"},
    [ENT_FLAG_NO_REPORT] = {"no-report", NULL, NULL, RUNNING, true, "draw no report.html"},
    [ENT_FLAG_THREADS] = {"threads", "N", NULL, RUNNING | ON(SERVE), true,
                          "default: one for each core; the result is the same"},
    [ENT_FLAG_JSON] = {"json", NULL, NULL, EVERY, true, "print one JSON object and nothing else"},
    [ENT_FLAG_QUIET] = {"quiet", NULL, NULL, EVERY, true, "no live view and no table"},
    [ENT_FLAG_HELP] = {"help", NULL, NULL, EVERY, true, "print help; also -h"},
    [ENT_FLAG_VERSION] = {"version", NULL, NULL, EVERY, true, "print the version"},
};

const ent_definition ent_exit_statuses[] = {
    {"0", "success"},
    {"1", "a failure while running"},
    {"2", "bad usage or input"},
    {"3", "the network ran, but its nodes did not agree (no lock)"},
    {"130", "interrupted"},
    {NULL, NULL},
};

const ent_definition ent_variables[] = {
    {"NO_COLOR", "if it is not empty, the live view has no colours"},
    {"ENTRAIN_KERNELS", "plain, sse2, avx2, avx512 or neon; default: the processor's best"},
    {NULL, NULL},
};

bool ent_flag_applies(ent_flag flag, ent_command command)
{
    return (ent_flags[flag].commands >> command) & 1U;
}
