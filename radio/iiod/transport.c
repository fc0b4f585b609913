/* The limit on the rate at which one radio's samples move to and from its clients. */
#include "radio/iiod/session.h"

#include <math.h>

/* A connection may save up this much of the transport's time, so that neither the server's steps
 * nor the client's turnaround take from the rate. */
#define SAVED_S (2 * ENT_TICK_S)

void ent_transport_share(ent_port *port, double time_s)
{
    /* What one connection does not need goes to the others in the next round. */
    for (size_t round = 0; round < port->session_count && time_s > 0; round++) {
        size_t takers = 0;
        for (size_t k = 0; k < port->session_count; k++)
            takers += port->sessions[k]->owed_s > -SAVED_S;
        if (takers == 0)
            return;
        const double share_s = time_s / (double)takers;
        for (size_t k = 0; k < port->session_count; k++) {
            ent_session *s = port->sessions[k];
            const double owed_s = fmax(s->owed_s - share_s, -SAVED_S);
            time_s -= s->owed_s - owed_s;
            s->owed_s = owed_s;
        }
    }
}

void ent_transport_set_gaps(ent_port *port)
{
    double load = 0; /* the streams' bytes a second, against the limit */
    for (int direction = 0; direction < 2; direction++)
        load += port->byte_s * (double)ent_streamed_bytes(port, direction) *
                ent_ad9361_rate_hz(port->chip, direction);
    for (int direction = 0; direction < 2; direction++) {
        ent_dma *dma = &port->chip->dma[direction];
        dma->block_gap = (size_t)ceil((double)dma->block * fmax(0, load - 1));
    }
}
