/* replay: run the receivers again on a recording, and compare their coupling terms. */
#include "hil/cli/commands.h"
#include "hil/run/record/replay.h"

#include <errno.h>

/* folder may be NULL. */
static int report(const ent_options *o, const ent_replay *r, const char *folder, ent_messages *m)
{
    if (!ent_replay_matches(r))
        ent_set_error(m,
                      "the coupling terms are not those recorded in %s. Either its files were "
                      "changed, or its release had another receiver.",
                      o->operands[0]);
    json_t *nodes = json_array();
    for (const ent_replayed_node *n = r->nodes; n < r->nodes + r->count; n++) {
        json_array_append_new(
            nodes, json_pack("{s:s, s:o, s:I, s:o, s:o}", "id", n->id, "recording",
                             ent_json_text(n->recording), "blocks", (json_int_t)n->blocks,
                             "coupling_difference",
                             ent_json_number(n->compared > 0 ? n->difference : (double)NAN),
                             "estimate", ent_json_numbers(n->estimate, n->components)));
        if (n->state)
            json_object_update_new(json_array_get(nodes, (size_t)(n - r->nodes)),
                                   json_pack("{s:o, s:s}", "uncertainty",
                                             ent_json_numbers(n->uncertainty, n->components),
                                             "state", n->state));
        const ent_phrase name = ent_phrase_of("node-%zu" ENT_COUPLING_SUFFIX, n->index);
        if (folder)
            (void)ent_folder_put(folder, name.text, n->terms, m);
    }
    json_t *document = json_pack("{s:i, s:s, s:o}", "format", ENT_SUMMARY_FORMAT, "status",
                                 ent_replay_matches(r) ? "matches" : "differs", "nodes", nodes);
    if (folder)
        (void)ent_folder_put_json(folder, "replay.json", document, m);
    ent_print_document(o, document, ent_print_replay, false, m);
    return m->error ? ENT_EXIT_FAILURE : ENT_EXIT_SUCCESS;
}

int ent_command_replay(const ent_options *o, ent_messages *m)
{
    if (o->override_count > 0) {
        ent_set_error(m, "replay takes no --set or --seed: the recording has every setting.");
        return ENT_EXIT_BAD_INPUT;
    }
    ent_catch_signals();
    ent_replay r;
    const int status = ent_replay_folder(&r, o->operands[0], ent_goes_on, m);
    char *folder =
        status == 0 && o->out ? ent_folder_claim(o->out, o->has[ENT_FLAG_FORCE], "", m) : NULL;
    int outcome = status == -EINTR ? ENT_EXIT_INTERRUPTED : ENT_EXIT_BAD_INPUT;
    if (status == 0 && (folder || !o->out))
        outcome = report(o, &r, folder, m);
    free(folder);
    ent_replay_free(&r);
    return outcome;
}
