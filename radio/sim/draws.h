/* What a seed makes of a channel's ranges. Simulated and virtual radios of one seed are alike. */
#ifndef ENT_RADIO_SIM_DRAWS_H
#define ENT_RADIO_SIM_DRAWS_H

#include "radio/sim/air.h"

typedef struct {
    double complex gain;
    float complex ray; /* a second path, one sample later, relative to the first */
    double delay_s;
} ent_drawn_path;

typedef struct {
    double rx_s, tx_s;
} ent_latencies;

/* Both directions of a pair draw the same path. */
ent_drawn_path ent_draw_path(const ent_air_config *config, const ent_air_link *link);
ent_drawn_path ent_draw_echo(const ent_air_config *config, size_t radio);
ent_latencies ent_draw_latencies(const ent_air_config *config, size_t radio);

#endif
