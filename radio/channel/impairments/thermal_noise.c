/* A receiver's noise, which keeps its density at any sample rate, and rises at low gain. */
#include "radio/channel/impairments/effects.h"

#include "dsp/waveform.h"

double ent_nominal_link_power(void)
{
    return ENT_RADIO_NOMINAL_LINK_GAIN * ENT_TX_RMS * ENT_TX_RMS;
}

/* One Pluto's measured noise figures, whose source docs/simulator.md names. The level of the flat
 * part is ADI's figure at full gain. */
double ent_noise_rise_db(double rx_gain_db)
{
    static const double gains_db[] = {32.5, 30, 20, 10, 0};
    static const double figures_db[] = {2.5, 8, 14.5, 18, 23};
    size_t k = 1;
    while (k + 1 < sizeof gains_db / sizeof *gains_db && rx_gain_db < gains_db[k])
        k++;
    const double share = fmax(0, (rx_gain_db - gains_db[k - 1]) / (gains_db[k] - gains_db[k - 1]));
    return figures_db[k - 1] + share * (figures_db[k] - figures_db[k - 1]) - figures_db[0];
}

void ent_add_noise(const ent_heard_chunk *chunk, float rms, size_t first, size_t end)
{
    _Alignas(64) float draws[2 * ENT_CHUNK];
    ent_kernels()->draw_normals(&chunk->rx->front.noise, draws, 2 * (size_t)ENT_CHUNK);
    for (size_t i = first; i < end; i++) {
        chunk->re[i] += rms * draws[i];
        chunk->im[i] += rms * draws[ENT_CHUNK + i];
    }
}

static void draw(ent_chain *c)
{
    ent_noise_init(&c->front.noise, &c->random);
}

static void retune(ent_chain *c, const ent_tuning *before)
{
    (void)before;
    const double rise_db = c->levels->has_noise_figure ? ent_noise_rise_db(c->tuning.gain_db) : 0;
    const double power = ent_nominal_link_power() * ent_db_to_power(rise_db - c->levels->snr_db) *
                         c->tuning.rate_hz / c->config->rate_hz;
    c->front.thermal_rms = c->direction == ENT_RX ? (float)sqrt(power / 2) : 0;
}

const ent_frontend_effect ent_thermal_noise_effect = {draw, retune};
