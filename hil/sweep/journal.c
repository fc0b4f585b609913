/* A sweep's trials as they end, a line of JSON each, so that it can go on after a kill. */
#include "hil/sweep/sweep.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool is_index(double value, size_t count)
{
    return value >= 0 && value < (double)count && value == floor(value);
}

/* The ent_run_status of that name, or -1 unless a whole trial can end with it. */
static int status_named(const char *name)
{
    for (int status = 0; name && status <= ENT_RUN_FAILED; status++)
        if (status != ENT_RUN_INTERRUPTED &&
            strcmp(ent_run_status_name((ent_run_status)status), name) == 0)
            return status;
    return -1;
}

/* Returns how many there are; 0 unless each is a list of four numbers or nulls. */
static size_t read_components(const json_t *list, ent_trial_component *components)
{
    const size_t size = json_array_size(list) <= ENT_MAX_COMPONENTS ? json_array_size(list) : 0;
    for (size_t k = 0; k < size; k++) {
        double numbers[4];
        for (size_t i = 0; i < ENT_COUNT(numbers); i++) {
            const json_t *value = json_array_get(json_array_get(list, k), i);
            if (!json_is_number(value) && !json_is_null(value))
                return 0;
            numbers[i] = json_is_null(value) ? (double)NAN : json_number_value(value);
        }
        components[k] = (ent_trial_component){numbers[0], numbers[1], numbers[2], numbers[3]};
    }
    return size;
}

/* The trial of a line that is cut short or damaged is run again. */
static void take_line(ent_sweep *s, const char *text, size_t length)
{
    json_t *line = json_loadb(text, length, 0, NULL);
    const double point = ent_number_at(line, "point");
    const double trial = ent_number_at(line, "trial");
    ent_trial_component components[ENT_MAX_COMPONENTS];
    const int status = status_named(json_string_value(json_object_get(line, "status")));
    const char *error = json_string_value(json_object_get(line, "error"));
    const size_t size = read_components(json_object_get(line, "components"), components);
    const bool is_wanted = is_index(point, s->grid.point_count) &&
                           is_index(trial, s->trials_each) && status >= 0 && size > 0;
    if (trial >= (double)s->trials_each && is_index(trial, ENT_MAX_TRIALS))
        s->journal_trials = fmax(s->journal_trials, trial + 1);
    ent_trial *t = is_wanted ? &s->trials[(size_t)point * s->trials_each + (size_t)trial] : NULL;
    if (t && t->size == 0) {
        *t = (ent_trial){(ent_run_status)status, ent_number_at(line, "lock_time_s"), size,
                         ent_arena_alloc(&s->arena, size * sizeof *components),
                         error ? ent_arena_text(&s->arena, error, strlen(error)) : NULL};
        memcpy(t->components, components, size * sizeof *components);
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

static ent_phrase heading_of(const ent_sweep *s)
{
    return ent_phrase_of("{\"format\":%d,\"signature\":\"%016" PRIx64 "\"}\n", ENT_JOURNAL_FORMAT,
                         s->signature);
}

void ent_journal_repair(ent_bytes journal)
{
    for (size_t k = 0; k < journal.size; k++)
        journal.data[k] = (char)(journal.data[k] ? journal.data[k] : '\n');
}

int ent_journal_resume(ent_sweep *s, const char *folder, ent_messages *m)
{
    const ent_phrase path = ent_phrase_of("%s/" ENT_JOURNAL_NAME, folder);
    const ent_phrase heading = heading_of(s);
    const size_t length = strlen(heading.text);
    ent_bytes bytes = {0};
    int found = ent_read_file(&bytes, path.text, (size_t)1 << 33) == 0 && bytes.size >= length;
    if (found && strncmp(bytes.data, heading.text, length) != 0) {
        found = ENT_FAIL(m,
                         "%s holds a sweep of other settings, inputs or release. Give another "
                         "folder with --out, or replace it with --force.",
                         folder);
    } else if (found) {
        ent_journal_repair(bytes);
        ent_journal_take(s, bytes.data, m);
    }
    free(bytes.data);
    return found;
}

int ent_journal_open(ent_sweep *s, const char *folder, bool goes_on, ent_messages *m)
{
    const ent_phrase path = ent_phrase_of("%s/" ENT_JOURNAL_NAME, folder);
    s->journal = fopen(path.text, goes_on ? "a" : "w");
    if (!s->journal)
        return ENT_FAIL(m, "cannot write %s: %s. Give another folder with --out.", path.text,
                        strerror(errno));
    ent_journal_take(s, goes_on ? "\n" : heading_of(s).text, m);
    return 0;
}
