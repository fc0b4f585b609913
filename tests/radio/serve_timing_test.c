/* The time that a virtual Pluto's writes take, and its transport's rate, by a clock of our own. */
#include "radio/iiod/session.h"
#include "tests/support/served.h"

#include <string.h>
#include <unistd.h>

#define TX "iio:device2"
#define RX "iio:device3"
#define BLOCK 4096
#define BLOCK_BYTES 16384
#define STREAM_BYTES_PER_S 4e6
#define SET_GAIN "WRITE iio:device0 OUTPUT voltage0 hardwaregain 3\n-20"
#define SET_LO "WRITE iio:device0 OUTPUT altvoltage0 frequency 9\n915000000"
#define CLIENTS 4 /* the last is on the second radio */

typedef struct {
    ent_session *session;
    int direction; /* that it keeps streaming in, or -1 */
    int replies;
    long number;      /* that its last reply started with */
    double replied_s; /* when that came */
} client;

typedef struct {
    ent_port ports[2];
    ent_pace pace;
    client clients[CLIENTS];
    double now_s;
} bench;

/* Two radios at 1 MS/s. */
static void open_bench(bench *b, bool is_lockstep, ent_port settings)
{
    *b = (bench){.pace = {.ports = b->ports, .port_count = 2, .is_lockstep = is_lockstep}};
    const ent_channel_config sim = {.channel = ent_impairments_of(ENT_PROFILE_IDEAL),
                                    .radio_count = 2,
                                    .carrier_hz = 1e9,
                                    .rate_hz = 1e6};
    assert_int_equal(ent_served_channel_create(&b->pace.channel, &sim, 0, 1), 0);
    for (size_t i = 0; i < 2; i++) {
        b->ports[i] = settings;
        b->ports[i].chip = &b->pace.channel->radios[i].chip;
        b->ports[i].chip->rate_hz = 1e6;
    }
    for (size_t k = 0; k < CLIENTS; k++)
        b->clients[k] = (client){ent_session_create(&b->ports[k == CLIENTS - 1]), .direction = -1};
}

static void close_bench(bench *b)
{
    for (size_t k = 0; k < CLIENTS; k++)
        ent_session_destroy(b->clients[k].session);
    ent_served_channel_destroy(b->pace.channel);
}

static void put(ent_session *s, const char *text, size_t zeros)
{
    memcpy(s->in + s->in_size, text, strlen(text));
    memset(s->in + s->in_size + strlen(text), 0, zeros);
    s->in_size += strlen(text) + zeros;
}

static void converse(const bench *b, client *c)
{
    for (ent_session *s = c->session;; s->out_size = 0) {
        if (c->direction >= 0 && s->state == ENT_AWAITS_COMMAND && s->in_size == 0)
            put(s, c->direction == ENT_TX ? "WRITEBUF " TX " 16384\n" : "READBUF " RX " 16384\n",
                c->direction == ENT_TX ? BLOCK_BYTES : 0);
        ent_session_serve(s, b->now_s);
        if (!ent_session_can_send(s))
            return;
        c->number = strtol(s->out, NULL, 10);
        c->replies += c->number != 0;
        c->replied_s = b->now_s;
    }
}

static void tell(bench *b, size_t k, const char *text)
{
    put(b->clients[k].session, text, 0);
    converse(b, &b->clients[k]);
}

static void stream(bench *b, size_t k, int direction)
{
    assert_int_equal(ent_open_buffer(b->clients[k].session, direction, BLOCK, 3, false), 0);
    b->clients[k].direction = direction;
    converse(b, &b->clients[k]);
}

/* As the server does, it sleeps for as long as it may, and each step takes some time. */
static void run_for(bench *b, double time_s, double step_s)
{
    double sleep_s = 0;
    for (const double end_s = b->now_s + time_s; b->now_s < end_s;) {
        b->now_s = fmin(b->now_s + fmax(sleep_s, step_s), end_s);
        assert_int_equal(ent_pace_advance(&b->pace, b->now_s, &sleep_s), 0);
        for (size_t k = 0; k < CLIENTS; k++)
            converse(b, &b->clients[k]);
    }
}

static void run_to_tick(bench *b, uint64_t tick)
{
    while (b->pace.channel->ticks < tick && b->now_s < 2)
        run_for(b, 1e-3, 2e-4);
}

static bool has_slipped(const bench *b, size_t radio, int direction)
{
    return b->ports[radio].chip->dma[direction].has_slipped;
}

TEST(a_write_takes_the_time_of_its_kind)
{
    static const struct {
        const char *said;
        long reply;
        double time_s;
    } writes[] = {
        {SET_GAIN, 3, 0.002},
        {SET_LO, 9, 0.012},
        {"WRITE iio:device0 OUTPUT altvoltage0 frequency 1\n9", -22, 0.002},
        {"WRITE iio:device0 nothing 1\n9", -2, 0.002},
        {"WRITE iio:device0 INPUT voltage0 sampling_frequency 7\n2400000", 7, 0.302},
        {"WRITE iio:device0 OUTPUT voltage0 rf_bandwidth 7\n2400000", 7, 0.302},
        {"WRITE iio:device0 INPUT out voltage_filter_fir_en 1\n0", 1, 0.302},
        {"WRITE " RX " INPUT voltage0 sampling_frequency 6\n300000", 6, 0.002},
    };
    bench b;
    /* As in iiod, the timeout is for buffers alone. */
    open_bench(&b, false, (ent_port){.timeout_s = 0.1, .write_times = {0.002, 0.01, 0.3}});
    for (size_t k = 0; k < ENT_COUNT(writes); k++) {
        const double start_s = b.now_s;
        tell(&b, 0, writes[k].said);
        run_for(&b, 0.4, 1e-5);
        assert_int_equal(b.clients[0].number, writes[k].reply);
        assert_near(b.clients[0].replied_s - start_s, writes[k].time_s, 2e-5);
    }
    close_bench(&b);
}

TEST(a_radio_takes_writes_in_turn_while_reads_and_other_radios_go_on)
{
    bench b;
    open_bench(&b, false, (ent_port){.write_times = {.tune_s = 0.02}});
    tell(&b, 0, SET_LO SET_LO);
    tell(&b, 2, SET_LO);
    tell(&b, 1, "READ iio:device0 ensm_mode\n" SET_GAIN);
    tell(&b, 3, SET_LO);
    assert_int_equal(b.clients[1].replies, 1);
    assert_near(b.ports[0].chip->gain_db[ENT_TX], -10, 0);
    run_for(&b, 0.2, 1e-5);
    static const double replied_s[CLIENTS] = {0.06, 0.04, 0.04, 0.02};
    for (size_t k = 0; k < CLIENTS; k++)
        assert_near(b.clients[k].replied_s, replied_s[k], 1e-4);

    /* The write of a client that hangs up still takes its time, and no more. */
    tell(&b, 0, SET_LO);
    tell(&b, 1, SET_GAIN);
    ent_session_destroy(b.clients[0].session);
    b.clients[0].session = ent_session_create(&b.ports[0]);
    run_for(&b, 0.2, 1e-5);
    assert_near(b.clients[1].replied_s, 0.22, 1e-4);
    close_bench(&b);
}

TEST(streams_go_on_for_the_time_of_a_write)
{
    for (int is_lockstep = 0; is_lockstep < 2; is_lockstep++) {
        bench b;
        open_bench(&b, is_lockstep, (ent_port){.timeout_s = 1, .write_times = {0.1}});
        stream(&b, 1, ENT_RX);
        tell(&b, 0, SET_GAIN);
        while (b.clients[0].replies == 0 && b.now_s < 1)
            run_for(&b, 1e-4, 1e-4);
        assert_between((double)b.pace.channel->ticks, 99, 103);
        assert_near(b.clients[1].replies, 0.1 * 1e6 / BLOCK, 2);
        assert_false(has_slipped(&b, 0, ENT_RX));
        close_bench(&b);
    }
}

TEST(in_lockstep_a_write_makes_time_pass_until_a_stream_would_slip)
{
    bench b;
    open_bench(&b, true, (ent_port){.timeout_s = 1, .write_times = {0.05}});
    tell(&b, 0, SET_GAIN);
    run_for(&b, 0.01, 1e-5);
    assert_int_equal(b.clients[0].replies, 1);
    assert_int_equal(b.pace.channel->ticks, 50);

    /* Its client cannot read while it waits, and three blocks fill the queue. */
    tell(&b, 0, "OPEN " RX " 4096 00000003\n" SET_GAIN);
    run_for(&b, 0.2, 1e-5);
    assert_near(b.clients[0].replied_s, 0.01 + 0.05, 1e-3);
    assert_near((double)b.pace.channel->ticks, 50 + 3 * 4.096, 3);
    assert_false(has_slipped(&b, 0, ENT_RX));
    close_bench(&b);
}

TEST(in_lockstep_on_a_slow_machine_a_write_ends_by_the_timeout)
{
    bench b;
    open_bench(&b, true, (ent_port){.timeout_s = 1, .write_times = {0.5}});
    tell(&b, 0, SET_GAIN);
    run_for(&b, 2, 0.05);
    assert_int_equal(b.clients[0].number, 3);
    assert_near(b.clients[0].replied_s, 1, 0.06);
    close_bench(&b);
}

TEST(both_directions_and_all_clients_of_a_radio_share_its_transport)
{
    static const struct {
        double limit; /* in streams */
        int directions[CLIENTS - 1];
        double share; /* of its samples that each stream of the first radio moves */
    } cases[] = {
        {2.05, {ENT_RX, ENT_TX, -1}, 1},      {1.2, {ENT_RX, ENT_TX, -1}, 0.6},
        {1.2, {-1, ENT_TX, -1}, 1},           {1.2, {ENT_RX, ENT_RX, -1}, 0.6},
        {1.2, {ENT_RX, ENT_TX, ENT_RX}, 0.4},
    };
    for (size_t n = 0; n < 2 * ENT_COUNT(cases); n++) {
        bench b;
        open_bench(
            &b, n % 2,
            (ent_port){.timeout_s = 1, .byte_s = 1 / (cases[n / 2].limit * STREAM_BYTES_PER_S)});
        for (size_t k = 0; k < CLIENTS - 1; k++)
            if (cases[n / 2].directions[k] >= 0)
                stream(&b, k, cases[n / 2].directions[k]);
        stream(&b, CLIENTS - 1, ENT_RX);
        run_to_tick(&b, 100);
        b.ports[0].chip->dma[ENT_TX].has_slipped = false; /* while its queue was filling */
        run_to_tick(&b, 1000);
        for (size_t k = 0; k < CLIENTS; k++) {
            const client *c = &b.clients[k];
            const double share = k < CLIENTS - 1 ? cases[n / 2].share : 1;
            if (c->direction < 0)
                continue;
            assert_near(c->replies * BLOCK_BYTES / STREAM_BYTES_PER_S, share, 0.025);
            /* Two readers may each miss blocks that the other takes, which is no overflow. */
            if (c->direction == ENT_TX ||
                ent_streamed_bytes(c->session->port, ENT_RX) == sizeof(ent_sample))
                assert_int_equal(has_slipped(&b, k == CLIENTS - 1, c->direction), share < 1);
        }
        close_bench(&b);
    }
}

TEST(a_long_block_takes_its_time_and_leaves_other_streams_their_share)
{
    bench b;
    open_bench(&b, false, (ent_port){.timeout_s = 1, .byte_s = 1 / (3 * STREAM_BYTES_PER_S)});
    stream(&b, 1, ENT_TX);
    tell(&b, 0, "OPEN " RX " 200000 00000003\nREADBUF " RX " 800000\n");
    run_for(&b, 0.35, 2e-4);
    assert_near(b.clients[0].replied_s, 0.2 + 0.2 / (3 - 1), 0.01);
    assert_false(has_slipped(&b, 0, ENT_TX));
    close_bench(&b);
}

TEST(what_the_transport_loses_in_lockstep_falls_between_blocks)
{
    static const int16_t captured[] = {1, 2, 3, 6, 7, 8, 11, 12};
    static const int16_t played[] = {1, 2, 3, 0, 0, 6, 7, 8, 0, 0, 11, 12};
    ent_sample samples[ENT_COUNT(played)];
    for (size_t k = 0; k < ENT_COUNT(samples); k++)
        samples[k] = (ent_sample){.i = (int16_t)(k + 1)};
    ent_dma queue = {.kernel_count = 4, .block_gap = 2};
    assert_int_equal(ent_dma_open(&queue, 3, false), 0);
    ent_dma_capture(&queue, samples, 4);
    ent_dma_capture(&queue, samples + 4, 8);
    assert_int_equal(queue.fill, ENT_COUNT(captured));
    for (size_t k = 0; k < queue.fill; k++)
        assert_int_equal(queue.ring[k].i, captured[k]);
    queue.in_block = 0;
    ent_dma_play(&queue, samples, 7);
    ent_dma_play(&queue, samples + 7, 5);
    for (size_t k = 0; k < ENT_COUNT(played); k++)
        assert_int_equal(samples[k].i, played[k]);
    ent_dma_close(&queue);
}

/* In lockstep, where the queue shows how much time has passed. */
TEST(the_keys_reach_the_radios)
{
    served s = serve(
        1, "--lockstep --set channel.profile=ideal --set serve.write_ms=10 --set serve.tune_ms=20 "
           "--set serve.rate_ms=40 --set serve.transport_mib_s=4");
    struct iio_context *c = connect_to(s.uris[0]);
    assert_int_equal(set_file(c, PHY, "in_voltage_sampling_frequency", "2097152"), 0);
    const int fd = dial(s.uris[0]);
    exchange(fd, "SET " RX " BUFFERS_COUNT 64\nOPEN " RX " 4096 00000003\n", "0\n0\n");
    exchange(fd, SET_LO "WRITE iio:device0 xo_correction 8\n40000000", "9\n8\n");
    /* The stream has 8 MiB a second, and the writes take 80 ms. */
    char text[32];
    assert_true(iio_device_buffer_attr_read(iio_context_find_device(c, ADC), "data_available", text,
                                            sizeof text) > 0);
    assert_near(strtod(text, NULL) / (4 << 20), 0.08, 0.005);
    close(fd);
    iio_context_destroy(c);
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_takes_the_time_of_its_kind),
        cmocka_unit_test(a_radio_takes_writes_in_turn_while_reads_and_other_radios_go_on),
        cmocka_unit_test(streams_go_on_for_the_time_of_a_write),
        cmocka_unit_test(in_lockstep_a_write_makes_time_pass_until_a_stream_would_slip),
        cmocka_unit_test(in_lockstep_on_a_slow_machine_a_write_ends_by_the_timeout),
        cmocka_unit_test(both_directions_and_all_clients_of_a_radio_share_its_transport),
        cmocka_unit_test(a_long_block_takes_its_time_and_leaves_other_streams_their_share),
        cmocka_unit_test(what_the_transport_loses_in_lockstep_falls_between_blocks),
        cmocka_unit_test_teardown(the_keys_reach_the_radios, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
