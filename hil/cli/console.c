#include "hil/cli/console.h"

#include <math.h>
#include <signal.h>
#include <stdatomic.h>

#define REDRAW_S 0.1

static atomic_bool interrupted;

static void note_signal(int number)
{
    (void)number;
    interrupted = true;
}

void ent_catch_signals(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < ENT_COUNT(numbers); i++) {
        struct sigaction before;
        sigaction(numbers[i], &action, &before);
        if (numbers[i] == SIGHUP && before.sa_handler == SIG_IGN) /* nohup */
            sigaction(SIGHUP, &before, NULL);
    }
    /* Neither a closed pipe or socket nor a limit on a file's size may cost the run folder. */
    (void)signal(SIGXFSZ, SIG_IGN);
    (void)signal(SIGPIPE, SIG_IGN);
}

bool ent_goes_on(void)
{
    return !interrupted;
}

void ent_console_clear(ent_console *c)
{
    if (c->has_line)
        (void)fputs("\r\033[K", stderr);
    c->has_line = false;
}

void ent_console_say(ent_console *c, const char *kind, const char *text)
{
    ent_console_clear(c);
    (void)fprintf(stderr, "entrain: %s: ", kind);
    ent_print_plain(stderr, text);
    (void)fputc('\n', stderr);
}

void ent_console_warn(void *console, const char *text)
{
    ent_console_say(console, "warning", text);
}

bool ent_console_progress(void *console, const ent_progress *progress)
{
    ent_console *c = console;
    if (c->shows_progress && (!c->has_line || progress->wall_time_s >= c->drawn_at_s + REDRAW_S)) {
        if (isnan(progress->air_time_s))
            (void)fprintf(stderr, "\r%6.0f s: %s", progress->wall_time_s, progress->stage);
        else
            (void)fprintf(stderr, "\r%6.2f s of air: %s", progress->air_time_s, progress->stage);
        if (!isnan(progress->disagreement_sigma))
            (void)fprintf(stderr, ", nodes within %.3g sigma", progress->disagreement_sigma);
        (void)fputs("\033[K", stderr);
        c->has_line = true;
        c->drawn_at_s = progress->wall_time_s;
    }
    return ent_goes_on();
}
