#include "hil/base/words.h"
#include "hil/cli/commands.h"
#include "hil/report/html/page.h"
#include "hil/report/json.h"

#include <stdlib.h>

int ent_command_report(const ent_options *o, ent_messages *m)
{
    const char *folder = o->operands[0];
    ent_catch_signals();
    json_t *facts;
    const bool is_written = ent_page_redraw(folder, &facts, m) == 0;
    if (!facts)
        return ENT_EXIT_BAD_INPUT;
    char *path = ent_format("%s%s" ENT_PAGE_NAME, folder, ent_ends_with(folder, "/") ? "" : "/");
    if (o->json) {
        json_t *result = json_pack("{s:i, s:s, s:o?}", "format", ENT_SUMMARY_FORMAT, "status",
                                   is_written ? "done" : "failed", "report",
                                   is_written ? ent_json_text(path) : NULL);
        json_object_update(result, facts);
        ent_print_json(ent_with_messages(result, m));
    } else if (is_written && !o->quiet) {
        ent_print_plain(stdout, path);
        (void)putchar('\n');
    }
    json_decref(facts);
    free(path);
    return is_written ? ENT_EXIT_SUCCESS : ENT_EXIT_FAILURE;
}
