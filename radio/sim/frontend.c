#include "radio/sim/frontend.h"

#include "dsp/maths.h"
#include "dsp/waveform.h"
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

/* Four at a time, so that only one addition in four waits for the one before. */
static void running_sum(const float *restrict in, float *restrict out)
{
    float total = 0;
    for (size_t i = 0; i < ENT_CHUNK; i += 4) {
        const float two = in[i] + in[i + 1];
        const float three = two + in[i + 2];
        out[i] = total + in[i];
        out[i + 1] = total + two;
        out[i + 2] = total + three;
        out[i + 3] = total += three + in[i + 3];
    }
}

ENT_KERNEL static void add_phase_noise(ent_frontend *f, float *restrict re, float *restrict im)
{
    const float walk = f->walk_turns;
    const float white = f->white_turns;
    if (walk == 0 && white == 0)
        return;
    _Alignas(64) float draws[ENT_CHUNK];
    _Alignas(64) float sums[ENT_CHUNK];
    ent_noise_fill(&f->noise, draws, ENT_CHUNK);
    running_sum(draws, sums);
    const float start = (float)f->phase_turns;
#pragma omp simd
    for (size_t i = 0; i < ENT_CHUNK; i++) {
        float cosine;
        float sine;
        ent_fast_sincos(start + walk * sums[i] + white * draws[i], &cosine, &sine);
        const float x = re[i];
        re[i] = x * cosine - im[i] * sine;
        im[i] = x * sine + im[i] * cosine;
    }
    f->phase_turns = remainder(f->phase_turns + (double)(walk * sums[ENT_CHUNK - 1]), 1);
}

ENT_KERNEL static void add_thermal_noise(ent_frontend *f, float *samples)
{
    const float rms = f->thermal_rms;
    if (rms == 0)
        return;
    _Alignas(64) float draws[ENT_CHUNK];
    ent_noise_fill(&f->noise, draws, ENT_CHUNK);
#pragma omp simd
    for (size_t i = 0; i < ENT_CHUNK; i++)
        samples[i] += rms * draws[i];
}

ENT_KERNEL static void convert(float steps, float *samples)
{
    if (steps == 0)
        return;
    const float step = 1 / steps;
#pragma omp simd
    for (size_t i = 0; i < ENT_CHUNK; i++) {
        float x = samples[i] * steps;
        x = x > -steps ? x : -steps;
        x = x < steps - 1 ? x : steps - 1;
        samples[i] = ent_fast_round(x) * step;
    }
}

/* x (1 - compression |x|^2) for small x, and unlike that cubic it never turns back. */
ENT_KERNEL static void amplify(float gain, float compression, float *restrict re,
                               float *restrict im)
{
    const float knee = 2 * compression * gain * gain;
#pragma omp simd
    for (size_t i = 0; i < ENT_CHUNK; i++) {
        const float factor = gain / sqrtf(1 + knee * (re[i] * re[i] + im[i] * im[i]));
        re[i] *= factor;
        im[i] *= factor;
    }
}

/* gain (x + image conj(x) + dc) */
ENT_KERNEL static void unbalance(float gain, float complex image, float complex dc,
                                 float *restrict re, float *restrict im)
{
#pragma omp simd
    for (size_t i = 0; i < ENT_CHUNK; i++) {
        const float x = re[i];
        const float y = im[i];
        re[i] = gain * (x + crealf(image) * x + cimagf(image) * y + crealf(dc));
        im[i] = gain * (y + cimagf(image) * x - crealf(image) * y + cimagf(dc));
    }
}

ENT_KERNEL static void split(const float *restrict in, float *restrict re, float *restrict im)
{
    for (size_t i = 0; i < ENT_CHUNK; i++) {
        re[i] = in[2 * i];
        im[i] = in[2 * i + 1];
    }
}

ENT_KERNEL static void join(const float *restrict re, const float *restrict im, float *restrict out)
{
    for (size_t i = 0; i < ENT_CHUNK; i++) {
        out[2 * i] = re[i];
        out[2 * i + 1] = im[i];
    }
}

void ent_frontend_transmit(ent_frontend *f, const float complex *in, float *re, float *im)
{
    split((const float *)in, re, im);
    convert(f->full_scale_steps, re);
    convert(f->full_scale_steps, im);
    unbalance(f->gain, f->image, f->dc, re, im);
    add_phase_noise(f, re, im);
}

void ent_frontend_receive(ent_frontend *f, float *re, float *im, float complex *out)
{
    add_phase_noise(f, re, im);
    add_thermal_noise(f, re);
    add_thermal_noise(f, im);
    amplify(f->gain, f->compression, re, im);
    unbalance(1, f->image, f->dc, re, im);
    convert(f->full_scale_steps, re);
    convert(f->full_scale_steps, im);
    join(re, im, (float *)out);
}
