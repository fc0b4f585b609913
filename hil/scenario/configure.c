/* Cuts an experiment into the small configurations that the planner and a run take. */
#include "hil/scenario/experiment.h"

/* Whether the scenario asks for the paper's own channel: symmetric and coherent, noise allowed. */
static bool is_coherent(const ent_channel *c, const ent_graph *g)
{
    const double faults = c->clock_ppm + c->drift_ppm + c->warmup_ppm + c->linewidth_hz +
                          c->latency_ms[1] + c->gain_mismatch_db + c->path_delay_ns[1] +
                          c->selectivity_db + c->slips_per_s + c->path_loss + c->shadowing_db +
                          c->fading + (double)c->taps.count;
    return faults == 0 && !c->random_phases && ent_graph_is_symmetric(g);
}

static const char *find_place(const void *scenario, const char *key)
{
    return ent_scenario_place(scenario, key);
}

ent_plan_config ent_plan_config_of(const ent_experiment *e)
{
    const ent_scenario *s = &e->scenario;
    const bool is_on_a_bench = ent_backends[s->backend].is_hardware || s->twin;
    return (ent_plan_config){
        .backend = &ent_backends[s->backend],
        .seed = s->seed,
        .duration_s = s->duration_s,
        .coupling = s->coupling,
        .radio = s->radio,
        .has_given_network = s->network.is_given,
        .is_on_a_bench = is_on_a_bench,
        .is_coherent = !is_on_a_bench && is_coherent(&s->channel, &e->problem.graph),
        .twin_delay_s = e->twin.plan.loop_delay_s,
        .link_noise = e->link_noise,
        .places = {s->path, s->sensors.readings ? s->sensors.readings : s->path, find_place, s},
    };
}

ent_testbed_config ent_testbed_config_of(const ent_experiment *e)
{
    return (ent_testbed_config){
        .sim = {&e->scenario.channel, e->twin.root ? &e->twin : NULL, e->twin_nodes},
        .calib_file = e->saved.root ? &e->saved : NULL,
    };
}
