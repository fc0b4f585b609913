#include "tests/support/served.h"

#include "hil/base/strbuf.h"

#include "radio/clock.h"

#include <arpa/inet.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

void pause_or_give_up(int tries)
{
    if (tries > 12000)
        fail_msg("%s", "it never happened");
    ent_pause(0.01);
}

long file_size(const char *path)
{
    struct stat facts;
    return stat(path, &facts) == 0 ? (long)facts.st_size : -1;
}

static bool is_ready(served *s)
{
    char *text = get_file("serve.out");
    const bool has_ended = strstr(text, "\nready\n") != NULL;
    char *position;
    for (char *line = strtok_r(text, "\n", &position); has_ended && *line == 'i';
         line = strtok_r(NULL, "\n", &position))
        (void)snprintf(s->uris[s->count++ % MAX_SERVED], sizeof *s->uris, "%s", line);
    free(text);
    return has_ended;
}

served serve(size_t radios, const char *arguments)
{
    (void)signal(SIGPIPE, SIG_IGN);
    put_file("air.yaml", "version: 1");
    char *all = ent_format("serve air.yaml --port 0 --set network.nodes=%zu %s", radios, arguments);
    served s = {.child = start_named("serve", NULL, all, NULL)};
    free(all);
    await(is_ready(&s) || file_size("serve.err") > 0);
    assert_int_equal(s.count, radios);
    return s;
}

void stop_serving(served *s)
{
    assert_int_equal(kill(s->child, SIGINT), 0);
    outcome o = await_named("serve", s->child);
    assert_int_equal(o.status, 130);
    free_outcome(&o);
}

void put_client(const served *s, size_t radios, size_t readings)
{
    char *rows = ent_format("a,20.9,0.5\nb,19.2,1\nc,20.3,0.4\nd,22.1,1.5\n%s",
                            readings > 4 ? "e,21.4,0.6\nf,19.8,0.8\n" : "");
    put_file("r.csv", rows);
    free(rows);
    FILE *yaml = fopen("c.yaml", "w");
    assert_non_null(yaml);
    (void)fputs("backend: pluto\nsensors: {readings: r.csv}\nradio:\n  uris:\n", yaml);
    for (size_t i = 0; i < radios; i++)
        (void)fprintf(yaml, "    - %s\n", s->uris[i]);
    assert_int_equal(fclose(yaml), 0);
}

static const char *const four_ids[] = {"a", "b", "c", "d"};

pid_t start_shared_node(size_t node, const char *uri, const char *flags)
{
    static const char *const rows[] = {"a,20.9,0.5", "b,19.2,1", "c,20.3,0.4", "d,22.1,1.5"};
    const char *id = four_ids[node];
    put_file(ent_phrase_of("%s.csv", id).text, rows[node]);
    put_file(ent_phrase_of("%s.yaml", id).text,
             ent_phrase_of("backend: pluto\ndeclared: {range: [0, 40], sigma: 0.7}\n"
                           "sensors: {readings: %s.csv}\nradio: {access: shared, uris: ['%s']}\n",
                           id, uri)
                 .text);
    return start_named(
        id, NULL, ent_phrase_of("node %s.yaml --json --force --out %s-run %s", id, id, flags).text,
        NULL);
}

outcome await_shared_node(size_t node, pid_t child)
{
    return await_named(four_ids[node], child);
}

struct iio_context *connect_to(const char *uri)
{
    char *scratch = ent_copy(uri); /* libiio 0.24 writes into it */
    struct iio_context *c = iio_create_context_from_uri(scratch);
    free(scratch);
    assert_non_null(c);
    return c;
}

static struct iio_device *find_file(struct iio_context *c, const char *device, const char *file,
                                    struct iio_channel **channel, const char **name)
{
    struct iio_device *found = iio_context_find_device(c, device);
    assert_non_null(found);
    assert_int_equal(iio_device_identify_filename(found, file, channel, name), 0);
    return found;
}

int set_file(struct iio_context *c, const char *device, const char *file, const char *text)
{
    struct iio_channel *channel;
    const char *name;
    struct iio_device *found = find_file(c, device, file, &channel, &name);
    ssize_t size;
    if (channel)
        size = iio_channel_attr_write(channel, name, text);
    else if (iio_device_find_attr(found, name))
        size = iio_device_attr_write(found, name, text);
    else
        size = iio_device_debug_attr_write(found, name, text);
    return size < 0 ? (int)size : 0;
}

const char *file_text(struct iio_context *c, const char *device, const char *file)
{
    static char text[256];
    struct iio_channel *channel;
    const char *name;
    struct iio_device *found = find_file(c, device, file, &channel, &name);
    assert_true((channel ? iio_channel_attr_read(channel, name, text, sizeof text)
                         : iio_device_attr_read(found, name, text, sizeof text)) > 0);
    return text;
}

double file_number(struct iio_context *c, const char *device, const char *file)
{
    return strtod(file_text(c, device, file), NULL);
}

struct iio_buffer *open_buffer(struct iio_context *c, const char *device, size_t samples,
                               bool is_cyclic)
{
    struct iio_device *found = iio_context_find_device(c, device);
    const bool is_output = strcmp(device, DAC) == 0;
    iio_channel_enable(iio_device_find_channel(found, "voltage0", is_output));
    iio_channel_enable(iio_device_find_channel(found, "voltage1", is_output));
    return iio_device_create_buffer(found, samples, is_cyclic);
}

int dial(const char *uri)
{
    const struct sockaddr_in address = {
        .sin_family = AF_INET,
        .sin_port = htons((uint16_t)strtol(strrchr(uri, ':') + 1, NULL, 10)),
        .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const struct timeval patience = {.tv_sec = 60};
    assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience), 0);
    assert_int_equal(connect(fd, (const struct sockaddr *)&address, sizeof address), 0);
    return fd;
}

void say(int fd, const char *text)
{
    assert_int_equal(write(fd, text, strlen(text)), strlen(text));
}

void exchange(int fd, const char *said, const char *expected)
{
    char heard[64] = "";
    say(fd, said);
    assert_true(!*expected || recv(fd, heard, strlen(expected), MSG_WAITALL) >= 0);
    assert_string_equal(heard, expected);
}

bool is_silent(const char *uri)
{
    static const char *const zeros[] = {
        "out_altvoltage0_TX1_I_F1_scale", "out_altvoltage1_TX1_I_F2_scale",
        "out_altvoltage2_TX1_Q_F1_scale", "out_altvoltage3_TX1_Q_F2_scale",
        "out_altvoltage0_TX1_I_F1_raw"};
    struct iio_context *c = connect_to(uri);
    bool is_off = file_number(c, PHY, "out_voltage0_hardwaregain") == -89.75 &&
                  file_number(c, PHY, "out_altvoltage1_TX_LO_powerdown") == 1;
    for (size_t k = 0; k < ENT_COUNT(zeros); k++)
        is_off = is_off && file_number(c, DAC, zeros[k]) == 0;
    iio_context_destroy(c);
    return is_off;
}
