/* Events that change a network while it runs. Times count from the closing of the loop. */
#ifndef ENT_HIL_MODEL_TIMELINE_H
#define ENT_HIL_MODEL_TIMELINE_H

#include "hil/model/graph.h"
#include "hil/model/sensors.h"

typedef struct {
    enum { ENT_EVENT_DROP, ENT_EVENT_RESTORE, ENT_EVENT_READING } kind;
    double time_s, over_s; /* the start, and the duration of a linear ramp to a new reading */
    size_t node;           /* ENT_NO_NODE for an event on an edge */
    size_t edge;
    ent_vector value; /* the new reading */
} ent_event;

/* Sorted by time. */
typedef struct {
    ent_event *items;
    size_t count;
} ent_events;

/* The state of the network at one instant. */
typedef struct {
    const ent_events *events;
    const ent_sensors *initial;
    ent_sensors sensors;     /* with no ids; a node that is off has a precision of 0 */
    bool *is_off, *is_cut;   /* by node, and by edge */
    double changed_s;        /* the time of the last change */
    size_t begun;            /* how many events have started */
    const ent_event **ramps; /* by node: the event that moves its reading, or NULL */
    double *ramp_starts;     /* each node's reading when its ramp started */
} ent_timeline;

/* The time at which the last event ends; 0 if there is none. */
double ent_events_end_s(const ent_events *events);

/* Set the state before any event. events and sensors must outlive the timeline. */
void ent_timeline_init(ent_timeline *t, const ent_events *events, const ent_sensors *sensors,
                       size_t edge_count);
/* Apply the events up to time_s. Returns whether anything has changed since the last call. */
bool ent_timeline_advance(ent_timeline *t, double time_s);
/* The time of the next event or ramp step, which a solver must not step over. */
double ent_timeline_next_s(const ent_timeline *t, double time_s);
void ent_timeline_free(ent_timeline *t); /* a zeroed one is fine */

#endif
