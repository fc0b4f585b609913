/* A node's neighbours as it alone can know them: a neighbour's theta is the node's own, plus the
 * phase of that neighbour's beat against q. */
#ifndef ENT_HIL_RUN_OBSERVER_NEIGHBOUR_TABLE_H
#define ENT_HIL_RUN_OBSERVER_NEIGHBOUR_TABLE_H

#include "dsp/node.h"

typedef struct {
    ent_node_state state; /* as the node infers it */
    double angle_rad;     /* by which the neighbour leads, unwrapped */
    double first_angle_rad;
    double presence; /* the share of the last frames in which it was heard */
    size_t missing_frames;
    double complex smooth; /* its beat, averaged over a few frames */
} ent_neighbour_track;

typedef struct {
    const ent_node *node;
    ent_neighbour_track *tracks; /* by neighbour, then component; the caller frees them */
} ent_neighbour_table;

/* For a node that has just closed its loop. states gets pointers to the states of the node's own
 * components, and then to those of the tracks. */
void ent_neighbour_table_init(ent_neighbour_table *t, const ent_node *node,
                              const ent_node_state **states);
/* Call after each of the node's steps. Returns whether every neighbour is heard. */
bool ent_neighbour_table_follow(ent_neighbour_table *t);
/* A neighbour that has been silent for too long to be a slip, or ENT_NO_NEIGHBOUR. */
size_t ent_neighbour_table_lost(const ent_neighbour_table *t);

#endif
