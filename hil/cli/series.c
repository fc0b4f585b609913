/* noise --series. */
#include "hil/cli/commands.h"
#include "hil/report/folder.h"
#include "hil/report/json.h"
#include "hil/report/portrait.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

static json_t *series_json(const ent_time_series *s, const ent_noise_stats *p,
                           const ent_messages *m)
{
    json_t *object = json_pack("{s:i, s:s, s:s, s:f, s:f}", "format", ENT_NOISE_FORMAT, "status",
                               "done", "kind", s->is_phase ? "phase" : "frequency", "rate_hz",
                               s->rate_hz, "confidence", ENT_ALLAN_CONFIDENCE);
    return ent_with_messages(ent_put_portrait(object, p), m);
}

static int report(const ent_options *o, const ent_time_series *s, const char *folder,
                  ent_messages *m)
{
    ent_check_taus(&o->taus, s->count - s->is_phase, s->rate_hz, m);
    ent_noise_stats p = ent_noise_stats_of(s, &o->taus);
    const ent_labelled_portrait item = {.portrait = &p};
    int status = 0;
    for (ent_sheet sheet = 0; folder && sheet < ENT_SHEETS; sheet++)
        status |=
            ent_folder_put_text(folder, ent_sheet_names[sheet], ent_sheet_csv(sheet, &item, 1), m);
    if (folder)
        status |=
            ent_folder_put_text(folder, "noise.json", ent_json_dump(series_json(s, &p, m)), m);
    if (o->json) {
        ent_print_json(series_json(s, &p, m));
    } else if (!o->quiet) {
        (void)printf(
            "series       %zu %s at %g Hz\nfrequency    mean %.12g, standard deviation %.5g\n\n",
            s->count, s->is_phase ? "phases" : "frequencies", s->rate_hz, p.mean, sqrt(p.variance));
        ent_print_allan(stdout, &p);
    }
    if (folder)
        ent_renew_page(&(ent_console){0}, folder, !o->no_report);
    ent_noise_stats_free(&p);
    return status < 0 ? ENT_EXIT_FAILURE : ENT_EXIT_SUCCESS;
}

int ent_command_series(const ent_options *o, ent_messages *m)
{
    ent_time_series s = {0};
    ent_scenario keys;
    ent_time_series_source source = o->series;
    bool is_read = ent_scenario_read(&keys, NULL, o->overrides, o->override_count, m) == 0;
    source.hints = keys.tables;
    is_read = is_read && ent_time_series_read(&s, &source, m) == 0;
    ent_scenario_free(&keys);
    char *bench = ent_format("%s/scenario.yaml", o->out ? o->out : "");
    if (is_read && o->out && o->force && access(bench, F_OK) == 0)
        ent_set_error(
            m, "%s holds a run, which a series does not replace. Give another folder with --out.",
            o->out);
    free(bench);
    char *folder = !m->error && o->out ? ent_folder_claim(o->out, o->force, "", m) : NULL;
    const int status =
        is_read && (folder || !o->out) ? report(o, &s, folder, m) : ENT_EXIT_BAD_INPUT;
    free(folder);
    free(s.values);
    return status;
}
