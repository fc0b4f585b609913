#include "hil/sweep/journal.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

char *ent_journal_line(const ent_sweep *s, size_t index, const ent_trial *t)
{
    json_t *components = json_array();
    for (const ent_trial_component *c = t->components; c < t->components + t->size; c++)
        json_array_append_new(
            components,
            ent_json_numbers((double[]){c->truth, c->ml, c->estimate, c->error_sigma}, 4));
    json_t *line =
        json_pack("{s:I, s:I, s:s, s:o, s:o, s:o*}", "point", (json_int_t)(index / s->trials_each),
                  "trial", (json_int_t)(index % s->trials_each), "status",
                  ent_run_status_name(t->status), "lock_time_s", ent_json_number(t->lock_time_s),
                  "components", components, "error", t->error ? ent_json_text(t->error) : NULL);
    char *text = ent_checked(json_dumps(line, JSON_COMPACT));
    json_decref(line);
    return text;
}

static double number_in(const json_t *list, size_t index)
{
    const json_t *value = json_array_get(list, index);
    return json_is_number(value) ? json_number_value(value) : (double)NAN;
}

static bool is_index(double value, size_t count)
{
    return value >= 0 && value < (double)count && value == floor(value);
}

/* -1 unless it is one with which a trial ends. */
static int status_named(const char *name)
{
    for (int status = 0; name && status <= ENT_RUN_FAILED; status++)
        if (status != ENT_RUN_INTERRUPTED &&
            strcmp(ent_run_status_name((ent_run_status)status), name) == 0)
            return status;
    return -1;
}

static bool are_whole(const json_t *components)
{
    const size_t size = json_array_size(components);
    bool is_whole = size > 0 && size <= ENT_MAX_COMPONENTS;
    for (size_t k = 0; k < size && is_whole; k++) {
        const json_t *c = json_array_get(components, k);
        for (size_t i = 0; i < 4; i++)
            is_whole &= json_is_number(json_array_get(c, i)) || json_is_null(json_array_get(c, i));
    }
    return is_whole;
}

/* The trial of a line that is cut short or damaged is run again. */
static void take_line(ent_sweep *s, const char *text, size_t length)
{
    json_t *line = json_loadb(text, length, 0, NULL);
    const double point = ent_number_at(line, "point");
    const double trial = ent_number_at(line, "trial");
    const json_t *components = json_object_get(line, "components");
    const int status = status_named(json_string_value(json_object_get(line, "status")));
    const char *error = json_string_value(json_object_get(line, "error"));
    const size_t size = json_array_size(components);
    const bool is_wanted = is_index(point, s->grid.point_count) &&
                           is_index(trial, s->trials_each) && status >= 0 && are_whole(components);
    if (trial >= (double)s->trials_each && is_index(trial, ENT_MAX_TRIALS))
        s->trials_beyond = fmax(s->trials_beyond, trial + 1);
    ent_trial *t = is_wanted ? &s->trials[(size_t)point * s->trials_each + (size_t)trial] : NULL;
    if (t && t->size == 0) {
        *t = (ent_trial){(ent_run_status)status, ent_number_at(line, "lock_time_s"), size,
                         ent_alloc(size, sizeof *t->components), error ? ent_copy(error) : NULL};
        for (size_t k = 0; k < size; k++) {
            const json_t *c = json_array_get(components, k);
            t->components[k] = (ent_trial_component){number_in(c, 0), number_in(c, 1),
                                                     number_in(c, 2), number_in(c, 3)};
        }
        s->done++;
    }
    json_decref(line);
}

void ent_journal_take(ent_sweep *s, const char *lines, ent_messages *m)
{
    for (const char *line = lines; *line; line += strspn(line, "\n")) {
        const size_t length = strcspn(line, "\n");
        take_line(s, line, length);
        line += length;
    }
    if (s->journal && (fputs(lines, s->journal) < 0 || fflush(s->journal) != 0)) {
        ent_warn(m,
                 "cannot write " ENT_JOURNAL_NAME ": %s. A kill would now lose the later trials.",
                 strerror(errno));
        (void)fclose(s->journal);
        s->journal = NULL;
    }
}

static char *heading_of(const ent_sweep *s)
{
    return ent_format("{\"format\":%d,\"signature\":\"%016" PRIx64 "\"}\n", ENT_JOURNAL_FORMAT,
                      s->signature);
}

int ent_journal_recall(ent_sweep *s, const char *folder, ent_messages *m)
{
    char *path = ent_format("%s/" ENT_JOURNAL_NAME, folder);
    char *heading = heading_of(s);
    ent_bytes bytes = {0};
    int found = ent_read_file(&bytes, path, (size_t)1 << 33) == 0 && bytes.size >= strlen(heading);
    if (found && strncmp(bytes.data, heading, strlen(heading)) != 0)
        found =
            ENT_FAIL(m,
                     "%s holds a sweep of other settings, inputs or release. Give another folder "
                     "with --out, or replace it with --force.",
                     folder);
    for (size_t k = 0; found > 0 && k < bytes.size; k++) /* a power cut can leave zeros */
        bytes.data[k] = (char)(bytes.data[k] ? bytes.data[k] : '\n');
    if (found > 0)
        ent_journal_take(s, bytes.data, m);
    free(bytes.data);
    free(heading);
    free(path);
    return found;
}

int ent_journal_open(ent_sweep *s, const char *folder, bool goes_on, ent_messages *m)
{
    char *path = ent_format("%s/" ENT_JOURNAL_NAME, folder);
    char *heading = heading_of(s);
    s->journal = fopen(path, goes_on ? "a" : "w");
    if (s->journal)
        ent_journal_take(s, goes_on ? "\n" : heading, m);
    else
        ent_set_error(m, "cannot write %s: %s. Give another folder with --out.", path,
                      strerror(errno));
    free(heading);
    free(path);
    return m->error ? -1 : 0;
}
