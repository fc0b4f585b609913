/* A connection's input and output, and its transfers of samples. As in iiod, connections that open
 * one device share its buffer, and each that comes or goes restarts that buffer. */
#include "radio/iiod/session.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MASK_I = 1, MASK_Q = 2, MASK_IQ = 3 };

ent_session *ent_session_create(ent_port *port)
{
    ent_session *s = port->session_count < ENT_MAX_SESSIONS ? calloc(1, sizeof *s) : NULL;
    if (s) {
        s->port = port;
        port->sessions[port->session_count++] = s;
    }
    return s;
}

void ent_session_destroy(ent_session *s)
{
    ent_close_buffer(s, ENT_RX);
    ent_close_buffer(s, ENT_TX);
    ent_port *port = s->port;
    for (size_t k = 0; k < port->session_count; k++)
        if (port->sessions[k] == s)
            port->sessions[k] = port->sessions[--port->session_count];
    free(s->out);
    free(s);
}

/* Returns NULL, and ends the session, without memory. */
static char *reply_room(ent_session *s, size_t bytes)
{
    if (s->out_size + bytes >= s->out_room) {
        char *larger = realloc(s->out, s->out_size + bytes + 256);
        if (!larger) {
            s->state = ENT_SESSION_OVER;
            return NULL;
        }
        s->out = larger;
        s->out_room = s->out_size + bytes + 256;
    }
    s->out_size += bytes;
    return s->out + s->out_size - bytes;
}

void ent_reply(ent_session *s, const char *bytes, size_t size)
{
    char *room = reply_room(s, size);
    if (room)
        memcpy(room, bytes, size);
}

void ent_reply_number(ent_session *s, long long number)
{
    char line[32];
    ent_reply(s, line, (size_t)snprintf(line, sizeof line, "%lld\n", number));
}

void ent_consume(ent_session *s, size_t bytes)
{
    s->in_size -= bytes;
    memmove(s->in, s->in + bytes, s->in_size);
}

static ent_dma *dma_of(const ent_session *s, int direction)
{
    return &s->port->chip->dma[direction];
}

/* The longest buffer that any connection has asked for, and all their channels. */
static ent_buffer_request joint_request(const ent_port *port, int direction)
{
    ent_buffer_request joint = {0};
    for (size_t k = 0; k < port->session_count; k++) {
        const ent_buffer_request *request = &port->sessions[k]->requests[direction];
        joint.samples = request->samples > joint.samples ? request->samples : joint.samples;
        joint.mask |= request->mask;
    }
    return joint;
}

static int restart(ent_port *port, int direction, bool is_cyclic)
{
    ent_ad9361_state *chip = port->chip;
    const size_t samples = joint_request(port, direction).samples;
    ent_dma_close(&chip->dma[direction]);
    const int status = samples > 0 ? ent_dma_open(&chip->dma[direction], samples, is_cyclic) : 0;
    if (direction == ENT_TX)
        chip->source = chip->dma[ENT_TX].ring ? ENT_SOURCE_DMA : ENT_SOURCE_DDS;
    return status;
}

int ent_open_buffer(ent_session *s, int direction, size_t samples, unsigned mask, bool is_cyclic)
{
    const ent_dma *dma = dma_of(s, direction);
    if (s->requests[direction].samples > 0 || (dma->ring && (is_cyclic || dma->is_cyclic)))
        return -EBUSY;
    if (!ent_dma_fits(dma, samples, is_cyclic))
        return -ENOMEM; /* before the others' stream is touched */
    s->requests[direction] = (ent_buffer_request){samples, mask};
    const int status = restart(s->port, direction, is_cyclic);
    if (status < 0)
        ent_close_buffer(s, direction);
    return status;
}

int ent_close_buffer(ent_session *s, int direction)
{
    if (s->requests[direction].samples == 0)
        return -ENXIO;
    s->requests[direction] = (ent_buffer_request){0};
    (void)restart(s->port, direction, false); /* the other connections see a failure as -EBADF */
    return 0;
}

static size_t sample_bytes(unsigned mask)
{
    return mask == MASK_IQ ? 4 : 2;
}

size_t ent_streamed_bytes(const ent_port *port, int direction)
{
    const ent_dma *dma = &port->chip->dma[direction];
    if (!dma->ring || (direction == ENT_TX && dma->is_cyclic))
        return 0;
    size_t buffers = 0;
    for (size_t k = 0; k < port->session_count; k++)
        buffers += port->sessions[k]->requests[direction].samples > 0;
    /* Each reader gets every sample, while writers take turns. */
    return sample_bytes(joint_request(port, direction).mask) * (direction == ENT_RX ? buffers : 1);
}

static void finish(ent_session *s, long long reply)
{
    s->state = ENT_AWAITS_COMMAND;
    ent_reply_number(s, reply);
}

void ent_start_transfer(ent_session *s, int direction, size_t bytes)
{
    ent_dma *dma = dma_of(s, direction);
    if (s->requests[direction].samples == 0 || !dma->ring) {
        finish(s, -EBADF);
    } else if (direction == ENT_TX && dma->is_cyclic && dma->fill > 0) {
        finish(s, -EBUSY);
    } else if (bytes < sample_bytes(joint_request(s->port, direction).mask)) {
        finish(s, 0);
    } else {
        s->total = s->left = bytes;
        s->since_s = s->now_s;
        s->in_block = 0;
        s->state = direction == ENT_RX ? ENT_AWAITS_BLOCK : ENT_AWAITS_SAMPLES;
        dma->is_abandoned = false;
        if (direction == ENT_TX)
            ent_reply_number(s, 0);
    }
}

/* Give a reader the oldest block, or as much of it as it asked for. */
static void deliver(ent_session *s, ent_dma queue, unsigned mask)
{
    const size_t size = sample_bytes(mask);
    const size_t samples = ent_min_size(s->left / size, queue.block);
    if (samples == 0) { /* another client's channel has made a sample longer than what is left */
        finish(s, 0);
        return;
    }
    ent_reply_number(s, (long long)samples * (long long)size);
    char mask_line[16];
    if (s->left == s->total)
        ent_reply(s, mask_line, (size_t)snprintf(mask_line, sizeof mask_line, "%08x\n", mask));
    char *out = reply_room(s, samples * size);
    if (!out)
        return;
    if (mask == MASK_IQ)
        ent_dma_take(&queue, out, samples);
    for (size_t k = 0; k < samples && mask != MASK_IQ; k++) {
        ent_sample x;
        ent_dma_take(&queue, &x, 1);
        memcpy(out + k * size, mask == MASK_I ? &x.i : &x.q, size);
    }
    s->left -= samples * size;
    s->owed_s += (double)(samples * size) * s->port->byte_s;
    if (s->left == 0)
        s->state = ENT_AWAITS_COMMAND;
    else if (s->left < size)
        finish(s, 0);
}

/* Whether the block has had its time on the simulated transport. */
static bool has_crossed(const ent_session *s)
{
    return s->now_s >= s->since_s + s->port->transport_s;
}

/* Every reader that is waiting gets the block; the others miss it. */
static bool send_block(ent_session *s)
{
    ent_dma *dma = dma_of(s, ENT_RX);
    if (dma->fill < dma->block || !has_crossed(s))
        return false;
    const unsigned mask = joint_request(s->port, ENT_RX).mask;
    for (size_t k = 0; k < s->port->session_count; k++) {
        ent_session *reader = s->port->sessions[k];
        if (reader->state == ENT_AWAITS_BLOCK && reader->out_size == 0) {
            deliver(reader, *dma, mask);
            reader->since_s = s->now_s;
        }
    }
    dma->head = (dma->head + dma->block) % dma->size;
    dma->fill -= dma->block;
    return true;
}

static bool take_samples(ent_session *s)
{
    ent_dma *dma = dma_of(s, ENT_TX);
    const unsigned mask = s->requests[ENT_TX].mask;
    const size_t size = sample_bytes(mask);
    size_t samples = ent_min_size(ent_min_size(s->in_size, s->left) / size, dma->size - dma->fill);
    samples = ent_min_size(samples, dma->block - ent_min_size(s->in_block, dma->block));
    s->in_block += samples;
    if (mask == MASK_IQ)
        ent_dma_put(dma, s->in, samples);
    for (size_t k = 0; k < samples && mask != MASK_IQ; k++) {
        ent_sample x = {0};
        memcpy(mask == MASK_I ? &x.i : &x.q, s->in + k * size, size);
        ent_dma_put(dma, &x, 1);
    }
    size_t used = samples * size;
    if (s->left - used < size && s->in_size >= s->left)
        used = s->left; /* less than a sample is dropped */
    ent_consume(s, used);
    s->left -= used;
    s->owed_s += (double)used * s->port->byte_s;
    if (s->left == 0 || s->in_block >= dma->block || dma->fill == dma->size)
        s->state = ENT_AWAITS_ROOM;
    return used > 0 || s->state == ENT_AWAITS_ROOM;
}

/* Whether the TX queue takes another block: a kernel buffer is free, or a tick would drain it. */
static bool has_room(const ent_session *s)
{
    const ent_dma *dma = dma_of(s, ENT_TX);
    return dma->is_cyclic || dma->fill <= dma->slack ||
           dma->fill < ent_tick_samples(s->port->chip, ENT_TX);
}

static bool acknowledge(ent_session *s)
{
    if (!has_room(s) || !has_crossed(s))
        return false;
    s->since_s = s->now_s;
    s->in_block = 0;
    if (s->left > 0 && dma_of(s, ENT_TX)->is_cyclic)
        finish(s, -EBUSY);
    else if (s->left > 0)
        s->state = ENT_AWAITS_SAMPLES;
    else
        finish(s, (long long)s->total);
    return true;
}

bool ent_continue_transfer(ent_session *s)
{
    if (!dma_of(s, s->state == ENT_AWAITS_BLOCK ? ENT_RX : ENT_TX)->ring) {
        finish(s, -EBADF);
        return true;
    }
    if (s->state == ENT_AWAITS_BLOCK)
        return send_block(s);
    return s->state == ENT_AWAITS_SAMPLES ? take_samples(s) : acknowledge(s);
}

int ent_session_blocked_on(const ent_session *s)
{
    if (s->out_size > 0)
        return -1;
    if (s->state == ENT_AWAITS_BLOCK && dma_of(s, ENT_RX)->fill < dma_of(s, ENT_RX)->block)
        return ENT_RX;
    return s->state == ENT_AWAITS_ROOM && !has_room(s) ? ENT_TX : -1;
}

void ent_session_time_out(ent_session *s, int direction)
{
    ent_dma_close(dma_of(s, direction));
    if (direction == ENT_TX)
        s->port->chip->source = ENT_SOURCE_DDS;
    finish(s, -ETIMEDOUT);
}
