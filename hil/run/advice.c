#include "hil/run/advice.h"

#include <math.h>

/* Whether the scenario asks for the paper's own channel: symmetric and coherent, noise allowed. */
static bool is_textbook_channel(const ent_experiment *e)
{
    const ent_channel *c = &e->scenario.channel;
    for (size_t k = 0; k < e->graph.edge_count; k++)
        if (e->graph.edges[k].heard[0] != e->graph.edges[k].heard[1])
            return false;
    const double faults = c->clock_ppm + c->drift_ppm + c->warmup_ppm + c->linewidth_hz +
                          c->latency_ms[1] + c->gain_mismatch_db + c->path_delay_ns[1] +
                          c->selectivity_db + c->slips_per_s + c->path_loss + c->shadowing_db +
                          c->fading + (double)c->taps.count;
    return !ent_is_on_a_bench(&e->scenario) && faults == 0 && !c->random_phases;
}

static const char *source_on_model(const ent_experiment *e)
{
    const ent_scenario *s = &e->scenario;
    const bool is_corrected =
        s->coupling.second_run == ENT_SECOND_UNIT && e->function.kind == ENT_FUNCTION_LINEAR;
    if (s->coupling.reference == ENT_REFERENCE_LOCAL && !is_corrected &&
        ent_graph_longest_delay_s(&e->graph) > 0)
        return "coupling.reference: local turns a delay into a drag on every rate";
    if (s->coupling.links != ENT_LINKS_MATCHED && !ent_graph_is_symmetric(&e->graph))
        return "links that are not alike both ways make some nodes count for more";
    return NULL;
}

const char *ent_source_of_bias(const ent_experiment *e)
{
    const ent_scenario *s = &e->scenario;
    if (s->backend == ENT_BACKEND_MODEL)
        return source_on_model(e);
    if (s->coupling.reference == ENT_REFERENCE_LOCAL)
        return "coupling.reference: local turns the radios' latency into a phase error";
    if (s->radio.waveform != ENT_WAVEFORM_CARRIER)
        return s->radio.calibrate.is_on
                   ? NULL
                   : "radio.calibrate: false leaves clock errors and unequal gains in the loop";
    return is_textbook_channel(e) ? NULL
                                  : "radio.waveform: carrier cannot tell theta from a radio's "
                                    "carrier offset, phase or latency, nor level a link";
}

void ent_advise(const ent_plan *plan, const ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const bool is_model = s->backend == ENT_BACKEND_MODEL;
    if (ent_source_of_bias(e))
        ent_warn(m, "%s, so the nodes can miss the ML estimate%s.", ent_source_of_bias(e),
                 is_model ? "" : " by an unknown amount");
    if (is_model &&
        (s->coupling.second_run == ENT_SECOND_ZERO || s->coupling.second_run == ENT_SECOND_MIRROR))
        ent_warn(m, "%s: that second run is for radios, and has no effect on the model.",
                 ent_scenario_place(s, "coupling.second_run"));
    if (plan->series.error > ENT_FAIR_MATCH)
        ent_warn(m,
                 "on the air, f misses its table by up to %.0f%%, since four harmonics cannot "
                 "follow sharp bends. The estimate stays the ML one.",
                 100 * plan->series.error);
    if (!is_model && s->coupling.links == ENT_LINKS_MATCHED && !ent_is_levelled(s))
        ent_warn(m, "coupling.links: matched has no effect without calibration and the envelope "
                    "waveform.");
    if (s->backend == ENT_BACKEND_PLUTO && s->network.is_given && !ent_is_levelled(s))
        ent_warn(m, "the network cannot be imposed without calibration and the envelope waveform, "
                    "so the links are the air's own.");
    if (s->backend == ENT_BACKEND_PLUTO && s->radio.uris.count > e->sensors.count)
        ent_warn(m, "%s: there are %zu radios for %zu nodes, so those from %s on are not used.",
                 ent_scenario_place(s, "radio.uris"), s->radio.uris.count, e->sensors.count,
                 s->radio.uris.items[e->sensors.count]);
    if (plan->gain > plan->gain_stable)
        ent_warn(m,
                 "coupling.gain %g is over the stability limit %.4g for a %s of %.3g ms, "
                 "so the loop may oscillate.",
                 plan->gain, plan->gain_stable, plan->loop_delay_s > 0 ? "loop delay" : "step",
                 1e3 *
                     (plan->loop_delay_s > 0 ? plan->loop_delay_s : s->coupling.noise_interval_s));
    if (plan->gain < plan->theory.gain_critical)
        ent_warn(m,
                 "coupling.gain %g is under the critical gain %.4g, so the nodes will not all "
                 "agree.",
                 plan->gain, plan->theory.gain_critical);
}

void ent_explain_no_lock(const ent_run *run, const ent_experiment *e, ent_messages *m)
{
    const ent_plan *plan = &run->plan;
    const ent_verdict *v = &run->verdict;
    const double loop_s = run->loop_s;
    const bool has_slipped = run->slips > 0 && run->history.cut_ticks > run->history.ticks / 20;
    const char *remedy = run->node_count < plan->graph.node_count
                             ? "Run entrain calibrate again with every host's present reading."
                             : "Raise coupling.gain, or lower coupling.scale.";
    const bool is_model = e->scenario.backend == ENT_BACKEND_MODEL;
    const bool is_cut_short =
        is_model ? !isnan(e->scenario.duration_s) && loop_s < plan->patience_s &&
                       (e->function.is_increasing || loop_s < 3 * plan->settle_s) &&
                       !isnan(plan->theory.gain_critical)
                 : loop_s < plan->patience_s && plan->gain >= plan->theory.widest_angle;
    if (!is_model && ent_source_of_bias(e))
        remedy = "The default waveform, reference and calibration avoid that.";
    else if (plan->gain > plan->gain_stable * (v->is_oscillating || is_model ? 0.9 : 2))
        remedy = "The loop oscillates: lower coupling.gain.";
    else if (e->events.count > 0)
        remedy = "See that the events leave it connected, and time to settle after the last.";
    else if (has_slipped)
        remedy = e->scenario.backend == ENT_BACKEND_PLUTO
                     ? "The streams slip too often for it to settle in between. Raise "
                       "radio.queue_ms, or lighten the host's load."
                     : "The streams slip too often for it to settle in between.";
    else if (is_cut_short)
        remedy = "Give a longer duration: entrain check prints the expected settling time.";
    ent_warn(
        m, "the network did not lock in %.3g s: the nodes are up to %.3g sigma from their mean. %s",
        loop_s, v->disagreement_rad_s / (run->sigma.at[0] * plan->scale.at[0]), remedy);
}
