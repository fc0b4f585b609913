/* Gathers the links of a network file, whatever its format, into the experiment's graph. */
#ifndef ENT_HIL_TABLES_LINK_LIST_H
#define ENT_HIL_TABLES_LINK_LIST_H

#include "hil/scenario/experiment.h"

/* Starts zeroed but for the experiment and the unit. */
typedef struct {
    ent_experiment *e;
    bool is_directed; /* by the file's own word; network.directed overrides it */
    int unit;         /* of the weights: one of network.unit's, where auto is linear */
    ent_sensors unknown_ids;
    uint32_t *by_pair; /* a hash table of edges: one more than the index, or 0 */
    size_t room;
    char *self_place; /* of the first link from a node to itself */
    size_t self_count;
} ent_links;

/* "to" hears "from". A number that is not given is NAN, and a line that is not known is 0. */
typedef struct {
    const char *from, *to;
    double weight, delay_ms;
    size_t line;
} ent_link;

/* Each returns 0 or -1. A node needs adding only if it may have no link. */
int ent_links_add_node(ent_links *l, const char *id, size_t line, size_t *node, ent_messages *m);
int ent_links_add(ent_links *l, ent_link link, ent_messages *m);

/* The formats beside a table. */
int ent_read_matrix_market(ent_links *l, ent_messages *m);
/* Lines of FROM TO {'weight': 2}, as NetworkX writes them. */
bool ent_is_networkx(const char *text);
int ent_read_networkx(ent_links *l, ent_messages *m);
int ent_read_graph_markup(ent_links *l, bool is_graphml, ent_messages *m);
/* Settle each link's two directions, report what was left out, and free the list. */
void ent_links_finish(ent_links *l, bool is_whole, ent_messages *m);

#endif
