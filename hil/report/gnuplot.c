#include "hil/report/gnuplot.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

void ent_write_plot_text(FILE *out, const char *text)
{
    (void)fputc('"', out);
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        const int plain = *c == '"' ? '\'' : *c;
        const int safe = plain == '\\' ? '/' : plain;
        (void)fputc(safe < ' ' ? ' ' : safe, out);
    }
    (void)fputc('"', out);
}

bool ent_run_gnuplot(const char *folder, const char *script)
{
    const pid_t child = fork();
    if (child == 0) {
        const int nowhere = open("/dev/null", O_RDWR);
        for (int stream = 0; stream <= STDERR_FILENO; stream++)
            dup2(nowhere, stream);
        if (chdir(folder) == 0)
            execlp("gnuplot", "gnuplot", "--default-settings", script, (char *)NULL);
        _exit(1);
    }
    int status = 1;
    return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}
