/* What a simulated channel is made from: the levels of its impairments, its radios and its links.
 * docs/simulator.md models each impairment. Times with no other origin are scenario times, which
 * count from ent_channel_start_clock; until then, whatever changes with them stays as at time 0. */
#ifndef ENT_RADIO_CHANNEL_CONFIG_H
#define ENT_RADIO_CHANNEL_CONFIG_H

#include "dsp/channel_kernels.h"
#include "radio/channel/link_trace.h"
#include "radio/radio.h"

#include <stdint.h>

#define ENT_MAX_TAPS 12

#define ENT_WARMUP_S 60.0
#define ENT_PROFILE_WORDS "pluto, ideal, office"

typedef enum { ENT_PROFILE_PLUTO, ENT_PROFILE_IDEAL, ENT_PROFILE_OFFICE } ent_profile;
typedef enum { ENT_NO_FADING, ENT_RAYLEIGH, ENT_RICIAN } ent_fading_kind;
typedef enum { ENT_ONE_PATH, ENT_EPA, ENT_EVA, ENT_ETU } ent_multipath;

/* A power delay profile. With no taps a link has one path. */
typedef struct {
    size_t count;
    double delays_ns[ENT_MAX_TAPS], gains_db[ENT_MAX_TAPS];
} ent_taps;

/* Another user of the band, which every radio hears alike: a tone, or a chirp that repeats. */
typedef struct {
    double level_db;  /* over a link of weight 1; NAN or -inf for none */
    double offset_hz; /* of its middle, from the carrier */
    double sweep_hz, period_s;
    double start_s, stop_s;          /* NAN: since the radios were switched on, and for ever */
    double packet_ms, packets_per_s; /* it is continuous if either is 0 */
} ent_interferer;

/* Bursts of noise across the whole band, at random times, which every radio hears at once. */
typedef struct {
    double level_db; /* over a link of weight 1; NAN or -inf for none */
    double length_ms, per_s;
} ent_bursts;

/* A person or a door that moves, and adds a path of changing length. NAN or -inf dB for none. */
typedef struct {
    double level_db; /* of that path over the rest of a link */
    double echo_db;  /* the same for a radio's echo */
    double speed_m_s;
} ent_reflector;

typedef struct {
    double snr_db;          /* a link of weight 1 over the noise in the whole sample rate */
    bool has_noise_figure;  /* that rises as the RX gain falls */
    double clock_ppm;       /* each crystal is uniform in +- this */
    double drift_ppm;       /* a crystal's random walk, per root second */
    double warmup_ppm;      /* its warm-up error, uniform in +-, decaying over 60 s */
    double linewidth_hz;    /* of each LO */
    double phase_floor_dbc; /* the LO's white phase noise, per Hz */
    double spur_hz[ENT_SPURS], spur_dbc[ENT_SPURS]; /* phase spurs of a TX LO, on either side */
    double latency_ms[2];                           /* uniform, drawn for each TX and each RX */
    double gain_mismatch_db;                        /* uniform in +-, for each TX and each RX */
    bool has_filters;                               /* the AD9361's FIR and analog filters */
    double image_dbc;                               /* of each TX and each RX */
    double im3_dbc;              /* of each RX, for two tones at the working level */
    double tx_im3_dbc;           /* of each TX, for two tones that add up to ENT_TX_RMS */
    double dc_dbfs;              /* of each TX, and what DC tracking leaves in each RX */
    double dc_transient_dbfs[2]; /* uniform, drawn at each change of RX gain or LO */
    double dc_tracking_ms;       /* the time constant of the RX's DC tracking; 0 for none */
    int converter_bits;          /* 0: neither rounding nor clipping */
    bool random_phases;          /* of links, and of the moments that the streams start */
    double lo_step_hz;           /* 0: any frequency */
    double slips_per_s;          /* of each radio, in both directions at once */
    double tx_slips_per_s, rx_slips_per_s; /* and in one direction alone */

    double echo_db;          /* a radio's own signal over a link of weight 1 */
    double path_delay_ns[2]; /* uniform, for links of unknown length */
    double selectivity_db;   /* peak-to-peak ripple of a link across the band */
    double path_loss;        /* the exponent of the distance in the power law */
    double reference_m;      /* the distance at which that law gives 0 dB */
    double shadowing_db;     /* the standard deviation, drawn for each pair */
    int fading;              /* ent_fading_kind */
    double rician_db;        /* the direct ray over the scattered ones, in the first tap */
    double doppler_hz;
    ent_taps taps;
    ent_reflector reflector;
    ent_interferer interferer;
    ent_bursts bursts;
} ent_impairments;

/* `pluto` is a bench of stock Plutos, and `office` the same among people and other radios. `ideal`
 * has no impairment; the echo stays, since it is the node's reference. */
ent_impairments ent_impairments_of(ent_profile profile);
/* The profiles of 3GPP TS 36.104, annex B. */
ent_taps ent_taps_of(ent_multipath profile);

typedef struct {
    size_t from, to;   /* "to" hears "from" */
    double weight;     /* power gain, relative to ENT_RADIO_NOMINAL_LINK_GAIN */
    double distance_m; /* at time 0; NAN: draw the delay from path_delay_ns */
    double delay_s;    /* if this is above 0, it is the delay */
} ent_link_config;

/* A twin: a radio whose values are measured ones, not drawn. */
typedef struct {
    ent_impairments impairments[2]; /* the impairments of its TX, and of its RX */
    double clock_ppm, warmup_ppm;
    double loop_delay_s;
    char serial[ENT_SERIAL_BYTES];
} ent_twin_radio;

typedef struct {
    double time_s;
    double at_m[3];
} ent_waypoint;

/* A radio moves in a straight line from each point to the next, and rests before the first and
 * after the last. There is at least one point, and the times increase. */
typedef struct {
    const ent_waypoint *points;
    size_t count;
} ent_route;

/* The channel copies links and radios. Routes, faults and the trace have to outlive it. */
typedef struct {
    ent_impairments channel;
    uint64_t seed;
    size_t radio_count;
    const ent_link_config *links;
    size_t link_count;
    const ent_twin_radio *radios; /* or NULL; channel.latency_ms then has to span theirs */
    double carrier_hz;            /* at which the links' gains and phases hold */
    double rate_hz;               /* at which snr_db holds */
    size_t block;                 /* of simulated radios; not for serve */
    double host_queue_s;          /* the part of a twin's loop delay that is not its latency */
    double tx_gain_db; /* of simulated radios, over ENT_RADIO_DEFAULT_TX_GAIN_DB; not for serve */
    const ent_route *routes;       /* one for each radio; or NULL, if none moves */
    const ent_radio_fault *faults; /* sorted by time */
    size_t fault_count;
    const ent_link_trace *trace; /* or NULL */
} ent_channel_config;

/* By how much a receiver's noise figure is higher at this gain than at high gains. */
double ent_noise_rise_db(double rx_gain_db);
/* The gain of one direction's filters as entrain sets them, at an offset from the LO. */
double ent_usual_filters_db(int direction, double rate_hz, double offset_hz);

#endif
