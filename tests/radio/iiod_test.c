/* A virtual Pluto's attributes, buffers and protocol, as libiio and its tools meet them. */
#include "radio/clock.h"
#include "radio/iiod/ad9361_state.h"
#include "tests/support/served.h"

#include <ad9361.h>
#include <errno.h>
#include <unistd.h>

#define STATUS 0x80000088U

TEST(attributes_have_the_real_ranges_and_errors)
{
    static const struct {
        const char *device, *file, *written;
        int status;
        const char *read;
    } steps[] = {
        {PHY, "out_altvoltage0_RX_LO_frequency", "324999999", -EINVAL, "2400000000"},
        {PHY, "out_altvoltage1_TX_LO_frequency", "3800000001", -EINVAL, "2450000000"},
        {PHY, "out_altvoltage1_TX_LO_frequency", "9e8", -EINVAL, "2450000000"},
        {PHY, "out_altvoltage1_TX_LO_frequency", "915000003", 0, "915000002"},
        {PHY, "in_voltage0_hardwaregain", "30", -EOPNOTSUPP, "71.000000 dB"},
        {PHY, "in_voltage0_gain_control_mode", "loud", -EINVAL, "slow_attack"},
        {PHY, "in_voltage0_gain_control_mode", "manual", 0, "manual"},
        {PHY, "in_voltage0_hardwaregain", "73", -EINVAL, "71.000000 dB"},
        {PHY, "out_altvoltage0_RX_LO_frequency", "915000000", 0, "915000000"},
        {PHY, "in_voltage0_hardwaregain_available", "0", -EACCES, "[-1 1 73]"},
        {PHY, "in_voltage0_hardwaregain", "73", 0, "73.000000 dB"},
        {PHY, "out_voltage0_hardwaregain", "1", -EINVAL, "-10.000000 dB"},
        {PHY, "out_voltage0_hardwaregain", "-20.3", 0, "-20.250000 dB"},
        {PHY, "out_voltage_rf_bandwidth", "50000000", 0, "20000000"},
        {PHY, "in_voltage0_rf_port_select", "B_BALANCED", -EINVAL, "A_BALANCED"},
        {PHY, "in_voltage_sampling_frequency", "2083333", -EINVAL, "30720000"},
        {PHY, "in_out_voltage_filter_fir_en", "1", -EINVAL, "0"},
        {PHY, "out_voltage_sampling_frequency", "2400000", 0, "2400000"},
        {ADC, "in_voltage_sampling_frequency", "1000000", -EINVAL, "2400000"},
        {ADC, "in_voltage_sampling_frequency", "300000", 0, "300000"},
        {DAC, "out_voltage_sampling_frequency_available", "0", -EACCES, "2400000 300000 "},
        {DAC, "out_altvoltage0_TX1_I_F1_frequency", "1200001", -EINVAL, "9279985"},
        {DAC, "out_altvoltage0_TX1_I_F1_scale", "0.25", 0, "0.250000"},
        {PHY, "xo_correction", "41000000", -EINVAL, "40000000"},
    };
    served s = serve(1, "");
    struct iio_context *c = connect_to(s.uris[0]);
    for (size_t k = 0; k < ENT_COUNT(steps); k++) {
        assert_int_equal(set_file(c, steps[k].device, steps[k].file, steps[k].written),
                         steps[k].status);
        assert_string_equal(file_text(c, steps[k].device, steps[k].file), steps[k].read);
    }
    struct iio_device *phy = iio_context_find_device(c, PHY);
    assert_int_equal(ad9361_set_bb_rate(phy, 1000000), 0);
    assert_string_equal(file_text(c, PHY, "filter_fir_config"), "FIR Rx: 128,4 Tx: 128,4");
    assert_string_equal(file_text(c, PHY, "in_voltage_sampling_frequency"), "1000000");
    assert_int_equal(ad9361_set_bb_rate(phy, 500000), -EINVAL);
    iio_context_destroy(c);
    stop_serving(&s);
}

static int write_phy(ent_ad9361_state *chip, const char *file, const char *text)
{
    return ent_attribute_write(chip, ENT_DEVICE_PHY, file, text);
}

/* The heading, then one line of taps so many times. */
static int load_fir(ent_ad9361_state *chip, const char *heading, const char *line, int count)
{
    char text[4096];
    int size = snprintf(text, sizeof text, "%s", heading);
    for (int k = 0; k < count; k++)
        size += snprintf(text + size, sizeof text - (size_t)size, "%s", line);
    return write_phy(chip, "filter_fir_config", text);
}

TEST(a_filter_has_the_gain_that_the_chip_gives_it)
{
    static const struct {
        const char *heading, *line;
        int count, status;
        double rx_gain, tx_gain; /* 0 for no filter */
    } cases[] = {
        /* As libad9361 writes them, with taps that add up to 65536. */
        {"RX 3 GAIN -6 DEC 2\nTX 3 GAIN 0 INT 2\n", "512,512\n", 128, 0, 1, 1},
        {"RX 3 GAIN -6 DEC 4\nTX 3 GAIN 0 INT 4\n", "512,512\n", 128, 0, 1, 1},
        {"# 1 DEC 3\r\nTX 3 GAIN -6 INT 1\r\nRX 3 GAIN 6 DEC 2\r\n\r\n", " +2048, -1024\r\n", 16, 0,
         -1, 0.5},
        {"RX 1 GAIN -12 DEC 1\nRX 1 GAIN 0 DEC 1\nTX 1 GAIN 0 INT 1\n", "2048\n", 16, 0, 0.25, 1},
        {"RX 3 GAIN 0 DEC 4\n", "2048,\n", 16, 0, 1, 0},
        {"RX 3 GAIN 0 DEC 4\nTX 3 GAIN 0 INT 0\n", "67584\n", 16, 0, 1, 0},
        {"TX 3 GAIN 0 INT 2\n", "2048\n", 32, 0, 0, 1},
        {"RX 3 GAIN 0 DEC 3\nTX 3 GAIN 0 INT 2\n", "1\n", 16, -EINVAL, 0, 0},
        {"RX 3 GAIN 0 DEC\n", "4\n", 16, -EINVAL, 0, 0},
        {"RX 3 GAIN 0 DEC 4\n", "1\n", 17, -EINVAL, 0, 0},
        {"RX 3 GAIN 0 DEC 4\n", "1\n", 144, -EINVAL, 0, 0},
        {"RX 3 GAIN 0 DEC 4\n", "#1\n", 16, -EINVAL, 0, 0},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        ent_ad9361_state chip;
        ent_ad9361_boot(&chip, 1, 0, 0);
        assert_int_equal(load_fir(&chip, cases[k].heading, cases[k].line, cases[k].count),
                         cases[k].status);
        for (int direction = 0; direction < 2; direction++) {
            const ent_fir *fir = &chip.firs[direction];
            const double expected = direction == ENT_TX ? cases[k].tx_gain : cases[k].rx_gain;
            double gain = 0;
            for (size_t n = 0; n < fir->count; n++)
                gain += (double)fir->taps[n];
            assert_near(gain, expected, 1e-9);
            assert_int_equal(fir->count, expected != 0 ? cases[k].count : 0);
        }
        assert_int_equal(write_phy(&chip, "in_out_voltage_filter_fir_en", "1"), cases[k].status);
    }
}

TEST(bandwidths_and_tracking_follow_their_attributes_and_a_filter_that_is_turned_on)
{
    ent_ad9361_state chip;
    ent_ad9361_boot(&chip, 1, 0, 0);
    assert_near(chip.is_tracking_dc, 1, 0);
    assert_int_equal(write_phy(&chip, "in_voltage_bb_dc_offset_tracking_en", "0"), 0);
    assert_near(chip.is_tracking_dc, 0, 0);
    assert_int_equal(write_phy(&chip, "out_voltage_rf_bandwidth", "3000000"), 0);
    assert_near(chip.bandwidth_hz[ENT_TX], 3e6, 0);
    assert_near(chip.bandwidth_hz[ENT_RX], 18e6, 0);

#define HEADING                                                                                    \
    "TX 3 GAIN 0 INT 2\nRX 3 GAIN -6 DEC 4\nBWTX 1500000\nBWRX 1000\n"                             \
    "RTX 983040000 30720000 15360000 7680000 3840000 1920000\n"
    assert_int_equal(load_fir(&chip, HEADING, "1\n", 32), 0);
    assert_int_equal(write_phy(&chip, "in_out_voltage_filter_fir_en", "1"), 0);
    assert_int_equal(write_phy(&chip, "in_out_voltage_filter_fir_en", "0"), 0);
    assert_int_equal(load_fir(&chip,
                              HEADING "RRX 983040000 61440000 30720000 15360000 7680000 1920000\n",
                              "1\n", 32),
                     0);
    assert_near(chip.rate_hz, 30.72e6, 0);
    assert_near(chip.bandwidth_hz[ENT_TX], 3e6, 0);
    assert_int_equal(write_phy(&chip, "in_out_voltage_filter_fir_en", "1"), 0);
    assert_near(chip.rate_hz, 1.92e6, 0);
    assert_near(chip.bandwidth_hz[ENT_TX], 1.5e6, 0);
    assert_near(chip.bandwidth_hz[ENT_RX], 200e3, 0);

    char text[ENT_VALUE_BYTES];
    assert_int_equal(load_fir(&chip, "RX 3 GAIN 0 DEC 1\n", "1\n", 16), -EINVAL);
    assert_int_equal(load_fir(&chip, "RX 3 GAIN 0 DEC 2\n", "1\n", 16), 0);
    assert_int_equal(ent_attribute_read(&chip, ENT_DEVICE_PHY, "filter_fir_config", text), 0);
    assert_string_equal(text, "FIR Rx: 16,2 Tx: 32,2");
}

static outcome run_tool(const char *tool, const served *s, const char *arguments)
{
    char *all = ent_format("-u %s %s", s->uris[0], arguments);
    outcome o = await_named("tool", start_named("tool", tool, all, NULL));
    free(all);
    assert_int_equal(o.status, 0);
    return o;
}

TEST(iio_info_and_iio_attr_work)
{
    served s = serve(1, "");
    outcome o = run_tool("iio_attr", &s, "-o -c " PHY " voltage0 hardwaregain -35");
    assert_contains(o.out, "-35.000000 dB");
    free_outcome(&o);
    o = run_tool("iio_info", &s, "");
    assert_contains(o.out, "hardwaregain value: -35.000000 dB");
    assert_contains(o.out, "hw_serial: 0000");
    assert_contains(o.out, "(input, index: 1, format: le:S12/16>>0)");
    assert_contains(o.out, "(output, index: 0, format: le:S16/16>>0)");
    assert_null(strstr(o.out, "No such file"));
    assert_string_equal(o.err, "");
    free_outcome(&o);
    stop_serving(&s);
}

static int note_gain(struct iio_channel *channel, const char *name, const char *value, size_t size,
                     void *gain_db)
{
    (void)channel;
    if (size > 0 && strcmp(name, "hardwaregain") == 0)
        *(double *)gain_db = strtod(value, NULL);
    return 0;
}

static ssize_t give_gain(struct iio_channel *channel, const char *name, void *value, size_t room,
                         void *text)
{
    (void)channel;
    return strcmp(name, "hardwaregain") == 0 ? snprintf(value, room, "%s", (char *)text) + 1 : 0;
}

TEST(a_channel_is_written_and_read_at_once)
{
    served s = serve(1, "");
    struct iio_context *c = connect_to(s.uris[0]);
    struct iio_channel *tx =
        iio_device_find_channel(iio_context_find_device(c, PHY), "voltage0", true);
    double gain_db = 0;
    assert_int_equal(iio_channel_attr_write_all(tx, give_gain, "-42.5"), 0);
    assert_int_equal(iio_channel_attr_read_all(tx, note_gain, &gain_db), 0);
    assert_near(gain_db, -42.5, 0);
    iio_context_destroy(c);
    stop_serving(&s);
}

static uint32_t take_status(struct iio_context *c, const char *device)
{
    uint32_t value;
    assert_int_equal(iio_device_reg_read(iio_context_find_device(c, device), STATUS, &value), 0);
    assert_int_equal(iio_device_reg_write(iio_context_find_device(c, device), STATUS, value), 0);
    return value;
}

static void push_count(struct iio_buffer *tx, int *count)
{
    for (int16_t *at = iio_buffer_start(tx); at < (int16_t *)iio_buffer_end(tx); at += 2) {
        *count = *count % 2000 + 1;
        at[0] = (int16_t)(16 * *count + 15); /* the low bits are dropped */
        at[1] = (int16_t)(-16 * *count);
    }
    assert_true(iio_buffer_push(tx) > 0);
}

/* Returns how often the count jumps. */
static int follow_count(struct iio_buffer *rx, int *count)
{
    assert_true(iio_buffer_refill(rx) > 0);
    int jumps = 0;
    for (const int16_t *at = iio_buffer_start(rx); at < (int16_t *)iio_buffer_end(rx); at += 2) {
        assert_int_equal(at[1], -at[0]);
        jumps += *count != 0 && at[0] != *count % 2000 + 1;
        *count = at[0];
    }
    return jumps;
}

static struct iio_context *connect_in_loopback(const served *s)
{
    struct iio_context *c = connect_to(s->uris[0]);
    assert_int_equal(ad9361_set_bb_rate(iio_context_find_device(c, PHY), 1000000), 0);
    assert_int_equal(set_file(c, PHY, "loopback", "1"), 0);
    return c;
}

TEST(lockstep_waits_and_loses_no_sample)
{
    served s = serve(1, "--lockstep");
    struct iio_context *c = connect_in_loopback(&s);
    struct iio_buffer *tx = open_buffer(c, DAC, 4096, false);
    struct iio_buffer *rx = open_buffer(c, ADC, 4096, false);
    int sent = 0;
    int heard = 0;
    push_count(tx, &sent);
    for (int k = 0; k < 30; k++) {
        push_count(tx, &sent);
        ent_pause(k == 20 ? 0.1 : 0);
        assert_int_equal(follow_count(rx, &heard), 0);
    }
    assert_int_not_equal(heard, 0);
    assert_int_equal(take_status(c, DAC) | take_status(c, ADC), 0);

    /* A transmitter that is never fed again holds the air only until the timeout. */
    assert_int_equal(iio_context_set_timeout(c, 2000), 0);
    for (int k = 0; k < 10; k++)
        follow_count(rx, &heard);
    assert_int_equal(heard, 0);
    assert_int_equal(take_status(c, DAC), 0x1);
    iio_buffer_destroy(tx);
    iio_buffer_destroy(rx);
    iio_context_destroy(c);
    stop_serving(&s);
}

TEST(by_the_wall_clock_a_slow_client_slips)
{
    served s = serve(1, "");
    struct iio_context *c = connect_in_loopback(&s);
    struct iio_buffer *tx = open_buffer(c, DAC, 4096, false);
    struct iio_buffer *rx = open_buffer(c, ADC, 4096, false);
    int count = 0;
    push_count(tx, &count);
    await(take_status(c, ADC) == 0x4);
    await(take_status(c, DAC) == 0x1);
    follow_count(rx, &count); /* and that is no error */
    iio_buffer_destroy(tx);
    iio_buffer_destroy(rx);
    take_status(c, ADC);
    assert_int_equal(take_status(c, ADC), 0);
    iio_context_destroy(c);
    stop_serving(&s);
}

TEST(a_cyclic_buffer_repeats_and_is_exclusive)
{
    served s = serve(1, "--lockstep");
    struct iio_context *c = connect_in_loopback(&s);
    struct iio_context *other = connect_to(s.uris[0]);
    struct iio_buffer *tx = open_buffer(c, DAC, 2000, true);
    int count = 0;
    push_count(tx, &count);
    assert_int_equal(iio_buffer_push(tx), -EBUSY);
    assert_null(open_buffer(other, DAC, 2000, false));
    assert_int_equal(errno, EBUSY);
    struct iio_buffer *rx = open_buffer(other, ADC, 100000, false);
    count = 0;
    assert_int_equal(follow_count(rx, &count), 0);
    assert_int_not_equal(count, 0);
    iio_buffer_destroy(tx);
    iio_buffer_destroy(rx);
    iio_context_destroy(c);
    iio_context_destroy(other);
    stop_serving(&s);
}

TEST(the_protocol_answers_as_iiod_does)
{
    static const char *const turns[][2] = {
        {"BINARY\r\n", "-22\n"},
        {"\r\nZPRINT\r\n", "-22\n"},
        {"VERSION\r\n", "0.24.v0.24  \n"},
        {"TIMEOUT 100\r\n", "0\n"},
        {"READ iio:device9 name\r\n", "-19\n"},
        {"READ iio:device0 INPUT voltage9 raw\r\n", "-6\n"},
        {"WRITE iio:device0 nothing 3\r\nabc", "-2\n"},
        {"WRITE iio:device0 ensm_mode 3\r\nfdd", "3\n"},
        {"GETTRIG iio:device3\r\n", "-2\n"},
        {"READBUF iio:device3 64\r\n", "-9\n"},
        {"OPEN iio:device3 0 00000003\r\n", "-22\n"},
        {"OPEN iio:device3 2000000000 00000003\r\n", "-12\n"},
        {"WRITE iio:device0 INPUT voltage0 sampling_frequency 7\r\n2100000", "7\n"},
        {"OPEN iio:device3 16000000 00000003\r\n", "0\n"},
        {"READBUF iio:device3 64000000\r\n", "-110\n"},
        {"READBUF iio:device3 64000000\r\n", "-9\n"},
        {"CLOSE iio:device3\r\n", "0\n"},
        {"TIMEOUT 0\r\nOPEN iio:device3 8 00000001\r\nREADBUF iio:device3 16\r\n",
         "0\n0\n16\n00000001\n"},
    };
    served s = serve(1, "");
    const int fd = dial(s.uris[0]);
    for (size_t k = 0; k < ENT_COUNT(turns); k++)
        exchange(fd, turns[k][0], turns[k][1]);
    close(fd);
    stop_serving(&s);
}

TEST(serve_says_why_it_cannot_listen)
{
    served s = serve(1, "");
    assert_contains(s.uris[0], "ip:127.0.0.1:");
    outcome o = run_formatted("serve air.yaml --set network.nodes=1 --port %s",
                              strrchr(s.uris[0], ':') + 1);
    assert_int_equal(o.status, 1);
    assert_contains(o.err, "already in use");
    free_outcome(&o);
    o = run_program("serve air.yaml --set network.nodes=1 --listen here");
    assert_int_equal(o.status, 2);
    assert_contains(o.err, "numeric address");
    free_outcome(&o);
    o = run_program("serve air.yaml");
    assert_contains(o.err, "network.nodes");
    free_outcome(&o);
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(attributes_have_the_real_ranges_and_errors, end_children),
        cmocka_unit_test(a_filter_has_the_gain_that_the_chip_gives_it),
        cmocka_unit_test(
            bandwidths_and_tracking_follow_their_attributes_and_a_filter_that_is_turned_on),
        cmocka_unit_test_teardown(iio_info_and_iio_attr_work, end_children),
        cmocka_unit_test_teardown(a_channel_is_written_and_read_at_once, end_children),
        cmocka_unit_test_teardown(lockstep_waits_and_loses_no_sample, end_children),
        cmocka_unit_test_teardown(by_the_wall_clock_a_slow_client_slips, end_children),
        cmocka_unit_test_teardown(a_cyclic_buffer_repeats_and_is_exclusive, end_children),
        cmocka_unit_test_teardown(the_protocol_answers_as_iiod_does, end_children),
        cmocka_unit_test_teardown(serve_says_why_it_cannot_listen, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
