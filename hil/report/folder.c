#include "hil/report/folder.h"

#include "hil/base/members.h"
#include "hil/base/strbuf.h"
#include "hil/run/record/recording.h"
#include "radio/sigmf.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* What a run or a noise measurement replaces, and all else that a command may have written. */
static const char *const results[] = {
    "summary.json",       "trace.csv",           "noise.json",     "noise/allan.csv",
    "noise/spectrum.csv", "noise/histogram.csv", "noise/open.csv", "noise/closed.csv",
    "spectrum.json",      "band.json",           ENT_PAGE_NAME};
static const char *const others[] = {
    "scenario.yaml",         "replay.json",         "calibration.json",
    "inputs/readings.txt",   "inputs/network.txt",  "inputs/calibration.json",
    "inputs/covariance.txt", "inputs/function.txt", "inputs/twin.json",
    "inputs/noise.json",     ENT_TRACE_COPY,        "sweep.csv",
    "sweep-points.csv",      "sweep.json",          ENT_RECORDING_FOLDER};

/* runs/NAME-DATE-TIME, with a number after it if that is taken. Returns 0 or a negative errno. */
static int make_fresh(ent_phrase *path, const char *scenario_path)
{
    const char *slash = strrchr(scenario_path, '/');
    const char *name = slash ? slash + 1 : scenario_path;
    const time_t now = time(NULL);
    struct tm local;
    char stamp[32];
    (void)strftime(stamp, sizeof stamp, "%Y%m%d-%H%M%S", localtime_r(&now, &local));
    const ent_phrase stem =
        ent_phrase_of("runs/%.*s-%s", (int)fmin(100, (double)strcspn(name, ".")), name, stamp);
    *path = stem;
    int status = ent_make_folders("runs");
    for (int copy = 2; status == 0 && mkdir(path->text, 0777) != 0; copy++) {
        status = errno == EEXIST ? 0 : -errno;
        *path = ent_phrase_of("%s-%d", stem.text, copy);
    }
    return status;
}

bool ent_folder_holds(const char *folder, const char *name)
{
    return access(ent_phrase_of("%s/%s", folder, name).text, F_OK) == 0;
}

static const char *first_known_file(const char *folder)
{
    for (size_t i = 0; i < ENT_COUNT(results) + ENT_COUNT(others); i++) {
        const char *name = i < ENT_COUNT(results) ? results[i] : others[i - ENT_COUNT(results)];
        if (ent_folder_holds(folder, name))
            return name;
    }
    return NULL;
}

void ent_folder_remove_recordings(const char *folder)
{
    static const char *const patterns[] = {"radio-*" ENT_SIGMF_META, "radio-*" ENT_SIGMF_DATA,
                                           "node-*" ENT_COUPLING_SUFFIX};
    const ent_phrase inner = ent_phrase_of("%s/" ENT_RECORDING_FOLDER, folder);
    DIR *listing = opendir(inner.text);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        for (size_t k = 0; k < ENT_COUNT(patterns); k++)
            if (fnmatch(patterns[k], entry->d_name, 0) == 0)
                (void)unlinkat(dirfd(listing), entry->d_name, 0);
    closedir(listing);
    (void)rmdir(inner.text);
}

char *ent_folder_claim(const char *wanted, bool replace, const char *scenario_path, ent_messages *m)
{
    ent_phrase fresh;
    int status = wanted ? ent_make_folders(wanted) : make_fresh(&fresh, scenario_path);
    const char *path = wanted ? wanted : fresh.text;
    if (status == 0 && access(ent_phrase_of("%s/.", path).text, W_OK) != 0)
        status = -errno;
    if (status < 0)
        ent_set_error(m, "cannot write to the folder %s: %s. Give another with --out.", path,
                      strerror(-status));
    else if (!replace && first_known_file(path))
        ent_set_error(m,
                      "%s already holds %s. Give another folder with --out, or replace its "
                      "files with --force.",
                      path, first_known_file(path));
    else
        return ent_copy(path);
    return NULL;
}

static int make_parent(const char *path)
{
    return ent_make_folders(ent_phrase_of("%.*s", (int)(strrchr(path, '/') - path), path).text);
}

static int explain_write(const char *path, int status, ent_messages *m)
{
    if (status < 0)
        ent_set_error(m, "cannot write %s: %s. Free some space, or give another folder with --out.",
                      path, strerror(-status));
    return status;
}

int ent_folder_put(const char *folder, const char *name, ent_bytes bytes, ent_messages *m)
{
    const ent_phrase path = ent_phrase_of("%s/%s", folder, name);
    int status = 0;
    if (bytes.data) {
        status = make_parent(path.text);
        status = status < 0 ? status : ent_write_file(path.text, bytes.data, bytes.size);
    } else if (unlink(path.text) != 0 && errno != ENOENT) {
        status = -errno;
    }
    return explain_write(path.text, status, m);
}

int ent_folder_put_copy(const char *folder, const char *name, FILE *source, size_t size,
                        ent_messages *m)
{
    if (!source)
        return ent_folder_put(folder, name, (ent_bytes){0}, m);
    const ent_phrase path = ent_phrase_of("%s/%s", folder, name);
    int status = make_parent(path.text);
    status = status < 0 ? status : ent_write_copy(path.text, fileno(source), size);
    return explain_write(path.text, status, m);
}

int ent_folder_put_text(const char *folder, const char *name, char *text, ent_messages *m)
{
    const int status = ent_folder_put(folder, name, (ent_bytes){text, text ? strlen(text) : 0}, m);
    free(text);
    return status;
}

json_t *ent_with_messages(json_t *document, const ent_messages *m)
{
    json_t *warnings = json_array();
    for (size_t i = 0; i < m->warning_count; i++)
        json_array_append_new(warnings, ent_json_text(m->warnings[i]));
    json_object_set_new(document, "warnings", warnings);
    if (m->error)
        ent_put_text(document, "error", m->error);
    return document;
}

int ent_folder_put_json(const char *folder, const char *name, json_t *document, ent_messages *m)
{
    char *text = ent_json_dump(json_incref(ent_with_messages(document, m)));
    return ent_folder_put_text(folder, name, text, m);
}

int ent_folder_clear(const char *folder, ent_messages *m)
{
    int status = 0;
    for (size_t k = 0; k < ENT_COUNT(results); k++)
        status |= ent_folder_put_text(folder, results[k], NULL, m);
    return status;
}

int ent_folder_keep_scenario(const char *folder, ent_messages *m)
{
    if (!ent_folder_holds(folder, "scenario.yaml") || ent_folder_holds(folder, "summary.json") ||
        ent_folder_holds(folder, "calibration.json") || ent_folder_holds(folder, "noise.json"))
        return 0;
    ent_phrase name = {"scenario-before.yaml"};
    for (int copy = 2; ent_folder_holds(folder, name.text); copy++)
        name = ent_phrase_of("scenario-before-%d.yaml", copy);
    const ent_phrase path = ent_phrase_of("%s/scenario.yaml", folder);
    ent_bytes bytes = {0};
    int status = ent_read_file(&bytes, path.text, ENT_MAX_TABLE_BYTES);
    if (status < 0)
        ent_set_error(m, "cannot keep a copy of %s: %s. Give another folder with --out.", path.text,
                      strerror(-status));
    else if ((status = ent_folder_put(folder, name.text, bytes, m)) == 0)
        ent_warn(m, "%s is replaced by this run's, which reads inputs/. Yours is kept as %s.",
                 path.text, name.text);
    free(bytes.data);
    return status;
}
