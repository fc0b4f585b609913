#include "hil/report/folder.h"

#include "hil/report/json.h"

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
static const char *const names[] = {"summary.json",     "trace.csv",   "scenario.yaml",
                                    "calibration.json", readings_name, network_name};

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

static const char *first_in_the_way(const char *folder)
{
    const char *found = NULL;
    for (size_t i = 0; i < ENT_COUNT(names) && !found; i++) {
        char *path = ent_format("%s/%s", folder, names[i]);
        found = access(path, F_OK) == 0 ? names[i] : NULL;
        free(path);
    }
    return found;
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
                      "%s already holds a %s. Give another folder with --out, or replace its "
                      "files with --force.",
                      path, first_in_the_way(path));
    else
        return path;
    free(path);
    return NULL;
}

static int write_bytes(const char *folder, const char *name, ent_bytes bytes, ent_messages *m)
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

/* Takes over the text, which may be NULL for no file. */
static int write_text(const char *folder, const char *name, char *text, ent_messages *m)
{
    const int status = write_bytes(folder, name, (ent_bytes){text, text ? strlen(text) : 0}, m);
    free(text);
    return status;
}

static char *resolved_scenario(const ent_run *run, const ent_experiment *e)
{
    ent_scenario s = e->scenario;
    s.sensors.readings = s.sensors.readings ? readings_name : NULL;
    s.network.edges = s.network.edges ? network_name : NULL;
    s.network.positions = s.network.positions ? network_name : NULL;
    /* A run that never closed its loop has resolved nothing. */
    if (run->history.ticks > 0) {
        s.coupling.gain = run->plan.gain;
        s.coupling.scale = run->plan.scale;
        s.coupling.offset = run->plan.offset;
        s.coupling.links = run->plan.is_matched ? ENT_LINKS_MATCHED : ENT_LINKS_GIVEN;
    }
    if (isnan(s.duration_s) && run->status < ENT_RUN_INTERRUPTED)
        s.duration_s = round(ent_run_loop_s(run) * 1e6) / 1e6;
    return ent_scenario_yaml(&s);
}

int ent_folder_write(const char *folder, const ent_run *run, const ent_experiment *e,
                     ent_messages *m)
{
    const bool is_calibrated = run->rig.calibration.stage == ENT_CALIB_DONE;
    /* One failure does not stop the rest, and the summary comes last so that it can tell of it. */
    int status = write_bytes(folder, readings_name, e->readings_file.raw, m);
    status |= write_bytes(folder, network_name, e->network_file.raw, m);
    status |= write_text(folder, "scenario.yaml", resolved_scenario(run, e), m);
    status |=
        write_text(folder, "calibration.json",
                   is_calibrated ? ent_json_dump(ent_calibration_json(&run->rig, e)) : NULL, m);
    status |= write_text(folder, "trace.csv", ent_trace_csv(run, e), m);
    status |= write_text(folder, "summary.json", ent_json_dump(ent_summary_json(run, e, m)), m);
    return status < 0 ? -1 : 0;
}
