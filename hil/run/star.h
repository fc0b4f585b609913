/* A node's neighbours as it alone can know them: from the phases of their beats against its own. */
#ifndef ENT_HIL_RUN_STAR_H
#define ENT_HIL_RUN_STAR_H

#include "dsp/node.h"

typedef struct {
    ent_node_state state; /* as the node infers it */
    double angle_rad;     /* ahead of the node, unwrapped */
    double first_angle_rad;
    double presence; /* the share of the last frames in which it was heard */
    size_t missing_frames;
    double complex smooth; /* its beat */
} ent_ray;

typedef struct {
    const ent_node *node;
    ent_ray *rays;                 /* by neighbour, then component */
    const ent_node_state **states; /* the node's own components, then those */
} ent_star;

/* For a node that has just closed its loop. */
void ent_star_init(ent_star *s, const ent_node *node);
/* After each of its steps. Returns whether every neighbour is heard. */
bool ent_star_follow(ent_star *s);
/* A neighbour that has been silent for too long to be a slip, or ENT_NO_NEIGHBOUR. */
size_t ent_star_lost(const ent_star *s);
void ent_star_free(ent_star *s);

#endif
