/* Four clients of two virtual Plutos, with no sockets and a clock of our own. The first byte's low
 * bits choose lockstep, a transport delay, slips, and slow writes with a limited rate. The rest is
 * what the clients say, except:
 *   @0 to @3  another client speaks; the last is on the second radio
 *   @x        it hangs up            @s  it stops reading, or starts again
 *   @z        it sends 4096 bytes    @t  3 ms pass            @T  2 s pass */
#include "radio/iiod/session.h"
#include "tests/fuzz/target.h"

#include <math.h>
#include <string.h>

#define CLIENTS 4
#define MAX_WAITS 8
#define MAX_REPLIES 200

typedef struct {
    ent_port ports[2];
    ent_pace pace;
    ent_session *sessions[CLIENTS];
    bool is_stalled[CLIENTS];
    size_t speaker, waits, replies;
    bool was_refused;
    double now_s;
} bench;

static void hang_up(bench *b, size_t client)
{
    if (b->sessions[client])
        ent_session_destroy(b->sessions[client]);
    b->sessions[client] = NULL;
}

static void converse(bench *b)
{
    for (size_t k = 0; k < CLIENTS; k++) {
        ent_session *s = b->sessions[k];
        for (; s && b->replies < MAX_REPLIES; b->replies++) {
            ent_session_serve(s, b->now_s);
            if (!ent_session_can_send(s) || b->is_stalled[k])
                break;
            b->was_refused |= *s->out == '-';
            s->out_size = 0;
        }
        if (s && s->state == ENT_SESSION_OVER && s->out_size == 0)
            hang_up(b, k);
    }
}

static void let_pass(bench *b, double time_s)
{
    double sleep_s;
    b->now_s += time_s;
    fuzz_require(ent_pace_advance(&b->pace, b->now_s, &sleep_s) == 0);
    fuzz_require(sleep_s >= 0 && sleep_s < 1);
}

static void say(bench *b, char byte, size_t times)
{
    ent_session **s = &b->sessions[b->speaker];
    if (!*s)
        *s = ent_checked(ent_session_create(&b->ports[b->speaker == CLIENTS - 1]));
    for (; times > 0 && (*s)->in_size < sizeof(*s)->in; times--)
        (*s)->in[(*s)->in_size++] = byte;
}

static void act(bench *b, unsigned char action)
{
    converse(b);
    if (action >= '0' && action < '0' + CLIENTS)
        b->speaker = (size_t)(action - '0');
    else if (action == 'x')
        hang_up(b, b->speaker);
    else if (action == 's')
        b->is_stalled[b->speaker] ^= true;
    else if (action == 'z')
        say(b, 'z', 4096);
    else if ((action == 't' || action == 'T') && b->waits++ < MAX_WAITS)
        let_pass(b, action == 't' ? 3e-3 : 2);
    else
        say(b, (char)action, 1);
}

static void expect(bench *b, const char *said, const char *reply)
{
    for (; *said; said++)
        say(b, *said, 1);
    ent_session *s = b->sessions[b->speaker];
    ent_session_serve(s, b->now_s);
    for (int k = 0; k < 100 && !ent_session_can_send(s); k++) {
        let_pass(b, 1.5e-3);
        ent_session_serve(s, b->now_s);
    }
    fuzz_require(s->out_size >= strlen(reply) && memcmp(s->out, reply, strlen(reply)) == 0);
    s->out_size = 0;
}

/* Whatever the clients did, the next one gets samples. */
static void require_usable(bench *b)
{
    for (size_t k = 0; k < CLIENTS; k++)
        hang_up(b, k);
    let_pass(b, 1); /* for a write that is under way */
    for (size_t i = 0; i < 2; i++)
        fuzz_require(!b->ports[i].chip->dma[ENT_RX].ring && !b->ports[i].chip->dma[ENT_TX].ring);
    expect(b, "TIMEOUT 1000\n", "0\n");
    expect(b, "WRITE iio:device0 INPUT voltage0 sampling_frequency 7\n2100000", "7\n");
    expect(b, "OPEN iio:device3 16 00000003\n", "0\n");
    expect(b, "READBUF iio:device3 64\n", "64\n00000003\n");
    hang_up(b, b->speaker);
}

FUZZ_TARGET(iiod)
{
    const unsigned flags = fuzz_take_byte(&in);
    const ent_link_config links[] = {{0, 1, 1, (double)NAN, 0}, {1, 0, 1, (double)NAN, 0}};
    const ent_channel_config air = {.channel = ent_impairments_of(ENT_PROFILE_PLUTO),
                                    .seed = 1,
                                    .radio_count = 2,
                                    .links = links,
                                    .link_count = 2,
                                    .carrier_hz = 915e6,
                                    .rate_hz = 1e6};
    bench b = {.pace = {.ports = b.ports, .port_count = 2, .is_lockstep = flags & 1}};
    fuzz_require(ent_served_channel_create(&b.pace.channel, &air, flags & 4 ? 0.01 : 0, 1) == 0);
    for (size_t i = 0; i < 2; i++) {
        ent_ad9361_state *chip = &b.pace.channel->radios[i].chip;
        chip->rate_hz = 2.1e6; /* a tick at the rate of booting takes 15 times as long */
        b.ports[i] = (ent_port){.chip = chip, .timeout_s = 1, .transport_s = flags & 2 ? 2e-3 : 0};
        if (flags & 8) {
            b.ports[i].write_times = (ent_write_times){1e-3, 2e-3, 4e-3};
            b.ports[i].byte_s = 2e-7;
        }
    }
    while (in.size > 0) {
        const unsigned char byte = fuzz_take_byte(&in);
        if (byte == '@')
            act(&b, fuzz_take_byte(&in));
        else
            say(&b, (char)byte, 1);
    }
    converse(&b);
    require_usable(&b);
    ent_served_channel_destroy(b.pace.channel);
    return !b.was_refused;
}
