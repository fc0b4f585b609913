/* Writes of attributes. A radio does one at a time, in the order of their arrival. A value takes
 * effect when its turn comes, and the reply follows when the write has had its time. */
#include "radio/iiod/session.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

static double calibration_s(const ent_write_times *times, const char *file)
{
    static const char *const of_rate[] = {"*_sampling_frequency", "*_rf_bandwidth", "*filter_fir_*",
                                          "xo_correction"};
    for (size_t k = 0; k < sizeof of_rate / sizeof *of_rate; k++)
        if (fnmatch(of_rate[k], file, 0) == 0)
            return times->rate_s;
    return fnmatch("*_LO_frequency", file, 0) == 0 ? times->tune_s : 0;
}

static int write_attribute(const ent_session *s, size_t n, const char *bytes, size_t size)
{
    ent_port *port = s->port;
    char *text = strndup(bytes, size);
    const char *file = s->target.files[n];
    const int status =
        text ? ent_attribute_write(port->chip, s->target.device, file, text) : -ENOMEM;
    free(text);
    if (status == 0 && s->target.device == ENT_DEVICE_PHY)
        port->write.duration_s += calibration_s(&port->write_times, file);
    return status;
}

/* In the layout that is read. As on a real Pluto, a refused value does not stop the rest. */
static int write_group(const ent_session *s)
{
    size_t at = 0;
    for (size_t n = 0; n < s->target.count; n++) {
        uint32_t head;
        if (at + sizeof head > s->total)
            return -EINVAL;
        memcpy(&head, s->in + at, sizeof head);
        at += sizeof head;
        const size_t length = ntohl(head);
        if (length > s->total - at)
            return -EINVAL;
        if (length > 0)
            (void)write_attribute(s, n, s->in + at, length);
        at += ent_padded_bytes(length);
    }
    return 0;
}

static bool take_value(ent_session *s)
{
    if (s->in_size < s->total)
        return false;
    s->turn = ++s->port->turns;
    s->since_s = s->now_s;
    s->state = ENT_AWAITS_TURN;
    return true;
}

static bool take_turn(ent_session *s)
{
    ent_port *port = s->port;
    if (port->write.duration_s > 0)
        return false;
    for (size_t k = 0; k < port->session_count; k++)
        if (port->sessions[k]->state == ENT_AWAITS_TURN && port->sessions[k]->turn < s->turn)
            return false;
    port->write = (ent_write){.turn = s->turn,
                              .duration_s = port->write_times.write_s,
                              .asked_s = s->since_s,
                              .began_s = s->now_s};
    if (s->target_error == 0)
        s->target_error =
            s->target.is_group ? write_group(s) : write_attribute(s, 0, s->in, s->total);
    ent_consume(s, s->total);
    s->state = ENT_AWAITS_CHIP;
    return true;
}

static bool end_write(ent_session *s)
{
    if (s->port->write.turn == s->turn && s->port->write.duration_s > 0)
        return false;
    s->state = ENT_AWAITS_COMMAND;
    ent_reply_number(s, s->target_error < 0 ? s->target_error : (long long)s->total);
    return true;
}

bool ent_continue_write(ent_session *s)
{
    if (s->state == ENT_AWAITS_VALUE)
        return take_value(s);
    return s->state == ENT_AWAITS_TURN ? take_turn(s) : end_write(s);
}
