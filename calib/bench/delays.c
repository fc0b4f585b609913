/* Loop delays. Every radio sends one noise-like burst of its own and finds it in what it hears. A
 * beat could not do this: it repeats each millisecond. */
#include "calib/bench/stages.h"

#include "dsp/fft.h"
#include "dsp/maths.h"
#include "dsp/random.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define BURST_BLOCKS 4
#define BURST_RMS 0.25 /* leaves room for its peaks */
#define BANDS 64
#define LONGEST_WAIT_S 1.0
#define MIN_PEAK 60.0 /* over the mean power of the correlation */

/* The transforms are large and seldom used, so all radios share one pair. */
typedef struct {
    pthread_mutex_t lock;
    ent_fft forward, inverse;
} workspace;

typedef struct {
    float complex *burst;
    float complex *heard; /* the last two burst lengths of samples */
    size_t blocks;
    double peak_power, delay_samples, uncertainty_samples;
    size_t windows_since_peak;
} prober;

typedef struct {
    ent_calibration *cal;
    ent_stream *stream;
    prober *probers;
    size_t block;
    workspace *work;
} probe;

/* Random phases across the passband. */
static int prober_init(prober *p, ent_fft *inverse, ent_random random)
{
    const size_t size = inverse->size;
    p->burst = calloc(size / 2 + size, sizeof *p->burst);
    if (!p->burst)
        return -ENOMEM;
    p->heard = p->burst + size / 2;
    const long edge = lrint(ENT_RADIO_PASSBAND * (double)size);
    const double amplitude = BURST_RMS / sqrt((double)(2 * edge + 1));
    memset(inverse->in, 0, size * sizeof *inverse->in);
    for (long k = -edge; k <= edge; k++)
        inverse->in[(size_t)k & (size - 1)] =
            (float complex)(amplitude * ent_phasor(ent_random_uniform(&random, 0, ENT_TWO_PI)));
    ent_fft_execute(inverse);
    memcpy(p->burst, inverse->out, size / 2 * sizeof *p->burst);
    return 0;
}

static double power_at(const workspace *w, size_t lag)
{
    return ent_power((double complex)w->inverse.out[lag & (w->inverse.size - 1)]);
}

/* Between samples, from the slope of the cross spectrum's phase about the best lag. What each band
 * of the spectrum still disagrees by is its noise. */
static double find_summit(const workspace *w, double lag, double *uncertainty)
{
    const long size = (long)w->inverse.size;
    for (int pass = 0; pass < 3; pass++) {
        double complex sums[3] = {0};
        double complex bands[BANDS] = {0};
        double complex turned = ent_phasor(-ENT_PI * lag);
        const double complex step = ent_phasor(ENT_TWO_PI * lag / (double)size);
        for (long k = -size / 2; k < size / 2; k++, turned *= step) {
            const double speed = ENT_TWO_PI * (double)k / (double)size;
            const double complex term = turned * (double complex)w->inverse.in[k & (size - 1)];
            sums[0] += term;
            sums[1] += speed * term;
            sums[2] += speed * speed * term;
            bands[(k + size / 2) * BANDS / size] += speed * term;
        }
        const double curvature = creal(sums[2] / sums[0]) - ent_power(sums[1] / sums[0]);
        lag -= ent_clamp(cimag(sums[1] / sums[0]) / curvature, -0.5, 0.5);
        *uncertainty = 0;
        for (size_t b = 0; b < BANDS; b++)
            *uncertainty = hypot(*uncertainty, cimag(bands[b] / sums[0]) / curvature);
    }
    return lag;
}

/* Overlap-save: lags in the first half of the window are whole correlations. */
static void correlate(prober *p, workspace *w, double window_start_samples)
{
    const size_t size = w->forward.size;
    memcpy(w->forward.in, p->burst, size / 2 * sizeof *p->burst);
    memset(w->forward.in + size / 2, 0, size / 2 * sizeof *p->burst);
    ent_fft_execute_on(&w->forward, w->forward.in, w->inverse.in);
    memcpy(w->forward.in, p->heard, size * sizeof *p->heard);
    ent_fft_execute(&w->forward);
    for (size_t k = 0; k < size; k++)
        w->inverse.in[k] = w->forward.out[k] * conjf(w->inverse.in[k]);
    ent_fft_execute(&w->inverse);

    double mean = 0;
    size_t best = 0;
    for (size_t lag = 0; lag < size; lag++) {
        mean += power_at(w, lag) / (double)size;
        if (lag < size / 2 && power_at(w, lag) > power_at(w, best))
            best = lag;
    }
    p->windows_since_peak += p->peak_power > 0;
    if (power_at(w, best) <= fmax(MIN_PEAK * mean, p->peak_power))
        return;
    p->peak_power = power_at(w, best);
    p->windows_since_peak = 0;
    p->delay_samples = window_start_samples + find_summit(w, (double)best, &p->uncertainty_samples);
}

static void probe_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const size_t block = ((probe *)context)->block;
    prober *p = &((probe *)context)->probers[radio];
    const size_t half = BURST_BLOCKS * block;
    if (p->blocks < BURST_BLOCKS)
        memcpy(tx, p->burst + p->blocks * block, block * sizeof *tx);
    else
        memset(tx, 0, block * sizeof *tx);

    memcpy(p->heard + half + p->blocks % BURST_BLOCKS * block, rx, block * sizeof *rx);
    if (++p->blocks % BURST_BLOCKS != 0)
        return;
    workspace *w = ((probe *)context)->work;
    pthread_mutex_lock(&w->lock);
    correlate(p, w, (double)(p->blocks * block) - (double)(2 * half));
    pthread_mutex_unlock(&w->lock);
    memcpy(p->heard, p->heard + half, half * sizeof *rx);
}

/* A peak counts once the next window has shown no higher one. */
static size_t first_unfound(const probe *state, size_t count)
{
    size_t i = 0;
    while (i < count && state->probers[i].windows_since_peak > 0)
        i++;
    return i;
}

static int probe_once(void *context)
{
    probe state = *(probe *)context;
    ent_calibration *cal = state.cal;
    ent_stream *stream = state.stream;
    const ent_radio_set *bench = ent_stream_radios(stream);
    state.probers = calloc(bench->count, sizeof(prober));
    if (!state.probers)
        return -ENOMEM;
    /* A second attempt must not find the first one's burst, nor a radio that of another
     * host. Those that share hardware send the same one. */
    const uint64_t attempt = ent_stream_get_totals(stream).ticks;
    int status = 0;
    for (size_t i = 0; i < bench->count && status == 0; i++)
        status = prober_init(&state.probers[i], &state.work->inverse,
                             ent_random_stream(attempt, bench->radios[i].serial, 0));

    const size_t max_ticks = (size_t)(LONGEST_WAIT_S * bench->rate_hz / (double)bench->block);
    for (size_t ticks = 0; status == 0; ticks++) {
        cal->faulty_radio = first_unfound(&state, bench->count);
        if (cal->faulty_radio == bench->count)
            break;
        status = ticks < max_ticks ? ent_stream_run(stream, 1, probe_block, &state) : -ETIMEDOUT;
    }
    if (status == 0)
        status = ent_stream_confirm(stream);

    double longest_s = 0;
    for (size_t i = 0; i < bench->count; i++) {
        cal->radios[i].loop_delay_s = state.probers[i].delay_samples / bench->rate_hz;
        cal->radios[i].loop_delay_uncertainty_s =
            state.probers[i].uncertainty_samples / bench->rate_hz;
        longest_s = fmax(longest_s, cal->radios[i].loop_delay_s);
        free(state.probers[i].burst);
    }
    cal->settle_blocks = ent_settle_blocks(bench, longest_s);
    free(state.probers);
    return status;
}

int ent_measure_delays(ent_calibration *cal, ent_stream *stream)
{
    workspace w = {.lock = PTHREAD_MUTEX_INITIALIZER};
    probe state = {cal, stream, NULL, ent_stream_radios(stream)->block, &w};
    int status = ent_fft_init(&w.forward, 2 * BURST_BLOCKS * state.block, ENT_FFT_FORWARD);
    if (status == 0)
        status = ent_fft_init(&w.inverse, w.forward.size, ENT_FFT_BACKWARD);
    if (status == 0)
        status = ent_between_slips(stream, probe_once, &state);
    ent_fft_free(&w.forward);
    ent_fft_free(&w.inverse);
    return status;
}
