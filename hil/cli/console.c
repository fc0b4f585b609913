#include "hil/cli/console.h"

#include "hil/report/html/page.h"

#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REDRAW_S 0.1
#define LINE_S 5.0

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

static bool is_set(const char *variable)
{
    const char *value = getenv(variable);
    return value && *value;
}

void ent_console_open(ent_console *c, bool is_quiet, bool is_json)
{
    const char *kind = getenv("TERM");
    const bool is_terminal = isatty(STDERR_FILENO);
    c->shows_progress = !is_quiet && is_terminal && !(kind && strcmp(kind, "dumb") == 0);
    /* A script that asks for JSON may take anything on standard error for a warning. */
    c->shows_lines = !is_quiet && !c->shows_progress && (is_terminal || !is_json);
    c->has_colour = c->shows_progress && !is_set("NO_COLOR");
}

bool ent_console_is_due(ent_console *c, double wall_time_s, const char *stage)
{
    const double since_s = wall_time_s - c->drawn_at_s;
    const bool is_due = c->shows_progress
                            ? c->lines == 0 || since_s >= REDRAW_S || since_s < 0
                            : c->shows_lines && (stage != c->stage || since_s >= LINE_S);
    if (is_due) {
        c->drawn_at_s = wall_time_s;
        c->stage = stage;
    }
    return is_due;
}

/* In one write, so that nothing flickers. With wrapping off, a line is a row at any width. */
void ent_console_redraw(ent_console *c, const char *text)
{
    char *up = c->lines > 1 ? ent_format("\033[%dA", c->lines - 1) : ent_copy("");
    char *frame = ent_format("\r%s\033[J\033[?7l%s\033[?7h", up, text);
    (void)fputs(frame, stderr);
    free(frame);
    free(up);
    for (c->lines = *text != '\0'; *text; text++)
        c->lines += *text == '\n';
}

void ent_console_clear(ent_console *c)
{
    if (c->lines > 0)
        ent_console_redraw(c, "");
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

void ent_print_progress(FILE *out, const ent_progress *progress)
{
    if (isnan(progress->air_time_s))
        (void)fprintf(out, "%6.0f s: %s", progress->wall_time_s, progress->stage);
    else
        (void)fprintf(out, "%6.2f s of air: %s", progress->air_time_s, progress->stage);
    if (!isnan(progress->disagreement_sigma))
        (void)fprintf(out, ", nodes within %.3g sigma", progress->disagreement_sigma);
}

bool ent_console_progress(void *console, const ent_progress *progress)
{
    ent_console *c = console;
    if (!ent_console_is_due(c, progress->wall_time_s, NULL))
        return ent_goes_on();
    ent_bytes line = {0};
    FILE *out = ent_checked(open_memstream(&line.data, &line.size));
    ent_print_progress(out, progress);
    (void)fclose(out);
    if (c->shows_progress)
        ent_console_redraw(c, line.data);
    else
        (void)fprintf(stderr, "%s\n", line.data);
    free(line.data);
    return ent_goes_on();
}

void ent_renew_page(ent_console *c, const char *folder, bool is_wanted)
{
    ent_messages m = {.on_warning = ent_console_warn, .context = c};
    (void)fflush(stdout);
    if ((is_wanted ? ent_page_write : ent_page_remove)(folder, &m) < 0)
        ent_warn(&m, ENT_PAGE_NAME " was not %s: %s", is_wanted ? "drawn" : "removed",
                 m.error ? m.error : "");
    ent_messages_free(&m);
}
