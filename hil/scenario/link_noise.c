/* coupling.noise_from: the part of a noise.json that the model needs. */
#include "hil/scenario/experiment.h"

#include "hil/base/words.h"

#define REMEDY "Give the noise.json of entrain noise SCENARIO, from a run that locked."

const ent_member ent_link_noise_members[] = {
    ENT_MEMBER("noise_rad", DOUBLE, ent_link_noise, noise_rad, 0, 1e3),
    ENT_MEMBER("bias_rad", DOUBLE, ent_link_noise, bias_rad, 0, 1e3),
    ENT_MEMBER("frame_s", DOUBLE, ent_link_noise, frame_s, 1e-6, 1),
    ENT_MEMBER("loop_delay_s", DOUBLE, ent_link_noise, loop_delay_s, 1e-6, 10),
    {0},
};

static int take_link(ent_experiment *e, const json_t *root, ent_messages *m)
{
    ent_scenario *s = &e->scenario;
    const char *path = s->coupling.noise_from;
    const json_t *link = json_object_get(root, "link");
    const char *name = json_string_value(json_object_get(root, "function"));
    const int function = name ? ent_word_index(ENT_FUNCTION_WORDS, name) : -1;
    if (ent_number_at(root, "format") > ENT_NOISE_FORMAT)
        return ENT_FAIL(m, "%s: it is of format %g, and this release reads %d. Upgrade entrain.",
                        path, ent_number_at(root, "format"), ENT_NOISE_FORMAT);
    const char *bad =
        function < 0 ? "function" : ent_get_members(link, ent_link_noise_members, &e->link_noise);
    if (bad)
        return ENT_FAIL(m, "%s: '%s' is missing or impossible. " REMEDY, path, link ? bad : "link");
    if (s->coupling.noise > 0 || s->coupling.consensus == ENT_CONSENSUS_STATE)
        return ENT_FAIL(m,
                        "%s: coupling.noise_from cannot be used with coupling.noise or consensus: "
                        "state. Keep one.",
                        ent_scenario_place(s, "coupling.noise_from"));
    const bool is_chosen = s->coupling.table || ent_settings_find(&s->given, "coupling.function");
    if (!is_chosen && function != ENT_FUNCTION_TABLE)
        s->coupling.function = function;
    if (s->coupling.function != function)
        ent_warn(m, "%s was measured with function: %s, and another has other noise.", path, name);
    s->coupling.noise_interval_s = e->link_noise.frame_s;
    return 0;
}

int ent_load_link_noise(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (!s->coupling.noise_from)
        return 0;
    json_t *root = ent_text_read_json(&e->noise_file, s->coupling.noise_from,
                                      ent_scenario_place(s, "coupling.noise_from"), REMEDY, m);
    const int status = root ? take_link(e, root, m) : -1;
    json_decref(root);
    return status;
}
