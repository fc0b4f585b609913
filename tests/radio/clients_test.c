/* entrain serve at its limits, and beside clients that send garbage, stall or vanish. */
// NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
#define _GNU_SOURCE /* for prlimit */
#include "dsp/random.h"
#include "radio/iiod/session.h"
#include "tests/support/served.h"

#include <errno.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#define TX "iio:device2"
#define RX "iio:device3"
#define OPEN_RX "OPEN " RX " 4096 00000003\n"
#define OPEN_TX "OPEN " TX " 4096 00000003\n"
#define BLOCK_BYTES 16384
#define VERSION "0.24.v0.24  \n"

static char bytes[ENT_SESSION_INPUT + 1];

/* A client of a radio that is slowed down, so that it costs little to simulate. */
static int dial_slowly(const char *uri)
{
    const int fd = dial(uri);
    exchange(fd, "WRITE iio:device0 INPUT voltage0 sampling_frequency 7\n2100000", "7\n");
    return fd;
}

static void take_block(int fd)
{
    exchange(fd, "READBUF " RX " 16384\n", "16384\n00000003\n");
    assert_int_equal(recv(fd, bytes, BLOCK_BYTES, MSG_WAITALL), BLOCK_BYTES);
}

static bool is_closed(int fd)
{
    const ssize_t got = recv(fd, bytes, 1, 0);
    return got == 0 || (got < 0 && errno == ECONNRESET);
}

/* A cyclic buffer opens only once nobody else holds the device. */
static bool is_free(int fd, const char *device)
{
    char *line = ent_format("OPEN %s 16 00000003 CYCLIC\nCLOSE %s\n", device, device);
    say(fd, line);
    free(line);
    char first;
    assert_int_equal(recv(fd, &first, 1, MSG_PEEK), 1);
    exchange(fd, "", first == '0' ? "0\n0\n" : "-16\n-6\n");
    return first == '0';
}

static void assert_usable(const char *uri)
{
    const int fd = dial(uri);
    await(is_free(fd, RX) && is_free(fd, TX));
    exchange(fd, "TIMEOUT 0\n" OPEN_RX "OPEN " TX " 1 00000003 CYCLIC\n", "0\n0\n0\n");
    exchange(fd, "WRITEBUF " TX " 4\nIIQQ", "0\n4\n");
    take_block(fd);
    exchange(fd, "CLOSE " RX "\nCLOSE " TX "\n", "0\n0\n");
    close(fd);
}

TEST(input_at_each_limit_is_taken_and_past_it_refused_at_once)
{
    served s = serve(1, "--lockstep");
    int fd = dial(s.uris[0]);
    char *line = ent_format("%-*s\n", ENT_MAX_LINE - 1, "VERSION");
    exchange(fd, line, VERSION);
    line[ENT_MAX_LINE - 1] = ' ';
    exchange(fd, line, "-7\n");
    assert_true(is_closed(fd));
    free(line);
    close(fd);

    fd = dial(s.uris[0]);
    line = ent_format("WRITE iio:device0 ensm_mode 65536\n%-65536s", "fdd\n");
    exchange(fd, line, "65536\n");
    free(line);
    exchange(fd, "OPEN " RX " 16777217 00000003\n", "-12\n");
    exchange(fd, "OPEN " RX " 16777216 00000003\nCLOSE " RX "\n", "0\n0\n");
    exchange(fd, "SET " RX " BUFFERS_COUNT 1000\nOPEN " RX " 1048577 00000003\n", "0\n-12\n");
    exchange(fd, "OPEN " RX " 1048576 00000003\n", "0\n");
    exchange(fd, "READBUF " RX " 2147483648\n", "-22\n");
    exchange(fd, "WRITE iio:device0 ensm_mode 65537\n", "-7\n");
    assert_true(is_closed(fd));
    close(fd);
    assert_usable(s.uris[0]);
    stop_serving(&s);
}

TEST(a_client_too_many_is_turned_away_at_once)
{
    struct rlimit files;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &files), 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){24, files.rlim_max}), 0);
    served s = serve(2, ""); /* the server has to raise that limit */
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &files), 0);
    int fds[ENT_MAX_SESSIONS + 1];
    for (size_t k = 0; k < ENT_MAX_SESSIONS; k++)
        exchange(fds[k] = dial(s.uris[0]), "VERSION\n", VERSION);
    int extra = dial(s.uris[0]);
    assert_true(is_closed(extra));
    close(extra);
    exchange(fds[ENT_MAX_SESSIONS] = dial(s.uris[1]), "VERSION\n", VERSION);
    say(fds[0], "EXIT\n");
    assert_true(is_closed(fds[0]));
    close(fds[0]);
    exchange(fds[0] = dial(s.uris[0]), "VERSION\n", VERSION);

    /* Now the server runs out of descriptors: its lowest free one is above the new limit. */
    const struct rlimit few = {ENT_COUNT(fds) + 2, files.rlim_max};
    assert_int_equal(prlimit(s.child, RLIMIT_NOFILE, &few, NULL), 0);
    assert_true(is_closed(extra = dial(s.uris[1])));
    close(extra);
    assert_int_equal(prlimit(s.child, RLIMIT_NOFILE, &files, NULL), 0);
    for (size_t k = 0; k < ENT_COUNT(fds); k++) {
        exchange(fds[k], "VERSION\n", VERSION);
        close(fds[k]);
    }
    stop_serving(&s);
}

static void babble(int fd)
{
    ent_random random = ent_random_stream(1, "test", 0);
    for (size_t k = 0; k < sizeof bytes; k++)
        bytes[k] = (char)ent_random_bits(&random);
    assert_true(send(fd, bytes, sizeof bytes, MSG_DONTWAIT) > 0);
}

static void send_blank_lines(int fd)
{
    memset(bytes, '\n', sizeof bytes);
    assert_true(send(fd, bytes, sizeof bytes, MSG_DONTWAIT) > 0);
}

/* For more than the sockets hold. */
static void never_read(int fd)
{
    for (int k = 0; k < 1000; k++)
        say(fd, "PRINT\n");
}

static const struct {
    const char *said, *heard;
    void (*then)(int fd);
} faults[] = {
    {"", "", babble},
    {"", "", send_blank_lines},
    {"", "", never_read},
    {"READ iio:dev", "", NULL},
    {"WRITE iio:device0 ensm_mode 5\nsle", "", NULL},
    {OPEN_RX, "0\n", NULL},
    {OPEN_TX, "0\n", NULL},
    {"OPEN " TX " 4096 00000003 CYCLIC\n", "0\n", NULL},
    {OPEN_TX "WRITEBUF " TX " 16384\nhalf a sample", "0\n0\n", NULL},
    {OPEN_RX "READBUF " RX " 2000000000\n", "0\n16384\n", NULL},
};

/* Each fault is on the good client's own radio or on another, and lasts until its client vanishes.
 */
static void stream_beside_faults(const char *flags, const char *timeout)
{
    served s = serve(2, flags);
    close(dial_slowly(s.uris[1]));
    for (size_t k = 0; k < 2 * ENT_COUNT(faults); k++) {
        const int good = dial_slowly(s.uris[0]);
        exchange(good, timeout, "0\n");
        exchange(good, OPEN_RX, "0\n");
        const int bad = dial(s.uris[k % 2]);
        exchange(bad, faults[k / 2].said, faults[k / 2].heard);
        if (faults[k / 2].then)
            faults[k / 2].then(bad);
        for (int block = 0; block < 8; block++) {
            if (block == 6)
                close(bad);
            take_block(good);
        }
        close(good);
        assert_usable(s.uris[k % 2]);
    }
    stop_serving(&s);
}

TEST(by_the_wall_clock_no_fault_stops_another_client)
{
    stream_beside_faults("", "TIMEOUT 30000\n");
}

TEST(in_lockstep_a_fault_holds_another_client_only_for_its_timeout)
{
    stream_beside_faults("--lockstep", "TIMEOUT 30\n");
}

TEST(in_lockstep_a_client_with_no_timeout_is_not_held_for_ever)
{
    served s = serve(2, "--lockstep");
    const int fds[] = {dial_slowly(s.uris[0]), dial_slowly(s.uris[1])};
    exchange(fds[1], OPEN_TX, "0\n");
    exchange(fds[0], "TIMEOUT 0\n" OPEN_RX, "0\n0\n");
    take_block(fds[0]);
    close(fds[0]);
    close(fds[1]);
    stop_serving(&s);
}

/* By a clock of the test's own. Each stream runs dry two ticks after the last. */
TEST(streams_that_stall_in_turn_hold_a_client_for_less_than_libiio_waits)
{
    enum { RADIOS = 6 };
    ent_port ports[RADIOS];
    ent_session *sessions[RADIOS];
    ent_pace pace = {.ports = ports, .port_count = RADIOS, .is_lockstep = true};
    const ent_channel_config sim = {.channel = ent_impairments_of(ENT_PROFILE_IDEAL),
                                    .radio_count = RADIOS,
                                    .carrier_hz = 1e9,
                                    .rate_hz = 1e6};
    assert_int_equal(ent_served_channel_create(&pace.channel, &sim, 0, 1), 0);
    for (size_t i = 0; i < RADIOS; i++) {
        ent_ad9361_state *chip = &pace.channel->radios[i].chip;
        chip->rate_hz = 1e6;
        ports[i] = (ent_port){.chip = chip, .timeout_s = 1};
        sessions[i] = ent_session_create(&ports[i]);
        assert_int_equal(ent_open_buffer(sessions[i], i ? ENT_TX : ENT_RX, 16384, 3, false), 0);
        chip->dma[ENT_TX].fill = i ? 2000 * (i - 1) : 0;
    }
    ent_start_transfer(sessions[0], ENT_RX, 4);
    int waited_ms = 0;
    for (double sleep_s; ent_session_blocked_on(sessions[0]) >= 0 && waited_ms < 9000; waited_ms++)
        assert_int_equal(ent_pace_advance(&pace, 1e-3 * waited_ms, &sleep_s), 0);
    assert_between(waited_ms, 1000, 1700);
    for (size_t i = 0; i < RADIOS; i++)
        ent_session_destroy(sessions[i]);
    ent_served_channel_destroy(pace.channel);
}

TEST(a_reader_that_stalls_does_not_time_out_the_buffer_that_it_shares)
{
    served s = serve(1, "");
    const int good = dial_slowly(s.uris[0]);
    const int bad = dial(s.uris[0]);
    exchange(good, "TIMEOUT 500\n" OPEN_RX, "0\n0\n");
    exchange(bad, OPEN_RX "READBUF " RX " 2000000000\n", "0\n");
    /* 10 MB fill any socket, and the timeout then passes. */
    for (int block = 0; block < 600; block++)
        take_block(good);
    close(good);
    close(bad);
    stop_serving(&s);
}

TEST(a_buffer_that_is_refused_costs_the_others_no_sample)
{
    served s = serve(1, "--lockstep");
    const int good = dial_slowly(s.uris[0]);
    const int bad = dial(s.uris[0]);
    exchange(good, OPEN_TX "WRITEBUF " TX " 8\nIIQQIIQQ", "0\n0\n8\n");
    exchange(bad, "OPEN " TX " 2000000000 00000003\n", "-12\n");
    exchange(good, "READ " TX " BUFFER data_available\n", "2\n8");
    close(good);
    close(bad);
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(input_at_each_limit_is_taken_and_past_it_refused_at_once,
                                  end_children),
        cmocka_unit_test_teardown(a_client_too_many_is_turned_away_at_once, end_children),
        cmocka_unit_test_teardown(by_the_wall_clock_no_fault_stops_another_client, end_children),
        cmocka_unit_test_teardown(in_lockstep_a_fault_holds_another_client_only_for_its_timeout,
                                  end_children),
        cmocka_unit_test_teardown(in_lockstep_a_client_with_no_timeout_is_not_held_for_ever,
                                  end_children),
        cmocka_unit_test(streams_that_stall_in_turn_hold_a_client_for_less_than_libiio_waits),
        cmocka_unit_test_teardown(a_reader_that_stalls_does_not_time_out_the_buffer_that_it_shares,
                                  end_children),
        cmocka_unit_test_teardown(a_buffer_that_is_refused_costs_the_others_no_sample,
                                  end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
