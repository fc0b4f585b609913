/* Gathers the nodes and links that the reader of any network format finds. */
#ifndef ENT_HIL_TABLES_NETWORK_LINK_LIST_H
#define ENT_HIL_TABLES_NETWORK_LINK_LIST_H

#include "hil/tables/csv/table.h"
#include "hil/tables/network/network_file.h"

typedef struct {
    const ent_text *file;
    ent_network_config config; /* a copy, whose unit a header may set */
    ent_sensors *sensors;
    ent_graph *graph;
    ent_messages *m;
    bool has_radios;
    bool adds_nodes;         /* there are no readings, so this file says which nodes exist */
    ent_table table;         /* for the formats that are tables */
    bool is_directed;        /* as the format says; network.directed overrides it */
    ent_sensors unknown_ids; /* of nodes that have no reading */
    uint32_t *by_pair;       /* a hash table of the edges: index + 1, or 0 for an empty slot */
    size_t slot_count;
    size_t self_count, self_line; /* links from a node to itself, and the line of the first */
} ent_links;

/* "to" hears "from". A number that is not given is NAN, and a line that is not known is 0. */
typedef struct {
    const char *from, *to;
    double weight, delay_ms;
    size_t line;
} ent_link;

/* Every function below returns 0 or -1. *node is ENT_NO_NODE for a node that has no reading. */
int ent_links_add_node(ent_links *l, const char *id, size_t line, size_t *node);
/* This adds the link's two nodes as well. */
int ent_links_add(ent_links *l, ent_link link);

/* The readers. ent_is_ functions tell a format by a file's first lines. */
bool ent_is_matrix_market(const char *text);
int ent_read_matrix_market(ent_links *l);
bool ent_is_graph_markup(const char *text);
int ent_read_graph_markup(ent_links *l);
bool ent_is_networkx(const char *text);
int ent_read_networkx(ent_links *l);
int ent_read_edge_table(ent_links *l);
int ent_read_positions(ent_links *l, ent_positions *positions);

/* Calibration resolves a link's delay only up to a quarter of the beat's period. */
#define ENT_MAX_LINK_M 30e3

/* A row of a file of positions over time. */
typedef struct {
    size_t node, line;
    double time_s;
    ent_point point;
} ent_fix;

/* These are in routes.c. The first takes at least one fix for each node, and sets the positions. It
 * leaves the fixes in the order of the waypoints, as the second needs them, which refuses a link of
 * the graph that becomes too long. */
int ent_make_routes(const ent_links *l, ent_fix *fixes, size_t count, ent_positions *positions);
int ent_check_moving_links(const ent_links *l, const ent_fix *fixes,
                           const ent_positions *positions);

#endif
