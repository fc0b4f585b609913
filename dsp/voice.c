#include "dsp/voice.h"

#include "dsp/maths.h"

static double from_middle(const ent_node_config *config, size_t component)
{
    return (double)component - (double)(config->components - 1) / 2;
}

double ent_voice_speed_rad_s(const ent_node_config *config, size_t component, double rate_rad_s)
{
    return (rate_rad_s + ENT_DETUNING_RAD_S * from_middle(config, component)) *
           (ENT_TWO_PI / config->harmonics.period_rad);
}

double ent_voice_shift_hz(const ent_node_config *config, const ent_comb *comb, size_t component,
                          double slot_hz, double clock_ppm)
{
    const double bin_hz = config->rate_hz / (double)(2 * config->block);
    /* Were sub-slots evenly spaced, or alike in two slots, intermodulation would land on them and
     * stand still. */
    const double wiggle_bins = 0.7 * sin((double)(component * component) * (1 + slot_hz / bin_hz));
    const double bins = from_middle(config, component) * (double)comb->pitch_bins + wiggle_bins -
                        (double)(comb->low_bins + comb->high_bins) / 2;
    return (config->carrier_hz + (slot_hz + bins * bin_hz)) / (1 + clock_ppm * 1e-6) -
           config->lo_hz;
}
