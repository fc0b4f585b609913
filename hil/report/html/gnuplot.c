/* Runs gnuplot. */
#define _GNU_SOURCE // NOLINT: the C library's own switch, to spawn a program in another folder
#include "hil/report/html/figure.h"

#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define STREAMS 3

static char *contents_of(int file)
{
    const off_t size = lseek(file, 0, SEEK_END);
    char *text = ent_alloc(size > 0 ? (size_t)size + 1 : 1, 1);
    if (size > 0 && pread(file, text, (size_t)size, 0) < 0)
        *text = '\0';
    return text;
}

/* Returns 0 or an errno. */
static int run(const char *folder, const int files[STREAMS], int *ending)
{
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error != 0)
        return error;
    for (int stream = 0; stream < STREAMS && error == 0; stream++)
        error = posix_spawn_file_actions_adddup2(&actions, files[stream], stream);
    error = error ? error : posix_spawn_file_actions_addchdir_np(&actions, folder);
    char *const words[] = {"gnuplot", "--default-settings", NULL};
    pid_t child = 0;
    error = error ? error : posix_spawnp(&child, words[0], &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    while (error == 0 && waitpid(child, ending, 0) < 0 && errno == EINTR)
        continue;
    return error;
}

/* The last line of gnuplot's standard error names the fault; those before it quote the command. */
static ent_phrase complaint_in(int file, int ending)
{
    char *said = contents_of(file);
    size_t size = strlen(said);
    while (size > 0 && strchr(" \n", said[size - 1]))
        said[--size] = '\0';
    const char *line = strrchr(said, '\n');
    line = line ? line + strspn(line, " \n") : said;
    const ent_phrase complaint =
        WIFSIGNALED(ending)
            ? ent_phrase_of("gnuplot was ended by signal %d", WTERMSIG(ending))
            : ent_phrase_of("gnuplot failed (%.200s)", *line ? line : "with no message");
    free(said);
    return complaint;
}

char *ent_run_gnuplot(const char *folder, const char *commands, ent_phrase *failure)
{
    /* Files in memory, unlike pipes, never block, and need no room on a disk. */
    int files[STREAMS];
    int error = 0;
    for (int stream = 0; stream < STREAMS; stream++)
        if ((files[stream] = memfd_create("gnuplot", MFD_CLOEXEC)) < 0)
            error = errno;
    if (error == 0 && pwrite(files[0], commands, strlen(commands), 0) != (ssize_t)strlen(commands))
        error = EFBIG;
    int ending = 0;
    error = error ? error : run(folder, files, &ending);
    *failure->text = '\0';
    if (error == ENOENT)
        *failure = ent_phrase_of("gnuplot is not installed (on Debian it is gnuplot-nox)");
    else if (error != 0)
        *failure = ent_phrase_of("gnuplot could not be started (%s)", strerror(error));
    else if (ending != 0)
        *failure = complaint_in(files[STDERR_FILENO], ending);
    char *output = contents_of(files[STDOUT_FILENO]);
    for (int stream = 0; stream < STREAMS; stream++)
        if (files[stream] >= 0)
            close(files[stream]);
    return output;
}
