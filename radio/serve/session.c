/* Commands, and the reading and writing of attributes. */
#include "radio/serve/session.h"

#include "radio/serve/attributes.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SPACES " \t\r"
#define MAX_WORDS 7
#define MAX_GROUP_BYTES 8192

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

char *ent_reply_room(ent_session *s, size_t bytes)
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
    char *room = ent_reply_room(s, size);
    if (room)
        memcpy(room, bytes, size);
}

void ent_reply_number(ent_session *s, long long number)
{
    char line[32];
    ent_reply(s, line, (size_t)snprintf(line, sizeof line, "%lld\n", number));
}

static void reply_counted(ent_session *s, const char *bytes, size_t size)
{
    ent_reply_number(s, (long long)size);
    ent_reply(s, bytes, size);
    ent_reply(s, "\n", 1);
}

void ent_consume(ent_session *s, size_t bytes)
{
    s->in_size -= bytes;
    memmove(s->in, s->in + bytes, s->in_size);
}

/* -1 unless it is a count that fits the protocol's 32-bit replies. */
static long count_in(const char *word)
{
    const size_t digits = strspn(word, "0123456789");
    const long long value =
        digits > 0 && digits <= 10 && !word[digits] ? strtoll(word, NULL, 10) : -1;
    return value <= INT32_MAX ? (long)value : -1;
}

/* words are: device [DEBUG | BUFFER | INPUT channel | OUTPUT channel] [attribute] */
static void aim(ent_session *s, char **words, size_t count)
{
    const char *kind = count > 1 ? words[1] : "";
    const bool is_channel = strcasecmp(kind, "INPUT") == 0 || strcasecmp(kind, "OUTPUT") == 0;
    const bool is_other = strcasecmp(kind, "DEBUG") == 0 || strcasecmp(kind, "BUFFER") == 0;
    const size_t used = is_channel ? 3 : 1 + (size_t)is_other;
    s->device = count < used || count > used + 1 ? -EINVAL : ent_find_device(words[0]);
    if (s->device < 0)
        return;
    s->group = ent_find_group(s->device, used > 1 ? kind : "", is_channel ? words[2] : "");
    (void)snprintf(s->attribute, sizeof s->attribute, "%s", count > used ? words[used] : "");
    if (!s->group)
        s->device = is_channel ? -ENXIO : -ENOENT;
}

static int find_file(const ent_session *s, char file[ENT_FILE_BYTES])
{
    char name[ENT_FILE_BYTES];
    for (size_t n = 0; ent_group_attribute(s->group, n, name, file); n++)
        if (strcmp(name, s->attribute) == 0)
            return 0;
    return -ENOENT;
}

static size_t padded(size_t bytes)
{
    return (bytes + 3) / 4 * 4;
}

/* For each attribute a big-endian length or errno, then the value padded to four bytes. */
static void read_group(ent_session *s)
{
    char all[MAX_GROUP_BYTES] = {0};
    size_t size = 0;
    char name[ENT_FILE_BYTES];
    char file[ENT_FILE_BYTES];
    for (size_t n = 0; ent_group_attribute(s->group, n, name, file); n++) {
        char *text = all + size + 4;
        const int status = ent_attribute_read(s->port->unit, s->device, file, text);
        const size_t length = status < 0 ? 0 : strlen(text) + 1;
        const uint32_t head = status < 0 ? (uint32_t)status : (uint32_t)length;
        for (size_t k = 0; k < 4; k++)
            all[size + k] = (char)(head >> (24 - 8 * k));
        size += 4 + padded(length);
    }
    reply_counted(s, all, size);
}

static void read_attribute(ent_session *s)
{
    if (s->device >= 0 && !*s->attribute) {
        read_group(s);
        return;
    }
    char file[ENT_FILE_BYTES];
    char text[ENT_VALUE_BYTES];
    int status = s->device < 0 ? s->device : find_file(s, file);
    if (status == 0)
        status = ent_attribute_read(s->port->unit, s->device, file, text);
    if (status < 0)
        ent_reply_number(s, status);
    else
        reply_counted(s, text, strlen(text) + 1);
}

static int write_file(const ent_session *s, const char *file, const char *bytes, size_t size)
{
    char *text = strndup(bytes, size);
    const int status = text ? ent_attribute_write(s->port->unit, s->device, file, text) : -ENOMEM;
    free(text);
    return status;
}

/* In the layout of read_group. As on a real unit, a refused value does not stop the rest. */
static int write_group(const ent_session *s)
{
    char name[ENT_FILE_BYTES];
    char file[ENT_FILE_BYTES];
    size_t at = 0;
    for (size_t n = 0; ent_group_attribute(s->group, n, name, file); n++) {
        if (at + 4 > s->total)
            return -EINVAL;
        uint32_t length = 0;
        for (size_t k = 0; k < 4; k++)
            length = length << 8 | (unsigned char)s->in[at++];
        if (length > s->total - at)
            return -EINVAL;
        if (length > 0)
            (void)write_file(s, file, s->in + at, length);
        at += padded(length);
    }
    return 0;
}

static bool take_value(ent_session *s)
{
    if (s->in_size < s->total)
        return false;
    char file[ENT_FILE_BYTES];
    int status = s->device;
    if (status >= 0)
        status = *s->attribute ? find_file(s, file) : write_group(s);
    if (status == 0 && *s->attribute)
        status = write_file(s, file, s->in, s->total);
    s->state = ENT_AWAITS_COMMAND;
    ent_consume(s, s->total);
    ent_reply_number(s, status < 0 ? status : (long long)s->total);
    return true;
}

static void start_write(ent_session *s, char **words, size_t count)
{
    const long bytes = count_in(words[count - 1]);
    if (bytes < 0) {
        ent_reply_number(s, -EINVAL);
    } else if (bytes > ENT_SESSION_INPUT) {
        ent_reply_number(s, -E2BIG);
        s->state = ENT_SESSION_OVER;
    } else {
        aim(s, words, count - 1);
        s->total = (size_t)bytes;
        s->state = ENT_AWAITS_VALUE;
    }
}

static void print_context(ent_session *s)
{
    char *xml = ent_describe_unit(s->port->unit);
    if (xml)
        reply_counted(s, xml, strlen(xml));
    else
        ent_reply_number(s, -ENOMEM);
    free(xml);
}

static bool is(const char *word, const char *keyword)
{
    return strcasecmp(word, keyword) == 0;
}

/* words are: samples mask [CYCLIC] */
static int open_buffer(ent_session *s, int direction, char **words, size_t count)
{
    const long samples = count_in(words[0]);
    const unsigned long mask = strtoul(words[1], NULL, 16) & 3;
    if (samples <= 0 || strlen(words[1]) != 8 || mask == 0 ||
        (count > 2 && !is(words[2], "CYCLIC")))
        return -EINVAL;
    return ent_open_buffer(s, direction, (size_t)samples, (unsigned)mask, count > 2);
}

/* Returns the reply, or 1 if a transfer has started. */
static int command_device(ent_session *s, int device, char **words, size_t count)
{
    const int direction = device == ENT_DEVICE_TX ? ENT_TX : ENT_RX;
    const long last = count_in(words[count - 1]);
    if (is(words[0], "GETTRIG") || is(words[0], "SETTRIG"))
        return -ENOENT;
    if (device == ENT_DEVICE_PHY)
        return is(words[0], "OPEN") || is(words[0], "SET") ? -EINVAL : -EBADF;
    if (is(words[0], "OPEN") && (count == 4 || count == 5))
        return open_buffer(s, direction, words + 2, count - 2);
    if (is(words[0], "CLOSE") && count == 2)
        return ent_close_buffer(s, direction);
    if (is(words[0], "SET") && count == 4 && is(words[2], "BUFFERS_COUNT") && last > 0) {
        ent_dma *dma = &s->port->unit->dma[direction];
        if (!dma->ring)
            dma->kernel_count =
                last < ENT_MAX_KERNEL_BUFFERS ? (size_t)last : ENT_MAX_KERNEL_BUFFERS;
        return 0;
    }
    if (count != 3 || last < 0 || !is(words[0], direction == ENT_TX ? "WRITEBUF" : "READBUF"))
        return -EINVAL;
    ent_start_transfer(s, direction, (size_t)last);
    return 1;
}

static bool is_for_device(const char *word)
{
    static const char *const commands[] = {"OPEN", "CLOSE",   "READBUF", "WRITEBUF",
                                           "SET",  "GETTRIG", "SETTRIG"};
    for (size_t k = 0; k < sizeof commands / sizeof *commands; k++)
        if (is(word, commands[k]))
            return true;
    return false;
}

static void command(ent_session *s, char **words, size_t count)
{
    static const char version[] = "0.24.v0.24  \n"; /* clients need a tag of seven characters */
    if (is(words[0], "EXIT") || is(words[0], "QUIT")) {
        s->state = ENT_SESSION_OVER;
    } else if (is(words[0], "VERSION")) {
        ent_reply(s, version, strlen(version));
    } else if (is(words[0], "PRINT")) {
        print_context(s);
    } else if (is(words[0], "TIMEOUT") && count == 2 && count_in(words[1]) >= 0) {
        s->port->timeout_s = 1e-3 * (double)count_in(words[1]);
        ent_reply_number(s, 0);
    } else if (is(words[0], "READ") && count > 1) {
        aim(s, words + 1, count - 1);
        read_attribute(s);
    } else if (is(words[0], "WRITE") && count > 2) {
        start_write(s, words + 1, count - 1);
    } else if (is_for_device(words[0]) && count > 1) {
        const int device = ent_find_device(words[1]);
        const int reply = device < 0 ? device : command_device(s, device, words, count);
        if (reply <= 0)
            ent_reply_number(s, reply);
    } else {
        ent_reply_number(s, -EINVAL);
    }
}

/* All at once: they get no reply, so nothing else ends the turn of a client that sends many. */
static void skip_blank_lines(ent_session *s)
{
    size_t blank = 0;
    for (size_t k = 0; k < s->in_size && s->in[k] && strchr(SPACES "\n", s->in[k]); k++)
        blank = s->in[k] == '\n' ? k + 1 : blank;
    if (blank > 0)
        ent_consume(s, blank);
}

static bool take_command(ent_session *s)
{
    skip_blank_lines(s);
    const char *end = memchr(s->in, '\n', s->in_size < ENT_MAX_LINE ? s->in_size : ENT_MAX_LINE);
    if (!end && s->in_size >= ENT_MAX_LINE) {
        ent_reply_number(s, -E2BIG);
        s->state = ENT_SESSION_OVER;
    }
    if (!end)
        return false;
    char line[ENT_MAX_LINE];
    const size_t length = (size_t)(end - s->in);
    memcpy(line, s->in, length);
    line[length] = '\0';
    ent_consume(s, length + 1);

    char *words[MAX_WORDS];
    char *position;
    size_t count = 0;
    while (count < MAX_WORDS && (words[count] = strtok_r(count ? NULL : line, SPACES, &position)))
        count++;
    if (count > 0)
        command(s, words, count);
    else
        ent_reply_number(s, -EINVAL); /* it starts with a NUL */
    return true;
}

void ent_session_serve(ent_session *s, double now_s)
{
    s->now_s = now_s;
    for (bool goes_on = true; goes_on && s->out_size == 0 && s->state != ENT_SESSION_OVER;) {
        if (s->state == ENT_AWAITS_COMMAND)
            goes_on = take_command(s);
        else
            goes_on = s->state == ENT_AWAITS_VALUE ? take_value(s) : ent_continue_transfer(s);
    }
}
