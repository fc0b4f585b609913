/* The shared band's figures in docs/performance.md: whole runs, each held to its limit.
 *
 *   $CASES       a pattern of the cases' names; the long ones run only if it is given
 *   $SEEDS       how many seeds each takes, by default 1
 *   $FIRST_SEED  by default 1
 *   $TRIALS      how many the case of unknown balances takes, by default 500
 *   $INTEL_LAB   the full path of a folder with mote_locs.txt and readings.txt */
#include "dsp/maths.h"
#include "hil/plan/central_aids.h"
#include "tests/support/check.h"
#include "tests/support/trial.h"

#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics.h>
#include <unistd.h>

#define TRUTH 21.0
#define SHARED "radio: {access: shared, sample_rate: 1 MHz}\nchannel: {profile: pluto}\n"
#define KNOWN_BALANCES "radio.balance_db=0|channel.gain_mismatch_db=0|duration=auto"
#define TABLE                                                                                      \
    SHARED "declared: {range: [0, 40], sigma: 0.7}\n"                                              \
           "sensors: {readings: scenarios/thermometers.csv}\n"
#define DRAWN                                                                                      \
    SHARED "declared: {range: [0, 40], sigma: 0.5}\nnetwork: {nodes: 6}\n"                         \
           "sensors: {truth: 21, sigma: 0.5}\n"
#define VECTOR                                                                                     \
    SHARED "declared: {range: [-10, 10], sigma: 0.5}\nnetwork: {nodes: 6}\n"                       \
           "sensors: {truth: [1, 2, -3], rows: 6, sigma: 1}\n"
#define MOTES                                                                                      \
    SHARED "declared: {range: [0, 40], sigma: 0.5}\nnetwork: {positions: lab/mote_locs.txt}\n"     \
           "sensors: {readings: lab/readings.txt, columns: {node: 4, value: 5}, repeats: mean, "   \
           "sigma: 0.5}\n"

typedef struct {
    const char *name, *yaml, *overrides;
    double max_sigma; /* for the worst node */
    double max_air_s;
    bool is_long, needs_lab;
} accuracy_case;

static accuracy_case cases[] = {
    {"six nodes", TABLE, "", 0.05, HUGE_VAL, false, false},
    {"six nodes, 0 dB SNR", TABLE, "channel.snr_db=0", 0.05, HUGE_VAL, false, false},
    {"six nodes, 2.4 GHz", TABLE, "radio.carrier=2.4 GHz", 0.05, HUGE_VAL, false, false},
    {"six nodes, Rayleigh at 2 Hz", TABLE, "channel.fading=rayleigh|channel.doppler_hz=2", 0.05,
     HUGE_VAL, false, false},
    {"six nodes, EVA", TABLE, "channel.multipath=eva", 0.05, HUGE_VAL, false, false},
    {"six nodes, office", TABLE, "channel.profile=office", 0.05, HUGE_VAL, false, false},
    {"six nodes, slips", TABLE, "channel.slips_per_s=0.5", 0.05, HUGE_VAL, false, false},
    {"vector of three", VECTOR, "", 0.1, HUGE_VAL, false, false},
    {"32 nodes", DRAWN, "network.nodes=32", 0.05, 30, true, false},
    {"256 nodes", DRAWN, "network.nodes=256", 0.05, 30, true, false},
    {"Intel lab", MOTES, "channel.path_loss=3", 0.1, HUGE_VAL, true, true},
};

static size_t count_from(const char *variable, size_t otherwise)
{
    const char *asked = getenv(variable);
    const size_t count = asked ? strtoul(asked, NULL, 10) : otherwise;
    assert_true(count > 0);
    return count;
}

/* What the runs of one case add up to. */
typedef struct {
    size_t runs, locked, aids;
    size_t intervals, covering; /* one for each node and component */
    double air_s, longest_air_s, bandwidth_hz;
} tally;

static trial run_seed(tally *sum, const char *overrides)
{
    char *all = ent_format("seed=%zu|%s", count_from("FIRST_SEED", 1) + sum->runs, overrides);
    trial t = run_trial("s.yaml", all);
    const ent_result *run = &t.run;
    if (run->status != ENT_RUN_LOCKED)
        print_message("%s: %s\n", all, ent_run_status_name(run->status));
    free(all);
    json_t *aids = ent_central_aids_json(&run->plan, &run->testbed.calibration);
    sum->aids += json_array_size(aids);
    json_decref(aids);
    sum->runs++;
    sum->locked += run->status == ENT_RUN_LOCKED;
    sum->air_s += run->air_time_s;
    sum->longest_air_s = fmax(sum->longest_air_s, run->air_time_s);
    sum->bandwidth_hz = ent_plan_bandwidth_hz(&run->plan);

    const ent_sensors *sensors = &t.in.e.problem.sensors;
    const ent_vector ml = ent_ml_estimate(sensors);
    for (size_t i = 0; i < sensors->count * sensors->dimension; i++, sum->intervals++)
        sum->covering +=
            fabs(run->estimates[i] - ml.at[i % sensors->dimension]) <= 1.96 * run->uncertainties[i];
    return t;
}

static double coverage(const tally *sum)
{
    return (double)sum->covering / (double)sum->intervals;
}

/* Ends the case's line of figures, and only then asserts. */
static void conclude(const tally *sum)
{
    print_message("coverage %.1f%%; air mean %.1f s, longest %.1f s; bandwidth %.0f kHz\n",
                  100 * coverage(sum), sum->air_s / (double)sum->runs, sum->longest_air_s,
                  sum->bandwidth_hz / 1e3);
    assert_int_equal(sum->aids, 0);
}

static void run_case(void **state)
{
    const accuracy_case *c = *state;
    const char *lab = getenv("INTEL_LAB");
    if (c->is_long && !getenv("CASES"))
        skip();
    if (c->needs_lab && (!lab || symlink(lab, "lab") != 0 || access("lab/readings.txt", R_OK) != 0))
        skip();
    const size_t seeds = count_from("SEEDS", 1);
    put_file("s.yaml", c->yaml);
    char *overrides = ent_format(KNOWN_BALANCES "|%s", c->overrides);
    double *errors = ent_alloc(seeds, sizeof *errors);
    tally sum = {0};
    for (size_t k = 0; k < seeds; k++) {
        trial t = run_seed(&sum, overrides);
        errors[k] = isnan(t.error_sigma) ? HUGE_VAL : t.error_sigma;
        end_trial(&t);
    }
    gsl_sort(errors, 1, seeds);
    const double worst_sigma = errors[seeds - 1];
    print_message("%s: %zu seeds; error/sigma least %.4f, median %.4f, worst %.4f; ", c->name,
                  seeds, errors[0], gsl_stats_median_from_sorted_data(errors, 1, seeds),
                  worst_sigma);
    free(errors);
    free(overrides);
    conclude(&sum);
    assert_int_equal(sum.locked, seeds);
    assert_between(worst_sigma, 0, c->max_sigma);
    assert_between(sum.longest_air_s, 0, c->max_air_s);
}

/* Each seed draws new readings and new radios. The runs are short, since the balances' error does
 * not average out. A node that has not locked by the end has no interval, which counts as a miss.
 */
static void run_with_unknown_balances(void **state)
{
    (void)state;
    if (!getenv("CASES"))
        skip();
    const size_t trials = count_from("TRIALS", 500);
    put_file("s.yaml", DRAWN);
    double variance = 0;
    double ml_variance = 0;
    tally sum = {0};
    while (sum.runs < trials) {
        trial t = run_seed(&sum, "radio.calibrate=false|duration=6");
        const ent_sensors *sensors = &t.in.e.problem.sensors;
        ml_variance += ent_square(ent_ml_estimate(sensors).at[0] - TRUTH) / (double)trials;
        for (size_t i = 0; i < sensors->count; i++)
            variance += ent_square(t.run.estimates[i] - TRUTH) / (double)(trials * sensors->count);
        end_trial(&t);
    }
    print_message(
        "unknown balances: %zu trials, %zu locked; variance %.5f, ML's %.5f, ratio %.3f; ", trials,
        sum.locked, variance, ml_variance, variance / ml_variance);
    conclude(&sum);
    assert_near(variance / ml_variance, 1, 0.15);
    assert_between(coverage(&sum), 0.9, 1);
}

int main(void)
{
    struct CMUnitTest tests[ENT_COUNT(cases) + 1];
    for (size_t i = 0; i < ENT_COUNT(cases); i++)
        tests[i] = (struct CMUnitTest){cases[i].name, run_case, NULL, NULL, &cases[i]};
    tests[ENT_COUNT(cases)] =
        (struct CMUnitTest){"unknown balances", run_with_unknown_balances, NULL, NULL, NULL};
    cmocka_set_test_filter(getenv("CASES"));
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
