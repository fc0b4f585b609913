/* The simulator's own state. Outside this folder only tests may include it: a node, the planner
 * and calibration have to find these values from samples. */
#ifndef ENT_RADIO_SIM_CHANNEL_PRIVATE_H
#define ENT_RADIO_SIM_CHANNEL_PRIVATE_H

#include "radio/radio.h"
#include "radio/sim/crystal.h"
#include "radio/sim/draws.h"

typedef struct ent_channel_sim ent_channel_sim;
typedef struct ent_sim_radio ent_sim_radio;

/* Which of the sender's samples arrives at an instant, and at what phase against the receiver's LO.
 * Each LO turns with its own crystal, as each sample clock does. */
typedef struct {
    double sample, turns;
} ent_arrival;

typedef struct {
    const ent_sim_radio *from;
    ent_drawn_path path;
    ent_rotation rotation; /* during this block */
    ent_arrival arrival;   /* at the start of the next chunk */
} ent_sim_link;

struct ent_sim_radio {
    ent_channel_sim *air;
    ent_crystal crystal;
    ent_frontend tx, rx;
    float rx_mismatch; /* amplitude */
    double lo_hz;
    double rx_latency_samples;
    double
        loop_delay_samples; /* sent sample m is at the antenna when received sample m + this is */
    ent_sim_link *links;    /* every path that it hears, its echo first */
    size_t link_count;

    /* A ring, with its start repeated after its end. It lags the last samples, which wait for
     * enough after them to find their midpoints. */
    ent_doubled ring;
    size_t ring_samples;
    float recent[2][ENT_MIDPOINT_TAPS];
    uint64_t sent, received; /* samples, lost ones included */
    ent_random slip_random;
    size_t slip_lag_samples; /* what the last slip has added to the loop delay */
    bool slipped;
};

/* What an ent_radio_set's priv points to. */
struct ent_channel_sim {
    ent_channel channel;
    double carrier_hz, rate_hz;
    size_t block;
    double now_samples;
    ent_resampler *resampler;
    size_t count;
    ent_sim_radio *radios;
    ent_radio *handles;
    ent_sim_link *links;
};

extern const ent_radio_ops ent_sim_radio_ops;

/* After the end of a ring. */
#define ENT_RING_SPARE ENT_RESAMPLER_SPAN
/* The longest slip, in blocks. */
#define ENT_SIM_SLIP_BLOCKS 2

/* Let a block's time pass for one radio: its crystal drifts, and its stream may slip. */
void ent_sim_radio_advance(ent_sim_radio *radio);

#endif
