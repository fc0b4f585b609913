/* A connection to one Pluto. This is the only file that calls libiio and libad9361, whose 1.x
 * releases change the calls. */
#include "radio/clock.h"
#include "radio/pluto/pluto_private.h"

#include <ad9361.h>
#include <errno.h>
#include <iio.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define STATUS_REGISTER 0x80000088U /* of a core, with its overflow or underflow bit */
#define PROBE_SAMPLES 1024
#define CLOSING_TRIES 50

/* Reads usb:BUS.ADDRESS.INTERFACE. libiio's default interface, 0, cuts off the USB network. */
static bool read_usb_uri(const char *uri, char numbers[3][4])
{
    char more;
    return sscanf(uri, "usb:%3[0-9].%3[0-9].%3[0-9]%c", numbers[0], numbers[1], numbers[2],
                  &more) == 3;
}

/* libiio reports a USB device that it may not open as one that is not there. */
static bool is_forbidden(const char *uri)
{
    char numbers[3][4];
    char path[64];
    if (!read_usb_uri(uri, numbers))
        return false;
    (void)snprintf(path, sizeof path, "/dev/bus/usb/%03ld/%03ld", strtol(numbers[0], NULL, 10),
                   strtol(numbers[1], NULL, 10));
    return access(path, R_OK | W_OK) != 0 && errno == EACCES;
}

bool ent_is_radio_uri(const char *uri)
{
    if (read_usb_uri(uri, (char[3][4]){0}))
        return true;
    if (strncmp(uri, "ip:", 3) != 0)
        return false;
    const char *host = uri + 3;
    const bool is_ipv6 = strchr(host, ':') != strrchr(host, ':');
    return *host != '\0' && !strpbrk(host, " ,") && (*host != ':' || is_ipv6) &&
           strncmp(host, "[]", 2) != 0;
}

static bool find_devices(ent_context *c)
{
    c->chip = iio_context_find_device(c->context, "ad9361-phy");
    c->cores[ENT_RX] = iio_context_find_device(c->context, "cf-ad9361-lpc");
    c->cores[ENT_TX] = iio_context_find_device(c->context, "cf-ad9361-dds-core-lpc");
    if (!c->chip || !c->cores[ENT_RX] || !c->cores[ENT_TX])
        return false;
    static const char *const tones[] = {"altvoltage0", "altvoltage1", "altvoltage2", "altvoltage3"};
    for (int direction = 0; direction < 2; direction++) {
        const bool is_output = direction == ENT_TX;
        struct iio_device *core = c->cores[direction];
        c->channels[ENT_AT_RX + direction] =
            iio_device_find_channel(c->chip, "voltage0", is_output);
        c->channels[ENT_AT_RX_LO + direction] =
            iio_device_find_channel(c->chip, tones[direction], true);
        struct iio_channel *i = iio_device_find_channel(core, "voltage0", is_output);
        struct iio_channel *q = iio_device_find_channel(core, "voltage1", is_output);
        if (!i || !q || !c->channels[ENT_AT_RX + direction])
            return false;
        c->channels[ENT_AT_RX_CORE + direction] = i;
        iio_channel_enable(i);
        iio_channel_enable(q);
    }
    c->channels[ENT_AT_THERMOMETER] = iio_device_find_channel(c->chip, "temp0", false);
    for (int k = 0; k < 4; k++)
        c->channels[ENT_AT_DDS + k] = iio_device_find_channel(c->cores[ENT_TX], tones[k], true);
    return true;
}

/* libiio leaves errno unset in places, and puts getaddrinfo's codes in it. */
static int last_error(void)
{
    return errno > 0 ? -errno : -ENXIO;
}

static void copy_context_attribute(const ent_context *c, const char *name, char *out, size_t size)
{
    const char *value = iio_context_get_attr_value(c->context, name);
    (void)snprintf(out, size, "%s", value ? value : "");
}

static void read_info(ent_context *c, const char *uri, ent_pluto_info *info)
{
    copy_context_attribute(c, "hw_serial", info->serial, sizeof info->serial);
    copy_context_attribute(c, "hw_model", info->model, sizeof info->model);
    copy_context_attribute(c, "fw_version", info->firmware, sizeof info->firmware);
    if (!*info->serial)
        (void)snprintf(info->serial, sizeof info->serial, "%s", uri);
    char text[ENT_ATTRIBUTE_BYTES];
    const bool is_read = ent_context_read(c, ENT_AT_THERMOMETER, "input", text) == 0;
    info->temperature_c = is_read ? strtod(text, NULL) / 1e3 : (double)NAN;
}

int ent_context_open(ent_context *c, const char *uri, ent_pluto_info *info)
{
    if (!ent_is_radio_uri(uri))
        return -EINVAL;
    char *scratch = strdup(uri); /* libiio 0.24 writes into the URI */
    if (!scratch)
        return -ENOMEM;
    errno = 0;
    c->context = iio_create_context_from_uri(scratch);
    const int status = c->context ? 0 : last_error();
    free(scratch);
    if (status < 0)
        return status == -ENODEV && is_forbidden(uri) ? -EACCES : status;
    if (!find_devices(c))
        return -EMEDIUMTYPE;
    read_info(c, uri, info);
    return 0;
}

void ent_context_close(ent_context *c)
{
    if (c->context)
        iio_context_destroy(c->context);
}

int ent_pluto_identify(const char *uri, ent_pluto_info *info)
{
    ent_context c = {0};
    const int status = ent_context_open(&c, uri, info);
    ent_context_close(&c);
    return status;
}

int ent_context_set_timeout(ent_context *c, double seconds)
{
    return iio_context_set_timeout(c->context, (unsigned)lrint(1e3 * seconds));
}

int ent_context_read(ent_context *c, ent_place place, const char *name,
                     char text[ENT_ATTRIBUTE_BYTES])
{
    ssize_t size = -ENOENT;
    if (place == ENT_AT_CHIP)
        size = iio_device_attr_read(c->chip, name, text, ENT_ATTRIBUTE_BYTES);
    else if (place == ENT_AT_CHIP_DEBUG)
        size = iio_device_debug_attr_read(c->chip, name, text, ENT_ATTRIBUTE_BYTES);
    else if (c->channels[place])
        size = iio_channel_attr_read(c->channels[place], name, text, ENT_ATTRIBUTE_BYTES);
    return size < 0 ? (int)size : 0;
}

int ent_context_write(ent_context *c, ent_place place, const char *name, const char *text)
{
    ssize_t size = -ENOENT;
    if (place == ENT_AT_CHIP)
        size = iio_device_attr_write(c->chip, name, text);
    else if (place == ENT_AT_CHIP_DEBUG)
        size = iio_device_debug_attr_write(c->chip, name, text);
    else if (c->channels[place])
        size = iio_channel_attr_write(c->channels[place], name, text);
    return size < 0 ? (int)size : 0;
}

int ent_context_set_rate(ent_context *c, double rate_hz)
{
    return ad9361_set_bb_rate(c->chip, (unsigned long)lrint(rate_hz));
}

/* iiod lets a second client share an open buffer with no error, unless either is cyclic. */
int ent_context_check_free(ent_context *c)
{
    for (int direction = 0; direction < 2; direction++) {
        struct iio_buffer *probe =
            iio_device_create_buffer(c->cores[direction], PROBE_SAMPLES, true);
        if (probe)
            iio_buffer_destroy(probe);
        else if (errno == EBUSY)
            return -EBUSY;
    }
    return 0;
}

int ent_context_start(ent_context *c, int direction, size_t samples, size_t kernel_count)
{
    /* Before 0.23, iiod refuses this while the buffer that it has just closed is still there. */
    int status = -EBUSY;
    for (int tries = 0; status == -EBUSY && tries < CLOSING_TRIES; tries++) {
        ent_pause(tries > 0 ? 0.01 : 0);
        status = iio_device_set_kernel_buffers_count(c->cores[direction], (unsigned)kernel_count);
    }
    if (status < 0)
        return status;
    c->bytes[direction] = samples * sizeof(ent_sample);
    c->buffers[direction] = iio_device_create_buffer(c->cores[direction], samples, false);
    return c->buffers[direction] ? 0 : last_error();
}

int ent_context_transfer(ent_context *c, int direction, ent_sample *samples)
{
    struct iio_buffer *buffer = c->buffers[direction];
    const size_t bytes = c->bytes[direction];
    if (direction == ENT_TX)
        memcpy(iio_buffer_start(buffer), samples, bytes);
    const ssize_t moved = direction == ENT_TX ? iio_buffer_push(buffer) : iio_buffer_refill(buffer);
    if (moved != (ssize_t)bytes)
        return moved < 0 ? (int)moved : -EMSGSIZE;
    if (direction == ENT_RX)
        memcpy(samples, iio_buffer_start(buffer), bytes);
    return 0;
}

void ent_context_stop(ent_context *c, int direction, bool is_broken)
{
    if (!c->buffers[direction])
        return;
    if (is_broken)
        iio_buffer_cancel(c->buffers[direction]);
    iio_buffer_destroy(c->buffers[direction]);
    c->buffers[direction] = NULL;
}

int ent_context_take_slip(ent_context *c, bool *has_slipped)
{
    static const uint32_t bits[] = {[ENT_RX] = 0x4, [ENT_TX] = 0x1}; /* overflow, underflow */
    *has_slipped = false;
    int status = 0;
    for (int direction = 0; direction < 2 && status == 0; direction++) {
        uint32_t value = 0;
        status = iio_device_reg_read(c->cores[direction], STATUS_REGISTER, &value);
        if (status == 0 && (value & bits[direction])) {
            *has_slipped = true;
            status = iio_device_reg_write(c->cores[direction], STATUS_REGISTER, bits[direction]);
        }
    }
    return status;
}
