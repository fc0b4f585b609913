/* Simulated radios on the channel, with a host that serves each of them once a tick. */
#ifndef ENT_RADIO_SIM_H
#define ENT_RADIO_SIM_H

#include "radio/channel/channel.h"

/* Returns 0, -ENOMEM or -EINVAL. set->close frees it all. Different radios may be read and
 * written at once; tuning and waiting need the whole set. */
int ent_sim_open(ent_radio_set *set, const ent_channel_config *config);
/* The part of such radios' loop delay that the host's queue makes. */
size_t ent_sim_queue_samples(const ent_channel_config *config);

/* The channel under such a set, for tests that compare with its true values. */
ent_channel *ent_sim_channel(const ent_radio_set *set);

#endif
