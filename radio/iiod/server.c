/* The sockets. One thread serves all of them without blocking, so no client can stall another. */
// NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
#define _GNU_SOURCE /* for ppoll */
#include "radio/iiod/server.h"

#include "radio/clock.h"
#include "radio/iiod/session.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define DEFAULT_TIMEOUT_S 1.0
#define MAX_SOCKETS (ENT_MAX_SERVED * (1 + ENT_MAX_SESSIONS))
#define MAX_REPLIES_AT_ONCE 16 /* to one client, before the others have their turn */

struct ent_server {
    ent_pace pace;
    ent_port ports[ENT_MAX_SERVED];
    /* One listening socket for each radio, then the connections. */
    struct pollfd sockets[MAX_SOCKETS];
    ent_session *sessions[MAX_SOCKETS]; /* of each socket */
    size_t socket_count;
    double sleep_s;
    int spare_fd; /* closed to make room for refusing a client, when descriptors run out */
};

static bool set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static int listen_on(const char *address, unsigned *port)
{
    char service[16];
    (void)snprintf(service, sizeof service, "%u", *port);
    const struct addrinfo hints = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
                                   .ai_socktype = SOCK_STREAM};
    struct addrinfo *found;
    if (getaddrinfo(address, service, &hints, &found) != 0)
        return -EINVAL;
    const int fd = socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK, 0);
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    const bool is_listening = fd >= 0 && set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
                              bind(fd, found->ai_addr, found->ai_addrlen) == 0 &&
                              listen(fd, ENT_MAX_SESSIONS) == 0 &&
                              getsockname(fd, (struct sockaddr *)&bound, &size) == 0 &&
                              getnameinfo((struct sockaddr *)&bound, size, NULL, 0, service,
                                          sizeof service, NI_NUMERICSERV) == 0;
    const int status = is_listening ? fd : -errno;
    freeaddrinfo(found);
    if (!is_listening && fd >= 0)
        close(fd);
    *port = (unsigned)strtoul(service, NULL, 10);
    return status;
}

int ent_server_create(ent_server **out, const ent_server_config *config, unsigned *faulty_port)
{
    const size_t count = config->sim.radio_count;
    ent_server *s = count <= ENT_MAX_SERVED ? calloc(1, sizeof *s) : NULL;
    if (!s)
        return -ENOMEM;
    s->pace = (ent_pace){
        .ports = s->ports, .is_lockstep = config->is_lockstep, .channel_s = ent_clock_s()};
    s->spare_fd = open("/dev/null", O_RDONLY);
    int status = ent_served_channel_create(&s->pace.channel, &config->sim, config->slip_every_s,
                                           config->threads);
    for (size_t i = 0; i < count && status == 0; i++) {
        s->ports[i] =
            (ent_port){.chip = &s->pace.channel->radios[i].chip,
                       .number = config->first_port ? config->first_port + (unsigned)i : 0,
                       .timeout_s = DEFAULT_TIMEOUT_S,
                       .transport_s = config->transport_s,
                       .byte_s = config->byte_s,
                       .write_times = config->write_times};
        const int fd = listen_on(config->address, &s->ports[i].number);
        if (fd < 0) {
            *faulty_port = s->ports[i].number;
            status = fd;
        } else {
            s->sockets[s->socket_count++] = (struct pollfd){.fd = fd, .events = POLLIN};
        }
    }
    s->pace.port_count = s->socket_count;
    if (status < 0)
        ent_server_destroy(s);
    else
        *out = s;
    return status;
}

unsigned ent_server_port(const ent_server *s, size_t radio)
{
    return s->ports[radio].number;
}

/* The keepalive probes free the buffers of a host that has vanished, after about a minute. */
static bool set_socket_options(int fd)
{
    return fcntl(fd, F_SETFL, O_NONBLOCK) == 0 && set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1) &&
           set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1) &&
           set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, 10) &&
           set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, 10) &&
           set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, 5);
}

/* Out of descriptors. Left in the backlog, the client would hang and ppoll would never sleep. */
static void refuse_client(ent_server *s, size_t radio)
{
    if (s->spare_fd >= 0)
        close(s->spare_fd);
    const int fd = accept(s->sockets[radio].fd, NULL, NULL);
    if (fd >= 0)
        close(fd);
    else
        ent_pause(1e-3);
    s->spare_fd = open("/dev/null", O_RDONLY);
}

static void accept_client(ent_server *s, size_t radio)
{
    const int fd = accept(s->sockets[radio].fd, NULL, NULL);
    if (fd < 0) {
        if (errno == EMFILE || errno == ENFILE)
            refuse_client(s, radio);
        return;
    }
    ent_session *session = set_socket_options(fd) ? ent_session_create(&s->ports[radio]) : NULL;
    if (!session) {
        close(fd);
        return;
    }
    s->sessions[s->socket_count] = session;
    s->sockets[s->socket_count++] = (struct pollfd){.fd = fd, .events = POLLIN};
}

static void close_connection(ent_server *s, size_t index)
{
    ent_session_destroy(s->sessions[index]);
    close(s->sockets[index].fd);
    s->socket_count--;
    s->sockets[index] = s->sockets[s->socket_count];
    s->sessions[index] = s->sessions[s->socket_count];
}

static bool is_fatal(ssize_t result)
{
    return result < 0 && errno != EAGAIN && errno != EINTR;
}

/* Returns whether the connection lives. */
static bool flush(ent_session *session, int fd)
{
    if (!ent_session_can_send(session))
        return true;
    const ssize_t sent = send(fd, session->out + session->out_sent,
                              session->out_size - session->out_sent, MSG_NOSIGNAL);
    session->out_sent += sent > 0 ? (size_t)sent : 0;
    if (session->out_sent == session->out_size)
        session->out_size = session->out_sent = 0;
    return !is_fatal(sent);
}

/* Returns whether the connection lives. A client that has shut its end still gets the replies that
 * need no waiting. */
static bool serve_connection(ent_server *s, size_t index, double now_s)
{
    ent_session *session = s->sessions[index];
    struct pollfd *socket = &s->sockets[index];
    bool has_left = (socket->revents & (POLLERR | POLLHUP)) != 0;
    if (socket->revents & POLLIN) {
        const ssize_t got = recv(socket->fd, session->in + session->in_size,
                                 sizeof session->in - session->in_size, 0);
        has_left |= got == 0 || is_fatal(got);
        session->in_size += got > 0 ? (size_t)got : 0;
    }
    bool has_replied = true;
    for (int k = 0; k < MAX_REPLIES_AT_ONCE && has_replied; k++) {
        ent_session_serve(session, now_s);
        has_replied = session->out_size > 0;
        if (!flush(session, socket->fd))
            return false;
        has_replied &= session->out_size == 0;
    }
    if (has_replied)
        s->sleep_s = 0;
    socket->events = (short)((session->in_size < sizeof session->in ? POLLIN : 0) |
                             (ent_session_can_send(session) ? POLLOUT : 0));
    return (!has_left || has_replied) &&
           (session->state != ENT_SESSION_OVER || session->out_size > 0);
}

int ent_server_step(ent_server *s)
{
    const struct timespec sleep = {.tv_nsec = (long)(1e9 * s->sleep_s)};
    if (ppoll(s->sockets, s->socket_count, &sleep, NULL) < 0)
        return errno == EINTR ? 0 : -errno;
    const int status = ent_pace_advance(&s->pace, ent_clock_s(), &s->sleep_s);
    const double now_s = ent_clock_s();
    /* New connections come last, so that a client that reconnects finds its old buffer closed. */
    for (size_t k = s->pace.port_count; k < s->socket_count;) {
        if (s->sockets[k].revents & POLLIN)
            s->sleep_s = 0; /* its command may let the channel's time pass */
        if (serve_connection(s, k, now_s))
            k++;
        else
            close_connection(s, k);
    }
    for (size_t radio = 0; radio < s->pace.port_count; radio++)
        if (s->sockets[radio].revents & POLLIN)
            accept_client(s, radio);
    return status;
}

void ent_server_destroy(ent_server *s)
{
    if (!s)
        return;
    while (s->socket_count > s->pace.port_count)
        close_connection(s, s->socket_count - 1);
    for (size_t k = 0; k < s->socket_count; k++)
        close(s->sockets[k].fd);
    if (s->spare_fd >= 0)
        close(s->spare_fd);
    ent_served_channel_destroy(s->pace.channel);
    free(s);
}
