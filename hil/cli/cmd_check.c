/* check: the theory and the plan, with nothing run. */
#include "hil/cli/commands.h"

int ent_command_check(ent_job *j)
{
    if (ent_job_plan(j) < 0)
        return ENT_EXIT_BAD_INPUT;
    ent_advise(&j->plan, j->m);
    ent_job_print(j, ent_check_json(&j->plan), ent_print_check);
    return ENT_EXIT_SUCCESS;
}
