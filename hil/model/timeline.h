/* What happens to a network while it runs. Times count from the closing of the loop. */
#ifndef ENT_HIL_MODEL_TIMELINE_H
#define ENT_HIL_MODEL_TIMELINE_H

#include "hil/model/graph.h"
#include "hil/model/sensors.h"

typedef struct {
    enum { ENT_EVENT_DROP, ENT_EVENT_RESTORE, ENT_EVENT_READING } kind;
    double time_s, over_s; /* a reading moves evenly over that long */
    size_t node;           /* or ENT_NO_NODE, for a link */
    size_t edge;
    ent_vector value;
} ent_event;

/* In the order of their times. */
typedef struct {
    ent_event *items;
    size_t count;
} ent_events;

/* The state at an instant. */
typedef struct {
    const ent_events *events;
    const ent_sensors *first;
    ent_sensors sensors;   /* with no ids; a node that is off has no precision */
    bool *is_off, *is_cut; /* by node, and by edge */
    double changed_s;      /* when the last change was */
    size_t begun;
    const ent_event **ramps; /* by node: the event that moves its reading, or NULL */
    double *ramp_starts;
} ent_timeline;

/* When the last of them is over; 0 with none. */
double ent_events_end_s(const ent_events *events);

/* Before any event. What it is given must outlive it. */
void ent_timeline_init(ent_timeline *t, const ent_events *events, const ent_sensors *sensors,
                       size_t edge_count);
/* Returns whether anything has changed since the last call. */
bool ent_timeline_advance(ent_timeline *t, double time_s);
/* When to call that next, for a solver that takes long steps. */
double ent_timeline_next_s(const ent_timeline *t, double time_s);
void ent_timeline_free(ent_timeline *t); /* a zeroed one is fine */

#endif
