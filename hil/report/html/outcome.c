#include "hil/report/html/outcome.h"

#include "hil/report/json.h"

#include <stdlib.h>
#include <string.h>

#define MAX_NODES 131072

ent_node_outcome *ent_outcome_find(const ent_outcome *o, const char *id)
{
    const size_t index = ent_sensors_find(&o->ids, id);
    return index == ENT_NO_NODE ? NULL : &o->nodes[index];
}

/* Or finds it. */
static ent_node_outcome *add_node(ent_outcome *o, const char *id, size_t number)
{
    const size_t count = o->ids.count;
    const size_t index = ent_sensors_intern(&o->ids, id);
    if (index == count) {
        double *numbers = ent_alloc(4 * o->size, sizeof *numbers);
        for (size_t k = 0; k < 4 * o->size; k++)
            numbers[k] = (double)NAN;
        o->nodes = ent_grow(o->nodes, count, sizeof *o->nodes);
        o->nodes[index] = (ent_node_outcome){number,
                                             ENT_NO_NODE,
                                             false,
                                             numbers,
                                             numbers + o->size,
                                             numbers + 2 * o->size,
                                             numbers + 3 * o->size};
    }
    return &o->nodes[index];
}

static void take_node(void *context, size_t index, const json_t *item)
{
    ent_outcome *o = context;
    const size_t size = json_array_size(json_object_get(item, "estimate"));
    if (o->size == 0)
        o->size = (size_t)fmin(ENT_MAX_COMPONENTS, fmax(1, (double)size));
    ent_node_outcome *node = add_node(o, ent_text_at(item, "id"), index);
    if (json_object_get(item, "cluster"))
        node->cluster = ent_count_at(item, "cluster");
    node->is_dropped = json_is_true(json_object_get(item, "dropped"));
    for (size_t k = 0; k < o->size; k++) {
        node->estimate[k] = ent_component_at(item, "estimate", k);
        node->uncertainty[k] = ent_component_at(item, "uncertainty", k);
        node->predicted[k] = ent_component_at(item, "predicted", k);
    }
}

static void take_trace(ent_outcome *o, bool lacks_nodes)
{
    const ent_trace_table *t = &o->trace;
    if (t->count == 0 || (o->size > 0 && t->size != o->size))
        return;
    o->size = t->size;
    for (size_t i = 0; i < t->ids.count; i++) {
        const char *id = t->ids.items[i].id;
        ent_node_outcome *node = ent_outcome_find(o, id);
        const bool is_new = !node && lacks_nodes;
        node = is_new ? add_node(o, id, o->ids.count) : node;
        for (size_t k = 0; node && k < o->size; k++) {
            node->reading[k] = ent_traced(t, 0, i, k);
            if (is_new && t->count > 1)
                node->estimate[k] = ent_traced(t, t->count - 1, i, k);
        }
    }
}

static void take_readings(ent_outcome *o, const ent_experiment *e, bool lacks_nodes)
{
    const ent_answer a = ent_answer_of(e, NULL);
    if (o->size > 0 && a.size != o->size)
        return;
    o->size = a.size;
    for (size_t i = 0; i < e->problem.sensors.count; i++) {
        const char *id = e->problem.sensors.items[i].id;
        ent_node_outcome *node = lacks_nodes ? add_node(o, id, i) : ent_outcome_find(o, id);
        if (!node)
            continue;
        const ent_vector reading = ent_answer_at(&a, e->problem.sensors.numbers, i);
        memcpy(node->reading, reading.at, o->size * sizeof *reading.at);
        node->number = lacks_nodes ? i : node->number;
    }
    if (!json_object_get(o->summary, "ml_sigma") && !o->is_single_node &&
        e->problem.events.count == 0) {
        o->ml = a.ml;
        o->sigma = a.sigma;
    }
}

void ent_outcome_read(ent_outcome *o, ent_sources *s, ent_setup *setup)
{
    *o = (ent_outcome){0};
    ent_list_reader list = {.key = "nodes", .max = MAX_NODES, .take = take_node, .context = o};
    o->summary = ent_source_json(s, "summary.json", ENT_SUMMARY_FORMAT, &list);
    ent_trace_table_read(&o->trace, s);
    for (size_t k = 0; k < ENT_MAX_COMPONENTS; k++) {
        o->ml.at[k] = ent_component_at(o->summary, "ml", k);
        o->sigma.at[k] = ent_component_at(o->summary, "ml_sigma", k);
    }
    const bool lacks_nodes = !list.is_whole || list.count == 0;
    take_trace(o, lacks_nodes);
    o->is_single_node = o->ids.count == 1 && ent_backends[setup->scenario.backend].is_hardware &&
                        setup->scenario.radio.calibrate.path;
    o->node_count = list.count > o->ids.count ? list.count : o->ids.count;
    ent_setup_load(setup, s, o->is_single_node ? ENT_TO_BE_A_NODE : ENT_TO_RUN, o->node_count);
    if (setup->is_loaded)
        take_readings(o, &setup->e, lacks_nodes && !o->is_single_node);
    o->node_count = o->node_count > o->ids.count ? o->node_count : o->ids.count;
    if (lacks_nodes && !o->is_single_node && setup->scenario.network.nodes > o->node_count)
        o->node_count = (size_t)setup->scenario.network.nodes;
    o->is_clustered = strcmp(ent_text_at(o->summary, "status"), "clustered") == 0;
}

double ent_outcome_error(const ent_outcome *o, const ent_node_outcome *node, size_t *component)
{
    double worst = (double)NAN;
    size_t worst_component = 0;
    for (size_t k = 0; k < o->size && !node->is_dropped; k++) {
        const double error = (node->estimate[k] - o->ml.at[k]) / o->sigma.at[k];
        if (isfinite(error) && !(fabs(error) <= fabs(worst))) {
            worst = error;
            worst_component = k;
        }
    }
    if (component)
        *component = worst_component;
    return worst;
}

ent_numeral ent_outcome_reference(const ent_outcome *o)
{
    const char *statistic = ent_text_at(o->summary, "statistic");
    ent_numeral name = {"ML estimate"};
    if (*statistic && strcmp(statistic, "ml") != 0)
        (void)snprintf(name.text, sizeof name.text, "central %.20s", statistic);
    return name;
}

const char *ent_outcome_unit(const ent_outcome *o)
{
    const char *statistic = ent_text_at(o->summary, "statistic");
    if (strcmp(statistic, "histogram") == 0)
        return "share";
    const bool is_squared = strcmp(statistic, "variance") == 0 || strcmp(statistic, "energy") == 0;
    return is_squared ? "sensor units²" : "sensor units";
}

void ent_outcome_free(ent_outcome *o)
{
    for (size_t i = 0; i < o->ids.count; i++)
        free(o->nodes[i].estimate);
    free(o->nodes);
    ent_sensors_free(&o->ids);
    ent_sensors_free(&o->trace.ids);
    free(o->trace.times_s);
    free(o->trace.values);
    json_decref(o->summary);
}
