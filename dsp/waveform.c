#include "dsp/waveform.h"

#include "dsp/maths.h"

ent_harmonics ent_sine_harmonics(void)
{
    return (ent_harmonics){1, ENT_TWO_PI, {1}};
}

double ent_harmonics_at(const ent_harmonics *f, double x_rad)
{
    double sum = 0;
    for (size_t h = 0; h < f->count; h++)
        sum += f->weights[h] * sin((double)(2 * h + 1) * ENT_TWO_PI * x_rad / f->period_rad);
    return sum;
}

double ent_beat_rad_s(double rate_hz, size_t block, long beat_bins)
{
    return ENT_PI * rate_hz * (double)beat_bins / (double)block;
}

double ent_phase_rate_rad_s(const ent_node_config *config, const ent_waveform_info *info,
                            size_t component, double rate_rad_s)
{
    const double from_middle = (double)component - (double)(config->components - 1) / 2;
    return ent_beat_rad_s(config->rate_hz, config->block, info->beat_bins) +
           (rate_rad_s + info->detuning_rad_s * from_middle) *
               (ENT_TWO_PI / config->harmonics.period_rad);
}
