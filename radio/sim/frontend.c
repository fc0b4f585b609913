#include "radio/sim/frontend.h"

#include "dsp/maths.h"
#include "dsp/tones.h"
#include "radio/radio.h"

static float complex random_phasor(ent_random *random, double level_db)
{
    return (float complex)(ent_db_to_amplitude(level_db) *
                           ent_phasor(ent_random_uniform(random, 0, ENT_TWO_PI)));
}

void ent_frontend_init(ent_frontend *f, const ent_channel *channel, ent_random random,
                       double rate_hz)
{
    const double link_power = ENT_RADIO_NOMINAL_LINK_GAIN * ENT_TX_RMS * ENT_TX_RMS;
    const double tone_power = ENT_RADIO_WORKING_RMS * ENT_RADIO_WORKING_RMS / 2;
    /* One series of draws g makes both parts of the phase noise, as walk * sum(g) + white * g.
     * The flat part of its spectrum is then white * (white + walk). */
    const double walk_rad = sqrt(ENT_TWO_PI * channel->linewidth_hz / rate_hz);
    const double floor_rad2 = ent_db_to_power(channel->phase_floor_dbc) * rate_hz;
    const double white_rad = (sqrt(walk_rad * walk_rad + 4 * floor_rad2) - walk_rad) / 2;
    *f = (ent_frontend){
        .thermal_rms = (float)sqrt(link_power * ent_db_to_power(-channel->snr_db) / 2),
        .compression = (float)(ent_db_to_amplitude(channel->im3_dbc) / tone_power),
        .full_scale_steps = channel->converter_bits ? ldexpf(1, channel->converter_bits - 1) : 0,
        .walk_turns = (float)(walk_rad / ENT_TWO_PI),
        .white_turns = (float)(white_rad / ENT_TWO_PI),
    };
    f->gain =
        (float)ent_db_to_amplitude(channel->gain_mismatch_db * ent_random_uniform(&random, -1, 1));
    f->image = random_phasor(&random, channel->image_dbc);
    f->dc = random_phasor(&random, channel->dc_dbfs);
    ent_noise_init(&f->noise, &random);
}
