/* Decides when the channel's time passes: by the wall clock, or in lockstep with the clients. */
#include "radio/iiod/session.h"

#include <math.h>

#define IDLE_S 0.1 /* the sleep while no buffer is open */
/* A server that was held up catches up at a few times real speed, so that its own delay does not
 * drain the clients' queues. Further behind than this it gives up, and the streams slip. */
#define MAX_TICKS_AT_ONCE 3
#define MAX_BEHIND_S 0.1
#define HOLD_WITHOUT_TIMEOUT_S 2.5 /* what libiio asks for by default */

typedef struct {
    bool has_streams;
    bool is_awaited; /* a client needs time to pass */
    bool is_held;    /* a stream would slip if time passed */
} demand;

static bool would_slip(const ent_ad9361_state *chip, int direction)
{
    const ent_dma *dma = &chip->dma[direction];
    if (!dma->ring || dma->is_abandoned)
        return false;
    if (direction == ENT_RX)
        return dma->slack > 0 && ent_dma_is_full(dma);
    return dma->fill < (dma->is_cyclic ? dma->block : ent_tick_samples(chip, ENT_TX));
}

static demand find_demand(const ent_pace *p)
{
    demand d = {0};
    for (const ent_port *port = p->ports; port < p->ports + p->port_count; port++) {
        d.is_awaited |= port->write.duration_s > (double)port->write.ticks * ENT_TICK_S;
        for (int direction = 0; direction < 2; direction++) {
            ent_dma *dma = &port->chip->dma[direction];
            dma->is_awaited = false;
            for (size_t k = 0; k < port->session_count; k++)
                dma->is_awaited |= ent_session_blocked_on(port->sessions[k]) == direction;
            d.has_streams |= dma->ring != NULL;
            d.is_awaited |= dma->is_awaited;
            d.is_held |= would_slip(port->chip, direction);
        }
    }
    return d;
}

static void abandon_stalled_streams(ent_pace *p)
{
    for (ent_port *port = p->ports; port < p->ports + p->port_count; port++)
        for (int direction = 0; direction < 2; direction++)
            port->chip->dma[direction].is_abandoned |= would_slip(port->chip, direction);
}

/* libiio gives up after twice its timeout, and several streams can stall in turn during one wait.
 * So lockstep waits for each stalled stream for half of what is left of 1.5 timeouts. */
static bool is_held_too_long(const ent_pace *p, double since_s, double timeout_s, double now_s)
{
    return now_s - p->channel_s >
           fmax((since_s + 1.5 * timeout_s - p->channel_s) / 2, timeout_s / 20);
}

static double hold_s(const ent_port *port)
{
    return port->timeout_s > 0 ? port->timeout_s : HOLD_WITHOUT_TIMEOUT_S;
}

/* Time a wait out. In lockstep another client's stall caused it, so stop waiting for that one. */
static void check_timeout(ent_pace *p, ent_session *s, double now_s)
{
    const int direction = ent_session_blocked_on(s);
    if (direction < 0) {
        s->unblocked_s = now_s;
        return;
    }
    const bool has_timeout = s->port->timeout_s > 0;
    const double timeout_s = hold_s(s->port);
    const double since_s = fmax(s->since_s, s->unblocked_s);
    if (now_s < since_s + timeout_s)
        return;
    if (!p->is_lockstep && has_timeout)
        ent_session_time_out(s, direction);
    else if (p->is_lockstep && is_held_too_long(p, since_s, timeout_s, now_s))
        abandon_stalled_streams(p);
}

/* The wall clock's reading at which a write ends. In lockstep it lasts by the channel's time. But
 * its own client may be what holds that time up, so it also ends once the channel has stood still
 * for as long, and before its client would give up. */
static double write_end_s(const ent_pace *p, const ent_port *port)
{
    const ent_write *w = &port->write;
    if (!p->is_lockstep)
        return w->began_s + w->duration_s;
    if (w->duration_s <= (double)w->ticks * ENT_TICK_S)
        return w->began_s;
    return fmax(w->began_s + w->duration_s,
                fmin(p->channel_s + w->duration_s, w->asked_s + hold_s(port)));
}

/* Returns how long the radio's writes let the server sleep. */
static double follow_writes(const ent_pace *p, ent_port *port, double now_s)
{
    const double left_s = port->write.duration_s > 0 ? write_end_s(p, port) - now_s : 0;
    if (left_s > 0)
        return left_s;
    port->write.duration_s = 0;
    for (size_t k = 0; k < port->session_count; k++)
        if (port->sessions[k]->state == ENT_AWAITS_TURN ||
            port->sessions[k]->state == ENT_AWAITS_CHIP)
            return 0;
    return IDLE_S;
}

static int tick_in_lockstep(ent_pace *p)
{
    for (ent_port *port = p->ports; port < p->ports + p->port_count; port++) {
        port->write.ticks++;
        if (port->byte_s > 0)
            ent_transport_set_gaps(port);
    }
    return ent_served_channel_tick(p->channel);
}

static int follow_clients(ent_pace *p, double now_s, double *sleep_s)
{
    int status = 0;
    demand d = find_demand(p);
    *sleep_s = d.has_streams ? ENT_TICK_S : IDLE_S;
    for (int k = 0; k < MAX_TICKS_AT_ONCE && status == 0 && d.is_awaited && !d.is_held; k++) {
        status = tick_in_lockstep(p);
        p->channel_s = now_s;
        *sleep_s = 0;
        d = find_demand(p);
    }
    return status;
}

static int follow_wall_clock(ent_pace *p, double now_s, double *sleep_s)
{
    const bool has_streams = find_demand(p).has_streams;
    *sleep_s = has_streams ? ENT_TICK_S : IDLE_S;
    if (!has_streams || now_s - p->channel_s > MAX_BEHIND_S) {
        const double ticks = floor((now_s - p->channel_s) / ENT_TICK_S);
        ent_served_channel_skip(p->channel, (uint64_t)fmax(0, ticks));
        p->channel_s += ticks * ENT_TICK_S;
        if (!has_streams)
            return 0;
        p->channel_s -= MAX_TICKS_AT_ONCE * ENT_TICK_S; /* some samples, however slow the machine */
    }
    int status = 0;
    const bool is_resting = now_s < p->resume_s;
    for (int k = 1; k <= MAX_TICKS_AT_ONCE && status == 0 && !is_resting; k++) {
        if (p->channel_s + ENT_TICK_S > now_s)
            break;
        status = ent_served_channel_tick(p->channel);
        p->channel_s += ENT_TICK_S;
        p->resume_s = k == MAX_TICKS_AT_ONCE ? now_s + ENT_TICK_S : 0;
    }
    return status;
}

int ent_pace_advance(ent_pace *p, double now_s, double *sleep_s)
{
    const int status =
        p->is_lockstep ? follow_clients(p, now_s, sleep_s) : follow_wall_clock(p, now_s, sleep_s);
    const double passed_s = p->is_lockstep ? HUGE_VAL : now_s - p->shared_s;
    p->shared_s = now_s;
    for (ent_port *port = p->ports; port < p->ports + p->port_count; port++) {
        *sleep_s = fmin(*sleep_s, follow_writes(p, port, now_s));
        if (port->byte_s > 0)
            ent_transport_share(port, passed_s);
        for (size_t k = 0; k < port->session_count; k++) {
            check_timeout(p, port->sessions[k], now_s);
            const double left_s = port->sessions[k]->since_s + port->transport_s - now_s;
            *sleep_s = left_s > 0 ? fmin(*sleep_s, left_s) : *sleep_s;
        }
    }
    return status;
}
