/* Reads GraphML and GML, through igraph. */
#include "hil/tables/network/link_list.h"

#include "hil/base/parse.h"

#include <igraph/igraph.h>
#include <jansson.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#if IGRAPH_VERSION_MAJOR == 0 && IGRAPH_VERSION_MINOR < 10
#define igraph_error_t int
#endif

/* igraph keeps its errors and its clean-up in process-wide state. */
static pthread_mutex_t igraph_lock = PTHREAD_MUTEX_INITIALIZER;

static char *first_reason; /* under igraph's lock, as its handlers take no context */

static void keep_reason(const char *reason, const char *file, int line, igraph_error_t error)
{
    (void)file;
    (void)line;
    (void)error;
    if (!first_reason && *reason)
        first_reason = ent_format("%.*s", (int)strcspn(reason, "\n"), reason);
    IGRAPH_FINALLY_FREE();
}

typedef struct {
    const char *name; /* NULL if the file has no such attribute */
    bool is_text;
} attribute;

static attribute find_attribute(const igraph_t *graph, igraph_attribute_elemtype_t owner,
                                const char *name)
{
    igraph_attribute_type_t type = IGRAPH_ATTRIBUTE_BOOLEAN;
    if (igraph_cattribute_has_attr(graph, owner, name))
        igraph_cattribute_table.gettype(graph, &type, owner, name);
    const bool is_text = type == IGRAPH_ATTRIBUTE_STRING;
    return (attribute){is_text || type == IGRAPH_ATTRIBUTE_NUMERIC ? name : NULL, is_text};
}

/* The distinct ids that one attribute gives. A node that lacks a valid one adds none. */
static ent_sensors ids_by(const igraph_t *graph, attribute a)
{
    ent_sensors ids = {0};
    for (igraph_integer_t v = 0; a.name && v < igraph_vcount(graph); v++) {
        char *id = a.is_text ? ent_copy(VAS(graph, a.name, v))
                             : ent_format("%.15g", VAN(graph, a.name, v));
        json_t *text = json_string(id); /* NULL unless it is UTF-8 */
        if (text && *id && !strchr(id, '\n') && (a.is_text || !isnan(VAN(graph, a.name, v))))
            ent_sensors_intern(&ids, id);
        json_decref(text);
        free(id);
    }
    return ids;
}

/* Programs differ in which attribute names a node. Take the one that matches the most readings. */
static ent_sensors choose_ids(const igraph_t *graph, const ent_sensors *known)
{
    static const char *const names[] = {"name", "label", "id"};
    ent_sensors best = {0};
    size_t best_score = 0;
    for (size_t k = 0; k < ENT_COUNT(names); k++) {
        ent_sensors ids = ids_by(graph, find_attribute(graph, IGRAPH_ATTRIBUTE_VERTEX, names[k]));
        size_t score = 1;
        for (size_t i = 0; i < ids.count; i++)
            score += ent_sensors_find(known, ids.items[i].id) != ENT_NO_NODE;
        const bool is_better = ids.count == (size_t)igraph_vcount(graph) && score > best_score;
        ent_sensors_free(is_better ? &best : &ids);
        best = is_better ? ids : best;
        best_score = is_better ? score : best_score;
    }
    return best;
}

static bool read_number(const igraph_t *graph, attribute a, igraph_integer_t edge, double *value)
{
    *value = a.name && !a.is_text ? EAN(graph, a.name, edge) : (double)NAN;
    const char *text = a.name && a.is_text ? EAS(graph, a.name, edge) : "";
    return !*text || (!strchr(text, ',') && ent_parse_number(text, '.', value));
}

static int take_edges(ent_links *l, const igraph_t *graph, const ent_sensors *ids)
{
    static const char *const weight_names[] = {"weight", "Weight", "value"};
    attribute weight = {0};
    for (size_t k = 0; k < ENT_COUNT(weight_names) && !weight.name; k++)
        weight = find_attribute(graph, IGRAPH_ATTRIBUTE_EDGE, weight_names[k]);
    const attribute delay = find_attribute(graph, IGRAPH_ATTRIBUTE_EDGE, "delay_ms");
    int status = 0;
    for (igraph_integer_t k = 0; status == 0 && k < igraph_ecount(graph); k++) {
        ent_link link = {.from = ids->items[IGRAPH_FROM(graph, k)].id,
                         .to = ids->items[IGRAPH_TO(graph, k)].id};
        if (!read_number(graph, weight, k, &link.weight) ||
            !read_number(graph, delay, k, &link.delay_ms))
            return ENT_FAIL(l->m,
                            "%s: the link from '%s' to '%s' has a weight or a delay that is no "
                            "number. Write a plain one, such as 0.5.",
                            l->file->path, link.from, link.to);
        status = ent_links_add(l, link);
        if (status == 0 && !igraph_is_directed(graph))
            status =
                ent_links_add(l, (ent_link){link.to, link.from, link.weight, link.delay_ms, 0});
    }
    return status;
}

static int take_graph(ent_links *l, const igraph_t *graph)
{
    l->is_directed = true; /* the links of an undirected one are added both ways */
    ent_sensors ids = choose_ids(graph, l->sensors);
    int status = 0;
    if (ids.count < (size_t)igraph_vcount(graph))
        status = ENT_FAIL(l->m, "%s: its nodes cannot be told apart. Give each an id of its own.",
                          l->file->path);
    for (size_t i = 0; i < ids.count && status == 0; i++)
        status = ent_links_add_node(l, ids.items[i].id, 0, &(size_t){0});
    if (status == 0 && ids.items)
        status = take_edges(l, graph, &ids);
    ent_sensors_free(&ids);
    return status;
}

/* The text is UTF-8 by now, whatever its XML declaration says. Blanks keep the line numbers. */
static void blank_declaration(char *text)
{
    char *start = text + strspn(text, " \t\n");
    const char *end = strncmp(start, "<?xml", 5) == 0 ? strstr(start, "?>") : NULL;
    for (; end && start < end + 2; start++)
        *start = *start == '\n' ? '\n' : ' ';
}

static bool is_graphml(const char *text)
{
    return text[strspn(text, " \t\n")] == '<' && strstr(text, "<graphml");
}

/* In GML, comments and lines such as Creator "..." may come before "graph [". */
bool ent_is_graph_markup(const char *text)
{
    const char *line = text + strspn(text, " \t\n");
    for (int lines = 0; lines < 100 && *line; lines++, line = strchr(line, '\n') + 1) {
        const char *word = line + strspn(line, " \t");
        if (strncmp(word, "graph", 5) == 0 && word[5 + strspn(word + 5, " \t\n")] == '[')
            return true;
    }
    return is_graphml(text);
}

int ent_read_graph_markup(ent_links *l)
{
    const bool is_xml = is_graphml(l->file->text);
    char *text = ent_copy(l->file->text);
    blank_declaration(text);
    FILE *in = ent_checked(fmemopen(text, strlen(text), "r"));
    pthread_mutex_lock(&igraph_lock);
    igraph_attribute_table_t *table = igraph_set_attribute_table(&igraph_cattribute_table);
    igraph_error_handler_t *handler = igraph_set_error_handler(keep_reason);
    igraph_set_warning_handler(igraph_warning_handler_ignore);
    igraph_t graph;
    int status = -1;
    if ((is_xml ? igraph_read_graph_graphml(&graph, in, 0) : igraph_read_graph_gml(&graph, in)) ==
        IGRAPH_SUCCESS) {
        status = take_graph(l, &graph);
        igraph_destroy(&graph);
    } else {
        ent_set_error(l->m, "%s: not valid %s (%.200s). Save it again, or give a table of from,to.",
                      l->file->path, is_xml ? "GraphML" : "GML",
                      first_reason ? first_reason : "no reason given");
    }
    free(first_reason);
    first_reason = NULL;
    igraph_set_error_handler(handler);
    igraph_set_attribute_table(table);
    pthread_mutex_unlock(&igraph_lock);
    (void)fclose(in);
    free(text);
    return status;
}
