/* Results on standard output, warnings on standard error, and the signals that end a run. */
#include "hil/cli/commands.h"

#include <signal.h>
#include <stdatomic.h>

static atomic_bool interrupted;
static bool has_printed_json;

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
    /* A closed pipe or a file size limit must not end the process before it saves results. */
    (void)signal(SIGXFSZ, SIG_IGN);
    (void)signal(SIGPIPE, SIG_IGN);
}

bool ent_goes_on(void)
{
    return !interrupted;
}

void ent_console_say(const char *kind, const char *text)
{
    ent_clear_progress();
    (void)fprintf(stderr, "entrain: %s: ", kind);
    ent_print_plain(stderr, text);
    (void)fputc('\n', stderr);
}

void ent_console_warn(void *unused, const char *text)
{
    (void)unused;
    ent_console_say("warning", text);
}

void ent_print_json_text(char *text)
{
    (void)fputs(text, stdout);
    free(text);
    has_printed_json = true;
}

bool ent_has_printed_json(void)
{
    return has_printed_json;
}

void ent_print_document(const ent_options *o, json_t *document, ent_text_view *view,
                        bool is_unsaved, const ent_messages *m)
{
    if (o->has[ENT_FLAG_JSON])
        ent_print_json_text(ent_json_dump(json_incref(ent_with_messages(document, m))));
    else if (!o->has[ENT_FLAG_QUIET] || is_unsaved)
        view(document);
    json_decref(document);
}

void ent_renew_page(const ent_options *o, const char *folder)
{
    const bool is_wanted = !o->has[ENT_FLAG_NO_REPORT];
    ent_messages m = {.on_warning = ent_console_warn};
    (void)fflush(stdout);
    if ((is_wanted ? ent_page_write : ent_page_remove)(folder, &m) < 0)
        ent_warn(&m, ENT_PAGE_NAME " was not %s: %s", is_wanted ? "drawn" : "removed",
                 m.error ? m.error : "");
    ent_messages_free(&m);
}
