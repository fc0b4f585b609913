/* doctor: check real or virtual Plutos before an experiment. */
#include "hil/cli/commands.h"

#include <unistd.h>

static int diagnose(const ent_options *o, const ent_scenario *s, ent_messages *m)
{
    ent_catch_signals();
    ent_diagnosis d;
    ent_diagnose(&d, &s->radio, ent_goes_on, m);
    for (const ent_checkup *c = d.radios; c < d.radios + d.count && !d.is_interrupted; c++)
        if (c->is_unfit)
            ent_set_error(m, "%s is not ready. %s", c->uri, c->advice[c->worst]);
    if (d.is_unfit && d.joint_advice && !d.is_interrupted)
        ent_set_error(m, "the radios do not work all at once: %s", d.joint_advice);
    ent_print_document(o, ent_diagnosis_json(&d), ent_print_diagnosis, false, m);
    const int status = d.is_unfit ? ENT_EXIT_FAILURE : ENT_EXIT_SUCCESS;
    ent_diagnosis_free(&d);
    return d.is_interrupted ? ENT_EXIT_INTERRUPTED : status;
}

int ent_command_doctor(const ent_options *o, ent_messages *m)
{
    ent_scenario s;
    const bool has_file = o->operand_count == 1 && access(o->operands[0], F_OK) == 0;
    int status =
        ent_scenario_read(&s, has_file ? o->operands[0] : NULL, o->overrides, o->override_count, m);
    /* Whatever backend the scenario names, the radio keys are checked as for hardware. */
    s.backend = 0;
    while (!ent_backends[s.backend].is_hardware)
        s.backend++;
    if (!has_file)
        s.radio.uris = (ent_texts){o->operands, o->operand_count};
    status = status < 0 || ent_scenario_check_radios(&s, m) < 0 ? ENT_EXIT_BAD_INPUT
                                                                : diagnose(o, &s, m);
    ent_scenario_free(&s);
    return status;
}
