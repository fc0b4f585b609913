/* The commands that open a device's buffer and move samples through it. As in iiod, connections
 * that open one device share its buffer, and each that comes or goes restarts it. */
#include "dsp/maths.h"
#include "radio/serve/medium.h"
#include "radio/serve/session.h"

#include <errno.h>
#include <stdio.h>

#define PIECE 512 /* samples converted at once */

static ent_dma *dma_of(const ent_session *s, int direction)
{
    return &s->port->unit->dma[direction];
}

/* The longest buffer that any connection has asked for, and all their channels. */
static ent_claim joint_claim(const ent_port *port, int direction)
{
    ent_claim joint = {0};
    for (size_t k = 0; k < port->session_count; k++) {
        const ent_claim *claim = &port->sessions[k]->claims[direction];
        joint.samples = claim->samples > joint.samples ? claim->samples : joint.samples;
        joint.mask |= claim->mask;
    }
    return joint;
}

static int restart(ent_port *port, int direction, bool is_cyclic)
{
    ent_unit *u = port->unit;
    const size_t samples = joint_claim(port, direction).samples;
    ent_dma_close(&u->dma[direction]);
    const int status = samples > 0 ? ent_dma_open(&u->dma[direction], samples, is_cyclic) : 0;
    if (direction == ENT_TX)
        u->source = u->dma[ENT_TX].ring ? ENT_SOURCE_DMA : ENT_SOURCE_DDS;
    return status;
}

int ent_open_buffer(ent_session *s, int direction, size_t samples, unsigned mask, bool is_cyclic)
{
    const ent_dma *dma = dma_of(s, direction);
    if (s->claims[direction].samples > 0 || (dma->ring && (is_cyclic || dma->is_cyclic)))
        return -EBUSY;
    if (!ent_dma_fits(dma, samples, is_cyclic))
        return -ENOMEM; /* before the others' stream is touched */
    s->claims[direction] = (ent_claim){samples, mask};
    const int status = restart(s->port, direction, is_cyclic);
    if (status < 0)
        ent_close_buffer(s, direction);
    return status;
}

int ent_close_buffer(ent_session *s, int direction)
{
    if (s->claims[direction].samples == 0)
        return -ENXIO;
    s->claims[direction] = (ent_claim){0};
    (void)restart(s->port, direction, false); /* those who remain hear of a failure as -EBADF */
    return 0;
}

static size_t sample_bytes(unsigned mask)
{
    return mask == 3 ? 4 : 2;
}

static void finish(ent_session *s, long long reply)
{
    s->state = ENT_AWAITS_COMMAND;
    ent_reply_number(s, reply);
}

void ent_start_transfer(ent_session *s, int direction, size_t bytes)
{
    ent_dma *dma = dma_of(s, direction);
    if (s->claims[direction].samples == 0 || !dma->ring) {
        finish(s, -EBADF);
    } else if (direction == ENT_TX && dma->is_cyclic && dma->fill > 0) {
        finish(s, -EBUSY);
    } else if (bytes < sample_bytes(joint_claim(s->port, direction).mask)) {
        finish(s, 0);
    } else {
        s->total = s->left = bytes;
        s->since_s = s->now_s;
        s->in_block = 0;
        s->state = direction == ENT_RX ? ENT_AWAITS_BLOCK : ENT_AWAITS_SAMPLES;
        dma->is_neglected = false;
        if (direction == ENT_TX)
            ent_reply_number(s, 0);
    }
}

static char *put_le16(char *out, int16_t value)
{
    *out++ = (char)((uint16_t)value & 0xff);
    *out++ = (char)((uint16_t)value >> 8);
    return out;
}

/* Give a reader the oldest block, or as much of it as it asked for. */
static void deliver(ent_session *s, ent_dma queue, unsigned mask)
{
    const size_t size = sample_bytes(mask);
    const size_t samples = ent_min_size(s->left / size, queue.block);
    if (samples == 0) { /* a newcomer's channel has made a sample longer than what is left */
        finish(s, 0);
        return;
    }
    ent_reply_number(s, (long long)samples * (long long)size);
    char mask_line[16];
    if (s->left == s->total)
        ent_reply(s, mask_line, (size_t)snprintf(mask_line, sizeof mask_line, "%08x\n", mask));
    char *out = ent_reply_room(s, samples * size);
    if (!out)
        return;
    for (size_t done = 0; done < samples; done += PIECE) {
        ent_sample piece[PIECE];
        const size_t n = ent_min_size(samples - done, PIECE);
        ent_dma_take(&queue, piece, n);
        for (size_t k = 0; k < n; k++) {
            out = mask & 1 ? put_le16(out, piece[k].i) : out;
            out = mask & 2 ? put_le16(out, piece[k].q) : out;
        }
    }
    s->left -= samples * size;
    if (s->left == 0)
        s->state = ENT_AWAITS_COMMAND;
    else if (s->left < size)
        finish(s, 0);
}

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
    const unsigned mask = joint_claim(s->port, ENT_RX).mask;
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

static int16_t le16_at(const char *bytes)
{
    return (int16_t)((unsigned char)bytes[0] | (unsigned char)bytes[1] << 8);
}

static bool take_samples(ent_session *s)
{
    ent_dma *dma = dma_of(s, ENT_TX);
    const unsigned mask = s->claims[ENT_TX].mask;
    const size_t size = sample_bytes(mask);
    size_t samples = ent_min_size(ent_min_size(s->in_size, s->left) / size, dma->size - dma->fill);
    samples = ent_min_size(samples, dma->block - ent_min_size(s->in_block, dma->block));
    s->in_block += samples;
    size_t at = 0;
    for (size_t done = 0; done < samples; done += PIECE) {
        ent_sample piece[PIECE];
        const size_t n = ent_min_size(samples - done, PIECE);
        for (size_t k = 0; k < n; k++, at += size) {
            piece[k].i = (int16_t)(mask & 1 ? le16_at(s->in + at) : 0);
            piece[k].q = (int16_t)(mask & 2 ? le16_at(s->in + at + size - 2) : 0);
        }
        ent_dma_put(dma, piece, n);
    }
    if (s->left - at < size && s->in_size >= s->left)
        at = s->left; /* less than a sample is dropped */
    ent_consume(s, at);
    s->left -= at;
    if (s->left == 0 || s->in_block >= dma->block || dma->fill == dma->size)
        s->state = ENT_AWAITS_ROOM;
    return at > 0 || s->state == ENT_AWAITS_ROOM;
}

static bool has_room(const ent_session *s)
{
    const ent_dma *dma = dma_of(s, ENT_TX);
    return dma->is_cyclic || ent_dma_can_push(dma, ent_tick_samples(s->port->unit, ENT_TX));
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

void ent_session_time_out(ent_session *s)
{
    const int direction = ent_session_blocked_on(s);
    if (direction < 0)
        return;
    ent_dma_close(dma_of(s, direction));
    if (direction == ENT_TX)
        s->port->unit->source = ENT_SOURCE_DDS;
    finish(s, -ETIMEDOUT);
}
