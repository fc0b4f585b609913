/* The channel between virtual Plutos. It has the simulator's impairments, but each radio has the
 * LOs, rates and gains that its clients have set, and time passes in ticks even if they fall
 * behind. */
#ifndef ENT_RADIO_IIOD_SERVED_CHANNEL_H
#define ENT_RADIO_IIOD_SERVED_CHANNEL_H

#include "radio/iiod/ad9361_state.h"
#include "radio/sim/channel_sim.h"

#define ENT_TICK_S 1e-3

typedef struct ent_served_channel ent_served_channel;

/* config->rate_hz is the rate at which its snr_db holds; its block is not used. One radio after
 * another slips every slip_every_s, unless that is 0. chips, one for each radio, must outlive the
 * channel. Returns 0 or a negative errno. The caller owns *out. */
int ent_served_channel_create(ent_served_channel **out, const ent_channel_sim_config *config,
                              double slip_every_s, ent_ad9361_state *chips, size_t threads);
/* Play from each open TX queue and capture into each open RX queue. Returns 0 or -ENOMEM. */
int ent_served_channel_tick(ent_served_channel *ch);
/* Let ticks pass with no samples made. Every open stream slips. */
void ent_served_channel_skip(ent_served_channel *ch, uint64_t ticks);
void ent_served_channel_destroy(ent_served_channel *ch); /* NULL is fine */

/* The most samples that a tick moves. */
size_t ent_tick_samples(const ent_ad9361_state *chip, int direction);

#endif
