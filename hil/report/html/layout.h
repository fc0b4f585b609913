/* Where to draw the nodes of a network that has no positions. */
#ifndef ENT_HIL_REPORT_HTML_LAYOUT_H
#define ENT_HIL_REPORT_HTML_LAYOUT_H

#include "hil/model/topologies.h"

/* Each returns a point for each node, in no unit; the caller frees them. */
ent_point *ent_layout_circle(size_t count);
ent_point *ent_layout_grid(size_t count, size_t columns);
/* Neighbours near each other. A graph always gets the same points. */
ent_point *ent_layout_by_links(const ent_graph *g);

#endif
