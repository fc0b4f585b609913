/* What a seed makes of a channel's ranges. Simulated and virtual radios of one seed are alike. */
#ifndef ENT_RADIO_SIM_DRAWS_H
#define ENT_RADIO_SIM_DRAWS_H

#include "radio/sim/channel_sim.h"
#include "radio/sim/fading.h"
#include "radio/sim/resampler.h"

typedef struct {
    double complex gain; /* at the carrier, */
    float complex ray;   /* as is this: a second path, one sample later, relative to the first */
    double delay_s;
    bool fades;
    ent_fading fading;
} ent_drawn_path;

typedef struct {
    double rx_s, tx_s;
} ent_latencies;

/* How many paths each link has. An echo has one. */
size_t ent_tap_count(const ent_channel *channel);
/* Both directions of a pair draw the same paths. */
ent_drawn_path ent_draw_path(const ent_channel_sim_config *config, const ent_sim_link_config *link,
                             size_t tap);
ent_drawn_path ent_draw_echo(const ent_channel_sim_config *config, size_t radio);
ent_latencies ent_draw_latencies(const ent_channel_sim_config *config, size_t radio);

/* What the path does to a sender whose LO is off the carrier, apart from fading. */
ent_rotation ent_path_rotation(const ent_drawn_path *drawn, double lo_offset_hz, double rate_hz);
/* Add any fading, for a chunk between two true times. */
void ent_fade(ent_rotation *r, const ent_drawn_path *drawn, const double true_s[2]);

#endif
