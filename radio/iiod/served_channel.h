/* The channel between virtual Plutos. It has the simulator's impairments, but each radio has the
 * LOs, rates and gains that its clients have set, and time passes even if they fall behind.
 * These are true values, so outside this folder only tests may include this file. */
#ifndef ENT_RADIO_IIOD_SERVED_CHANNEL_H
#define ENT_RADIO_IIOD_SERVED_CHANNEL_H

#include "radio/iiod/ad9361_state.h"
#include "radio/pool.h"
#include "radio/sim/impairments.h"

#define ENT_TICK_S 1e-3
#define ENT_CRYSTAL_UNITS_HZ 1e6 /* crystals count in samples of this rate */

/* One direction's stream of samples. Times are by the radio's own crystal. */
typedef struct {
    double rate_hz;     /* 0 while no buffer is open */
    double start_s;     /* when sample 0 is at the antenna */
    double ahead_s;     /* the latency from the queue to the antenna; negative in RX */
    uint64_t count;     /* samples so far */
    uint64_t fed_count; /* in TX: the count when its queue last had samples; 0 if it never had */
    ent_frontend front;
    float mismatch; /* the gain error, as an amplitude ratio */
} ent_stream_state;

/* Samples with I and Q in separate arrays. */
typedef struct {
    float *re, *im;
    size_t size;
} ent_planes;

typedef struct {
    ent_ad9361_state chip;
    ent_crystal crystal;
    ent_stream_state streams[2];
    ent_planes sent;    /* a ring of the samples that left the antenna */
    ent_planes scratch; /* the input of one link for one chunk */
    ent_random slip_random;
    double slip_lag_s; /* what the last slip has added to the loop delay */
    int status;
} ent_served_radio;

typedef struct {
    ent_channel_config config; /* without its links */
    double slip_every_s;
    double memory_s; /* for which sent samples are kept */
    uint64_t ticks, slips;
    int direction; /* that the pool is working on */
    ent_pool *pool;
    ent_resampler resampler;
    ent_bandpass bandpass;
    ent_sim_links *links; /* for each radio */
    ent_served_radio radios[];
} ent_served_channel;

/* config->rate_hz is the rate at which its snr_db holds; its block is not used. One radio after
 * another slips every slip_every_s, unless that is 0. Returns 0 or a negative errno. The caller
 * owns *out. */
int ent_served_channel_create(ent_served_channel **out, const ent_channel_config *config,
                              double slip_every_s, size_t threads);
/* Play from each open TX queue and capture into each open RX queue. Returns 0 or -ENOMEM. */
int ent_served_channel_tick(ent_served_channel *ch);
/* Let ticks pass with no samples made. Every open stream slips. */
void ent_served_channel_skip(ent_served_channel *ch, uint64_t ticks);
void ent_served_channel_destroy(ent_served_channel *ch); /* NULL is fine */

/* The most samples that a tick moves. */
size_t ent_tick_samples(const ent_ad9361_state *chip, int direction);

/* served_radio.c */

/* Make room for size samples; what was there is lost. Returns 0 or -ENOMEM. */
int ent_planes_reserve(ent_planes *p, size_t size);
/* How far a radio's own time is ahead of a true time. */
double ent_served_radio_lead_s(const ent_served_radio *radio, double true_s);
/* The TX gain as an amplitude; 0 if nothing leaves the radio. */
double ent_served_radio_tx_gain(const ent_served_radio *radio);
/* Whether the TX queue has been empty for memory_s, so that the radio sends only its DC. */
bool ent_served_radio_is_starved(const ent_served_radio *radio);
/* Add up what reaches a radio's antenna during its next chunk. Returns 0 or -ENOMEM. */
int ent_served_radio_listen(const ent_served_channel *ch, ent_served_radio *radio, float *re,
                            float *im);

#endif
