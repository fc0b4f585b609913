/* Virtual Plutos on TCP ports, which speak iiod's protocol and share a simulated channel. */
#ifndef ENT_RADIO_IIOD_SERVER_H
#define ENT_RADIO_IIOD_SERVER_H

#include "radio/channel/config.h"

#define ENT_MAX_SERVED 256 /* radios */

typedef struct ent_server ent_server;

/* Each write of an attribute takes write_s. One that sets an LO's frequency takes tune_s more, and
 * one that sets the sample rate, a filter or the crystal's frequency takes rate_s more. */
typedef struct {
    double write_s, tune_s, rate_s;
} ent_write_times;

typedef struct {
    ent_channel_config sim; /* for at most ENT_MAX_SERVED radios; see served_channel.h */
    const char *address;    /* numeric, IPv4 or IPv6 */
    unsigned first_port;    /* radio i listens on this + i; 0 lets the system choose each */
    bool is_lockstep;       /* the channel's time passes only when a client needs samples */
    double transport_s;     /* that each block takes to or from a client */
    double byte_s; /* that a byte of samples takes of its radio's transport; 0 for no limit */
    ent_write_times write_times;
    double slip_every_s; /* 0: never */
    size_t threads;
} ent_server_config;

/* Returns 0 or a negative errno, with *faulty_port set if it could not listen there. -EINVAL is an
 * address that is not numeric. The caller owns *out. */
int ent_server_create(ent_server **out, const ent_server_config *config, unsigned *faulty_port);
unsigned ent_server_port(const ent_server *s, size_t radio);
/* Serve for a tenth of a second at most. Returns 0 or a negative errno. */
int ent_server_step(ent_server *s);
void ent_server_destroy(ent_server *s); /* NULL is fine */

#endif
