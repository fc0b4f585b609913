#include "radio/pluto/guard.h"

#include "radio/clock.h"
#include "radio/pluto/settings.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* The dead process's hold on a radio lapses in a moment; or, after a broken network link, when
 * iiod's keepalive gives up, in 70 s. */
#define USB_PATIENCE_S 2.0
#define NETWORK_PATIENCE_S 90.0
#define MAX_FILES 4096

typedef struct {
    size_t radio;
    char serial[ENT_SERIAL_BYTES];
} order;

static int switch_off(const char *uri, const char *serial)
{
    ent_context *c = NULL;
    ent_pluto_facts facts;
    int status = ent_pluto_connect(&c, uri, &facts);
    if (status == 0)
        status = strcmp(facts.serial, serial) == 0 ? ent_context_check_free(c) : -ENODEV;
    if (status == 0)
        status = ent_pluto_silence(c, &(ent_pluto_fault){0});
    ent_context_close(c);
    return status;
}

/* Out of reach of the terminal and of a kill meant for the parent, and holding nobody's pipe. */
static void detach(int kept)
{
    static const int ignored[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE};
    for (size_t k = 0; k < sizeof ignored / sizeof *ignored; k++)
        (void)signal(ignored[k], SIG_IGN);
    setsid();
    const int null = open("/dev/null", O_RDWR);
    for (int fd = 0; fd < MAX_FILES; fd++) {
        if (fd != kept && fd <= STDERR_FILENO)
            dup2(null, fd);
        else if (fd != kept && fd != null)
            close(fd);
    }
}

/* Returns whether any radio is worth another try. One that refuses the connection or has another
 * serial has been restarted or replaced. */
static bool switch_all_off(const char *const *uris, size_t count, order *orders, double waited_s)
{
    bool has_hope = false;
    for (size_t i = 0; i < count; i++) {
        const int status = *orders[i].serial ? switch_off(uris[i], orders[i].serial) : 0;
        if (status == 0 || status == -ECONNREFUSED || status == -ENODEV ||
            waited_s > (*uris[i] == 'i' ? NETWORK_PATIENCE_S : USB_PATIENCE_S))
            *orders[i].serial = '\0';
        has_hope |= *orders[i].serial != '\0';
    }
    return has_hope;
}

static _Noreturn void keep_watch(int socket, const char *const *uris, size_t count, order *orders)
{
    detach(socket);
    for (order o; recv(socket, &o, sizeof o, MSG_WAITALL) == sizeof o;)
        orders[o.radio] = o;
    const double start_s = ent_clock_s();
    while (switch_all_off(uris, count, orders, ent_clock_s() - start_s))
        ent_pause(ent_clock_s() - start_s < USB_PATIENCE_S ? 0.1 : 0.9);
    _exit(0);
}

int ent_guard_start(ent_guard *g, const char *const *uris, size_t count)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0)
        return -errno;
    order *orders = calloc(count, sizeof *orders);
    const pid_t child = orders ? fork() : -1;
    if (child == 0) {
        close(ends[0]);
        keep_watch(ends[1], uris, count, orders);
    }
    const int status = child < 0 ? -errno : 0;
    free(orders);
    close(ends[1]);
    if (child < 0) {
        close(ends[0]);
        return status;
    }
    (void)fcntl(ends[0], F_SETFD, FD_CLOEXEC);
    *g = (ent_guard){child, ends[0]};
    return 0;
}

void ent_guard_watch(const ent_guard *g, size_t radio, const char *serial)
{
    order o = {.radio = radio};
    (void)snprintf(o.serial, sizeof o.serial, "%s", serial);
    (void)send(g->socket, &o, sizeof o, MSG_NOSIGNAL);
}

void ent_guard_end(ent_guard *g, bool awaits_child)
{
    if (g->child == 0)
        return;
    close(g->socket);
    waitpid(g->child, NULL, awaits_child ? 0 : WNOHANG);
    g->child = 0;
}
