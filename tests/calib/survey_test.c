/* The survey against the simulator's true values: its errors, and its stated uncertainties. */
#include "dsp/waveform.h"
#include "hil/report/documents.h"
#include "radio/channel/channel_private.h"
#include "radio/sim.h"
#include "tests/support/check.h"
#include "tests/support/trial.h"

enum { RADIOS = 4, MAX_TICKS = 40000 };
enum {
    CLOCK,
    DRIFT,
    WANDER,
    LINK,
    DELAY,
    NOISE,
    ECHO,
    DC,
    IMAGE,
    LINEWIDTH,
    FLOOR,
    RX_IM3,
    TX_IM3,
    KINDS
};

typedef struct {
    double count, squares, scores, covered;
} errors;

static double traced_error(const ent_result *run)
{
    json_t *calibration = ent_calibration_json(run);
    const double error = ent_real_at(calibration, "function.error");
    json_decref(calibration);
    return error;
}

static void note(errors *e, ent_measured found, double truth)
{
    e->count++;
    e->squares += ent_square(found.value - truth);
    e->scores += ent_square((found.value - truth) / found.uncertainty);
    e->covered += fabs(found.value - truth) < 2 * found.uncertainty;
}

/* Each crystal at every tick, against the mean. */
static struct {
    double error_ppm, warmup_ppm;
} clocks[MAX_TICKS][RADIOS];

static bool spy(void *context, const ent_progress *progress)
{
    const ent_radio_set *bench = &((const ent_result *)context)->testbed.bench;
    const ent_channel *sim = bench->priv ? ent_sim_channel(bench) : NULL;
    const long tick = lrint(progress->air_time_s * 1e6 / 2048);
    for (size_t i = 0; sim && tick < MAX_TICKS && i < RADIOS; i++) {
        clocks[tick][i].error_ppm = clocks[tick][i].warmup_ppm = 0;
        for (size_t k = 0; k < RADIOS; k++) {
            const ent_crystal *own = &sim->radios[i].crystal;
            const ent_crystal *other = &sim->radios[k].crystal;
            clocks[tick][i].error_ppm += (own->error_ppm - other->error_ppm) / RADIOS;
            clocks[tick][i].warmup_ppm += (own->warmup_ppm - other->warmup_ppm) / RADIOS;
        }
    }
    return true;
}

static void survey(trial *t, const char *overrides)
{
    *t = (trial){.in = load_text("{sensors: {truth: 1}, network: {nodes: 4}}", overrides)};
    ent_plan plan;
    assert_int_equal(
        ent_plan_make(&plan, &t->in.e.problem, ent_plan_config_of(&t->in.e), NULL, &t->in.m), 0);
    ent_run_calibrate(&t->run, &plan, ent_testbed_config_of(&t->in.e),
                      &(ent_run_options){2, NULL, spy, &t->run, true}, &t->in.m);
    assert_non_null(t->run.testbed.survey.radios);
}

/* In cycles a sample: a radio's slot from its LO, which the survey moves away by 12 bins. */
static double detuned(const ent_calib_radio *radio)
{
    return radio->slot_hz / 1e6 + copysign(12.0 / 4096, radio->slot_hz);
}

/* Of the beat between the two tones of a slot, through both radios' filters. slot_hz is where the
 * slot is from the carrier, and the filters see it from their own LOs. */
static double true_gain_db(const ent_transceiver *truth, size_t to, size_t from, double slot_hz,
                           const ent_calib_radio *sender)
{
    const ent_link *link = truth[to].links;
    while (link->given.from != from)
        link++;
    const ent_chain *tx = &truth[from].chains[ENT_TX];
    const ent_chain *rx = &truth[to].chains[ENT_RX];
    /* Compression weakens each tone, and its products beat against the tones. */
    const double product = (double)tx->front.compression * ENT_TX_RMS * ENT_TX_RMS / 2;
    double gain = (1 - 3 * product) * (1 - 5 * product) *
                  ent_power(link->paths->gain * tx->front.gain * rx->mismatch);
    for (int side = -1; side <= 1; side += 2) {
        const double tone = side / 2048.0;
        const double sent = detuned(sender) + tone;
        gain *=
            cabs((1 + link->ripple * ent_phasor(-ENT_TWO_PI * (slot_hz / 1e6 + tone))) *
                 ent_filters_at(&tx->filters, sent) *
                 ent_filters_at(&rx->filters, to == from ? sent : sender->slot_hz / 1e6 + tone));
    }
    return ent_power_to_db(gain / ENT_RADIO_NOMINAL_LINK_GAIN);
}

static double complex echo_filters(const ent_transceiver *radio, double frequency)
{
    return ent_filters_at(&radio->chains[ENT_TX].filters, frequency) *
           ent_filters_at(&radio->chains[ENT_RX].filters, frequency);
}

/* The analog filters delay the edges of the passband more than its middle, and weaken the TX's
 * phase noise there. */
static void mean_over_passband(const ent_transceiver *radio, double *delay_samples, double *power)
{
    double moments[2] = {0};
    *power = 0;
    for (int k = 0; k < 100; k++) {
        const double frequency = ENT_RADIO_PASSBAND * (k + 0.5) / 100;
        const double complex gain = echo_filters(radio, frequency);
        moments[0] -= cabs(gain) * frequency * carg(gain) / ENT_TWO_PI;
        moments[1] += cabs(gain) * frequency * frequency;
        *power += ent_power(gain) / 100;
    }
    *delay_samples = moments[0] / moments[1];
}

static void compare(const ent_testbed *testbed, errors *e)
{
    const ent_transceiver *truth = ent_sim_channel(&testbed->bench)->radios;
    const ent_calibration *cal = &testbed->calibration;
    const long tick = lrint(testbed->survey.clock_time_s * 1e6 / 2048);
    for (size_t i = 0; i < RADIOS; i++) {
        const ent_surveyed_radio *r = &testbed->survey.radios[i];
        const ent_frontend *rx = &truth[i].chains[ENT_RX].front;
        double filters_delay;
        double mean_power;
        mean_over_passband(&truth[i], &filters_delay, &mean_power);
        const double slot_power = ent_power(echo_filters(&truth[i], detuned(&cal->radios[i])));
        note(&e[CLOCK], r->clock_ppm, clocks[tick][i].error_ppm);
        note(&e[DRIFT], r->drift_ppm_s, -clocks[tick - 1000][i].warmup_ppm / 60);
        note(&e[DELAY],
             (ent_measured){1e6 * cal->radios[i].loop_delay_s,
                            1e6 * cal->radios[i].loop_delay_uncertainty_s},
             1e6 * truth[i].chains[ENT_TX].start_s + filters_delay);
        note(&e[NOISE], r->noise_dbfs,
             ent_power_to_db(2 * ent_square(rx->thermal_rms * rx->gain) + 1 / (6.0 * 2048 * 2048)));
        note(&e[ECHO], r->echo_db, true_gain_db(truth, i, i, 0, &cal->radios[i]));
        note(&e[DC], r->dc_dbfs, -50);
        note(&e[IMAGE], r->tx_image_dbc, -45);
        note(&e[IMAGE], r->rx_image_dbc, -45);
        note(&e[LINEWIDTH], r->linewidth_hz, 1);
        note(&e[FLOOR], r->phase_floor_dbc,
             -100 + ent_power_to_db((1 + mean_power / slot_power) / 2));
        note(&e[RX_IM3], r->im3_dbc, -50);
        note(&e[TX_IM3], r->tx_im3_dbc, -48);
        assert_near(r->echo_image_dbc.value, -42, 1.5);
        note(&e[WANDER], r->wander_ppm, 0.01 * sqrt(1 - 1.0 / RADIOS));
    }
    for (size_t arc = 0; arc < 2 * cal->link_count; arc++) {
        const size_t to = cal->links[arc / 2].ends[arc % 2];
        const size_t from = cal->links[arc / 2].ends[1 - arc % 2];
        note(&e[LINK], testbed->survey.links[arc / 2].gain_db[arc % 2],
             true_gain_db(truth, to, from,
                          (915e6 + cal->radios[from].slot_hz) *
                                  (1 + 1e-6 * (truth[from].crystal.error_ppm -
                                               cal->radios[from].clock_ppm)) -
                              915e6,
                          &cal->radios[from]));
    }
}

TEST(the_bench_is_found_as_closely_as_stated)
{
    static const struct {
        const char *name;
        double max_rms;
    } kinds[KINDS] = {{"clock/ppm", 0.005},   {"drift/ppm/s", 0.01},   {"wander/ppm", 0.004},
                      {"link/dB", 0.01},      {"delay/samples", 0.1},  {"noise/dB", 0.05},
                      {"echo/dB", 0.01},      {"DC/dB", 1.5},          {"image/dB", 0.6},
                      {"linewidth/Hz", 0.06}, {"phase floor/dB", 0.1}, {"RX IM3/dB", 0.3},
                      {"TX IM3/dB", 0.3}};
    errors e[KINDS] = {{0}};
    /* One seed has only three independent clocks, too few to judge their uncertainties by. */
    const size_t seeds = seed_count() > 2 ? seed_count() : 2;
    for (size_t seed = 1; seed <= seeds; seed++) {
        char *overrides = ent_format("seed=%zu", seed);
        trial t;
        survey(&t, overrides);
        compare(&t.run.testbed, e);
        assert_between(traced_error(&t.run), 0, 0.02);
        end_trial(&t);
        free(overrides);
    }
    for (size_t k = 0; k < KINDS; k++)
        print_message(
            "%-15s rms error %.4f, over its uncertainty %.2f; within two of those %.0f%%\n",
            kinds[k].name, sqrt(e[k].squares / e[k].count), sqrt(e[k].scores / e[k].count),
            100 * e[k].covered / e[k].count);
    for (size_t k = 0; k < KINDS; k++) {
        const double chance = 2.2 / sqrt(e[k].count);
        assert_between(sqrt(e[k].squares / e[k].count), 0, kinds[k].max_rms);
        /* DC tracking makes the noise at 0 Hz cancel from frame to frame, so the scatter of frames
         * overstates that error. */
        assert_between(sqrt(e[k].scores / e[k].count), k == DC ? 0 : 0.75 / (1 + 2 * chance),
                       1.2 + chance);
    }
}

TEST(tanh_is_traced_within_its_range_and_between_slips)
{
    trial t;
    survey(&t, "coupling.function=tanh|channel.slips_per_s=0.1");
    const ent_survey *s = &t.run.testbed.survey;
    assert_true(t.run.slips > 1);
    assert_near(t.run.plan.series.range_rad, 4, 0);
    for (size_t k = 16; k <= 48; k++)
        assert_near(s->trace[k].value, tanh(((double)k - 32) / 4), 0.02);
    assert_near(s->trace[0].value, 0, 0.02); /* half a period on, f has turned back */
    print_message("traced tanh within %.4f\n", traced_error(&t.run));
    end_trial(&t);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bench_is_found_as_closely_as_stated),
        cmocka_unit_test(tanh_is_traced_within_its_range_and_between_slips),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
