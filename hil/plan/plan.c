#include "hil/plan/plan_private.h"

#include <stdlib.h>

const ent_backend ent_backends[ENT_BACKEND_COUNT] = {
    [ENT_BACKEND_SIM] = {"sim", .has_radios = true},
    [ENT_BACKEND_PLUTO] = {"pluto", .has_radios = true, .is_hardware = true},
    [ENT_BACKEND_MODEL] = {"model", .has_radios = false},
};

static int check_count(const ent_plan *plan, const char *key, const ent_numbers *given,
                       ent_messages *m)
{
    const size_t size = plan->problem->sensors.dimension;
    if (given->count <= 1 || given->count == size)
        return 0;
    return ENT_FAIL(
        m, "%s: %s has %zu numbers, for %zu component%s. Give one for each, or one for all.",
        ent_plan_place(plan, key), key, given->count, size, size > 1 ? "s" : "");
}

int ent_plan_make(ent_plan *plan, const ent_problem *problem, ent_plan_config config,
                  const ent_calibration *measured, ent_messages *m)
{
    *plan = (ent_plan){problem, config, .waveform = ent_waveform_at(config.radio.waveform)};
    if (ent_shares_band(plan))
        return ent_plan_shared(plan, m);
    if (check_count(plan, "coupling.scale", &config.coupling.scale, m) < 0 ||
        check_count(plan, "coupling.offset", &config.coupling.offset, m) < 0)
        return -1;
    return config.backend->has_radios ? ent_plan_radios(plan, measured, m)
                                      : ent_plan_model(plan, m);
}

void ent_plan_free(ent_plan *plan)
{
    free(plan->noise.factors);
    free(plan->noise.offsets_rad_s);
    plan->noise = (ent_model_noise){0};
    ent_slots_free(&plan->slots);
    ent_graph_free(&plan->graph);
    ent_sensors_free(&plan->oscillators);
}
