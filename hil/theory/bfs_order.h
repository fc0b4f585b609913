/* The same network with its nodes in the order of a breadth-first search. Where links are short, as
 * between positions, neighbours are then close in memory, and a pass over them stays in the cache.
 */
#ifndef ENT_HIL_THEORY_BFS_ORDER_H
#define ENT_HIL_THEORY_BFS_ORDER_H

#include "hil/model/graph.h"
#include "hil/model/sensors.h"

/* Returns false, and makes nothing, for a network that is too small or too well ordered to gain.
 * Otherwise the caller frees both. The sensors have no ids. */
bool ent_localise(const ent_graph *g, const ent_sensors *s, ent_graph *local_graph,
                  ent_sensors *local_sensors);

#endif
