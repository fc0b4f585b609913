/* The one simulated channel, under both `sim` and `serve`: every radio's front ends, and the paths
 * between them. A host queues samples to send, lets time pass, and takes what was received.
 *
 * True time is 0 when the radios are switched on. A radio's own time is what its crystal shows.
 * Different radios' queues, own times and gaps may be used at once; all other calls need the whole
 * channel. */
#ifndef ENT_RADIO_CHANNEL_CHANNEL_H
#define ENT_RADIO_CHANNEL_CHANNEL_H

#include "radio/channel/config.h"
#include "radio/channel/fir.h"
#include "radio/channel/sample_queue.h"
#include "radio/samples.h"

#define ENT_MAX_TONES 8
/* The channel works this many samples behind the last ones sent, and a receiver's last whole chunk
 * ends up to so many before the channel's time. */
#define ENT_TX_MARGIN_SAMPLES (ENT_CHUNK + 96)
#define ENT_RX_MARGIN_SAMPLES (ENT_CHUNK + ENT_FRAME_SPARE)

typedef struct ent_channel ent_channel;

/* A host's settings of one direction. */
typedef struct {
    double rate_hz, lo_hz; /* as if the crystal were exact, and before trim */
    double trim;           /* a factor on both, near 1, that corrects the crystal */
    double gain_db;
    double decimation;   /* the chip's sample rate over rate_hz */
    double bandwidth_hz; /* of the analog filters, over both sides of the LO */
    ent_fir fir;
    bool is_on;
    bool tracks_dc;
} ent_tuning;

/* A steady tone in a transmitter's baseband, with the phase that it has at own time 0. */
typedef struct {
    double hz;
    double complex gain;
} ent_steady_tone;

/* Lost time in a radio's streams: received samples are dropped, and zeros go out. */
typedef struct {
    double rx_s, tx_s;
} ent_gap;

/* Returns 0, -ENOMEM or -EINVAL. All radios start off. The caller owns *out. */
int ent_channel_create(ent_channel **out, const ent_channel_config *config);
void ent_channel_destroy(ent_channel *ch); /* NULL is fine */

/* Keep what was sent for the longest RX latency, so that RX streams can start at any time. */
void ent_channel_keep_history(ent_channel *ch);

/* The settings that entrain gives a Pluto, at the default gain of that direction. */
ent_tuning ent_usual_tuning(int direction, double rate_hz, double lo_hz);
/* A change of rate or trim stops that direction's stream. Returns 0 or -ENOMEM. */
int ent_channel_tune(ent_channel *ch, size_t radio, int direction, const ent_tuning *tuning);
/* What a transmitter sends while it has no stream, beside its LO's leakage. */
void ent_channel_set_tones(ent_channel *ch, size_t radio, const ent_steady_tone *tones,
                           size_t count);

/* Start a stream whose sample 0 is at the antenna at this own time. In RX the time is moved on, if
 * it is long past. Returns 0 or -ENOMEM. */
int ent_channel_start(ent_channel *ch, size_t radio, int direction, double *own_s);
void ent_channel_stop(ent_channel *ch, size_t radio, int direction);
bool ent_channel_is_streaming(const ent_channel *ch, size_t radio, int direction);
/* A stream's samples: the host puts those to send, and takes those received. */
ent_sample_queue *ent_channel_queue(ent_channel *ch, size_t radio, int direction);

/* The time between the host's queue and the antenna. */
double ent_channel_latency_s(const ent_channel *ch, size_t radio, int direction);
double ent_channel_own_s(ent_channel *ch, size_t radio, double true_s);
/* The slips that have come since the last call, which the host has to make in its streams. */
ent_gap ent_channel_take_gap(ent_channel *ch, size_t radio);
/* Have a radio slip in both directions, as it does at random. */
void ent_channel_slip(ent_channel *ch, size_t radio);

/* Move the hosts' true time on. */
void ent_channel_set_time(ent_channel *ch, double now_s);
/* Make the present time the scenario's time 0. Later calls do nothing. */
void ent_channel_start_clock(ent_channel *ch);
/* Fill each RX queue up to its latency before the present time. Each TX queue reaches its latency
 * after the present time, less lag_s. If that leaves no room for the margins and a hop, the RX
 * queues stay that much shorter. Returns 0 or a negative errno. */
int ent_channel_run(ent_channel *ch, double lag_s, ent_pool *pool);

#endif
