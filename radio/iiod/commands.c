/* The commands of iiod's text protocol. */
#include "radio/iiod/session.h"

#include "dsp/maths.h"

#include <arpa/inet.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SPACES " \t\r"
#define MAX_WORDS 7
#define NO_REPLY LONG_MAX /* from a command that has replied, or will do so later */
#define LENGTH_BYTES 4

static bool is(const char *word, const char *keyword)
{
    return strcasecmp(word, keyword) == 0;
}

static long reply_counted(ent_session *s, const char *bytes, size_t size)
{
    ent_reply_number(s, (long long)size);
    ent_reply(s, bytes, size);
    ent_reply(s, "\n", 1);
    return NO_REPLY;
}

/* -1 unless the word is a count that fits the protocol's 32-bit replies. */
static long count_in(const char *word)
{
    const size_t digits = strspn(word, "0123456789");
    const long long value =
        digits > 0 && digits <= 10 && !word[digits] ? strtoll(word, NULL, 10) : -1;
    return value <= INT32_MAX ? (long)value : -1;
}

/* A group is sent as a big-endian length or errno for each attribute, then its value, padded. */
static long read_attributes(ent_session *s, char **words, size_t count)
{
    ent_attribute_list list;
    const int error = ent_find_attributes(&list, words, count);
    if (error < 0)
        return error;
    char all[ENT_MAX_GROUP * (LENGTH_BYTES + ENT_VALUE_BYTES)] = {0};
    size_t size = 0;
    for (size_t n = 0; n < list.count; n++) {
        char *text = all + size + LENGTH_BYTES;
        const int status = ent_attribute_read(s->port->chip, list.device, list.files[n], text);
        const size_t length = status < 0 ? 0 : strlen(text) + 1;
        if (!list.is_group)
            return status < 0 ? status : reply_counted(s, text, length);
        const uint32_t head = htonl(status < 0 ? (uint32_t)status : (uint32_t)length);
        memcpy(all + size, &head, LENGTH_BYTES);
        size += LENGTH_BYTES + ent_padded_bytes(length);
    }
    return reply_counted(s, all, size);
}

static long start_write(ent_session *s, char **words, size_t count)
{
    const long bytes = count_in(words[count - 1]);
    if (bytes < 0)
        return -EINVAL;
    if (bytes > ENT_SESSION_INPUT) {
        s->state = ENT_SESSION_OVER;
        return -E2BIG;
    }
    s->target_error = ent_find_attributes(&s->target, words, count - 1);
    s->total = (size_t)bytes;
    s->state = ENT_AWAITS_VALUE;
    return NO_REPLY;
}

static long print_context(ent_session *s)
{
    char *xml = ent_describe_context(s->port->chip);
    const long reply = xml ? reply_counted(s, xml, strlen(xml)) : -ENOMEM;
    free(xml);
    return reply;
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

static long run_device_command(ent_session *s, char **words, size_t count)
{
    const int device = ent_find_device(words[1]);
    if (device < 0)
        return device;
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
        ent_dma *dma = &s->port->chip->dma[direction];
        if (!dma->ring)
            dma->kernel_count = ent_min_size((size_t)last, ENT_MAX_KERNEL_BUFFERS);
        return 0;
    }
    if (count != 3 || last < 0 || !is(words[0], direction == ENT_TX ? "WRITEBUF" : "READBUF"))
        return -EINVAL;
    ent_start_transfer(s, direction, (size_t)last);
    return NO_REPLY;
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

/* Returns the number to reply with, or NO_REPLY. */
static long run_command(ent_session *s, char **words, size_t count)
{
    static const char version[] = "0.24.v0.24  \n"; /* clients need a tag of seven characters */
    if (is(words[0], "EXIT") || is(words[0], "QUIT")) {
        s->state = ENT_SESSION_OVER;
        return NO_REPLY;
    }
    if (is(words[0], "VERSION")) {
        ent_reply(s, version, strlen(version));
        return NO_REPLY;
    }
    if (is(words[0], "TIMEOUT") && count == 2 && count_in(words[1]) >= 0) {
        s->port->timeout_s = 1e-3 * (double)count_in(words[1]);
        return 0;
    }
    if (is(words[0], "PRINT"))
        return print_context(s);
    if (is(words[0], "READ") && count > 1)
        return read_attributes(s, words + 1, count - 1);
    if (is(words[0], "WRITE") && count > 2)
        return start_write(s, words + 1, count - 1);
    return is_for_device(words[0]) && count > 1 ? run_device_command(s, words, count) : -EINVAL;
}

/* All at once: blank lines get no reply, so one by one they could keep other clients waiting. */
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
    const long reply =
        count > 0 ? run_command(s, words, count) : -EINVAL; /* 0: it starts with NUL */
    if (reply != NO_REPLY)
        ent_reply_number(s, reply);
    return true;
}

void ent_session_serve(ent_session *s, double now_s)
{
    s->now_s = now_s;
    bool goes_on = true;
    while (goes_on && s->out_size == 0 && s->owed_s <= 0 && s->state != ENT_SESSION_OVER) {
        if (s->state == ENT_AWAITS_COMMAND)
            goes_on = take_command(s);
        else if (s->state == ENT_AWAITS_VALUE || s->state == ENT_AWAITS_TURN ||
                 s->state == ENT_AWAITS_CHIP)
            goes_on = ent_continue_write(s);
        else
            goes_on = ent_continue_transfer(s);
    }
}
