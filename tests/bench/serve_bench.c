/* make bench-serve: runs on virtual Plutos by the wall clock, and how many of them a server holds.
 * They need an otherwise idle machine. PARTS=runs or PARTS=capacity gives one of the two. */
#include "dsp/maths.h"
#include "radio/clock.h"
#include "radio/iiod/server.h"
#include "radio/samples.h"
#include "tests/support/served.h"

#include <ad9361.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

typedef struct {
    double worst_sigma, slips, wall_s, block;
    int runs;
} tally;

static void count(tally *t, outcome o)
{
    if (o.status != 0)
        fail_msg("%s", o.err);
    t->worst_sigma = fmax(t->worst_sigma, number_at(o.json, "error_sigma"));
    t->block = fmax(t->block, number_at(o.json, "block"));
    t->slips += number_at(o.json, "slips");
    t->wall_s += number_at(o.json, "wall_time_s");
    t->runs++;
    free_outcome(&o);
}

static double children_cpu_s(void)
{
    struct rusage use;
    getrusage(RUSAGE_CHILDREN, &use);
    return (double)(use.ru_utime.tv_sec + use.ru_stime.tv_sec) +
           1e-6 * (double)(use.ru_utime.tv_usec + use.ru_stime.tv_usec);
}

static void measure(size_t radios, size_t readings, const char *air, void (*run)(tally *))
{
    const char *given = getenv("SEEDS");
    const long seeds = given ? strtol(given, NULL, 10) : 3;
    tally t = {0};
    double client_s = 0;
    const double start_s = ent_clock_s();
    const double start_cpu_s = children_cpu_s();
    for (long seed = 1; seed <= seeds; seed++) {
        char *flags = ent_format("--seed %ld %s", seed, air);
        served s = serve(radios, flags);
        put_client(&s, radios, readings);
        client_s -= children_cpu_s();
        run(&t);
        client_s += children_cpu_s();
        stop_serving(&s);
        free(flags);
    }
    const double percent = 100 / (ent_clock_s() - start_s);
    (void)printf("%ld seeds: worst error %.4f sigma; a run has %.1f slips and takes %.1f s; block "
                 "%.0f; of a core, clients %.0f%% and server %.0f%%\n",
                 seeds, t.worst_sigma, t.slips / t.runs, t.wall_s / t.runs, t.block,
                 percent * client_s, percent * (children_cpu_s() - start_cpu_s - client_s));
    assert_between(t.worst_sigma, 0, 0.05);
}

static void run_all(tally *t)
{
    count(t, run_program("run c.yaml --json"));
}

static void run_ring(tally *t)
{
    count(t, run_program("run c.yaml --json --set network.topology=ring"));
}

static void wait_s(int seconds)
{
    for (int k = 0; k < 2 * seconds; k++)
        ent_pause(0.5);
}

static void run_apart(tally *t)
{
    static const char *const ids[] = {"c", "a", "d", "b"};
    outcome o = run_program("calibrate c.yaml --out cal --force");
    free_outcome(&o);
    pid_t children[4];
    for (size_t k = 0; k < 4; k++) {
        char *arguments = ent_format("node cal/scenario.yaml --json --id %s", ids[k]);
        children[k] = start_named(ids[k], NULL, arguments, NULL);
        free(arguments);
        wait_s(2);
    }
    for (size_t k = 0; k < 4; k++)
        count(t, await_named(ids[k], children[k]));
}

/* Each has only its own reading and URI, so the error is worked out here. */
static void run_apart_in_the_shared_band(tally *t)
{
    char *uris = get_file("serve.out");
    char *position;
    pid_t children[4];
    for (size_t k = 0; k < 4; k++) {
        children[k] = start_shared_node(k, strtok_r(k == 0 ? uris : NULL, "\n", &position), "");
        wait_s(2);
    }
    for (size_t k = 0; k < 4; k++) {
        const outcome o = await_shared_node(k, children[k]);
        const double error = number_at(item_at(o.json, "nodes", 0), "estimate") - ML_OF_FOUR;
        t->worst_sigma = fmax(t->worst_sigma, fabs(error) / SIGMA_OF_FOUR);
        count(t, o);
    }
    free(uris);
}

/* All four radios slip at once, as when the host is busy. */
static void run_stalling(tally *t)
{
    const pid_t child = start_program("run c.yaml --json", NULL);
    for (wait_s(2); file_size("stdout.txt") == 0; wait_s(2)) {
        assert_int_equal(kill(child, SIGSTOP), 0);
        ent_pause(0.1);
        assert_int_equal(kill(child, SIGCONT), 0);
    }
    count(t, await_program(child));
}

TEST(four_plutos)
{
    measure(4, 4, "", run_all);
}

TEST(four_processes_started_two_seconds_apart)
{
    measure(4, 4, "", run_apart);
}

TEST(four_processes_in_the_shared_band)
{
    measure(4, 4, "--set channel.gain_mismatch_db=0", run_apart_in_the_shared_band);
}

TEST(a_ring_of_six_on_one_pluto)
{
    measure(1, 6, "", run_ring);
}

TEST(a_slip_every_two_seconds)
{
    measure(4, 4, "--set serve.slip_every=2", run_all);
}

TEST(the_host_stalls_for_100_ms_every_two_seconds)
{
    measure(4, 4, "", run_stalling);
}

TEST(a_transport_that_costs_2600_us_a_block)
{
    measure(4, 4, "--set serve.transport_ms=2.6", run_all);
}

TEST(the_server_is_killed_or_frozen)
{
    for (int is_frozen = 0; is_frozen < 2; is_frozen++) {
        served s = serve(4, "");
        put_client(&s, 4, 4);
        const pid_t child = start_program("run c.yaml --set duration=1h", NULL);
        wait_s(6);
        const double start_s = ent_clock_s();
        assert_int_equal(kill(s.child, is_frozen ? SIGSTOP : SIGKILL), 0);
        outcome o = await_program(child);
        const double taken_s = ent_clock_s() - start_s;
        (void)printf("%s: the run ends after %.2f s\n", is_frozen ? "frozen" : "killed", taken_s);
        assert_contains(o.err, "lost radio ip:127.0.0.1:");
        assert_between(taken_s, 0, 5);
        free_outcome(&o);
        end_child(s.child, SIGKILL);
    }
}

#define RATE_HZ 1000000
#define BLOCK 4096
#define BLOCK_BYTES (BLOCK * sizeof(ent_sample))
#define KERNEL_BUFFERS 16
#define SETTLE_S 0.5
#define MEASURE_S 3.0
#define PATIENCE_S 2.0 /* for the status bits after that */
#define LEAST_DELIVERED 0.98
#define WRITE_BLOCK "WRITEBUF " DAC " 16384\n"
#define REGISTER(device, text) "WRITE " device " DEBUG direct_reg_access 14\n" text
#define CLEAR_STATUS(device) REGISTER(device, "0x80000088 0x5")
#define READ_STATUS(device) "READ " device " DEBUG direct_reg_access\n"

/* One direction of one radio. Like libiio, it asks for a block once it has had the last reply. It
 * also sends the commands for its status bit itself, so that no stream waits for another. */
typedef struct {
    int direction;
    enum { SETTLING, MEASURING, READING_STATUS, DONE } stage;
    size_t awaited, blocks; /* the bytes of the reply that have yet to come; those of MEASURING */
    bool has_slipped;
} light_stream;

static void send_all(int fd, const void *bytes, size_t size)
{
    assert_int_equal(send(fd, bytes, size, 0), size);
}

/* A command for a block, with a tone at a sixteenth of the rate, 6 dB under full scale. */
static void send_block(int fd)
{
    static char command[sizeof WRITE_BLOCK - 1 + BLOCK_BYTES];
    for (size_t k = command[0] ? BLOCK : 0; k < BLOCK; k++) {
        const double complex z = 16384 * ent_phasor(ENT_TWO_PI * (double)k / 16);
        const ent_sample x = {(int16_t)creal(z), (int16_t)cimag(z)};
        memcpy(command + strlen(WRITE_BLOCK) + k * sizeof x, &x, sizeof x);
    }
    memcpy(command, WRITE_BLOCK, sizeof WRITE_BLOCK - 1);
    send_all(fd, command, sizeof command);
}

static void ask(light_stream *s, int fd, double time_s)
{
    const bool is_tx = s->direction == ENT_TX;
    if (s->stage == SETTLING && time_s >= 0) {
        s->stage = MEASURING;
        say(fd, is_tx ? CLEAR_STATUS(DAC) : CLEAR_STATUS(ADC));
        s->awaited = strlen("14\n");
    } else if (s->stage == MEASURING && time_s >= MEASURE_S) {
        s->stage = READING_STATUS;
        say(fd, is_tx ? READ_STATUS(DAC) : READ_STATUS(ADC));
        s->awaited = sizeof "4\n0x0\n";
    } else if (is_tx) {
        send_block(fd);
        s->awaited = strlen("0\n16384\n");
    } else {
        say(fd, "READBUF " ADC " 16384\n");
        s->awaited = strlen("16384\n00000003\n") + BLOCK_BYTES;
    }
}

/* time_s counts from the start of the measurement. */
static void take_reply(light_stream *s, int fd, double time_s)
{
    static char reply[2 * BLOCK_BYTES];
    const ssize_t got = recv(fd, reply, s->awaited, s->stage == READING_STATUS ? MSG_WAITALL : 0);
    assert_true(got > 0);
    s->awaited -= (size_t)got;
    if (s->awaited > 0)
        return;
    if (s->stage == READING_STATUS) {
        s->has_slipped = strcmp(reply, "4\n0x0") != 0;
        s->stage = DONE;
    }
    s->blocks += s->stage == MEASURING && time_s < MEASURE_S;
    ask(s, fd, time_s);
}

static void set_up_radio(const char *uri)
{
    static const char *const settings[][2] = {
        {"out_altvoltage0_RX_LO_frequency", "915000000"},
        {"out_altvoltage1_TX_LO_frequency", "915000000"},
        {"in_voltage_rf_bandwidth", "1000000"},
        {"out_voltage_rf_bandwidth", "1000000"},
        {"in_voltage0_gain_control_mode", "manual"},
        {"in_voltage0_hardwaregain", "30"},
        {"out_voltage0_hardwaregain", "-30"},
    };
    struct iio_context *c = connect_to(uri);
    assert_int_equal(ad9361_set_bb_rate(iio_context_find_device(c, PHY), RATE_HZ), 0);
    for (size_t k = 0; k < ENT_COUNT(settings); k++)
        assert_int_equal(set_file(c, PHY, settings[k][0], settings[k][1]), 0);
    iio_context_destroy(c);
}

/* Two connections for each radio. A served has room for only the first few URIs. */
static void connect_streams(struct pollfd *sockets, size_t radios)
{
    char *uris = get_file("serve.out");
    char *position;
    for (size_t i = 0; i < radios; i++) {
        const char *uri = strtok_r(i == 0 ? uris : NULL, "\n", &position);
        set_up_radio(uri);
        for (size_t k = 2 * i; k < 2 * i + 2; k++)
            sockets[k] = (struct pollfd){.fd = dial(uri), .events = POLLIN};
    }
    free(uris);
    for (size_t k = 0; k < 2 * radios; k++) {
        const char *device = k % 2 == ENT_TX ? DAC : ADC;
        char *commands = ent_format("TIMEOUT 0\nSET %s BUFFERS_COUNT %d\nOPEN %s %d 00000003\n",
                                    device, KERNEL_BUFFERS, device, BLOCK);
        say(sockets[k].fd, commands);
        free(commands);
    }
    for (size_t k = 0; k < 2 * radios; k++)
        exchange(sockets[k].fd, "", "0\n0\n0\n");
}

/* Of a process; 0 is this one. */
static double cpu_s(pid_t process)
{
    clockid_t clock;
    struct timespec used;
    assert_int_equal(clock_getcpuclockid(process, &clock), 0);
    assert_int_equal(clock_gettime(clock, &used), 0);
    return (double)used.tv_sec + 1e-9 * (double)used.tv_nsec;
}

static void stream_until(light_stream *streams, struct pollfd *sockets, size_t count,
                         double start_s, double end_s)
{
    for (size_t done = 0; done < count && ent_clock_s() < start_s + end_s;) {
        assert_true(poll(sockets, count, 10) >= 0);
        const double time_s = ent_clock_s() - start_s;
        done = 0;
        for (size_t k = 0; k < count; k++) {
            if (sockets[k].revents)
                take_reply(&streams[k], sockets[k].fd, time_s);
            done += streams[k].stage == DONE;
        }
    }
}

/* Whether every stream keeps its rate with no slip. Sets the share of a core that a radio takes. */
static bool holds(size_t radios, const char *flags, double *load)
{
    const size_t count = 2 * radios;
    light_stream streams[2 * ENT_MAX_SERVED];
    struct pollfd sockets[2 * ENT_MAX_SERVED];
    served s = serve(radios, flags);
    connect_streams(sockets, radios);
    const double start_s = ent_clock_s() + SETTLE_S;
    for (size_t k = 0; k < count; k++) {
        streams[k] = (light_stream){.direction = (int)(k % 2)};
        ask(&streams[k], sockets[k].fd, -SETTLE_S);
    }
    stream_until(streams, sockets, count, start_s, 0);
    const double before_s[] = {cpu_s(s.child), cpu_s(0)};
    stream_until(streams, sockets, count, start_s, MEASURE_S);
    const double server_load = (cpu_s(s.child) - before_s[0]) / MEASURE_S;
    const double client_load = (cpu_s(0) - before_s[1]) / MEASURE_S;
    stream_until(streams, sockets, count, start_s, MEASURE_S + PATIENCE_S);

    size_t slipped = 0;
    double delivered = HUGE_VAL;
    for (size_t k = 0; k < count; k++) {
        slipped += streams[k].has_slipped || streams[k].stage != DONE;
        delivered = fmin(delivered, (double)(streams[k].blocks * BLOCK) / (MEASURE_S * RATE_HZ));
        close(sockets[k].fd);
    }
    stop_serving(&s);
    *load = server_load / (double)radios;
    (void)printf("%4zu radios: %3zu streams slip, and the slowest moves %3.0f%% of its samples; of "
                 "a core, client %.0f%% and server %.0f%%, or %.2f%% a radio\n",
                 radios, slipped, 100 * delivered, 100 * client_load, 100 * server_load,
                 100 * *load);
    return slipped == 0 && delivered >= LEAST_DELIVERED;
}

/* Doubles the radios, then bisects to within 1 in 32. A number that fails is tried a second time,
 * as one stall of the machine is enough for a slip. */
static void find_capacity(const char *network)
{
    enum { FEWEST = 5 }; /* that a ring of degree 4 has */
    const char *threads = getenv("THREADS");
    char *flags = ent_format("--set channel.profile=pluto %s%s%s", network,
                             threads ? " --threads " : "", threads ? threads : "");
    size_t held = FEWEST - 1;
    size_t failed = ENT_MAX_SERVED + 1;
    double held_load = 0;
    while (failed - held > 1 + held / 32) {
        const size_t radios =
            failed > ENT_MAX_SERVED ? ent_min_size(2 * held, ENT_MAX_SERVED) : (held + failed) / 2;
        double load;
        bool does_hold = false;
        for (int tries = 0; tries < 2 && !does_hold; tries++)
            does_hold = holds(radios, flags, &load);
        *(does_hold ? &held : &failed) = radios;
        held_load = does_hold ? load : held_load;
    }
    free(flags);
    assert_true(held >= FEWEST);
    (void)printf("serve holds %zu radios at 1 MS/s, and takes %.2f%% of a core for each\n", held,
                 100 * held_load);
}

TEST(capacity_on_a_ring_of_degree_four)
{
    find_capacity("--set network.topology=ring --set network.degree=4");
}

TEST(capacity_when_all_hear_all)
{
    find_capacity("--set network.topology=complete");
}

int main(void)
{
    const char *parts = getenv("PARTS");
    if (parts && *parts && !strstr(parts, "capacity") && !strstr(parts, "runs")) {
        (void)fprintf(stderr, "PARTS takes runs, capacity or both, and not '%s'.\n", parts);
        return 2;
    }
    if (parts && *parts && !strstr(parts, "runs"))
        cmocka_set_test_filter("capacity_*");
    if (parts && *parts && !strstr(parts, "capacity"))
        cmocka_set_skip_filter("capacity_*");
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(four_plutos, end_children),
        cmocka_unit_test_teardown(four_processes_started_two_seconds_apart, end_children),
        cmocka_unit_test_teardown(four_processes_in_the_shared_band, end_children),
        cmocka_unit_test_teardown(a_ring_of_six_on_one_pluto, end_children),
        cmocka_unit_test_teardown(a_slip_every_two_seconds, end_children),
        cmocka_unit_test_teardown(the_host_stalls_for_100_ms_every_two_seconds, end_children),
        cmocka_unit_test_teardown(a_transport_that_costs_2600_us_a_block, end_children),
        cmocka_unit_test_teardown(the_server_is_killed_or_frozen, end_children),
        cmocka_unit_test_teardown(capacity_on_a_ring_of_degree_four, end_children),
        cmocka_unit_test_teardown(capacity_when_all_hear_all, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
