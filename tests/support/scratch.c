#include "tests/support/scratch.h"

#include "tests/support/check.h"

#include <ftw.h>
#include <unistd.h>

static char *folder;

int enter_scratch(void **state)
{
    (void)state;
    char *scenarios = realpath("scenarios", NULL);
    folder = ent_format("%s/entrain-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    const bool entered =
        scenarios && mkdtemp(folder) && chdir(folder) == 0 && symlink(scenarios, "scenarios") == 0;
    free(scenarios);
    return entered ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *walk)
{
    (void)about, (void)kind, (void)walk;
    return remove(path);
}

int leave_scratch(void **state)
{
    (void)state;
    const int status = nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(folder);
    return status;
}

void put_file(const char *path, const char *text)
{
    assert_int_equal(ent_write_file(path, text, strlen(text)), 0);
}

char *get_file(const char *path)
{
    ent_bytes bytes;
    assert_int_equal(ent_read_file(&bytes, path, ENT_MAX_TABLE_BYTES), 0);
    return bytes.data;
}

loaded load_file(const char *path, const char *overrides)
{
    char *copy = ent_copy(overrides ? overrides : "");
    char *parts[16];
    size_t count = 0;
    char *position;
    for (char *part = strtok_r(copy, "|", &position); part; part = strtok_r(NULL, "|", &position))
        parts[count++] = part;
    loaded l = {0};
    l.status = ent_experiment_load(&l.e, ENT_TO_RUN, path, parts, count, &l.m);
    free(copy);
    return l;
}

loaded load_text(const char *yaml, const char *overrides)
{
    put_file("s.yaml", yaml);
    return load_file("s.yaml", overrides);
}

const char *warning_with(const ent_messages *m, const char *part)
{
    for (size_t i = 0; i < m->warning_count; i++)
        if (strstr(m->warnings[i], part))
            return m->warnings[i];
    return NULL;
}

void unload(loaded *l)
{
    ent_experiment_free(&l->e);
    ent_messages_free(&l->m);
}

void assert_same_file(const char *one, const char *other)
{
    char *texts[] = {get_file(one), get_file(other)};
    assert_true(strcmp(texts[0], texts[1]) == 0);
    free(texts[0]);
    free(texts[1]);
}

void assert_file_contains(const char *path, const char *part)
{
    char *text = get_file(path);
    assert_contains(text, part);
    free(text);
}
