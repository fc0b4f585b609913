/* report: draw a folder's report.html again. */
#include "hil/base/parse.h"
#include "hil/cli/commands.h"

static void print_path(json_t *document)
{
    ent_print_line("{report}", document);
}

int ent_command_report(const ent_options *o, ent_messages *m)
{
    const char *folder = o->operands[0];
    ent_catch_signals();
    json_t *facts;
    const bool is_written = ent_page_redraw(folder, &facts, m) == 0;
    if (!facts)
        return ENT_EXIT_BAD_INPUT;
    const ent_phrase path =
        ent_phrase_of("%s%s" ENT_PAGE_NAME, folder, ent_ends_with(folder, "/") ? "" : "/");
    json_t *document = json_pack("{s:i, s:s, s:o?}", "format", ENT_SUMMARY_FORMAT, "status",
                                 is_written ? "done" : "failed", "report",
                                 is_written ? ent_json_text(path.text) : NULL);
    json_object_update_new(document, facts);
    ent_print_document(o, document, print_path, false, m);
    return is_written ? ENT_EXIT_SUCCESS : ENT_EXIT_FAILURE;
}
