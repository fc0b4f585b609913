/* Linked into the program for make test-threads. libiio discards bytes with recv(NULL, MSG_TRUNC),
 * which ThreadSanitizer takes for a write to address 0. Only that call is hidden from it: a line in
 * a file of suppressions would also hide races on the buffers that recv does fill. */
#define _DEFAULT_SOURCE // NOLINT: the C library's own switch, for syscall
#include <stddef.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
ssize_t recv(int fd, void *buffer, size_t size, int flags)
{
    return buffer ? recvfrom(fd, buffer, size, flags, NULL, NULL)
                  : syscall(SYS_recvfrom, fd, NULL, size, flags, NULL, NULL);
}
