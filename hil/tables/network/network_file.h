/* Reads a network from a file of links (network.edges) or of positions (network.positions). */
#ifndef ENT_HIL_TABLES_NETWORK_NETWORK_FILE_H
#define ENT_HIL_TABLES_NETWORK_NETWORK_FILE_H

#include "hil/model/graph.h"
#include "hil/model/problem.h"
#include "hil/tables/text.h"
#include "radio/channel/config.h"

/* Choices are ints, in the order of their words in hil/scenario/keys.c. */
enum {
    ENT_TOPOLOGY_COMPLETE,
    ENT_TOPOLOGY_RING,
    ENT_TOPOLOGY_GRID,
    ENT_TOPOLOGY_GEOMETRIC,
    ENT_TOPOLOGY_SMALL_WORLD,
    ENT_TOPOLOGY_SCALE_FREE
};
enum { ENT_FADING_NONE, ENT_FADING_RAYLEIGH };
enum { ENT_UNREACHABLE_AUTO, ENT_UNREACHABLE_REFUSE, ENT_UNREACHABLE_DROP };
/* network.unit: those for the links' weights, then the lengths. */
enum {
    ENT_UNIT_AUTO,
    ENT_UNIT_LINEAR,
    ENT_UNIT_DB,
    ENT_UNIT_DBM,
    ENT_UNIT_DB_LOSS,
    ENT_UNIT_METRE
};
#define ENT_LENGTH_UNITS "m, mm, cm, km, ft" /* from ENT_UNIT_METRE on */

/* The scenario's `network` section. A count that is not given is 0, and a number is NAN. */
typedef struct {
    bool is_given; /* by a file or a topology; otherwise the network is taken as complete */
    int topology, fading, unit, unreachable;
    uint64_t nodes, degree, columns; /* columns is the key `width`, of a grid */
    double rewire, range_m;
    char *edges, *positions;
    char *link_columns[4];            /* from, to, weight, delay_ms */
    char *position_columns[5];        /* node, x, y, z, time */
    bool directed, is_directed_given; /* unless it is given, the file's format decides */
} ent_network_config;

/* Where the nodes are. The caller frees each array. */
typedef struct {
    ent_point *points;       /* of each node, at time 0; NULL without a file of positions */
    ent_route *routes;       /* of each node; NULL if none moves */
    ent_waypoint *waypoints; /* which the routes point into */
} ent_positions;

/* Fill the problem's graph, and its list of nodes if that is empty. A file of positions also sets
 * the positions. Returns 0 or -1. */
int ent_network_read(ent_problem *problem, ent_positions *positions, const ent_text *file,
                     const ent_network_config *config, bool has_radios, ent_messages *m);

#endif
