/* node: one node of a network, from the plan that calibrate stored. */
#include "hil/cli/commands.h"

int ent_command_node(ent_job *j)
{
    const int status = ent_plan_single_node(&j->plan, &j->e.problem, ent_plan_config_of(&j->e),
                                            ent_testbed_config_of(&j->e).calib_file,
                                            j->o->text[ENT_FLAG_ID], j->m);
    return status < 0 ? ENT_EXIT_BAD_INPUT : ent_job_run(j);
}
