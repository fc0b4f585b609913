/* Reads a network from a file of links (network.edges) or of positions (network.positions). */
#ifndef ENT_HIL_TABLES_NETWORK_NETWORK_FILE_H
#define ENT_HIL_TABLES_NETWORK_NETWORK_FILE_H

#include "hil/model/graph.h"
#include "hil/model/problem.h"
#include "hil/tables/text.h"

/* The values of network.unit: those for the links' weights, then the lengths. */
enum {
    ENT_UNIT_AUTO,
    ENT_UNIT_LINEAR,
    ENT_UNIT_DB,
    ENT_UNIT_DBM,
    ENT_UNIT_DB_LOSS,
    ENT_UNIT_METRE
};
#define ENT_LENGTH_UNITS "m, mm, cm, km, ft" /* from ENT_UNIT_METRE on */

typedef struct {
    char *const *columns; /* the user's choices for from, to, weight, delay_ms; or node, x, y, z */
    int unit;
    const bool *is_directed; /* network.directed; NULL to go by the file */
    double range_m;          /* within which positioned nodes are linked */
    bool adds_nodes;         /* there are no readings, so this file says which nodes exist */
    bool has_radios;
} ent_network_config;

/* Fill the problem's graph. points is NULL for a file of links; otherwise it gets the nodes'
 * positions, which the caller frees. Returns 0 or -1. */
int ent_network_read(ent_problem *problem, ent_point **points, const ent_text *file,
                     ent_network_config config, ent_messages *m);

#endif
