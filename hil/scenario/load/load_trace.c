/* Loads channel.trace, and checks that the simulated channel has each of its links. */
#include "hil/scenario/experiment.h"

#include <stdlib.h>
#include <string.h>

/* Everything that the reading of a trace depends on. The caller frees it. */
static char *key_of(const ent_experiment *e)
{
    const ent_hints *hints = &e->scenario.tables;
    ent_strbuf key = {0};
    ent_add(&key, "%s\n%s\n%d %a", e->scenario.trace, hints->encoding ? hints->encoding : "",
            hints->decimal, hints->missing);
    for (size_t i = 0; i < e->problem.sensors.count; i++)
        ent_add(&key, "\n%s", e->problem.sensors.items[i].id);
    return key.text;
}

static int read_or_recall(ent_experiment *e, ent_trace_cache *cache, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    char *key = key_of(e);
    for (size_t k = 0; cache && k < cache->count && !e->is_trace_shared; k++) {
        e->is_trace_shared = strcmp(cache->keys[k], key) == 0;
        if (e->is_trace_shared)
            e->trace = cache->files[k];
    }
    int status = 0;
    if (!e->is_trace_shared)
        status = ent_trace_file_read(&e->trace, s->trace, ent_scenario_place(s, "channel.trace"),
                                     &s->tables, &e->problem.sensors, m);
    if (status < 0 || e->is_trace_shared || !cache || cache->is_closed ||
        cache->count == ENT_MAX_CACHED_TRACES) {
        free(key);
        return status;
    }
    cache->keys[cache->count] = key;
    cache->files[cache->count++] = e->trace;
    e->is_trace_shared = true;
    return 0;
}

/* A matrix of which radios are joined, either way. The caller frees it. */
static bool *joined_radios(const ent_experiment *e)
{
    const ent_graph *g = &e->problem.graph;
    const size_t count = g->node_count;
    bool *is_joined = ent_alloc(count * count, sizeof *is_joined);
    for (size_t k = 0; k < e->twin.cal.link_count; k++) {
        const size_t *ends = e->twin.cal.links[k].ends;
        is_joined[e->twin_nodes[ends[0]] * count + e->twin_nodes[ends[1]]] = true;
    }
    for (size_t k = 0; k < g->edge_count && !e->twin.root; k++) {
        const ent_edge *edge = &g->edges[k];
        is_joined[edge->ends[0] * count + edge->ends[1]] = edge->heard[0] + edge->heard[1] > 0;
    }
    return is_joined;
}

static int check_pairs(const ent_experiment *e, ent_messages *m)
{
    const ent_sensors *nodes = &e->problem.sensors;
    bool *is_joined = joined_radios(e);
    int status = 0;
    for (size_t k = 0; k < e->trace.pair_count && status == 0; k++) {
        const size_t a = e->trace.pairs[k].ends[0];
        const size_t b = e->trace.pairs[k].ends[1];
        if (a != b && !is_joined[a * nodes->count + b] && !is_joined[b * nodes->count + a])
            status = ENT_FAIL_AT(m, e->scenario.trace, e->trace.pairs[k].line,
                                 "no link of the %s joins '%s' and '%s', and a trace only changes "
                                 "links. %s that pair's rows.",
                                 e->twin.root ? "twin" : "network", nodes->items[a].id,
                                 nodes->items[b].id,
                                 e->twin.root ? "Remove" : "Add the link, or remove");
    }
    free(is_joined);
    return status;
}

int ent_load_trace(ent_experiment *e, ent_trace_cache *cache, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (!s->trace || s->backend != ENT_BACKEND_SIM || e->problem.graph.node_count == 0)
        return 0;
    return read_or_recall(e, cache, m) < 0 ? -1 : check_pairs(e, m);
}

void ent_trace_cache_free(ent_trace_cache *cache)
{
    for (size_t k = 0; k < cache->count; k++) {
        free(cache->keys[k]);
        ent_trace_file_free(&cache->files[k]);
    }
    cache->count = 0;
}
