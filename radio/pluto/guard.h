/* A child process that switches transmitters off if this one dies first, even by SIGKILL. */
#ifndef ENT_RADIO_PLUTO_GUARD_H
#define ENT_RADIO_PLUTO_GUARD_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

typedef struct {
    pid_t child; /* 0: none */
    int socket;
} ent_guard;

/* Call it before opening a radio, which the child must not inherit. Returns 0 or a negative errno.
 */
int ent_guard_start(ent_guard *g, const char *const *uris, size_t count);
/* Put the radio with this serial in its care; "" takes it out again. */
void ent_guard_watch(const ent_guard *g, size_t radio, const char *serial);
/* The child then tries the radios still in its care, and ends. */
void ent_guard_end(ent_guard *g, bool awaits_child);

#endif
