/* Simulated radios and the air between them, sample by sample. */
#ifndef ENT_RADIO_SIM_AIR_H
#define ENT_RADIO_SIM_AIR_H

#include "radio/radio.h"
#include "radio/sim/channel.h"

#include <stdint.h>

typedef struct {
    size_t from, to;   /* "to" hears "from" */
    double weight;     /* power gain, relative to ENT_RADIO_NOMINAL_LINK_GAIN */
    double distance_m; /* NAN: draw the delay from the channel's range */
    double delay_s;    /* if this is above 0, it is the delay */
} ent_air_link;

/* A radio that is as measured, and not drawn. */
typedef struct {
    ent_channel faults[2]; /* of its TX, and of its RX */
    double clock_ppm, warmup_ppm;
    double loop_delay_s;
    char serial[ENT_SERIAL_ROOM];
} ent_air_radio;

typedef struct {
    ent_channel channel;
    uint64_t seed;
    size_t radio_count;
    const ent_air_link *links;
    size_t link_count;
    const ent_air_radio *radios; /* or NULL; channel.latency_ms then has to span theirs */
    double carrier_hz;           /* that the radios start on */
    double rate_hz;
    size_t block; /* a multiple of 512 */
} ent_air_config;

/* Returns 0, -ENOMEM or -EINVAL. bench->close frees it all. Different radios may be read and
 * written at once; tuning and waiting need the whole bench. */
int ent_air_open(ent_bench *bench, const ent_air_config *config);

#endif
