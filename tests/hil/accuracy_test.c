/* The figures of docs/performance.md: whole runs over $SEEDS seeds, each held to its limit. $CASES
 * may be a pattern of their names. */
#include "dsp/maths.h"
#include "tests/support/check.h"
#include "tests/support/trial.h"

#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics.h>

#define DEMO "scenarios/demo.yaml"
#define RING "scenarios/ring.yaml"
#define DRAWN "network.nodes=6|sensors.truth="

/* A rarity: every seed, unless there is only one. Such a case runs an earlier one's code. */
#define ALIKE 0

typedef struct {
    const char *name, *scenario, *overrides;
    double min_sigma, max_sigma; /* for the worst node; a least of 0 asks for a lock */
    size_t rarity; /* it takes one seed in so many, so that a long case is run less often */
} accuracy_case;

static accuracy_case cases[] = {
    {"six nodes", DEMO, "", 0, 0.02, 1},
    {"six nodes, 0 dB SNR", DEMO, "channel.snr_db=0", 0, 0.05, ALIKE},
    {"six nodes, 2.4 GHz", DEMO, "radio.carrier=2.4 GHz", 0, 0.02, ALIKE},
    {"six nodes, 45 dB echo", DEMO, "channel.echo_db=45", 0, 0.02, ALIKE},
    {"101325, sigma 10", DEMO, DRAWN "101325|sensors.sigma=10", 0, 0.02, 1},
    {"-40, sigma 0.1", DEMO, DRAWN "-40|sensors.sigma=0.1", 0, 0.02, ALIKE},
    {"0, sigma 1", DEMO, DRAWN "0", 0, 0.02, ALIKE},
    {"ring of 16", RING, "", 0, 0.02, 1},
    {"ring of 16, random start", RING, "coupling.start=random", 0, 0.02, ALIKE},
    {"positions", "scenarios/room.yaml", "", 0, 0.02, 1},
    {"unequal links", "scenarios/links.yaml", "", 0, 0.02, 1},
    {"carrier, ideal profile", "scenarios/textbook.yaml", "", 0, 0.001, 1},
    {"tanh", DEMO, "coupling.function=tanh", 0, 0.02, 1},
    {"pulses", DEMO, "radio.waveform=pulse", 0, 0.05, 1},
    {"half duplex", DEMO, "radio.duplex=half", 0, 0.2, 1},
    {"four nodes, L = 2", DEMO, "network.nodes=4|sensors.truth=[1, 2]|sensors.rows=6", 0, 0.05, 1},
    {"path loss and shadowing", "scenarios/room.yaml", "channel.path_loss=3|channel.shadowing_db=4",
     0, 0.02, 2},
    {"EPA multipath", DEMO, "channel.multipath=epa", 0, 0.02, 2},
    {"Rician fading, 1 Hz", DEMO, "channel.fading=rician|channel.doppler_hz=1", 0, 0.02, 2},
    {"a tone at 10 dB", DEMO, "channel.interferer={level_db: 10, offset_hz: 20 kHz}", 0, 0.02, 2},
    {"Fig. 2", "scenarios/paper/fig2a.yaml", "backend=sim", 0, 0.1, 7},
    {"six nodes, uncalibrated", DEMO, "radio.calibrate=false|duration=4", 0.1, HUGE_VAL, 1},
    {"six nodes, local reference", DEMO, "coupling.reference=local|duration=4", 0.1, HUGE_VAL, 1},
    {"six nodes, carrier", DEMO, "radio.waveform=carrier|duration=4", 1, HUGE_VAL, 1},
};

static void run_case(void **state)
{
    const accuracy_case *c = *state;
    const size_t all = seed_count();
    const size_t seeds = c->rarity > 1 ? (all + c->rarity - 2) / c->rarity : all;
    if (seeds == 0 || (c->rarity == ALIKE && all == 1))
        skip();
    double *errors = ent_alloc(seeds, sizeof *errors);
    double ratio_squares = 0;
    double air_s = 0;
    for (size_t k = 0; k < seeds; k++) {
        char *overrides = ent_format("seed=%zu|%s", k + 1, c->overrides);
        trial t = run_trial(c->scenario, overrides);
        const ent_sensors *sensors = &t.in.e.problem.sensors;
        errors[k] = t.error_sigma;
        air_s += t.run.air_time_s;
        assert_between(t.error_sigma, c->min_sigma, c->max_sigma);
        if (c->min_sigma == 0)
            assert_int_equal(t.run.status, ENT_RUN_LOCKED);
        const size_t size = sensors->dimension;
        for (size_t i = 0; i < sensors->count * size; i++) {
            const double ratio = (t.run.estimates[i] - ent_ml_estimate(sensors).at[i % size]) /
                                 t.run.uncertainties[i];
            ratio_squares += ent_square(ratio) / (double)(sensors->count * size);
            if (c->min_sigma > 0) {
                assert_true(isnan(t.run.uncertainties[i]));
                continue;
            }
            assert_near(ratio, 0, 4.5);
            assert_between(t.run.uncertainties[i] / ent_ml_sigma(sensors).at[i % size], 0,
                           c->max_sigma);
        }
        /* Nothing passes for a slip, but now and then one frame of a noisy beat: a burst's, or one
         * of the many weak harmonics of Fig. 2. */
        const bool is_noisy = t.run.plan.waveform == &ent_pulse_waveform || size > 2;
        assert_between(t.run.left_out_s, 0, is_noisy ? 0.03 : 0);
        end_trial(&t);
        free(overrides);
    }
    gsl_sort(errors, 1, seeds);
    print_message("%zu seeds: error/sigma least %.4f, median %.4f, worst %.4f; "
                  "rms error/uncertainty %.2f; air %.1f s\n",
                  seeds, errors[0], gsl_stats_median_from_sorted_data(errors, 1, seeds),
                  errors[seeds - 1], sqrt(ratio_squares / (double)seeds), air_s / (double)seeds);
    free(errors);
}

int main(void)
{
    struct CMUnitTest tests[ENT_COUNT(cases)];
    for (size_t i = 0; i < ENT_COUNT(cases); i++)
        tests[i] = (struct CMUnitTest){cases[i].name, run_case, NULL, NULL, &cases[i]};
    cmocka_set_test_filter(getenv("CASES"));
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
