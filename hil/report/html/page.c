#include "hil/report/html/page_private.h"

#include <errno.h>
#include <sys/stat.h>

#define MAX_PAGE_BYTES ((size_t)1 << 26)

/* Other commands write a calibration.json too, but only calibrate's scenario points to it. */
static bool is_a_calibration(const ent_page *p)
{
    const json_t *given = json_object_get(p->scenario.settings, "radio.calibrate");
    if (given)
        return strcmp(json_string_value(given), "calibration.json") == 0;
    return ent_source_exists(p, "calibration.json");
}

/* --force can leave the files of two commands in one folder. The later one counts. */
static const ent_page_kind *kind_of(const ent_page *p)
{
    static const ent_page_kind *const kinds[] = {&ent_run_page, &ent_noise_page, &ent_sweep_page,
                                                 &ent_calibration_page};
    const ent_page_kind *latest = is_a_calibration(p) ? &ent_calibration_page : &ent_run_page;
    double latest_s = -HUGE_VAL;
    for (size_t k = 0; k < ENT_COUNT(kinds); k++) {
        /* A run with --force into a calibration's folder has its own calibration.json. */
        if (kinds[k] == &ent_calibration_page &&
            (!is_a_calibration(p) || (isfinite(latest_s) && latest != &ent_sweep_page)))
            continue;
        for (const char *const *file = kinds[k]->files; *file; file++) {
            const double time_s = ent_source_time_s(p, *file);
            latest = time_s > latest_s ? kinds[k] : latest;
            latest_s = fmax(latest_s, time_s);
        }
    }
    return latest;
}

static void read_scenario(ent_page *p)
{
    p->found += ent_source_exists(p, "inputs/readings.txt");
    if (!ent_source_exists(p, "scenario.yaml"))
        return;
    ent_messages own = {0};
    if (ent_outline_read(&p->scenario, ent_phrase_of("%s/scenario.yaml", p->folder).text, &own) < 0)
        ent_warn(&p->gaps, "scenario.yaml cannot be used, so there are no settings: %s", own.error);
    p->found++;
    ent_messages_free(&own);
}

/* Leaves out those that have nothing to show. */
static void finish_figures(ent_page *p)
{
    size_t kept = 0;
    for (size_t k = 0; k < p->figure_count; k++) {
        ent_figure_finish(p->figures[k]);
        if (p->figures[k]->is_empty)
            ent_figure_free(p->figures[k]);
        else
            p->figures[kept++] = p->figures[k];
    }
    p->figure_count = kept;
}

static void note_undrawn(ent_page *p, const char *failure, ent_messages *m)
{
    ent_strbuf titles = {0};
    size_t count = 0;
    for (size_t k = 0; k < p->figure_count; k++)
        if (!p->figures[k]->svg)
            ent_add(&titles, "%s%s", count++ > 0 ? "; " : "", p->figures[k]->title.text);
    if (count > 0) {
        ent_warn(&p->gaps,
                 "%s, so these figures are missing: %s. Once it works, run entrain report.",
                 failure, titles.text);
        ent_warn(m, "%s, so " ENT_PAGE_NAME " lacks %s. Once it works: entrain report %s", failure,
                 ent_counted(count, "figure").text, p->folder);
    } else {
        ent_warn(&p->gaps, "%s, so a figure may be incomplete.", failure);
        ent_warn(m, "%s, so a figure of " ENT_PAGE_NAME " may be incomplete.", failure);
    }
    free(titles.text);
}

static json_t *facts_of(const ent_page *p)
{
    json_t *figures = json_array();
    json_t *missing = json_array();
    for (size_t i = 0; i < p->figure_count; i++)
        if (p->figures[i]->svg)
            json_array_append_new(figures, json_string(p->figures[i]->name.text));
    for (size_t i = 0; i < p->gaps.warning_count; i++)
        json_array_append_new(missing, ent_json_text(p->gaps.warnings[i]));
    return json_pack("{s:s, s:o, s:o, s:o}", "kind", p->kind->name, "verdict",
                     ent_json_text(p->headline.text), "figures", figures, "missing", missing);
}

static int publish(ent_page *p, json_t *document, ent_messages *m)
{
    ent_phrase failure;
    int status = ent_plots_write(p->folder, p->figures, p->figure_count, &failure, m);
    if (*failure.text)
        note_undrawn(p, failure.text, m);
    char path[PATH_MAX];
    const char *name = realpath(p->folder, path) && path[1] ? strrchr(path, '/') + 1 : p->folder;
    status |= ent_folder_put_text(p->folder, ENT_PAGE_NAME, ent_page_html(p, document, name), m);
    return status < 0 ? -1 : 0;
}

static void free_page(ent_page *p)
{
    for (size_t k = 0; k < p->figure_count; k++)
        ent_figure_free(p->figures[k]);
    free(p->figures);
    free(p->headline.text);
    free(p->tables.text);
    free(p->settings.text);
    json_decref(p->documents);
    ent_outline_free(&p->scenario);
    ent_messages_free(&p->gaps);
}

/* facts may be NULL. If it is not, what the folder lacks is also given as warnings. */
static int make_page(const char *folder, json_t **facts, ent_messages *m)
{
    struct stat about;
    if (stat(folder, &about) != 0)
        return ENT_FAIL(m, "cannot open %s: %s. Give the folder that a command wrote.", folder,
                        strerror(errno));
    if (!S_ISDIR(about.st_mode))
        return ENT_FAIL(m, "%s is a file. Give the folder that a command wrote.", folder);
    ent_page p = {.folder = folder, .documents = json_array()};
    read_scenario(&p);
    p.kind = kind_of(&p);
    json_t *document = p.kind->describe(&p);
    finish_figures(&p);
    int status = -1;
    if (p.gaps.error) {
        ent_set_error(m, "%s", p.gaps.error);
    } else if (p.found == 0) {
        ent_set_error(m,
                      "%s holds no results of entrain's: no summary.json, calibration.json, "
                      "noise.json or sweep.journal. Give the folder that a command wrote, such as "
                      "one inside runs/.",
                      folder);
    } else {
        for (size_t i = 0; facts && i < p.gaps.warning_count; i++)
            ent_warn(m, "%s: %s", folder, p.gaps.warnings[i]);
        status = publish(&p, document, m);
        if (facts)
            *facts = facts_of(&p);
    }
    free_page(&p);
    return status;
}

int ent_page_write(const char *folder, ent_messages *m)
{
    return make_page(folder, NULL, m);
}

int ent_page_redraw(const char *folder, json_t **facts, ent_messages *m)
{
    const ent_phrase path = ent_phrase_of("%s/" ENT_PAGE_NAME, folder);
    ent_bytes old = {0};
    const int status = ent_read_file(&old, path.text, MAX_PAGE_BYTES);
    if (status == -EFBIG || (status == 0 && old.size > 0 && !strstr(old.data, ENT_PAGE_MARK)))
        ent_set_error(m, "%s is not entrain's, so it is not replaced. Move it away.", path.text);
    free(old.data);
    *facts = NULL;
    return m->error ? -1 : make_page(folder, facts, m);
}

int ent_page_remove(const char *folder, ent_messages *m)
{
    ent_phrase failure;
    const int status = ent_plots_write(folder, NULL, 0, &failure, m);
    return ent_folder_put_text(folder, ENT_PAGE_NAME, NULL, m) < 0 ? -1 : status;
}
