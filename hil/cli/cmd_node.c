/* node: one node of a network, in the shared band or from the plan that calibrate stored. */
#include "hil/cli/commands.h"

int ent_command_node(ent_job *j)
{
    const ent_plan_config config = ent_plan_config_of(&j->e);
    const char *id = j->o->has[ENT_FLAG_ID] ? j->o->text[ENT_FLAG_ID] : NULL;
    if (config.radio.access == ENT_ACCESS_SHARED && ent_job_check_recording(j) < 0)
        return ENT_EXIT_BAD_INPUT;
    const int status =
        config.radio.access == ENT_ACCESS_SHARED
            ? ent_plan_shared_node(&j->plan, &j->e.problem, config, id, j->m)
            : ent_plan_single_node(&j->plan, &j->e.problem, config,
                                   ent_testbed_config_of(&j->e).calib_file, id, j->m);
    return status < 0 ? ENT_EXIT_BAD_INPUT : ent_job_run(j);
}
