/* doctor: check real or virtual Plutos before an experiment. */
#include "hil/cli/commands.h"
#include "hil/run/testbed/diagnose.h"

#include <errno.h>
#include <unistd.h>

static int diagnose(const ent_options *o, const ent_scenario *s, ent_messages *m)
{
    ent_catch_signals();
    json_t *document = json_pack("{s:i}", "format", ENT_SUMMARY_FORMAT);
    const int status = ent_diagnose(document, &s->radio, ent_goes_on, m);
    ent_print_document(o, document, ent_print_diagnosis, false, m);
    if (status == -EINTR)
        return ENT_EXIT_INTERRUPTED;
    return status < 0 ? ENT_EXIT_FAILURE : ENT_EXIT_SUCCESS;
}

int ent_command_doctor(const ent_options *o, ent_messages *m)
{
    ent_scenario s;
    const bool has_file = o->operand_count == 1 && access(o->operands[0], F_OK) == 0;
    int status =
        ent_scenario_read(&s, has_file ? o->operands[0] : NULL, o->overrides, o->override_count, m);
    s.backend = ENT_BACKEND_PLUTO; /* whatever the scenario names */
    if (!has_file)
        s.radio.uris = (ent_texts){o->operands, o->operand_count};
    status = status < 0 || ent_scenario_check_radios(&s, m) < 0 ? ENT_EXIT_BAD_INPUT
                                                                : diagnose(o, &s, m);
    ent_scenario_free(&s);
    return status;
}
