/* Simulated radios and the channel between them. docs/simulator.md models each impairment. */
#ifndef ENT_RADIO_SIM_CHANNEL_H
#define ENT_RADIO_SIM_CHANNEL_H

#include "radio/radio.h"

#include <stdint.h>

#define ENT_MAX_TAPS 12
#define ENT_WARMUP_S 60.0

typedef enum { ENT_NO_FADING, ENT_RAYLEIGH, ENT_RICIAN } ent_fading_kind;
typedef enum { ENT_ONE_PATH, ENT_EPA, ENT_EVA, ENT_ETU } ent_multipath;

/* A power delay profile. With no taps a link has one path. */
typedef struct {
    size_t count;
    double delays_ns[ENT_MAX_TAPS], gains_db[ENT_MAX_TAPS];
} ent_taps;

/* Another user of the band, which every radio hears alike: a tone, or a chirp that repeats. */
typedef struct {
    double level_db;  /* over a link of weight 1; NAN for none */
    double offset_hz; /* of its middle, from the carrier */
    double sweep_hz, period_s;
} ent_interferer;

typedef struct {
    double snr_db;           /* a link of weight 1 over the noise in the whole sample rate */
    double clock_ppm;        /* each crystal is uniform in +- this */
    double drift_ppm;        /* a crystal's random walk, per root second */
    double warmup_ppm;       /* its warm-up error, uniform in +-, decaying over 60 s */
    double linewidth_hz;     /* of each LO */
    double phase_floor_dbc;  /* the LO's white phase noise, per Hz */
    double latency_ms[2];    /* uniform, drawn for each TX and each RX */
    double gain_mismatch_db; /* uniform in +-, drawn for each TX and each RX */
    double echo_db;          /* a radio's own signal over a link of weight 1 */
    double path_delay_ns[2]; /* uniform, for links of unknown length */
    double selectivity_db;   /* peak-to-peak ripple of a link across the band */
    double slips_per_s;      /* of each radio */

    double path_loss;    /* the exponent of the distance in the power law */
    double reference_m;  /* the distance at which that law gives 0 dB */
    double shadowing_db; /* the standard deviation, drawn for each pair */
    int fading;          /* ent_fading_kind */
    double rician_db;    /* the direct ray over the scattered ones, in the first tap */
    double doppler_hz;
    ent_taps taps;
    ent_interferer interferer;

    double image_dbc;   /* of each TX and each RX */
    double im3_dbc;     /* of each RX, for two tones at the working level */
    double dc_dbfs;     /* of each TX and each RX */
    int converter_bits; /* 0: neither rounding nor clipping */
    bool random_phases; /* of links, and of the moments that the streams start */
    double lo_step_hz;  /* 0: any frequency */
} ent_channel;

/* A bench of stock Plutos, as far as their data sheet and our assumptions go. */
ent_channel ent_channel_pluto(void);
/* No impairment at all. The echo stays, since it is the node's reference. */
ent_channel ent_channel_ideal(void);
/* The profiles of 3GPP TS 36.104, annex B. */
ent_taps ent_taps_of(ent_multipath profile);

typedef struct {
    size_t from, to;   /* "to" hears "from" */
    double weight;     /* power gain, relative to ENT_RADIO_NOMINAL_LINK_GAIN */
    double distance_m; /* NAN: draw the delay from the channel's range */
    double delay_s;    /* if this is above 0, it is the delay */
} ent_sim_link_config;

/* A twin: a radio whose values are measured ones, not drawn. */
typedef struct {
    ent_channel impairments[2]; /* the impairments of its TX, and of its RX */
    double clock_ppm, warmup_ppm;
    double loop_delay_s;
    char serial[ENT_SERIAL_BYTES];
} ent_sim_radio_config;

typedef struct {
    ent_channel channel;
    uint64_t seed;
    size_t radio_count;
    const ent_sim_link_config *links;
    size_t link_count;
    const ent_sim_radio_config *radios; /* or NULL; channel.latency_ms then has to span theirs */
    double carrier_hz;                  /* that the radios start on */
    double rate_hz;
    size_t block; /* a multiple of 512 */
} ent_channel_sim_config;

/* Returns 0, -ENOMEM or -EINVAL. set->close frees it all. Different radios may be read and
 * written at once; tuning and waiting need the whole set. */
int ent_channel_sim_open(ent_radio_set *set, const ent_channel_sim_config *config);

#endif
