/* A run's results from summary.json, trace.csv and the scenario, any of which may be cut. */
#include "hil/report/html/page_private.h"
#include "hil/report/views.h"

/* The first instant of trace.csv introduces the nodes and components. Every later one has to repeat
 * them in that order. */
static bool take_row(void *table, const ent_csv_row *row)
{
    ent_trace_table *t = table;
    const ent_strbuf *cells = row->cells + row->label_count;
    const char *id = cells[1].text;
    const double component = ent_cell_number(&cells[2]);
    if (t->count <= 1 && component == 0)
        ent_sensors_intern(&t->ids, id);
    if (t->count <= 1 && t->ids.count == 1 && component == (double)t->size)
        t->size++;
    if (t->size == 0 || t->size > ENT_MAX_COMPONENTS)
        return false;
    const size_t place = t->rows % (t->ids.count * t->size); /* within its instant */
    if (component != (double)(place % t->size) || strcmp(id, t->ids.items[place / t->size].id) != 0)
        return false;
    if (place == 0) {
        const double time_s = ent_cell_number(&cells[0]);
        if (!(time_s >= (t->count > 0 ? t->times_s[t->count - 1] : 0)))
            return false;
        t->times_s = ent_grow(t->times_s, t->count, sizeof *t->times_s);
        t->times_s[t->count++] = time_s;
    }
    t->values = ent_grow(t->values, t->rows, sizeof *t->values);
    t->values[t->rows++] = ent_cell_number(&cells[3]);
    return true;
}

ent_node_outcome *ent_outcome_find(const ent_outcome *o, const char *id)
{
    const size_t index = ent_sensors_find(&o->ids, id);
    return index == ENT_NO_NODE ? NULL : &o->nodes[index];
}

/* Returns the node of that id, which is added unless it is there already. */
static ent_node_outcome *add_node(ent_outcome *o, const char *id, size_t number)
{
    const size_t count = o->ids.count;
    const size_t index = ent_sensors_intern(&o->ids, id);
    if (index == count) {
        double *numbers = ent_arena_alloc(&o->arena, 4 * o->size * sizeof *numbers);
        for (size_t k = 0; k < 4 * o->size; k++)
            numbers[k] = (double)NAN;
        o->nodes = ent_grow(o->nodes, count, sizeof *o->nodes);
        o->nodes[index] = (ent_node_outcome){o->ids.items[index].id,
                                             number,
                                             numbers,
                                             numbers + o->size,
                                             numbers + 2 * o->size,
                                             numbers + 3 * o->size,
                                             .cluster = (double)NAN};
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
    node->cluster = ent_real_at(item, "cluster");
    node->is_dropped = json_is_true(json_object_get(item, "dropped"));
    node->power = ent_real_at(item, "power");
    for (ent_shared_state state = 0; state <= ENT_SHARED_LOCKED; state++)
        if (strcmp(ent_text_at(item, "state"), ent_shared_state_name(state)) == 0)
            node->state = ent_shared_state_name(state);
    for (size_t k = 0; k < o->size; k++) {
        node->estimate[k] = ent_real_in(json_object_get(item, "estimate"), k);
        node->uncertainty[k] = ent_real_in(json_object_get(item, "uncertainty"), k);
        node->predicted[k] = ent_real_in(json_object_get(item, "predicted"), k);
    }
}

/* The trace gives the readings; and if the summary lacks nodes, also those and their estimates. */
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

static void take_readings(ent_outcome *o, const ent_problem *problem, bool lacks_nodes)
{
    const ent_answer a = ent_answer_of(problem, NULL);
    if (o->size > 0 && a.size != o->size)
        return;
    o->size = a.size;
    for (size_t i = 0; i < problem->sensors.count; i++) {
        const char *id = problem->sensors.items[i].id;
        ent_node_outcome *node = lacks_nodes ? add_node(o, id, i) : ent_outcome_find(o, id);
        if (!node)
            continue;
        const ent_vector reading = ent_answer_at(&a, problem->sensors.numbers, i);
        memcpy(node->reading, reading.at, o->size * sizeof *reading.at);
        node->number = lacks_nodes ? i : node->number;
    }
    if (!json_object_get(o->summary, "ml_sigma") && !o->is_single_node &&
        problem->events.count == 0) {
        o->ml = a.ml;
        o->sigma = a.sigma;
    }
}

static void name_statistic(ent_outcome *o)
{
    const char *statistic = ent_text_at(o->summary, "statistic");
    o->is_ml = *statistic == '\0' || strcmp(statistic, "ml") == 0;
    o->reference =
        o->is_ml ? ent_phrase_of("ML estimate") : ent_phrase_of("centralized %.20s", statistic);
    o->unit = strcmp(statistic, "histogram") == 0 ? "share" : "sensor units";
    if (strcmp(statistic, "variance") == 0 || strcmp(statistic, "energy") == 0)
        o->unit = "sensor units²";
}

void ent_outcome_read(ent_outcome *o, ent_page *p)
{
    *o = (ent_outcome){0};
    ent_node_reader list = {.take = take_node, .context = o};
    o->summary = ent_source_json(p, "summary.json", ENT_SUMMARY_FORMAT, &list);
    name_statistic(o);
    ent_source_rows(p, "trace.csv", ENT_TRACE_COLUMNS, take_row, &o->trace);
    if (o->trace.rows > 0) /* a last instant that is cut does not count */
        o->trace.count = o->trace.rows / (o->trace.ids.count * o->trace.size);
    for (size_t k = 0; k < ENT_MAX_COMPONENTS; k++) {
        o->ml.at[k] = ent_real_in(json_object_get(o->summary, "ml"), k);
        o->sigma.at[k] = ent_real_in(json_object_get(o->summary, "ml_sigma"), k);
    }
    /* lock_time_s is written after the nodes, so without it their list may be cut. */
    const bool lacks_nodes = list.count == 0 || !json_object_get(o->summary, "lock_time_s");
    take_trace(o, lacks_nodes);
    o->is_single_node = o->ids.count == 1 && p->scenario.suits_node;
    o->node_count = list.count > o->ids.count ? list.count : o->ids.count;
    ent_source_scenario(p, o->is_single_node ? ENT_BY_NODE : ENT_BY_RUN, o->node_count);
    if (p->scenario.problem.sensors.count > 0)
        take_readings(o, &p->scenario.problem, lacks_nodes && !o->is_single_node);
    o->node_count = o->node_count > o->ids.count ? o->node_count : o->ids.count;
    if (lacks_nodes && !o->is_single_node && p->scenario.nodes > o->node_count)
        o->node_count = p->scenario.nodes;
    o->is_clustered = ent_holds(o->summary, "status=clustered");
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

void ent_outcome_free(ent_outcome *o)
{
    ent_arena_free(&o->arena);
    free(o->nodes);
    ent_sensors_free(&o->ids);
    ent_sensors_free(&o->trace.ids);
    free(o->trace.times_s);
    free(o->trace.values);
}
