#include "hil/report/html/setup.h"

#include "hil/sweep/results.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define NAME "scenario.yaml"
/* Each takes about a quarter of a second to load. */
#define MAX_NODES 20000
#define MAX_LINKS 2e6
#define MAX_INPUT_BYTES (4 << 20)

static char *path_in(const ent_sources *s)
{
    return ent_format("%s/" NAME, s->folder);
}

void ent_setup_read(ent_setup *setup, ent_sources *s)
{
    *setup = (ent_setup){0};
    s->found += ent_source_exists(s, "inputs/readings.txt");
    if (!ent_source_exists(s, NAME))
        return;
    char *path = path_in(s);
    ent_messages own = {0};
    setup->is_read = ent_scenario_read(&setup->scenario, path, NULL, 0, &own) == 0;
    if (!setup->is_read)
        ent_warn(&s->gaps, NAME " cannot be used, so there are no settings: %s", own.error);
    s->found++;
    ent_messages_free(&own);
    free(path);
}

static bool is_large(const char *path)
{
    struct stat facts;
    return path && stat(path, &facts) == 0 && facts.st_size > MAX_INPUT_BYTES;
}

static bool is_slow(const ent_scenario *s, size_t node_count)
{
    const double nodes = fmax((double)node_count, (double)s->network.nodes);
    const bool is_complete =
        s->network.topology == ENT_TOPOLOGY_COMPLETE && !s->network.edges && !s->network.positions;
    const double degree = is_complete ? nodes : (double)s->network.degree;
    return nodes > MAX_NODES || nodes * degree / 2 > MAX_LINKS || is_large(s->network.edges) ||
           is_large(s->network.positions) || is_large(s->sensors.readings);
}

void ent_setup_load(ent_setup *setup, ent_sources *s, ent_load_purpose purpose, size_t node_count)
{
    if (!setup->is_read || is_slow(&setup->scenario, node_count))
        return;
    char *path = path_in(s);
    ent_messages own = {0};
    setup->is_loaded = ent_experiment_load(&setup->e, purpose, path, NULL, 0, &own) == 0;
    if (!setup->is_loaded) {
        ent_warn(&s->gaps, "The scenario's network and readings cannot be loaded: %s", own.error);
        ent_experiment_free(&setup->e);
        setup->e = (ent_experiment){0};
    }
    ent_messages_free(&own);
    free(path);
}

void ent_setup_show(const ent_setup *setup, ent_sources *s, ent_document *d)
{
    ent_source_expect(s, NAME, "there are no settings");
    json_t *settings = setup->is_read ? ent_settings_json(&setup->scenario.given) : NULL;
    ent_document_settings(d, settings);
    json_decref(settings);
}

const char *ent_setup_backend(const ent_setup *setup, const json_t *result)
{
    static const char *const words[] = {"sim", "pluto", "model"};
    static const char *const names[] = {"Simulated radios", "Radios through libiio",
                                        "The bare equation"};
    for (size_t k = 0; k < ENT_COUNT(words); k++)
        if (strcmp(ent_text_at(result, "backend"), words[k]) == 0)
            return names[k];
    return setup->is_read ? names[setup->scenario.backend] : "Unknown";
}

size_t ent_setup_grid_columns(const ent_setup *setup, size_t node_count)
{
    const ent_scenario *s = &setup->scenario;
    if (!setup->is_read || s->network.topology != ENT_TOPOLOGY_GRID || s->network.edges ||
        s->network.positions)
        return 0;
    const size_t columns = (size_t)s->network.columns;
    return columns > 0 ? columns : (size_t)ceil(sqrt((double)node_count));
}

void ent_setup_free(ent_setup *setup)
{
    ent_scenario_free(&setup->scenario);
    ent_experiment_free(&setup->e);
}
