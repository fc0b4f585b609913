/* One connection's side of iiod's text protocol, from bytes to bytes. It knows no socket, and never
 * blocks: a command that has to wait is taken up again by the next call. */
#ifndef ENT_RADIO_IIOD_SESSION_H
#define ENT_RADIO_IIOD_SESSION_H

#include "radio/iiod/served_channel.h"
#include "radio/iiod/server.h"

#define ENT_MAX_SESSIONS 32     /* of one radio */
#define ENT_MAX_LINE 1024       /* bytes in a command */
#define ENT_SESSION_INPUT 65536 /* bytes; an attribute's value is shorter */

typedef struct ent_session ent_session;

/* The write of attributes that a radio is busy with. */
typedef struct {
    uint64_t turn;
    double duration_s;       /* 0 once it has ended */
    double asked_s, began_s; /* by the wall clock */
    uint64_t ticks;          /* that have passed since, in lockstep */
} ent_write;

/* A radio with all its connections. */
typedef struct {
    ent_ad9361_state *chip;
    ent_session *sessions[ENT_MAX_SESSIONS];
    size_t session_count;
    unsigned number;    /* of the TCP port */
    double timeout_s;   /* that the last client set for all; 0 for none */
    double transport_s; /* that each block takes to or from the host */
    double byte_s;      /* that a byte of samples takes of the transport; 0 for no limit */
    ent_write_times write_times;
    ent_write write;
    uint64_t turns; /* writes that have arrived so far */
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
        ENT_AWAITS_TURN,    /* for its write */
        ENT_AWAITS_CHIP,    /* until its write has had its time */
        ENT_AWAITS_BLOCK,   /* from the receiver */
        ENT_AWAITS_SAMPLES, /* from the client */
        ENT_AWAITS_ROOM,    /* in the transmitter's queue */
        ENT_SESSION_OVER,   /* close it once its output is sent */
    } state;
    double now_s;       /* of the present call */
    double since_s;     /* when the present wait began */
    double unblocked_s; /* when it was last seen not to be blocked */

    /* The transport's time that its samples still need. Until then it does and sends nothing. */
    double owed_s;

    char in[ENT_SESSION_INPUT];
    size_t in_size;
    char *out;
    size_t out_size, out_sent, out_room; /* bytes of out: filled, sent, allocated */

    ent_attribute_list target; /* of the WRITE under way */
    int target_error;
    uint64_t turn;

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
    double shared_s;  /* the transports' time is shared out up to this reading */
} ent_pace;

/* NULL if the port is full or memory is short. */
ent_session *ent_session_create(ent_port *port);
/* Do all that the input and the queues allow. Nothing is done while output is unsent. */
void ent_session_serve(ent_session *s, double now_s);
static inline bool ent_session_can_send(const ent_session *s)
{
    return s->out_size > 0 && s->owed_s <= 0;
}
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

/* transport.c. Give so much of a transport's time to its connections, in equal parts. */
void ent_transport_share(ent_port *port, double time_s);
/* In lockstep no client waits for the transport. Each stream of a radio that is over the limit
 * loses samples between its blocks instead, so many that the rest keep to the limit. */
void ent_transport_set_gaps(ent_port *port);

/* writes.c. Returns whether anything was done. */
bool ent_continue_write(ent_session *s);

/* The room that a value takes in a group of attributes. */
static inline size_t ent_padded_bytes(size_t bytes)
{
    return (bytes + 3) / 4 * 4;
}

/* What the other files need of session.c. */
void ent_reply(ent_session *s, const char *bytes, size_t size);
void ent_reply_number(ent_session *s, long long number);
void ent_consume(ent_session *s, size_t bytes); /* drop the first bytes of the input */

int ent_open_buffer(ent_session *s, int direction, size_t samples, unsigned mask, bool is_cyclic);
int ent_close_buffer(ent_session *s, int direction);
/* The bytes that cross the transport for each sample of a converter; 0 for a cyclic buffer. */
size_t ent_streamed_bytes(const ent_port *port, int direction);
void ent_start_transfer(ent_session *s, int direction, size_t bytes);
/* Returns whether anything was done. */
bool ent_continue_transfer(ent_session *s);

#endif
