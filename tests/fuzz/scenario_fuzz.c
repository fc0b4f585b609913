/* A scenario file; then, after a form feed each, a line for each --set and for each --vary. */
#include "hil/sweep/sweep.h"
#include "tests/fuzz/target.h"

#include <stdlib.h>
#include <string.h>

#define MAX_FLAGS 8
#define MAX_LOADED_NODES 64

typedef struct {
    char *text;
    char *items[MAX_FLAGS];
    size_t count;
} flags;

static flags flags_of(fuzz_input lines)
{
    flags f = {.text = ent_checked(strndup(lines.data, lines.size))};
    char *position;
    while (f.count < MAX_FLAGS &&
           (f.items[f.count] = strtok_r(f.count ? NULL : f.text, "\n", &position)))
        f.count++;
    return f;
}

/* Whether loading it is quick, and reads no file outside the scratch folder. */
static bool is_safe_to_load(const ent_scenario *s)
{
    for (const ent_setting *given = s->given.items; given < s->given.items + s->given.count;
         given++)
        for (size_t k = 0; k < given->count; k++)
            if (given->values[k] &&
                (strspn(given->values[k], "/\\~") > 0 || strstr(given->values[k], "..")))
                return false;
    return s->network.nodes <= MAX_LOADED_NODES && s->sensors.rows <= MAX_LOADED_NODES;
}

/* What is written back has to read again, and to be written the same. */
static char *rewrite(const ent_scenario *s)
{
    char *yaml = ent_scenario_yaml(s);
    fuzz_put("again.yaml", fuzz_text(yaml));
    ent_messages m = {0};
    ent_scenario again;
    if (ent_scenario_read(&again, "again.yaml", NULL, 0, &m) < 0)
        fuzz_fail(m.error);
    char *second = ent_scenario_yaml(&again);
    if (strcmp(yaml, second) != 0)
        fuzz_fail(ent_format("the same of\n%s\nand\n%s", yaml, second));
    free(second);
    ent_scenario_free(&again);
    ent_messages_free(&m);
    return yaml;
}

static bool vary(const flags *f)
{
    ent_messages m = {0};
    ent_grid grid = {0};
    const int status = ent_grid_parse(&grid, (const char *const *)f->items, f->count, &m);
    if (status == 0)
        (void)ent_grid_name(&grid, grid.point_count - 1);
    ent_grid_free(&grid);
    return fuzz_conclude(status, &m);
}

FUZZ_TARGET(scenario)
{
    fuzz_put("r.csv", fuzz_text("a,20.9,0.5\nb,19.2,1\nc,20.3,0.4\n"));
    fuzz_put("e.csv", fuzz_text("a,b\nb,c\nc,a\n"));
    fuzz_put("given.yaml", fuzz_take_part(&in));
    const flags sets = flags_of(fuzz_take_part(&in));
    const flags axes = flags_of(in);
    ent_messages m = {0};
    ent_scenario s;
    bool is_good =
        fuzz_conclude(ent_scenario_read(&s, "given.yaml", sets.items, sets.count, &m), &m);
    if (is_good && is_safe_to_load(&s)) {
        ent_experiment e;
        m = (ent_messages){0};
        is_good = fuzz_conclude(
            ent_experiment_load(&e, ENT_TO_RUN, "given.yaml", sets.items, sets.count, &m), &m);
        if (is_good) {
            char *yaml = rewrite(&e.scenario);
            is_good = fuzz_load(fuzz_text(yaml), NULL);
            free(yaml);
        }
        ent_experiment_free(&e);
    }
    ent_scenario_free(&s);
    is_good &= vary(&axes);
    free(sets.text);
    free(axes.text);
    return is_good;
}
