/* check: the theory and the plan, with nothing run. */
#include "hil/cli/commands.h"

static int check(ent_job *j)
{
    if (ent_job_plan(j) < 0)
        return ENT_EXIT_BAD_INPUT;
    ent_advise(&j->plan, j->m);
    json_t *document = ent_check_json(&j->plan);
    if (!j->o->has[ENT_FLAG_JSON])
        ent_job_add_context(j, document);
    ent_print_document(j->o, document, ent_print_check, false, j->m);
    return ENT_EXIT_SUCCESS;
}

int ent_command_check(const ent_options *o, ent_messages *m)
{
    return ent_with_scenario(o, ENT_TO_RUN, check, m);
}
