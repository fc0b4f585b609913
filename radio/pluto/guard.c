/* The guard: a child process that switches transmitters off if this one dies, even by SIGKILL. */
#include "radio/clock.h"
#include "radio/pluto/pluto_private.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* A dead process releases a USB radio in a moment. After a broken network link a radio is free only
 * when iiod's keepalive gives up, in 70 s. */
#define USB_RETRY_S 2.0
#define NETWORK_RETRY_S 90.0
#define MAX_FILES 4096

typedef struct {
    size_t radio;
    char serial[ENT_SERIAL_BYTES];
} watch;

static int switch_off(const char *uri, const char *serial)
{
    ent_pluto r = {0};
    ent_pluto_info info;
    int status = ent_context_open(&r.context, uri, &info);
    if (status == 0)
        status = strcmp(info.serial, serial) == 0 ? ent_context_check_free(&r.context) : -ENODEV;
    if (status == 0)
        status = ent_pluto_silence(&r);
    ent_context_close(&r.context);
    return status;
}

/* Leave the terminal, ignore signals meant for the parent, and close the inherited files. */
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
static bool switch_all_off(ent_pluto_set *set, const char *const *uris, double waited_s)
{
    bool should_retry = false;
    for (size_t i = 0; i < set->radios.count; i++) {
        char *serial = set->plutos[i].guarded_serial;
        const int status = *serial ? switch_off(uris[i], serial) : 0;
        if (status == 0 || status == -ECONNREFUSED || status == -ENODEV ||
            waited_s > (*uris[i] == 'i' ? NETWORK_RETRY_S : USB_RETRY_S))
            *serial = '\0';
        should_retry |= *serial != '\0';
    }
    return should_retry;
}

static _Noreturn void run_guard(int socket, ent_pluto_set *set, const char *const *uris)
{
    detach(socket);
    for (watch w; recv(socket, &w, sizeof w, MSG_WAITALL) == sizeof w;)
        memcpy(set->plutos[w.radio].guarded_serial, w.serial, sizeof w.serial);
    const double start_s = ent_clock_s();
    while (switch_all_off(set, uris, ent_clock_s() - start_s))
        ent_pause(ent_clock_s() - start_s < USB_RETRY_S ? 0.1 : 0.9);
    _exit(0);
}

int ent_guard_start(ent_pluto_set *set, const char *const *uris)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0)
        return -errno;
    const pid_t child = fork();
    if (child == 0) {
        close(ends[0]);
        run_guard(ends[1], set, uris);
    }
    const int status = child < 0 ? -errno : 0;
    close(ends[1]);
    (void)fcntl(ends[0], F_SETFD, FD_CLOEXEC);
    set->guard = child;
    set->guard_socket = ends[0];
    return status;
}

void ent_guard_watch(const ent_pluto_set *set, size_t radio, const char *serial)
{
    watch w = {.radio = radio};
    (void)snprintf(w.serial, sizeof w.serial, "%s", serial);
    (void)send(set->guard_socket, &w, sizeof w, MSG_NOSIGNAL);
}

void ent_guard_end(const ent_pluto_set *set, bool awaits_exit)
{
    if (set->guard == 0)
        return;
    close(set->guard_socket);
    if (set->guard > 0)
        waitpid(set->guard, NULL, awaits_exit ? 0 : WNOHANG);
}
