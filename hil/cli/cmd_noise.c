/* noise: measure a bench's coupling noise, or with --series analyse a saved series. */
#include "hil/cli/commands.h"

/* noise.json and the tables made from it. Returns 0 or a negative number. */
static int save(const char *folder, json_t *noise, ent_messages *m)
{
    const int status = ent_write_noise_csv(folder, noise, m);
    return status | ent_folder_put_json(folder, "noise.json", noise, m);
}

static int measure_bench(ent_job *j)
{
    if (ent_job_plan(j) < 0 || ent_noise_measurement_check(&j->plan, j->m) < 0 ||
        ent_job_claim_folder(j) < 0)
        return ENT_EXIT_BAD_INPUT;
    ent_job_begin_folder(j);
    ent_noise_measurement s;
    const ent_run_options options = ent_job_watch(j, &s.run, true);
    ent_noise_measurement_execute(&s, &j->plan, ent_testbed_config_of(&j->e), &options, &j->o->taus,
                                  j->m);
    ent_clear_progress();

    json_t *noise = s.document;
    ent_put_real(noise, "air_time_s", s.run.air_time_s);
    ent_put_count(noise, "slips", s.run.slips);
    ent_put_real(noise, "lock_time_s", s.run.lock.lock_time_s);
    ent_put_coupling(noise, &s.run.plan);
    ent_job_save_setup(j, (double)NAN, false);
    ent_job_save(j, "band.json", ent_band_text(&s.run));
    j->is_unsaved |= ent_write_frames_csv(j->folder, &s, j->m) < 0;
    j->is_unsaved |= save(j->folder, noise, j->m) < 0;
    const int status = ent_job_finish(j, noise, ent_print_noise);
    ent_noise_measurement_free(&s);
    return status;
}

/* folder may be NULL. */
static int analyse_series(const ent_options *o, const ent_time_series *s, const char *folder,
                          ent_messages *m)
{
    ent_check_taus(&o->taus, s->count - s->is_phase, s->rate_hz, m);
    json_t *noise =
        json_pack("{s:i, s:s, s:s, s:f, s:f, s:I}", "format", ENT_NOISE_FORMAT, "status", "done",
                  "kind", s->is_phase ? "phase" : "frequency", "rate_hz", s->rate_hz, "confidence",
                  ENT_ALLAN_CONFIDENCE, "samples", (json_int_t)s->count);
    ent_put_noise_stats(noise, s, &o->taus);
    const int status = folder ? save(folder, noise, m) : 0;
    ent_print_document(o, noise, ent_print_series, false, m);
    if (folder)
        ent_renew_page(o, folder);
    return status < 0 ? ENT_EXIT_FAILURE : ENT_EXIT_SUCCESS;
}

int ent_command_noise(const ent_options *o, ent_messages *m)
{
    if (!o->has[ENT_FLAG_SERIES])
        return ent_with_scenario(o, ENT_TO_MEASURE, measure_bench, m);
    ent_time_series s = {0};
    ent_scenario keys; /* only those of `tables` can be given */
    ent_time_series_source source = {.path = o->text[ENT_FLAG_SERIES],
                                     .column = o->text[ENT_FLAG_COLUMN],
                                     .kind = o->text[ENT_FLAG_KIND],
                                     .rate_hz = o->rate_hz};
    if (ent_scenario_read(&keys, NULL, o->overrides, o->override_count, m) == 0) {
        source.hints = keys.tables;
        (void)ent_time_series_read(&s, &source, m);
    }
    ent_scenario_free(&keys);
    const bool replaces = o->has[ENT_FLAG_FORCE];
    if (o->out && replaces && ent_folder_holds(o->out, "scenario.yaml"))
        ent_set_error(
            m, "%s holds a run, which a series does not replace. Give another folder with --out.",
            o->out);
    char *folder = !m->error && o->out ? ent_folder_claim(o->out, replaces, "", m) : NULL;
    const int status = m->error ? ENT_EXIT_BAD_INPUT : analyse_series(o, &s, folder, m);
    free(folder);
    free(s.values);
    return status;
}
