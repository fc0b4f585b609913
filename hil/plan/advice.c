/* Warnings about settings that keep a network from the ML estimate. */
#include "hil/plan/plan_private.h"

static const char *source_on_model(const ent_plan *plan)
{
    const ent_plan_config *c = &plan->config;
    const bool is_corrected = c->coupling.reference_run == ENT_REFERENCE_RUN_UNIT &&
                              plan->problem->function.kind == ENT_FUNCTION_LINEAR;
    if (c->coupling.reference == ENT_REFERENCE_LOCAL && !is_corrected &&
        ent_graph_longest_delay_s(&plan->problem->graph) > 0)
        return "coupling.reference: local lets a link delay slow every node down";
    if (c->coupling.links != ENT_LINKS_MATCHED && !ent_graph_is_symmetric(&plan->problem->graph))
        return "links that are not alike both ways make some nodes count for more";
    return NULL;
}

const char *ent_source_of_bias(const ent_plan *plan)
{
    const ent_plan_config *c = &plan->config;
    if (!c->backend->has_radios)
        return source_on_model(plan);
    if (ent_shares_band(plan))
        return NULL;
    if (c->coupling.reference == ENT_REFERENCE_LOCAL)
        return "coupling.reference: local turns the radios' latency into a phase error";
    if (!plan->waveform->has_slots && !c->is_coherent)
        return "a radio.waveform with no slots is not corrected for the radios' carrier offsets, "
               "latencies and gains";
    if (plan->waveform->has_slots && !c->radio.calibrate.is_on)
        return "radio.calibrate: false leaves clock errors and unequal gains in the loop";
    return NULL;
}

static void warn_of_spare_radios(const ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    if (c->backend->is_hardware && c->radio.uris.count > plan->problem->sensors.count)
        ent_warn(m, "%s: there are %zu radios for %zu nodes, so those from %s on are not used.",
                 ent_plan_place(plan, "radio.uris"), c->radio.uris.count,
                 plan->problem->sensors.count, c->radio.uris.items[plan->problem->sensors.count]);
}

static void advise_on_shared_band(const ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    if (c->radio.balance_db.count == 0 && !c->radio.calibrate.is_on)
        ent_warn(m, "the radios' balances are not known. The estimate stays unbiased, but at "
                    "gains within 1.5 dB it is about 0.28 sigma from the ML value, with 8%% more "
                    "variance; the uncertainty includes that. Measure them with entrain calibrate, "
                    "or give radio.balance_db.");
    if (c->backend->is_hardware && c->has_given_network)
        ent_warn(m, "the network has no effect on Plutos in the shared band, where every radio "
                    "couples to all that it hears.");
    warn_of_spare_radios(plan, m);
}

void ent_advise(const ent_plan *plan, ent_messages *m)
{
    if (ent_shares_band(plan)) {
        advise_on_shared_band(plan, m);
        return;
    }
    const ent_plan_config *c = &plan->config;
    const bool is_model = !c->backend->has_radios;
    if (ent_source_of_bias(plan))
        ent_warn(m, "%s, so the nodes can miss the ML estimate%s.", ent_source_of_bias(plan),
                 is_model ? "" : " by an unknown amount");
    if (is_model && (c->coupling.reference_run == ENT_REFERENCE_RUN_ZERO ||
                     c->coupling.reference_run == ENT_REFERENCE_RUN_MIRROR))
        ent_warn(m, "%s: that reference run is for radios, and has no effect on the model.",
                 ent_plan_place(plan, "coupling.second_run"));
    if (plan->series.error > ENT_MAX_FIT_ERROR)
        ent_warn(m,
                 "on the air, f misses its table by up to %.0f%%, since four harmonics cannot "
                 "follow sharp bends. The estimate stays the ML one.",
                 100 * plan->series.error);
    if (!is_model && c->coupling.links == ENT_LINKS_MATCHED && !ent_uses_link_agc(&c->radio))
        ent_warn(m, "coupling.links: matched has no effect without calibration and the envelope "
                    "waveform.");
    if (c->backend->is_hardware && c->has_given_network && !ent_uses_link_agc(&c->radio))
        ent_warn(m, "the network cannot be imposed without calibration and the envelope waveform, "
                    "so every radio couples to all that it hears.");
    warn_of_spare_radios(plan, m);
    if (plan->gain > plan->gain_stable)
        ent_warn(m,
                 "coupling.gain %g is over the stability limit %.4g for a %s of %.3g ms, "
                 "so the loop may oscillate.",
                 plan->gain, plan->gain_stable, plan->loop_delay_s > 0 ? "loop delay" : "step",
                 1e3 *
                     (plan->loop_delay_s > 0 ? plan->loop_delay_s : c->coupling.noise_interval_s));
    if (plan->gain < plan->theory.gain_critical)
        ent_warn(m,
                 "coupling.gain %g is under the critical gain %.4g, so the nodes will not all "
                 "agree.",
                 plan->gain, plan->theory.gain_critical);
}
