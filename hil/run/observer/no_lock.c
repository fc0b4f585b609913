/* Says why a run did not lock. */
#include "hil/run/run.h"

static bool was_cut_short(const ent_result *run)
{
    const ent_plan *plan = &run->plan;
    if (!(run->loop_s < plan->lock_timeout_s))
        return false;
    if (plan->config.backend->has_radios)
        return plan->gain >= plan->theory.widest_angle;
    return !isnan(plan->config.duration_s) && !isnan(plan->theory.gain_critical) &&
           (plan->problem->function.is_increasing || run->loop_s < 3 * plan->settle_s);
}

static const char *remedy_for(const ent_result *run)
{
    const ent_plan *plan = &run->plan;
    const ent_backend *backend = plan->config.backend;
    if (backend->has_radios && ent_source_of_bias(plan))
        return "Restore the defaults of radio.waveform, radio.calibrate and coupling.reference.";
    if (plan->gain >
        plan->gain_stable * (run->lock.is_oscillating || !backend->has_radios ? 0.9 : 2))
        return "The loop oscillates: lower coupling.gain.";
    if (plan->problem->events.count > 0)
        return "See that the events leave it connected, and time to settle after the last.";
    if (run->slips > 0 && run->left_out_s > (run->loop_s - run->left_out_s) / 20)
        return backend->is_hardware ? "The streams slip too often for it to settle in between. "
                                      "Raise radio.queue_ms, or lighten the host's load."
                                    : "The streams slip too often for it to settle in between.";
    if (was_cut_short(run))
        return "Give a longer duration: entrain check prints the expected settling time.";
    return run->node_count < plan->graph.node_count
               ? "Run entrain calibrate again with every host's present reading."
               : "Raise coupling.gain, or lower coupling.scale.";
}

void ent_explain_no_lock(const ent_result *run, ent_messages *m)
{
    ent_warn(
        m, "the network did not lock in %.3g s: the nodes are up to %.3g sigma from their mean. %s",
        run->loop_s, run->lock.disagreement_rad_s / (run->sigma.at[0] * run->plan.scale.at[0]),
        remedy_for(run));
}
