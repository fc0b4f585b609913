/* The plan for the shared band. It has only what `declared` and the radio keys fix for all nodes,
 * so every process makes the same one. No graph goes into it, and no reading. */
#include "hil/plan/plan_private.h"

#include "dsp/random.h"

/* With duration: auto: how long the nodes may take to lock and to average. */
#define TIMEOUT_S 90.0

/* Refuse what the shared band cannot do. */
static int check_keys(const ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    const ent_problem *p = plan->problem;
    const bool has_bins = p->statistic.kind == ENT_STATISTIC_HISTOGRAM;
    const struct {
        bool fails;
        const char *key, *text;
    } rules[] = {
        {p->sensors.dimension > ENT_MAX_SHARED_COMPONENTS,
         has_bins ? "sensors.bins" : "radio.access",
         "carries 3 components or bins at most. Use fewer"},
        {c->radio.duplex == ENT_DUPLEX_HALF, "radio.duplex",
         "needs full duplex, since a node follows its own echo. Remove radio.duplex"},
        {c->radio.waveform != 0, "radio.waveform",
         "has a waveform of its own. Remove radio.waveform"},
        {p->function.kind != ENT_FUNCTION_SIN,
         c->coupling.table ? "coupling.table" : "coupling.function",
         "can only make f = sin. Remove the key"},
        {ent_radio_count(plan) < ent_own_node_count(plan), "radio.uris",
         "needs a radio for each node, since a node sets its radio's gain. Give more URIs"},
    };
    for (size_t k = 0; k < ENT_COUNT(rules); k++)
        if (rules[k].fails)
            return ENT_FAIL(m, "%s: the shared band %s, or use radio.access: slots.",
                            ent_plan_place(plan, rules[k].key), rules[k].text);
    return 0;
}

static int check_rate(const ent_plan *plan, ent_messages *m)
{
    ent_shared_config faster = plan->band;
    while (ent_shared_bandwidth_hz(&faster) == 0 && faster.rate_hz < 1e8) {
        faster.rate_hz = 0.25e6 * (floor(faster.rate_hz / 0.25e6) + 1);
        faster.block = ent_block_at(faster.rate_hz);
    }
    if (faster.rate_hz == plan->band.rate_hz)
        return 0;
    return ENT_FAIL(m,
                    "%s: at %g MHz, %g MS/s leaves the shared band no room for its hops and for "
                    "the crystals' errors. Raise radio.sample_rate to %g MHz.",
                    ent_plan_place(plan, "radio.sample_rate"), plan->band.carrier_hz / 1e6,
                    plan->band.rate_hz / 1e6, faster.rate_hz / 1e6);
}

int ent_plan_shared(ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    const double none = (double)NAN;
    if (check_keys(plan, m) < 0)
        return -1;
    const ent_declared d = plan->declared = ent_declared_of(plan->problem, &c->declared);
    plan->band = (ent_shared_config){
        .rate_hz = c->radio.rate_hz,
        .carrier_hz = c->radio.carrier_hz,
        .block = ent_block_at(c->radio.rate_hz),
        .components = d.dimension,
        .half_range = ent_declared_widest(&d, &d.half_range),
        .spread = ent_declared_widest(&d, &d.spread),
        .tx_gain_db = c->radio.tx_gain_db - ENT_RADIO_DEFAULT_TX_GAIN_DB,
    };
    if (check_rate(plan, m) < 0)
        return -1;
    plan->band_scale_rad_s = ent_shared_scale_rad_s(&plan->band);
    plan->offset = d.centre;
    for (size_t k = 0; k < d.dimension; k++)
        plan->scale.at[k] = plan->band_scale_rad_s / d.sigma.at[k];
    plan->gain = ENT_SHARED_GAIN_RAD_S;
    plan->lock_timeout_s = TIMEOUT_S;
    plan->slots.block = plan->band.block;
    plan->theory = (ent_theory){none, none, none, none, none, none, none};
    plan->gain_stable = plan->loop_delay_s = plan->settle_s = none;
    return 0;
}

static int find_own_node(ent_plan *plan, const char *id, ent_messages *m)
{
    const ent_sensors *sensors = &plan->problem->sensors;
    plan->own_node = id ? ent_sensors_find(sensors, id) : 0;
    if (id ? plan->own_node != ENT_NO_NODE : sensors->count == 1)
        return 0;
    ent_name_list names = {0};
    for (size_t i = 0; i < sensors->count; i++)
        ent_name_list_add(&names, sensors->items[i].id);
    if (id)
        return ENT_FAIL(m, "%s has no node '%.200s'. It has %s.", plan->config.places.readings, id,
                        names.text);
    return ENT_FAIL(m, "%s has %zu nodes, so node needs --id, the one that this process runs: %s.",
                    plan->config.places.readings, sensors->count, names.text);
}

/* A list with a radio for each reading serves every process, as it does for `entrain run`. */
static int find_own_radio(ent_plan *plan, ent_messages *m)
{
    ent_texts *uris = &plan->config.radio.uris;
    if (uris->count > 1 && uris->count != plan->problem->sensors.count)
        return ENT_FAIL(m,
                        "%s: there are %zu radios for %zu reading%s. Give this node's URI alone, "
                        "or one for each reading.",
                        ent_plan_place(plan, "radio.uris"), uris->count,
                        plan->problem->sensors.count, plan->problem->sensors.count > 1 ? "s" : "");
    *uris = (ent_texts){uris->items + (uris->count > 1 ? plan->own_node : 0), 1};
    return 0;
}

int ent_plan_shared_node(ent_plan *plan, const ent_problem *problem, ent_plan_config config,
                         const char *id, ent_messages *m)
{
    *plan =
        (ent_plan){problem, config, ent_waveform_at(config.radio.waveform), .is_one_node = true};
    if (!config.backend->is_hardware)
        return ENT_FAIL(m,
                        "%s: node needs backend: pluto. With no hardware, entrain serve gives it "
                        "virtual radios.",
                        ent_plan_place(plan, "backend"));
    if (problem->statistic.kind >= ENT_STATISTIC_MAX)
        return ENT_FAIL(m,
                        "%s: max and min are scaled to all readings, which a separate node does "
                        "not have. Use entrain run.",
                        ent_plan_place(plan, "sensors.statistic"));
    if (config.declared.range.count == 0)
        return ENT_FAIL(m,
                        "%s: a node in the shared band needs declared, such as {range: [0, 40], "
                        "sigma: 0.5}. Give every node the same.",
                        config.places.path);
    if (find_own_node(plan, id, m) < 0 || find_own_radio(plan, m) < 0)
        return -1;
    return ent_plan_shared(plan, m);
}

ent_shared_config ent_shared_config_of(const ent_plan *plan, const ent_sensor *own,
                                       const char *serial, ent_balance balance)
{
    ent_shared_config config = plan->band;
    for (size_t k = 0; k < config.components; k++)
        config.value[k] = ent_declared_to_sigmas(&plan->declared, k, own->value[k]);
    ent_declared_precision(&plan->declared, own, config.precision);
    config.balance_db = balance.db;
    config.balance_uncertainty_db = balance.uncertainty_db;
    /* A radio that reports no serial still has a node with an id of its own. */
    ent_random of_radio = ent_random_stream(plan->config.seed, serial, 0);
    ent_random of_node = ent_random_stream(ent_random_bits(&of_radio), own->id, 0);
    config.seed = ent_random_bits(&of_node);
    return config;
}
