/* The simulator's true values. Outside this folder only tests may include this file: a node, the
 * planner and calibration have to find these values from samples. */
#ifndef ENT_RADIO_SIM_CHANNEL_PRIVATE_H
#define ENT_RADIO_SIM_CHANNEL_PRIVATE_H

#include "radio/sim/impairments.h"

typedef struct ent_channel_sim ent_channel_sim;

typedef struct {
    ent_channel_sim *sim;
    ent_crystal crystal;
    ent_frontend tx, rx;
    float rx_mismatch; /* the RX gain error, as an amplitude ratio */
    double lo_hz;
    double rx_latency_samples;
    /* Sent sample m is at the antenna at the same time as received sample m + this. */
    double loop_delay_samples;
    ent_sim_links links;

    /* The sent samples, with the ring's start repeated after its end. The newest ones wait in
     * recent, until enough have followed to interpolate their midpoints. */
    ent_doubled ring;
    size_t ring_samples;
    float recent[2][ENT_MIDPOINT_TAPS];
    uint64_t sent, received; /* samples, lost ones included */
    ent_random slip_random;
    size_t slip_lag_samples; /* what the last slip has added to the loop delay */
    bool slipped;
} ent_sim_radio;

/* What an ent_radio_set's priv points to. */
struct ent_channel_sim {
    ent_impairments channel;
    ent_radio_set set; /* as the caller sees it */
    double carrier_hz;
    double now_samples;
    ent_resampler resampler;
    ent_sim_links *links;
    ent_sim_radio radios[];
};

#endif
