#include "hil/run/record/replay.h"
#include "hil/cli/commands.h"
#include "hil/report/folder.h"
#include "hil/report/json.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

static const char *status_of(const ent_replay *r)
{
    return ent_replay_matches(r) ? "matches" : "differs";
}

static json_t *replay_json(const ent_replay *r, const ent_messages *m)
{
    json_t *nodes = json_array();
    for (const ent_replayed_node *n = r->nodes; n < r->nodes + r->count; n++)
        json_array_append_new(
            nodes, json_pack("{s:s, s:o, s:I, s:o, s:o}", "id", n->id, "recording",
                             ent_json_text(n->recording), "blocks", (json_int_t)n->blocks,
                             "coupling_difference",
                             ent_json_number(n->compared > 0 ? n->difference : (double)NAN),
                             "estimate", ent_json_numbers(n->estimate, n->components)));
    return ent_with_messages(json_pack("{s:i, s:s, s:o}", "format", ENT_SUMMARY_FORMAT, "status",
                                       status_of(r), "nodes", nodes),
                             m);
}

static void print_replay(const ent_replay *r)
{
    int width = 4;
    for (size_t i = 0; i < r->count; i++)
        width = (int)fmin(24, fmax(width, ent_shown_width(r->nodes[i].id)));
    (void)printf("%-*s  %8s  %16s  %s\n", width, "node", "blocks", "estimate",
                 "largest difference in a coupling term");
    for (const ent_replayed_node *n = r->nodes; n < r->nodes + r->count; n++) {
        for (size_t k = 0; k < n->components; k++) {
            ent_print_padded(stdout, n->id, width);
            char *estimate = isnan(n->estimate[k]) ? ent_copy("not averaged")
                                                   : ent_format("%.10g", n->estimate[k]);
            (void)printf("  %8zu  %16s  %.1e\n", n->blocks, estimate, n->difference);
            free(estimate);
        }
    }
    (void)printf("\nstatus  %s\n", status_of(r));
}

static int save(const ent_replay *r, const char *folder, ent_messages *m)
{
    int status = 0;
    for (const ent_replayed_node *n = r->nodes; n < r->nodes + r->count; n++) {
        char *name = ent_format("node-%zu" ENT_COUPLING_SUFFIX, n->index);
        status |= ent_folder_put(folder, name, n->terms, m);
        free(name);
    }
    return status | ent_folder_put_text(folder, "replay.json", ent_json_dump(replay_json(r, m)), m);
}

static int report(const ent_options *o, const ent_replay *r, const char *folder, ent_messages *m)
{
    if (!ent_replay_matches(r))
        ent_set_error(m,
                      "the coupling terms are not those recorded in %s. Either its files were "
                      "changed, or its release had another receiver.",
                      o->operands[0]);
    const bool is_saved = !folder || save(r, folder, m) == 0;
    if (o->json)
        ent_print_json(replay_json(r, m));
    else if (!o->quiet)
        print_replay(r);
    return is_saved && ent_replay_matches(r) ? ENT_EXIT_SUCCESS : ENT_EXIT_FAILURE;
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
    char *folder = status == 0 && o->out ? ent_folder_claim(o->out, o->force, "", m) : NULL;
    int outcome = status == -EINTR ? ENT_EXIT_INTERRUPTED : ENT_EXIT_BAD_INPUT;
    if (status == 0 && (folder || !o->out))
        outcome = report(o, &r, folder, m);
    if (status == -EINTR && o->json)
        ent_print_json(ent_failure_json(ENT_RUN_INTERRUPTED, m));
    free(folder);
    ent_replay_free(&r);
    return outcome;
}
