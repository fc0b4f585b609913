#include "radio/channel/impairments/filters.h"

#include "dsp/fft.h"

#include <errno.h>
#include <liquid/liquid.h>
#include <string.h>

#define MAX_FIR_SAMPLES 32.0 /* the longest FIR that a frame's overlap holds */
#define MIN_CORNER 0.3       /* under which the analog filters ring too long for it */
#define MAX_DROOP 0.7        /* of the passband's amplitude, under which the noise is shaped */
#define MAX_SKEW_SAMPLES 2.0 /* of the FIR's energy from its middle, for the overlap to hold it */
#define MAX_SAMPLE_TAPS 2048

ent_tuning ent_usual_tuning(int direction, double rate_hz, double lo_hz)
{
    ent_tuning t = {.rate_hz = rate_hz,
                    .lo_hz = lo_hz,
                    .trim = 1,
                    .gain_db = direction == ENT_TX ? ENT_RADIO_DEFAULT_TX_GAIN_DB
                                                   : ENT_RADIO_DEFAULT_GAIN_DB,
                    .decimation = rate_hz < ENT_MIN_CHIP_RATE_HZ ? ENT_FPGA_DECIMATION : 1,
                    .bandwidth_hz = ent_clamp(rate_hz, 200e3, 20e6),
                    .fir = {ENT_MAX_FIR_TAPS, 4},
                    .is_on = true,
                    .tracks_dc = true};
    /* This is within 0.15 dB of libad9361's filter up to half the sample rate. */
    liquid_firdes_kaiser(ENT_MAX_FIR_TAPS, 0.498F / 4, 54, 0, t.fir.taps);
    float sum = 0;
    for (size_t k = 0; k < ENT_MAX_FIR_TAPS; k++)
        sum += t.fir.taps[k];
    for (size_t k = 0; k < ENT_MAX_FIR_TAPS; k++)
        t.fir.taps[k] /= sum;
    return t;
}

/* A Butterworth filter of the third order, and one pole. */
static double complex analog_at(const ent_filters *f, double frequency)
{
    const double complex s = I * frequency / f->third_order;
    const double pole = frequency / f->first_order;
    return ent_phasor(2 * cimag(s) + pole) / ((1 + s) * (1 + s + s * s) * (1 + I * pole));
}

/* The FIR and the analog filters at n frequencies, for n up to ENT_BINS. */
static void respond(const ent_filters *f, double first, double step, size_t n, double complex *out)
{
    double turn[2][ENT_BINS];
    double sums[2][ENT_BINS];
    for (size_t i = 0; i < n; i++) {
        const double complex z = ent_phasor(-ENT_TWO_PI * (first + step * (double)i) / f->fir_rate);
        turn[0][i] = creal(z);
        turn[1][i] = cimag(z);
        sums[0][i] = f->fir.count == 0;
        sums[1][i] = 0;
    }
    for (size_t k = f->fir.count; k-- > 0;) {
        for (size_t i = 0; i < n; i++) {
            const double re = sums[0][i] * turn[0][i] - sums[1][i] * turn[1][i];
            sums[1][i] = sums[0][i] * turn[1][i] + sums[1][i] * turn[0][i];
            sums[0][i] = re + (double)f->fir.taps[k];
        }
    }
    const double delay = fmax(0, (double)f->fir.count - 1) / 2 / f->fir_rate;
    for (size_t i = 0; i < n; i++) {
        const double frequency = first + step * (double)i;
        out[i] = (sums[0][i] + I * sums[1][i]) * ent_phasor(ENT_TWO_PI * frequency * delay) *
                 analog_at(f, frequency);
    }
}

/* The edge of the band. Without a FIR that decimates to the sample rate, it stands for the chip's
 * or the FPGA's fixed filters. With one, it only ends the response before the last bin. */
static double edge_at(const ent_filters *f, double frequency, bool has_own_edge)
{
    const bool is_wide =
        has_own_edge && f->fir.count > 0 && f->fir_rate > 1 && f->fir_rate < ENT_FPGA_DECIMATION;
    return erfc(is_wide ? (fabs(frequency) - 0.56) / 0.01 : (fabs(frequency) - 0.48) / 0.035) / 2;
}

float complex ent_filters_at(const ent_filters *f, double frequency)
{
    double complex gain;
    respond(f, frequency, 0, 1, &gain);
    return (float complex)(gain * edge_at(f, frequency, true));
}

void ent_filters_to_bins(const ent_filters *f, float offset_bins, float factor,
                         ent_filter_bins *out)
{
    const bool is_on_bins = !f->sample_filters[0];
    const double first = (-ENT_BINS / 2.0 - (double)offset_bins) / ENT_FRAME;
    double complex gains[ENT_BINS];
    respond(f, first, 1.0 / ENT_FRAME, ENT_BINS, gains);
    for (size_t i = 0; i < ENT_BINS; i++)
        out->gains[i] =
            factor * (float complex)((is_on_bins ? gains[i] : 1) *
                                     edge_at(f, first + (double)i / ENT_FRAME, is_on_bins));
    out->offset_bins = offset_bins;
    out->version = f->version;
}

float complex ent_filter_gain(const ent_filter_bins *bins, double frequency)
{
    const double place = frequency * ENT_FRAME + ENT_BINS / 2.0 + (double)bins->offset_bins;
    if (!(place >= 0 && place < ENT_BINS - 1))
        return 0;
    const float complex *at = bins->gains + (size_t)place;
    return at[0] + (float)(place - floor(place)) * (at[1] - at[0]);
}

static bool is_centred(const ent_filters *f)
{
    double energy = 0;
    double moment = 0;
    for (size_t k = 0; k < f->fir.count; k++) {
        energy += ent_square((double)f->fir.taps[k]);
        moment += ent_square((double)f->fir.taps[k]) * ((double)k - (double)(f->fir.count - 1) / 2);
    }
    return fabs(moment) <= MAX_SKEW_SAMPLES * f->fir_rate * energy;
}

static bool suits_bins(const ent_filters *f)
{
    enum { POINTS = 36 };
    double complex gains[POINTS];
    respond(f, 0, ENT_RADIO_PASSBAND / (POINTS - 1), POINTS, gains);
    bool is_flat = true;
    for (size_t i = 0; i < POINTS; i++)
        is_flat &= ent_magnitude(gains[i]) >= MAX_DROOP && ent_magnitude(gains[i]) <= 1 / MAX_DROOP;
    return is_flat && is_centred(f) && (double)f->fir.count <= MAX_FIR_SAMPLES * f->fir_rate &&
           f->third_order >= MIN_CORNER;
}

/* By sampling the response, and tapering the outer half of the taps. They delay by half their
 * number. */
static int make_sample_filters(ent_filters *f)
{
    size_t count = 64;
    while (count < MAX_SAMPLE_TAPS &&
           (double)count < 2 * (double)f->fir.count / f->fir_rate + 12 / f->third_order)
        count *= 2;
    ent_fft fft;
    if (ent_fft_init(&fft, count, ENT_FFT_BACKWARD) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < count; i++) {
        double complex gain;
        respond(f, remainder((double)i / (double)count, 1), 0, 1, &gain);
        fft.in[i] = (float complex)(gain * (i % 2 ? -1 : 1) / (double)count);
    }
    ent_fft_execute(&fft);
    float taps[MAX_SAMPLE_TAPS];
    for (size_t i = 0; i < count; i++) {
        const double from_end = fmin(0.25, (double)ent_min_size(i, count - i) / (double)count);
        taps[i] = crealf(fft.out[i]) * (float)ent_square(sin(ENT_TWO_PI * from_end));
    }
    ent_fft_free(&fft);
    for (size_t k = 0; k < 2; k++)
        f->sample_filters[k] = firfilt_rrrf_create(taps, (unsigned)count);
    return f->sample_filters[0] && f->sample_filters[1] ? 0 : -ENOMEM;
}

/* The corners and the limits of the bandwidth are those that the AD9361's driver calibrates to. */
static ent_filters filters_of(int direction, const ent_tuning *tuning, bool has_filters)
{
    ent_filters wanted = {.fir_rate = 1, .third_order = HUGE_VAL, .first_order = HUGE_VAL};
    const double half_hz = tuning->bandwidth_hz / 2;
    const bool is_tx = direction == ENT_TX;
    if (has_filters) {
        wanted.fir = tuning->fir;
        wanted.fir_rate =
            tuning->fir.count > 0 ? (double)tuning->fir.factor * tuning->decimation : 1;
        wanted.third_order =
            (is_tx ? 1.6 * fmax(half_hz, 625e3) : 1.4 * fmax(half_hz, 200e3)) / tuning->rate_hz;
        wanted.first_order =
            (is_tx ? 5 * fmax(half_hz, 530e3) : 2.5 * fmax(half_hz, 200e3)) / tuning->rate_hz;
    }
    return wanted;
}

int ent_filters_design(ent_filters *f, int direction, const ent_tuning *tuning, bool has_filters)
{
    ent_filters wanted = filters_of(direction, tuning, has_filters);
    if (f->version > 0 && ent_firs_are_equal(&f->fir, &wanted.fir) &&
        f->fir_rate == wanted.fir_rate && f->third_order == wanted.third_order &&
        f->first_order == wanted.first_order)
        return 0;
    wanted.version = f->version + 1;
    ent_filters_free(f);
    *f = wanted;
    return suits_bins(f) ? 0 : make_sample_filters(f);
}

double ent_usual_filters_db(int direction, double rate_hz, double offset_hz)
{
    const ent_tuning tuning = ent_usual_tuning(direction, rate_hz, 0);
    const ent_filters f = filters_of(direction, &tuning, true);
    return ent_power_to_db(ent_power((double complex)ent_filters_at(&f, offset_hz / rate_hz)));
}

void ent_filters_run(ent_filters *f, float *re, float *im)
{
    for (size_t k = 0; k < 2 && f->sample_filters[k]; k++)
        firfilt_rrrf_execute_block(f->sample_filters[k], k ? im : re, ENT_CHUNK, k ? im : re);
}

void ent_filters_free(ent_filters *f)
{
    for (size_t k = 0; k < 2; k++)
        if (f->sample_filters[k])
            firfilt_rrrf_destroy(f->sample_filters[k]);
    *f = (ent_filters){0};
}
