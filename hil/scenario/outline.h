/* What report.html needs of a run folder's scenario.yaml, so that it sees no whole scenario. */
#ifndef ENT_HIL_SCENARIO_OUTLINE_H
#define ENT_HIL_SCENARIO_OUTLINE_H

#include "hil/base/members.h"
#include "hil/model/graph.h"
#include "hil/model/problem.h"
#include "hil/plan/config.h"
#include "hil/scenario/settings.h"

/* The command that wrote a folder. Each needs other things of a scenario. */
typedef enum { ENT_BY_RUN, ENT_BY_NODE, ENT_BY_CALIBRATE, ENT_BY_NOISE } ent_written_by;

/* All zeros stands for a scenario that is missing or cannot be read. */
typedef struct {
    json_t *settings;      /* as from ent_settings_json */
    json_t *event_times_s; /* a list */
    const ent_backend *backend;
    bool calibrates; /* a run of it writes a calibration.json */
    bool suits_node; /* `entrain node` can run it: on real radios, shared or from a calibration */
    bool is_grid, is_ring; /* of a generated topology; a small world counts as a ring */
    size_t nodes, columns; /* 0 if they are not given */
    double degree;         /* of the generated topology; INFINITY if it is complete */
    bool has_large_input;
    ent_problem problem; /* zeros until it is loaded */
    ent_point *points;   /* the nodes' positions in metres; or NULL */
    void *owner;         /* of those two */
} ent_outline;

/* Each returns 0 or -1; free the outline either way. The second also loads the readings and the
 * network, of node_count nodes if that is known, unless it would be slow. It opens no radio. */
int ent_outline_read(ent_outline *o, const char *path, ent_messages *m);
int ent_outline_load(ent_outline *o, const char *path, ent_written_by command, size_t node_count,
                     ent_messages *m);
/* Of a grid of so many nodes; 0 if the network is no grid. */
size_t ent_grid_columns(const ent_outline *o, size_t node_count);
void ent_outline_free(ent_outline *o);

/* An object with each given key's value as one text. The caller owns it. */
json_t *ent_settings_json(const ent_settings *settings);

#endif
