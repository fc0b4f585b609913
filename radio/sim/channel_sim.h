/* Simulated radios and the channel between them, sample by sample. */
#ifndef ENT_RADIO_SIM_CHANNEL_SIM_H
#define ENT_RADIO_SIM_CHANNEL_SIM_H

#include "radio/radio.h"
#include "radio/sim/channel.h"

#include <stdint.h>

typedef struct {
    size_t from, to;   /* "to" hears "from" */
    double weight;     /* power gain, relative to ENT_RADIO_NOMINAL_LINK_GAIN */
    double distance_m; /* NAN: draw the delay from the channel's range */
    double delay_s;    /* if this is above 0, it is the delay */
} ent_sim_link_config;

/* A twin: a radio whose values are measured ones, not drawn. */
typedef struct {
    ent_channel faults[2]; /* the impairments of its TX, and of its RX */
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
