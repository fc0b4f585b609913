/* The air between virtual Plutos. It has the simulator's impairments, but each radio is at whatever
 * LOs, rates and gains its clients have set, and time passes in ticks whether they keep up or not.
 */
#ifndef ENT_RADIO_SERVE_MEDIUM_H
#define ENT_RADIO_SERVE_MEDIUM_H

#include "radio/serve/unit.h"
#include "radio/sim/channel_sim.h"

#define ENT_TICK_S 1e-3

typedef struct ent_medium ent_medium;

/* air->rate_hz is the rate at which its snr_db holds; its carrier and block are not used. One radio
 * after another slips every slip_every_s, unless that is 0. units, one for each radio, must outlive
 * the medium. Returns 0 or a negative errno. The caller owns *out. */
int ent_medium_create(ent_medium **out, const ent_channel_sim_config *air, double slip_every_s,
                      ent_unit *units, size_t threads);
/* Play from each open TX queue and capture into each open RX queue. Returns 0 or -ENOMEM. */
int ent_medium_tick(ent_medium *m);
/* Let ticks pass with no samples made. Every open stream slips. */
void ent_medium_skip(ent_medium *m, uint64_t ticks);
void ent_medium_destroy(ent_medium *m); /* NULL is fine */

/* The most samples that a tick moves. */
size_t ent_tick_samples(const ent_unit *u, int direction);

#endif
