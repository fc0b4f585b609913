/* One connection's side of iiod's text protocol, from bytes to bytes. It knows no socket, and never
 * blocks: a command that has to wait is taken up again by the next call. */
#ifndef ENT_RADIO_IIOD_SESSION_H
#define ENT_RADIO_IIOD_SESSION_H

#include "radio/iiod/served_channel.h"

#define ENT_MAX_SESSIONS 32     /* of one radio */
#define ENT_MAX_LINE 1024       /* bytes in a command */
#define ENT_SESSION_INPUT 65536 /* bytes; an attribute's value is shorter */

typedef struct ent_session ent_session;

/* A radio with all its connections. */
typedef struct {
    ent_ad9361_state *chip;
    ent_session *sessions[ENT_MAX_SESSIONS];
    size_t session_count;
    unsigned number;    /* of the TCP port */
    double timeout_s;   /* that the last client set for all; 0 for none */
    double transport_s; /* that each block takes to or from the host */
} ent_port;

/* The buffer that a connection has asked for on one device. */
typedef struct {
    size_t samples; /* 0: it has none */
    unsigned mask;  /* 1 for I, 2 for Q */
} ent_buffer_request;

struct ent_session {
    ent_port *port;
    enum {
        ENT_AWAITS_COMMAND,
        ENT_AWAITS_VALUE,
        ENT_AWAITS_BLOCK,   /* from the receiver */
        ENT_AWAITS_SAMPLES, /* from the client */
        ENT_AWAITS_ROOM,    /* in the transmitter's queue */
        ENT_SESSION_OVER,   /* close it once its output is sent */
    } state;
    double now_s;       /* of the present call */
    double since_s;     /* when the present wait began */
    double unblocked_s; /* when it was last seen not to be blocked */

    char in[ENT_SESSION_INPUT];
    size_t in_size;
    char *out;
    size_t out_size, out_sent, out_room; /* bytes of out: filled, sent, allocated */

    ent_attribute_list target; /* of the WRITE whose value is awaited */
    int target_error;

    ent_buffer_request requests[2];
    size_t total, left; /* bytes of the value or transfer under way */
    size_t in_block;    /* samples that the client has brought for the present block */
};

/* The ports, and the channel's time: it follows the wall clock, or is in lockstep with clients. */
typedef struct {
    ent_served_channel *channel;
    ent_port *ports;
    size_t port_count;
    bool is_lockstep;
    double channel_s; /* the wall clock's reading that the channel has reached */
    double resume_s;  /* after catching up, the channel pauses until this reading */
} ent_pace;

/* NULL if the port is full or memory is short. */
ent_session *ent_session_create(ent_port *port);
/* Do all that the input and the queues allow. Nothing is done while output is unsent. */
void ent_session_serve(ent_session *s, double now_s);
/* Closes its buffers. */
void ent_session_destroy(ent_session *s);

/* The direction of the queue that a session cannot go on without, or -1. One whose client has
 * not taken its output waits for no queue. */
int ent_session_blocked_on(const ent_session *s);
/* End that wait as iiod does when its time is up: with an error, and the buffer gone. */
void ent_session_time_out(ent_session *s, int direction);

/* Advance the channel's time as far as is due, and end the waits that have timed out. Sets how
 * long the caller may then sleep if no client sends anything. Returns 0 or a negative errno. */
int ent_pace_advance(ent_pace *p, double now_s, double *sleep_s);

/* What commands.c needs of session.c. */
void ent_reply(ent_session *s, const char *bytes, size_t size);
void ent_reply_number(ent_session *s, long long number);
void ent_consume(ent_session *s, size_t bytes); /* drop the first bytes of the input */

int ent_open_buffer(ent_session *s, int direction, size_t samples, unsigned mask, bool is_cyclic);
int ent_close_buffer(ent_session *s, int direction);
void ent_start_transfer(ent_session *s, int direction, size_t bytes);
/* Returns whether anything was done. */
bool ent_continue_transfer(ent_session *s);

#endif
