/* Virtual Plutos on the channel. Each has the LOs, rates, gains and filters that its clients have
 * set, and time passes even if they fall behind. */
#ifndef ENT_RADIO_IIOD_SERVED_CHANNEL_H
#define ENT_RADIO_IIOD_SERVED_CHANNEL_H

#include "radio/channel/channel.h"
#include "radio/iiod/ad9361_state.h"

#define ENT_TICK_S 1e-3

/* One direction's stream between the kernel buffers and the channel, by the radio's own time. */
typedef struct {
    double rate_hz;  /* 0 while no buffer is open */
    double start_s;  /* when sample 0 is at the antenna */
    uint64_t count;  /* samples so far */
    double served_s; /* the true time at which its client last kept up; -inf if it never has */
} ent_stream_state;

typedef struct {
    ent_ad9361_state chip;
    ent_stream_state streams[2];
    ent_sample_queue looped; /* in digital loopback: the TX samples, counted as in their stream */
    uint64_t metered;        /* the channel's count of received samples when the AGC last looked */
    double metered_s;
} ent_served_radio;

typedef struct {
    ent_channel *channel;
    size_t radio_count;
    double slip_every_s;
    uint64_t ticks, slips;
    _Atomic int status;
    ent_pool *pool;
    ent_served_radio radios[];
} ent_served_channel;

/* One radio after another slips every slip_every_s, unless that is 0. Scenario time starts when a
 * client first opens a buffer. Returns 0 or a negative errno. The caller owns *out. */
int ent_served_channel_create(ent_served_channel **out, const ent_channel_config *config,
                              double slip_every_s, size_t threads);
/* Play from each open TX queue and capture into each open RX queue. Returns 0 or a negative errno.
 */
int ent_served_channel_tick(ent_served_channel *ch);
/* Let ticks pass with no samples made. Every open stream slips. */
void ent_served_channel_skip(ent_served_channel *ch, uint64_t ticks);
void ent_served_channel_destroy(ent_served_channel *ch); /* NULL is fine */

/* The most samples that a tick moves. */
size_t ent_tick_samples(const ent_ad9361_state *chip, int direction);

/* served_radio.c. Each function that returns an int gives 0 or -ENOMEM. */

/* Give the channel a radio's settings, and start or stop its streams. */
int ent_served_radio_follow(ent_served_channel *ch, size_t index);
int ent_served_radio_play(ent_served_channel *ch, size_t index);
void ent_served_radio_capture(ent_served_channel *ch, size_t index);

#endif
