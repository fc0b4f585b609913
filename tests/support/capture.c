#include "tests/support/capture.h"

#include "hil/base/memory.h"
#include "radio/channel/channel_private.h"
#include "radio/sim.h"
#include "radio/stream.h"
#include "tests/support/check.h"

typedef struct {
    const capture_setup *setup;
    float complex *kept[2];
    size_t done[2], skipped;
} recorder;

static double complex turn(double hz, size_t sample)
{
    return ent_phasor(ENT_TWO_PI * hz * (double)sample / CAPTURE_RATE_HZ);
}

static void exchange(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    recorder *r = context;
    const capture_setup *s = r->setup;
    for (size_t i = 0; i < CAPTURE_BLOCK; i++) {
        const size_t at = r->done[radio]++;
        if (at >= r->skipped && at - r->skipped < s->samples)
            r->kept[radio][at - r->skipped] = rx[i];
        tx[i] = 0;
        for (int k = 0; k < 2 && (int)radio == s->sender && s->tone_hz[k] != 0; k++)
            tx[i] += (float complex)(s->amplitude * turn(s->tone_hz[k], at));
    }
}

capture_setup ideal_setup(void)
{
    return (capture_setup){.channel = ent_impairments_of(ENT_PROFILE_IDEAL),
                           .seed = 1,
                           .tone_hz = {100e3},
                           .amplitude = 0.5,
                           .skip_s = 0.01,
                           .samples = 4096};
}

capture take_capture(const capture_setup *s)
{
    const double distance_m = s->distance_m > 0 ? s->distance_m : (double)NAN;
    const ent_link_config links[] = {{0, 1, 1, distance_m, 0}, {1, 0, 1, distance_m, 0}};
    const ent_channel_config config = {s->channel,
                                       s->seed,
                                       2,
                                       links,
                                       2,
                                       NULL,
                                       CAPTURE_CARRIER_HZ,
                                       CAPTURE_RATE_HZ,
                                       .block = CAPTURE_BLOCK};
    ent_radio_set bench;
    ent_stream *stream;
    double lo_hz;
    assert_int_equal(ent_sim_open(&bench, &config), 0);
    assert_int_equal(ent_stream_create(&stream, &bench, 1), 0);
    if (s->detune_hz != 0)
        bench.radios[1].ops->tune(bench.radios[1].priv, CAPTURE_CARRIER_HZ + s->detune_hz, &lo_hz);
    recorder r = {.setup = s, .skipped = (size_t)(s->skip_s * CAPTURE_RATE_HZ)};
    for (int i = 0; i < 2; i++)
        r.kept[i] = ent_alloc(s->samples, sizeof(float complex));
    while (r.done[0] < r.skipped + s->samples || r.done[1] < r.skipped + s->samples)
        assert_int_equal(ent_stream_run(stream, 1, exchange, &r), 0);

    const ent_transceiver *truth = ent_sim_channel(&bench)->radios;
    const capture c = {r.kept[s->sender],
                       r.kept[1 - s->sender],
                       s->samples,
                       {truth[0].crystal.error_ppm, truth[1].crystal.error_ppm},
                       ent_stream_get_totals(stream).slips};
    ent_stream_destroy(stream);
    bench.close(bench.priv);
    return c;
}

void free_capture(capture *c)
{
    free(c->echo);
    free(c->heard);
}

double complex tone_in(const float complex *x, size_t n, double hz)
{
    double complex sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += (1 - cos(ENT_TWO_PI * (double)i / (double)n)) * x[i] * turn(-hz, i);
    return sum / (double)n;
}

double level_db(const float complex *x, size_t n, double hz)
{
    return ent_power_to_db(ent_power(tone_in(x, n, hz)));
}

double frequency_hz(const float complex *x, size_t n)
{
    double sum_rad = 0;
    for (size_t i = 1; i < n; i++)
        sum_rad += carg((double complex)x[i] * conj(x[i - 1]));
    return sum_rad / (double)(n - 1) * CAPTURE_RATE_HZ / ENT_TWO_PI;
}

double residual_power(const float complex *x, size_t n, double hz)
{
    const double complex amplitude = tone_in(x, n, hz);
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += ent_power(x[i] - amplitude * turn(hz, i));
    return sum / (double)n;
}
