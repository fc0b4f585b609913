/* Loop delays. Every radio sends one noise-like burst of its own, and cross-correlates what it
 * receives with that burst. A beat could not show the delay: it repeats each millisecond. */
#include "calib/measure/measure.h"
#include "dsp/fft.h"
#include "dsp/random.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define BURST_BLOCKS 4
#define BURST_RMS 0.25 /* of full scale, which leaves room for the burst's peaks */
#define BANDS 64
#define MAX_WAIT_S 1.0
#define MIN_PEAK 60.0 /* a peak's power over the mean power of the correlation */
#define MAX_MISSES 2  /* phase noise can cancel a burst against itself */

typedef struct {
    float complex *burst;
    float complex *received; /* the last two burst lengths of samples */
    size_t blocks, windows_since_peak;
    double peak_power, delay_samples, uncertainty_samples;
} correlator;

typedef struct {
    ent_calibration *cal;
    ent_stream *stream;
    correlator *correlators; /* one for each radio */
    float complex *samples;  /* of all the correlators */
    pthread_mutex_t lock;    /* the transforms are large and seldom used, so radios share them */
    ent_fft forward, inverse;
} search;

size_t ent_settle_blocks(const ent_radio_set *set, double loop_delay_s)
{
    /* One radio's TX latency and another's RX latency add up to less than two loop delays. */
    return (size_t)ceil(2 * loop_delay_s * set->rate_hz / (double)set->block) + 2;
}

/* The burst has equal amplitudes and random phases across the passband. */
static void start_correlator(search *s, size_t radio, ent_random random)
{
    const size_t size = s->inverse.size;
    const long edge = lrint(ENT_RADIO_PASSBAND * (double)size);
    const double amplitude = BURST_RMS / sqrt((double)(2 * edge + 1));
    memset(s->inverse.in, 0, size * sizeof *s->inverse.in);
    for (long k = -edge; k <= edge; k++)
        s->inverse.in[(size_t)k & (size - 1)] =
            (float complex)(amplitude * ent_phasor(ent_random_uniform(&random, 0, ENT_TWO_PI)));
    ent_fft_execute(&s->inverse);
    float complex *own = s->samples + radio * (size / 2 + size);
    s->correlators[radio] = (correlator){.burst = own, .received = own + size / 2};
    memcpy(own, s->inverse.out, size / 2 * sizeof *own);
    memset(own + size / 2, 0, size * sizeof *own);
}

static double power_at(const search *s, size_t lag)
{
    return ent_power((double complex)s->inverse.out[lag & (s->inverse.size - 1)]);
}

/* Refine the lag to a fraction of a sample, from the slope of the cross spectrum's phase. The
 * slopes that remain in the separate bands of that spectrum give the uncertainty. */
static double refine_lag(const search *s, double lag, double *uncertainty)
{
    const long size = (long)s->inverse.size;
    for (int pass = 0; pass < 3; pass++) {
        double complex sums[3] = {0};
        double complex bands[BANDS] = {0};
        double complex rotation = ent_phasor(-ENT_PI * lag);
        const double complex step = ent_phasor(ENT_TWO_PI * lag / (double)size);
        for (long k = -size / 2; k < size / 2; k++, rotation *= step) {
            const double omega = ENT_TWO_PI * (double)k / (double)size;
            const double complex term = rotation * (double complex)s->inverse.in[k & (size - 1)];
            sums[0] += term;
            sums[1] += omega * term;
            sums[2] += omega * omega * term;
            bands[(k + size / 2) * BANDS / size] += omega * term;
        }
        const double curvature = creal(sums[2] / sums[0]) - ent_power(sums[1] / sums[0]);
        lag -= ent_clamp(cimag(sums[1] / sums[0]) / curvature, -0.5, 0.5);
        *uncertainty = 0;
        for (size_t b = 0; b < BANDS; b++)
            *uncertainty = hypot(*uncertainty, cimag(bands[b] / sums[0]) / curvature);
    }
    return lag;
}

/* Overlap-save: lags in the first half of the window do not wrap around. */
static void correlate(correlator *c, search *s, double window_start_samples)
{
    const size_t size = s->forward.size;
    memcpy(s->forward.in, c->burst, size / 2 * sizeof *c->burst);
    memset(s->forward.in + size / 2, 0, size / 2 * sizeof *c->burst);
    ent_fft_execute_on(&s->forward, s->forward.in, s->inverse.in);
    memcpy(s->forward.in, c->received, size * sizeof *c->received);
    ent_fft_execute(&s->forward);
    for (size_t k = 0; k < size; k++)
        s->inverse.in[k] = s->forward.out[k] * conjf(s->inverse.in[k]);
    ent_fft_execute(&s->inverse);

    double mean = 0;
    size_t best = 0;
    for (size_t lag = 0; lag < size; lag++) {
        mean += power_at(s, lag) / (double)size;
        if (lag < size / 2 && power_at(s, lag) > power_at(s, best))
            best = lag;
    }
    c->windows_since_peak += c->peak_power > 0;
    if (power_at(s, best) <= fmax(MIN_PEAK * mean, c->peak_power))
        return;
    c->peak_power = power_at(s, best);
    c->windows_since_peak = 0;
    c->delay_samples = window_start_samples + refine_lag(s, (double)best, &c->uncertainty_samples);
}

static void step_correlator(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    search *s = context;
    correlator *c = &s->correlators[radio];
    const size_t block = ent_stream_radios(s->stream)->block;
    const size_t half = BURST_BLOCKS * block;
    if (c->blocks < BURST_BLOCKS)
        memcpy(tx, c->burst + c->blocks * block, block * sizeof *tx);
    else
        memset(tx, 0, block * sizeof *tx);

    memcpy(c->received + half + c->blocks % BURST_BLOCKS * block, rx, block * sizeof *rx);
    if (++c->blocks % BURST_BLOCKS != 0)
        return;
    pthread_mutex_lock(&s->lock);
    correlate(c, s, (double)(c->blocks * block) - (double)(2 * half));
    pthread_mutex_unlock(&s->lock);
    memcpy(c->received, c->received + half, half * sizeof *rx);
}

static int find_bursts(void *context)
{
    search *s = context;
    const ent_radio_set *set = ent_stream_radios(s->stream);
    /* The seed keeps a radio from finding the burst of an earlier attempt, or of another host.
     * Radios that share hardware have one serial, and so send the same burst. */
    const uint64_t seed = ent_stream_get_totals(s->stream).ticks;
    for (size_t i = 0; i < set->count; i++)
        start_correlator(s, i, ent_random_stream(seed, set->radios[i].serial, 0));
    const size_t max_ticks = (size_t)(MAX_WAIT_S * set->rate_hz / (double)set->block);
    int status = 0;
    for (size_t ticks = 0; status == 0; ticks++) {
        size_t found = 0; /* a peak counts once the next window has shown no higher one */
        while (found < set->count && s->correlators[found].windows_since_peak > 0)
            found++;
        s->cal->faulty_radio = found;
        if (found == set->count)
            break;
        status = ticks < max_ticks ? ent_stream_run(s->stream, 1, step_correlator, s) : -ETIMEDOUT;
    }
    return status < 0 ? status : ent_stream_confirm(s->stream);
}

static int measure_delays(search *s, const ent_radio_set *set)
{
    int status = -ETIMEDOUT;
    for (int misses = 0; misses <= MAX_MISSES && status == -ETIMEDOUT; misses++)
        status = ent_stream_retry(s->stream, find_bursts, s);
    double longest_s = 0;
    for (size_t i = 0; i < set->count; i++) {
        ent_calib_radio *radio = &s->cal->radios[i];
        radio->loop_delay_s = s->correlators[i].delay_samples / set->rate_hz;
        radio->loop_delay_uncertainty_s = s->correlators[i].uncertainty_samples / set->rate_hz;
        longest_s = fmax(longest_s, radio->loop_delay_s);
    }
    s->cal->settle_blocks = ent_settle_blocks(set, longest_s);
    return status;
}

int ent_calibrate_delays(ent_calibration *cal, ent_stream *stream)
{
    const ent_radio_set *set = ent_stream_radios(stream);
    const size_t burst = BURST_BLOCKS * set->block;
    search s = {cal, stream, calloc(set->count, sizeof *s.correlators),
                calloc(set->count * 3 * burst, sizeof *s.samples),
                .lock = PTHREAD_MUTEX_INITIALIZER};
    cal->stage = ENT_CALIB_DELAYS;
    const bool has_memory = s.correlators && s.samples &&
                            ent_fft_init(&s.forward, 2 * burst, ENT_FFT_FORWARD) == 0 &&
                            ent_fft_init(&s.inverse, 2 * burst, ENT_FFT_BACKWARD) == 0;
    const int status = has_memory ? measure_delays(&s, set) : -ENOMEM;
    ent_fft_free(&s.forward);
    ent_fft_free(&s.inverse);
    free(s.correlators);
    free(s.samples);
    return status;
}
