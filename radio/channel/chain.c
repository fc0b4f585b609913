#include "radio/channel/chain.h"

#include "radio/channel/impairments/effects.h"

/* They draw from one stream in this order, so a new one goes last, and seeds keep their benches. */
static const ent_frontend_effect *const effects[] = {
    &ent_gain_error_effect,    &ent_iq_image_effect,    &ent_dc_offset_effect,
    &ent_thermal_noise_effect, &ent_phase_noise_effect, &ent_spurs_effect,
    &ent_compression_effect,   &ent_converter_effect,
};
enum { EFFECT_COUNT = sizeof effects / sizeof(void *) };

void ent_chain_draw(ent_chain *c)
{
    for (size_t k = 0; k < EFFECT_COUNT; k++)
        if (effects[k]->draw)
            effects[k]->draw(c);
}

int ent_chain_retune(ent_chain *c)
{
    const ent_tuning before = c->tuning;
    c->tuning = c->asked;
    c->tuning.gain_db += c->fault_db;
    c->tuning.is_on &= !c->is_faulted_off;
    for (size_t k = 0; k < EFFECT_COUNT; k++)
        if (effects[k]->retune)
            effects[k]->retune(c, &before);
    return ent_filters_design(&c->filters, c->direction, &c->tuning, c->levels->has_filters);
}

double ent_chain_sample_at(const ent_chain *c, double true_s)
{
    return (true_s - c->start_s + ent_crystal_lead_s(c->crystal, true_s)) * c->tuning.rate_hz *
           c->tuning.trim;
}

double ent_chain_time_of(const ent_chain *c, double sample)
{
    return ent_crystal_true_s(c->crystal,
                              c->start_s + sample / (c->tuning.rate_hz * c->tuning.trim));
}

/* Each LO follows its own radio's crystal, as each sample clock does. */
ent_lo_span ent_chain_lo(const ent_chain *c, double first_s, double last_s)
{
    const double lo_hz = c->tuning.lo_hz * c->tuning.trim;
    const double tuned_hz = lo_hz - c->config->carrier_hz;
    const double lead_s = ent_crystal_lead_s(c->crystal, first_s);
    const double error = (ent_crystal_lead_s(c->crystal, last_s) - lead_s) / (last_s - first_s);
    return (ent_lo_span){ent_turns_in(tuned_hz, first_s) + ent_turns_in(lo_hz, lead_s),
                         tuned_hz + lo_hz * error};
}

void ent_chain_free(ent_chain *c)
{
    ent_filters_free(&c->filters);
    ent_queue_free(&c->queue);
    ent_window_free(&c->antenna);
}
