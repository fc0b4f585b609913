#include "hil/report/html/page.h"

#include "hil/report/folder.h"
#include "hil/report/html/markup.h"
#include "hil/report/html/plots.h"
#include "hil/report/html/subjects.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define MAX_PAGE_BYTES ((size_t)1 << 26)

typedef struct {
    const char *name;
    void (*describe)(ent_document *d, ent_sources *s, ent_setup *setup);
    const char *files[7]; /* that only it writes */
} kind;

enum { RUN, NOISE, SWEEP, CALIBRATION };
static const kind kinds[] = {
    [RUN] = {"run", ent_describe_run, {"summary.json", "trace.csv"}},
    [NOISE] = {"noise",
               ent_describe_noise,
               {"noise.json", "noise/allan.csv", "noise/spectrum.csv", "noise/histogram.csv",
                "noise/open.csv", "noise/closed.csv"}},
    [SWEEP] = {"sweep",
               ent_describe_sweep,
               {"sweep.json", "sweep.journal", "sweep.csv", "sweep-points.csv"}},
    [CALIBRATION] = {"calibration", ent_describe_calibration, {"calibration.json"}},
};

/* Runs and noise measurements have a calibration.json too, but their scenarios do not point to it.
 */
static bool is_a_calibration(const ent_sources *s, const ent_setup *setup)
{
    const ent_setting *given = ent_settings_find(&setup->scenario.given, "radio.calibrate");
    if (given && given->count == 1)
        return strcmp(given->values[0], "calibration.json") == 0;
    return ent_source_exists(s, "calibration.json");
}

/* --force can leave the files of two commands in one folder. The later one counts. */
static const kind *kind_of(const ent_sources *s, const ent_setup *setup)
{
    const kind *latest = is_a_calibration(s, setup) ? &kinds[CALIBRATION] : &kinds[RUN];
    double latest_s = -HUGE_VAL;
    for (const kind *k = kinds; k < kinds + ENT_COUNT(kinds); k++) {
        /* A run with --force into a calibration's folder has its own calibration.json. */
        if (k == &kinds[CALIBRATION] &&
            (!is_a_calibration(s, setup) || (isfinite(latest_s) && latest != &kinds[SWEEP])))
            continue;
        for (const char *const *file = k->files; *file; file++) {
            const double time_s = ent_source_time_s(s, *file);
            latest = time_s > latest_s ? k : latest;
            latest_s = fmax(latest_s, time_s);
        }
    }
    return latest;
}

static char *name_of(const char *folder)
{
    char *whole = realpath(folder, NULL);
    char *name = ent_copy(whole && whole[1] ? strrchr(whole, '/') + 1 : folder);
    free(whole);
    return name;
}

static void note_undrawn(const ent_document *d, const char *folder, const char *failure,
                         ent_messages *gaps, ent_messages *m)
{
    ent_draft titles = {0};
    size_t count = 0;
    for (size_t k = 0; k < d->figure_count; k++)
        if (!d->figures[k]->svg)
            ent_draft_add(&titles, "%s%s", count++ > 0 ? "; " : "", d->figures[k]->title);
    if (count > 0) {
        ent_warn(gaps, "%s, so these figures are missing: %s. Once it works, run entrain report.",
                 failure, titles.text);
        ent_warn(m, "%s, so " ENT_PAGE_NAME " lacks %s. Once it works: entrain report %s", failure,
                 ent_counted(count, "figure").text, folder);
    } else {
        ent_warn(gaps, "%s, so a figure may be incomplete.", failure);
        ent_warn(m, "%s, so a figure of " ENT_PAGE_NAME " may be incomplete.", failure);
    }
    free(titles.text);
}

static json_t *facts_of(const ent_document *d, const kind *k, const ent_messages *gaps)
{
    json_t *figures = json_array();
    json_t *missing = json_array();
    for (size_t i = 0; i < d->figure_count; i++)
        if (d->figures[i]->svg)
            json_array_append_new(figures, json_string(d->figures[i]->name));
    for (size_t i = 0; i < gaps->warning_count; i++)
        json_array_append_new(missing, ent_json_text(gaps->warnings[i]));
    return json_pack("{s:s, s:o, s:o, s:o}", "kind", k->name, "verdict",
                     ent_json_text(ent_draft_text(&d->headline)), "figures", figures, "missing",
                     missing);
}

static int publish(const ent_document *d, const kind *k, ent_sources *s, ent_messages *m)
{
    char *failure;
    int status = ent_plots_write(s->folder, d->figures, d->figure_count, &failure, m);
    if (failure)
        note_undrawn(d, s->folder, failure, &s->gaps, m);
    char *name = name_of(s->folder);
    status |= ent_folder_put_text(s->folder, ENT_PAGE_NAME,
                                  ent_document_html(d, k->name, name, &s->gaps), m);
    free(name);
    free(failure);
    return status < 0 ? -1 : 0;
}

static int check_folder(const char *folder, ent_messages *m)
{
    struct stat facts;
    if (stat(folder, &facts) != 0)
        return ENT_FAIL(m, "cannot open %s: %s. Give the folder that a command wrote.", folder,
                        strerror(errno));
    if (!S_ISDIR(facts.st_mode))
        return ENT_FAIL(m, "%s is a file. Give the folder that a command wrote.", folder);
    return 0;
}

static int make_page(const char *folder, bool repeats_gaps, json_t **facts, ent_messages *m)
{
    *facts = NULL;
    if (check_folder(folder, m) < 0)
        return -1;
    ent_sources s = {.folder = folder};
    ent_setup setup;
    ent_setup_read(&setup, &s);
    const kind *k = kind_of(&s, &setup);
    ent_document d = {0};
    k->describe(&d, &s, &setup);
    int status = -1;
    if (s.gaps.error) {
        ent_set_error(m, "%s", s.gaps.error);
    } else if (s.found == 0) {
        ent_set_error(m,
                      "%s holds no results of entrain's: no summary.json, calibration.json, "
                      "noise.json or sweep.journal. Give the folder that a command wrote, such as "
                      "one inside runs/.",
                      folder);
    } else {
        for (size_t i = 0; repeats_gaps && i < s.gaps.warning_count; i++)
            ent_warn(m, "%s: %s", folder, s.gaps.warnings[i]);
        status = publish(&d, k, &s, m);
        *facts = facts_of(&d, k, &s.gaps);
    }
    ent_document_free(&d);
    ent_setup_free(&setup);
    ent_messages_free(&s.gaps);
    return status;
}

int ent_page_write(const char *folder, ent_messages *m)
{
    json_t *facts;
    const int status = make_page(folder, false, &facts, m);
    json_decref(facts);
    return status;
}

int ent_page_redraw(const char *folder, json_t **facts, ent_messages *m)
{
    char *path = ent_format("%s/" ENT_PAGE_NAME, folder);
    ent_bytes old = {0};
    const int status = ent_read_file(&old, path, MAX_PAGE_BYTES);
    if (status == -EFBIG || (status == 0 && old.size > 0 && !strstr(old.data, ENT_PAGE_MARK)))
        ent_set_error(m, "%s is not entrain's, so it is not replaced. Move it away.", path);
    free(old.data);
    free(path);
    *facts = NULL;
    return m->error ? -1 : make_page(folder, true, facts, m);
}

int ent_page_remove(const char *folder, ent_messages *m)
{
    char *failure;
    const int status = ent_plots_write(folder, NULL, 0, &failure, m);
    free(failure);
    return ent_folder_put_text(folder, ENT_PAGE_NAME, NULL, m) < 0 ? -1 : status;
}
