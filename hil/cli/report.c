#include "hil/cli/commands.h"
#include "hil/page/page.h"

int ent_command_report(const ent_options *o, ent_messages *m)
{
    return ent_page_write(o->operands[0], m) < 0 ? ENT_EXIT_FAILURE : ENT_EXIT_SUCCESS;
}
