/* Decides when the medium's time passes: by the wall clock, or in lockstep with the clients. */
#ifndef ENT_RADIO_SERVE_PACE_H
#define ENT_RADIO_SERVE_PACE_H

#include "radio/serve/medium.h"
#include "radio/serve/session.h"

typedef struct {
    ent_medium *medium;
    ent_port *ports;
    size_t port_count;
    bool is_lockstep;
    double air_s;  /* the wall clock's reading that the air has reached */
    double rest_s; /* and before which it goes no further */
} ent_pace;

/* Let as much time pass as may, and end the waits whose time is up. Sets how long the caller may
 * then sleep if no client speaks. Returns 0 or a negative errno. */
int ent_pace_advance(ent_pace *p, double now_s, double *sleep_s);

#endif
