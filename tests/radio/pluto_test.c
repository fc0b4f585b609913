/* The bench of Plutos, against what has gone wrong for other programs that drive them. */
#include "radio/pluto/pluto.h"
#include "radio/stream.h"
#include "tests/support/served.h"

#include <errno.h>

typedef struct {
    const char *uris[2];
    ent_pluto_config config;
    ent_pluto_info facts[2];
    ent_pluto_log log;
    ent_radio_set bench;
} testbed;

static void describe(testbed *r, const served *s)
{
    *r = (testbed){.uris = {s->uris[0], s->uris[1]},
                   .config = {.uris = r->uris,
                              .count = s->count,
                              .carrier_hz = 915e6,
                              .rate_hz = 1e6,
                              .tx_gain_db = -30,
                              .block = 2048,
                              .transfer_samples = 2048,
                              .headroom = 1,
                              .queue_s = 0.02},
                   .log = {.radios = r->facts}};
}

static int open_testbed(testbed *r)
{
    return ent_pluto_open(&r->bench, &r->config, &r->log);
}

TEST(low_rates_load_the_fir_or_the_fpgas_filter)
{
    static const double rates_hz[][2] = {{1e6, 1e6}, {300e3, 2.4e6}, {600e3, 600e3}};
    served s = serve(1, "--lockstep");
    struct iio_context *c = connect_to(s.uris[0]);
    for (size_t k = 0; k < ENT_COUNT(rates_hz); k++) {
        testbed r;
        describe(&r, &s);
        r.config.rate_hz = rates_hz[k][0];
        assert_int_equal(open_testbed(&r), 0);
        assert_near(file_number(c, PHY, "in_out_voltage_filter_fir_en"), 1, 0);
        assert_near(file_number(c, PHY, "in_voltage_sampling_frequency"), rates_hz[k][1], 0);
        assert_near(file_number(c, ADC, "in_voltage_sampling_frequency"), rates_hz[k][0], 0);
        assert_near(file_number(c, DAC, "out_voltage_sampling_frequency"), rates_hz[k][0], 0);
        assert_string_equal(file_text(c, PHY, "in_voltage0_gain_control_mode"), "manual");
        r.bench.close(r.bench.priv);
    }
    iio_context_destroy(c);
    stop_serving(&s);
}

TEST(a_radio_left_asleep_is_woken_and_the_queue_fits_the_kernel)
{
    served s = serve(1, "--lockstep");
    struct iio_context *c = connect_to(s.uris[0]);
    assert_int_equal(set_file(c, PHY, "ensm_mode", "sleep"), 0);
    assert_int_equal(set_file(c, PHY, "out_voltage0_hardwaregain", "-20"), -EINVAL);
    testbed r;
    describe(&r, &s);
    r.config.queue_s = 0.4;
    r.config.is_fixed = true;
    assert_int_equal(open_testbed(&r), 0);
    assert_string_equal(file_text(c, PHY, "ensm_mode"), "fdd");
    assert_int_equal(r.bench.queue_samples, 60 * r.log.transfer_samples);
    r.bench.close(r.bench.priv);
    iio_context_destroy(c);
    stop_serving(&s);
}

TEST(setters_report_what_the_radio_has)
{
    served s = serve(1, "--lockstep");
    testbed r;
    describe(&r, &s);
    assert_int_equal(open_testbed(&r), 0);
    const ent_radio *radio = r.bench.radios;
    double got;
    assert_int_equal(radio->ops->tune(radio->priv, 2400000003, &got), 0);
    assert_near(got, 2400000002, 0);
    assert_int_equal(radio->ops->set_rx_gain(radio->priv, 90, &got), 0);
    assert_near(got, 71, 0);
    assert_int_equal(radio->ops->tune(radio->priv, 5.8e9, &got), -ENOLINK);
    assert_int_equal(r.log.fault.kind, ENT_PLUTO_REFUSED);
    assert_string_equal(r.log.fault.setting, "TX LO frequency = 5800000000");
    r.bench.close(r.bench.priv);
    stop_serving(&s);
}

typedef struct {
    size_t blocks, first_heard;
    float complex last;
} listener;

static void send_full_scale(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    (void)radio;
    listener *l = context;
    for (size_t i = 0; i < 2048; i++)
        tx[i] = 1 - I;
    l->last = rx[2047];
    l->blocks++;
    l->first_heard = l->last == 0 ? l->blocks : l->first_heard;
}

static listener loop_back(testbed *r)
{
    struct iio_context *c = connect_to(r->uris[0]);
    assert_int_equal(set_file(c, PHY, "loopback", "1"), 0);
    iio_context_destroy(c);
    ent_stream *stream;
    listener l = {0};
    assert_int_equal(ent_stream_create(&stream, &r->bench, 1), 0);
    assert_int_equal(ent_stream_run(stream, 200, send_full_scale, &l), 0);
    assert_int_equal(ent_stream_get_totals(stream).slips, 0);
    ent_stream_destroy(stream);
    r->bench.close(r->bench.priv);
    return l;
}

TEST(full_scale_goes_out_in_the_top_12_bits)
{
    served s = serve(1, "--lockstep");
    testbed r;
    describe(&r, &s);
    assert_int_equal(open_testbed(&r), 0);
    const listener l = loop_back(&r);
    assert_near(crealf(l.last), 2047.0 / 2048, 0);
    assert_near(cimagf(l.last), -1, 0);
    stop_serving(&s);
}

TEST(a_slow_transport_gets_longer_blocks_and_a_filled_queue)
{
    served s = serve(1, "--lockstep --set serve.transport_ms=2.6 --set channel.profile=ideal");
    testbed r;
    describe(&r, &s);
    assert_int_equal(open_testbed(&r), 0);
    assert_between((double)r.log.transfer_samples / 1e6, 2.6e-3, 33e-3);
    const double queued_blocks = (double)r.bench.queue_samples / 2048;
    assert_true(r.bench.queue_samples >= 5 * r.log.transfer_samples);
    assert_near((double)loop_back(&r).first_heard, queued_blocks, 1);
    stop_serving(&s);
}

TEST(a_block_too_short_for_the_transport_is_refused)
{
    served s = serve(1, "--set serve.transport_ms=8");
    testbed r;
    describe(&r, &s);
    r.config.is_fixed = true;
    assert_int_equal(open_testbed(&r), -ENOLINK);
    assert_int_equal(r.log.fault.kind, ENT_PLUTO_TOO_SLOW);
    assert_true(is_silent(s.uris[0]));
    stop_serving(&s);
}

static void send_zeros(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    (void)rx;
    ((double *)context)[radio]++;
    memset(tx, 0, 512 * sizeof *tx);
}

TEST(a_fast_radio_reads_extra_blocks_and_never_slips)
{
    served s = serve(2, "--lockstep --set channel.profile=ideal");
    struct iio_context *c = connect_to(s.uris[0]);
    struct iio_context *other = connect_to(s.uris[1]);
    assert_int_equal(set_file(c, PHY, "xo_correction", "39992000"), 0);
    assert_int_equal(set_file(other, PHY, "xo_correction", "40008000"), 0);
    iio_context_destroy(c);
    iio_context_destroy(other);
    testbed r;
    describe(&r, &s);
    r.config.block = r.config.transfer_samples = 512;
    r.config.is_fixed = true;
    assert_int_equal(open_testbed(&r), 0);
    ent_stream *stream;
    double blocks[2] = {0};
    assert_int_equal(ent_stream_create(&stream, &r.bench, 1), 0);
    /* Either radio may start some blocks before the other, and these ticks use up that lead. */
    assert_int_equal(ent_stream_run(stream, 1000, NULL, NULL), 0);
    assert_int_equal(ent_stream_run(stream, 15000, send_zeros, blocks), 0);
    assert_near(blocks[0] - blocks[1], 15000 * 400e-6, 3);
    assert_int_equal(ent_stream_get_totals(stream).slips, 0);
    ent_stream_destroy(stream);
    r.bench.close(r.bench.priv);
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(low_rates_load_the_fir_or_the_fpgas_filter, end_children),
        cmocka_unit_test_teardown(a_radio_left_asleep_is_woken_and_the_queue_fits_the_kernel,
                                  end_children),
        cmocka_unit_test_teardown(setters_report_what_the_radio_has, end_children),
        cmocka_unit_test_teardown(full_scale_goes_out_in_the_top_12_bits, end_children),
        cmocka_unit_test_teardown(a_slow_transport_gets_longer_blocks_and_a_filled_queue,
                                  end_children),
        cmocka_unit_test_teardown(a_block_too_short_for_the_transport_is_refused, end_children),
        cmocka_unit_test_teardown(a_fast_radio_reads_extra_blocks_and_never_slips, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
