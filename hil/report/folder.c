#include "hil/report/folder.h"

#include "hil/base/words.h"
#include "hil/report/json.h"
#include "hil/report/trace.h"
#include "radio/sigmf.h"

#include <dirent.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* The copies end in .txt so that no spreadsheet opens them and takes an id for a formula. */
static char readings_name[] = "inputs/readings.txt";
static char network_name[] = "inputs/network.txt";
static char covariance_name[] = "inputs/covariance.txt";
static char table_name[] = "inputs/function.txt";
static char earlier_name[] = "inputs/calibration.json";
static char twin_name[] = "inputs/twin.json";
static char noise_name[] = "inputs/noise.json";
static char calibration_name[] = "calibration.json";
static const char *const results[] = {
    "summary.json",       "trace.csv",           "noise.json",     "noise/allan.csv",
    "noise/spectrum.csv", "noise/histogram.csv", "noise/open.csv", "noise/closed.csv",
    "spectrum.json",      ENT_PAGE_NAME};
static const char *const others[] = {
    "scenario.yaml", "replay.json",      calibration_name, readings_name,       network_name,
    earlier_name,    covariance_name,    table_name,       twin_name,           noise_name,
    "sweep.csv",     "sweep-points.csv", "sweep.json",     ENT_RECORDING_FOLDER};

static int make_fresh(char **path, const char *scenario_path)
{
    const char *slash = strrchr(scenario_path, '/');
    const char *name = slash ? slash + 1 : scenario_path;
    const time_t now = time(NULL);
    struct tm local;
    char stamp[32];
    (void)strftime(stamp, sizeof stamp, "%Y%m%d-%H%M%S", localtime_r(&now, &local));
    char *stem =
        ent_format("runs/%.*s-%s", (int)fmin(100, (double)strcspn(name, ".")), name, stamp);
    *path = ent_copy(stem);
    int status = ent_make_folders("runs");
    for (int copy = 2; status == 0 && mkdir(*path, 0777) != 0; copy++) {
        status = errno == EEXIST ? 0 : -errno;
        free(*path);
        *path = ent_format("%s-%d", stem, copy);
    }
    free(stem);
    return status;
}

static bool holds(const char *folder, const char *name)
{
    char *path = ent_format("%s/%s", folder, name);
    const bool is_there = access(path, F_OK) == 0;
    free(path);
    return is_there;
}

static const char *first_in_the_way(const char *folder)
{
    const char *found = NULL;
    for (size_t i = 0; i < ENT_COUNT(results) + ENT_COUNT(others) && !found; i++) {
        const char *name = i < ENT_COUNT(results) ? results[i] : others[i - ENT_COUNT(results)];
        found = holds(folder, name) ? name : NULL;
    }
    return found;
}

void ent_folder_remove_recordings(const char *folder)
{
    char *inner = ent_format("%s/" ENT_RECORDING_FOLDER, folder);
    DIR *listing = opendir(inner);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        const char *name = entry->d_name;
        const bool is_samples =
            strncmp(name, "radio-", 6) == 0 &&
            (ent_ends_with(name, ENT_SIGMF_META) || ent_ends_with(name, ENT_SIGMF_DATA));
        if (is_samples ||
            (strncmp(name, "node-", 5) == 0 && ent_ends_with(name, ENT_COUPLING_SUFFIX)))
            (void)unlinkat(dirfd(listing), name, 0);
    }
    if (listing)
        closedir(listing);
    (void)rmdir(inner);
    free(inner);
}

char *ent_folder_claim(const char *wanted, bool replace, const char *scenario_path, ent_messages *m)
{
    char *path = wanted ? ent_copy(wanted) : NULL;
    int status = wanted ? ent_make_folders(path) : make_fresh(&path, scenario_path);
    char *inside = ent_format("%s/.", path);
    if (status == 0 && access(inside, W_OK) != 0)
        status = -errno;
    free(inside);
    if (status < 0)
        ent_set_error(m, "cannot write to the folder %s: %s. Give another with --out.", path,
                      strerror(-status));
    else if (!replace && first_in_the_way(path))
        ent_set_error(m,
                      "%s already holds %s. Give another folder with --out, or replace its "
                      "files with --force.",
                      path, first_in_the_way(path));
    else
        return path;
    free(path);
    return NULL;
}

int ent_folder_put(const char *folder, const char *name, ent_bytes bytes, ent_messages *m)
{
    char *path = ent_format("%s/%s", folder, name);
    int status = 0;
    if (bytes.data) {
        char *parent = ent_format("%.*s", (int)(strrchr(path, '/') - path), path);
        status = ent_make_folders(parent);
        free(parent);
        status = status < 0 ? status : ent_write_file(path, bytes.data, bytes.size);
    } else if (unlink(path) != 0 && errno != ENOENT) { /* that a replaced run may have left */
        status = -errno;
    }
    if (status < 0)
        ent_set_error(m, "cannot write %s: %s. Free some space, or give another folder with --out.",
                      path, strerror(-status));
    free(path);
    return status;
}

int ent_folder_put_text(const char *folder, const char *name, char *text, ent_messages *m)
{
    const int status = ent_folder_put(folder, name, (ent_bytes){text, text ? strlen(text) : 0}, m);
    free(text);
    return status;
}

int ent_folder_keep_scenario(const char *folder, ent_messages *m)
{
    if (!holds(folder, "scenario.yaml") || holds(folder, "summary.json") ||
        holds(folder, calibration_name) || holds(folder, "noise.json"))
        return 0;
    char *name = ent_copy("scenario-before.yaml");
    for (int copy = 2; holds(folder, name); copy++) {
        free(name);
        name = ent_format("scenario-before-%d.yaml", copy);
    }
    char *path = ent_format("%s/scenario.yaml", folder);
    ent_bytes bytes = {0};
    int status = ent_read_file(&bytes, path, ENT_MAX_TABLE_BYTES);
    if (status < 0)
        ent_set_error(m, "cannot keep a copy of %s: %s. Give another folder with --out.", path,
                      strerror(-status));
    else if ((status = ent_folder_put(folder, name, bytes, m)) == 0)
        ent_warn(m, "%s is replaced by this run's, which reads inputs/. Yours is kept as %s.", path,
                 name);
    free(bytes.data);
    free(path);
    free(name);
    return status < 0 ? -1 : 0;
}

static ent_numbers numbers_of(const double *values, size_t count)
{
    ent_numbers numbers = {.count = count};
    memcpy(numbers.at, values, count * sizeof *values);
    return numbers;
}

/* The scenario as it reads from inside the folder. It shares the experiment's memory. */
static ent_scenario relocated(const ent_experiment *e)
{
    ent_scenario s = e->scenario;
    if (e->problem.graph.node_count == 0) { /* a lone node's network is in its calibration */
        memset(&s.network, 0, sizeof s.network);
        s.network.range_m = s.network.rewire = (double)NAN;
    }
    s.sensors.readings = s.sensors.readings ? readings_name : NULL;
    s.sensors.covariance = s.sensors.covariance ? covariance_name : NULL;
    s.coupling.table = s.coupling.table ? table_name : NULL;
    s.network.edges = s.network.edges ? network_name : NULL;
    s.network.positions = s.network.positions ? network_name : NULL;
    s.twin = s.twin ? twin_name : NULL;
    s.coupling.noise_from = s.coupling.noise_from ? noise_name : NULL;
    s.radio.calibrate.path = s.radio.calibrate.path ? earlier_name : NULL;
    if (e->problem.statistic.kind == ENT_STATISTIC_HISTOGRAM)
        s.sensors.bins = numbers_of(e->problem.statistic.edges, e->problem.statistic.bin_count + 1);
    if (e->problem.statistic.kind >= ENT_STATISTIC_MAX)
        s.sensors.sharpness = e->problem.statistic.sharpness;
    return s;
}

static void resolve_coupling(ent_scenario *s, const ent_plan *plan, size_t dimension)
{
    s->coupling.gain = plan->gain;
    s->coupling.scale = numbers_of(plan->scale.at, dimension);
    s->coupling.offset = numbers_of(plan->offset.at, dimension);
    s->coupling.links = plan->is_matched ? ENT_LINKS_MATCHED : ENT_LINKS_GIVEN;
}

/* One failure does not stop the rest. */
int ent_folder_begin(const char *folder, const ent_experiment *e, ent_messages *m)
{
    const ent_scenario s = relocated(e);
    int status = 0;
    for (size_t k = 0; k < ENT_COUNT(results); k++)
        status |= ent_folder_put_text(folder, results[k], NULL, m);
    status |= ent_folder_put(folder, readings_name, e->readings_file.raw, m);
    status |= ent_folder_put(folder, network_name, e->network_file.raw, m);
    status |= ent_folder_put(folder, covariance_name, e->covariance_file.raw, m);
    status |= ent_folder_put(folder, table_name, e->table_file.raw, m);
    status |= ent_folder_put(folder, earlier_name, e->saved.file.raw, m);
    status |= ent_folder_put(folder, twin_name, e->twin.file.raw, m);
    status |= ent_folder_put(folder, noise_name, e->noise_file.raw, m);
    status |= ent_folder_put_text(folder, "scenario.yaml", ent_scenario_yaml(&s), m);
    return status < 0 ? -1 : 0;
}

static int put_setup(const char *folder, const ent_scenario *s, const ent_result *run,
                     const ent_experiment *e, ent_messages *m)
{
    const bool is_calibrated = run->testbed.calibration.stage == ENT_CALIB_DONE;
    const int status = ent_folder_put_text(folder, "scenario.yaml", ent_scenario_yaml(s), m);
    return status | ent_folder_put_text(
                        folder, calibration_name,
                        is_calibrated ? ent_json_dump(ent_calibration_json(run, e)) : NULL, m);
}

int ent_folder_write(const char *folder, const ent_result *run, const ent_experiment *e,
                     ent_messages *m)
{
    ent_scenario s = relocated(e);
    /* A run that never closed its loop has resolved nothing. */
    if (run->loop_s > 0)
        resolve_coupling(&s, &run->plan, e->problem.sensors.dimension);
    if (run->loop_s > 0 && isnan(s.duration_s) && run->status < ENT_RUN_INTERRUPTED)
        s.duration_s =
            !ent_backends[s.backend].has_radios ? run->loop_s : round(run->loop_s * 1e6) / 1e6;
    /* The summary comes last, so that it can tell of a failure. */
    int status = put_setup(folder, &s, run, e, m);
    status |= ent_folder_put_text(folder, "trace.csv", ent_trace_csv(run, e), m);
    status |= ent_folder_put_text(folder, "spectrum.json", ent_spectrum_text(run, e), m);
    status |= ent_folder_put_text(folder, "summary.json", ent_summary_text(run, e, NULL, m), m);
    return status < 0 ? -1 : 0;
}

int ent_folder_write_calibration(const char *folder, const ent_result *run, const ent_experiment *e,
                                 ent_messages *m)
{
    ent_scenario s = relocated(e);
    resolve_coupling(&s, &run->plan, e->problem.sensors.dimension);
    s.duration_s = ent_result_shared_plan(run).duration_s;
    s.radio.calibrate.path = calibration_name;
    const int status = put_setup(folder, &s, run, e, m);
    ent_folder_remove_recordings(folder);
    return status < 0 ? -1 : 0;
}

int ent_folder_write_setup(const char *folder, const ent_result *run, const ent_experiment *e,
                           ent_messages *m)
{
    ent_scenario s = relocated(e);
    if (run->loop_s > 0)
        resolve_coupling(&s, &run->plan, e->problem.sensors.dimension);
    return put_setup(folder, &s, run, e, m) < 0 ? -1 : 0;
}
