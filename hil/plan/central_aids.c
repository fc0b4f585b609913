#include "hil/plan/central_aids.h"

/* The model's nodes all start at one phase. On radios, only a deep tree needs help. */
static bool aligns_centrally(const ent_plan *plan, const ent_calibration *measured)
{
    const ent_plan_config *c = &plan->config;
    if (c->coupling.start != ENT_START_ALIGNED)
        return false;
    if (!c->backend->has_radios)
        return c->coupling.consensus == ENT_CONSENSUS_DERIVATIVE;
    return measured && !plan->stored && ent_uses_link_agc(&c->radio) &&
           c->coupling.reference == ENT_REFERENCE_ECHO && c->radio.duplex == ENT_DUPLEX_FULL &&
           ent_align_rounds(measured) <= measured->tree_depth;
}

json_t *ent_central_aids_json(const ent_plan *plan, const ent_calibration *measured)
{
    const ent_plan_config *c = &plan->config;
    const bool has_radios = c->backend->has_radios;
    const bool is_shared = has_radios && c->radio.access == ENT_ACCESS_SHARED;
    const bool has_slots = has_radios && !is_shared;
    const bool is_declared = plan->stored ? plan->stored->is_declared : ent_follows_declared(plan);
    const ent_flag_or_path *calibrate = &c->radio.calibrate;
    const struct {
        const char *name;
        bool is_used;
    } aids[] = {
        {"plan_from_readings", !is_shared && !is_declared},
        {"declared_from_readings", is_shared && !is_declared},
        {"statistic_from_readings", plan->problem->statistic.is_from_readings},
        {"plan_from_graph", !is_shared},
        {"slot_plan", has_slots && plan->waveform->has_slots},
        {"bench_calibration", has_slots && calibrate->is_on},
        {"balance_calibration", is_shared && calibrate->is_on && !calibrate->path},
        {"central_alignment", !is_shared && aligns_centrally(plan, measured)},
        {"central_lock_detector", !is_shared && !plan->stored},
    };
    json_t *names = ent_checked(json_array());
    for (size_t k = 0; k < ENT_COUNT(aids); k++)
        if (aids[k].is_used)
            json_array_append_new(names, json_string(aids[k].name));
    return names;
}
