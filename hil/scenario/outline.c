#include "hil/scenario/outline.h"

#include "hil/base/strbuf.h"
#include "hil/plan/plan.h"
#include "hil/scenario/experiment.h"

#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

/* Each takes about a quarter of a second to load. */
#define MAX_NODES 20000
#define MAX_LINKS 2e6
#define MAX_INPUT_BYTES (4 << 20)

json_t *ent_settings_json(const ent_settings *settings)
{
    json_t *object = json_object();
    for (const ent_setting *at = settings->items; at < settings->items + settings->count; at++) {
        ent_strbuf value = {0};
        for (size_t k = 0; k < at->count; k++)
            ent_add(&value, "%s%s", k > 0 ? ", " : "", at->values[k]);
        if (value.text)
            ent_put_text(object,
                         at->item > 0 ? ent_phrase_of("%s (%zu)", at->key, at->item).text : at->key,
                         value.text);
        free(value.text);
    }
    return object;
}

static bool is_large(const char *path)
{
    struct stat facts;
    return path && stat(path, &facts) == 0 && facts.st_size > MAX_INPUT_BYTES;
}

int ent_outline_read(ent_outline *o, const char *path, ent_messages *m)
{
    ent_scenario s;
    const int status = ent_scenario_read(&s, path, NULL, 0, m);
    const int topology = s.network.edges || s.network.positions ? -1 : s.network.topology;
    const ent_backend *backend = status == 0 ? &ent_backends[s.backend] : NULL;
    if (status == 0)
        *o = (ent_outline){
            .settings = ent_settings_json(&s.given),
            .event_times_s = json_array(),
            .backend = backend,
            .calibrates =
                backend->has_radios && s.radio.calibrate.is_on && ent_uses_link_agc(&s.radio),
            .suits_node = backend->is_hardware &&
                          (s.radio.calibrate.path || s.radio.access == ENT_ACCESS_SHARED),
            .is_grid = topology == ENT_TOPOLOGY_GRID,
            .is_ring = topology == ENT_TOPOLOGY_RING || topology == ENT_TOPOLOGY_SMALL_WORLD,
            .nodes = (size_t)s.network.nodes,
            .columns = (size_t)s.network.columns,
            .degree = topology == ENT_TOPOLOGY_COMPLETE ? HUGE_VAL : (double)s.network.degree,
            .has_large_input = is_large(s.network.edges) || is_large(s.network.positions) ||
                               is_large(s.sensors.readings)};
    for (size_t k = 0; status == 0 && k < s.event_count; k++)
        json_array_append_new(o->event_times_s, ent_json_number(s.events[k].time_s));
    ent_scenario_free(&s);
    return status;
}

int ent_outline_load(ent_outline *o, const char *path, ent_written_by command, size_t node_count,
                     ent_messages *m)
{
    static const ent_load_purpose purposes[] = {ENT_TO_RUN, ENT_TO_BE_A_NODE, ENT_TO_CALIBRATE,
                                                ENT_TO_MEASURE};
    const double nodes = fmax((double)node_count, (double)o->nodes);
    if (!o->settings || o->has_large_input || nodes > MAX_NODES ||
        nodes * fmin(nodes, o->degree) / 2 > MAX_LINKS)
        return 0;
    ent_experiment *e = o->owner = ent_alloc(1, sizeof *e);
    if (ent_experiment_load_untraced(e, purposes[command], path, NULL, 0, m) < 0)
        return -1;
    o->problem = e->problem;
    o->points = e->positions.points;
    return 0;
}

size_t ent_grid_columns(const ent_outline *o, size_t node_count)
{
    if (!o->is_grid)
        return 0;
    return o->columns > 0 ? o->columns : (size_t)ceil(sqrt((double)node_count));
}

void ent_outline_free(ent_outline *o)
{
    if (o->owner)
        ent_experiment_free(o->owner);
    free(o->owner);
    json_decref(o->settings);
    json_decref(o->event_times_s);
}
