/* Lets several users share each radio. Each gets all that the radio receives, and the radio sends
 * the mean of what they write, so that it never clips. */
#ifndef ENT_RADIO_SHARE_H
#define ENT_RADIO_SHARE_H

#include "radio/radio.h"

/* Turn a set of n radios into one of count, where radio i is on the hardware of i % n. Only the
 * first n change settings; the rest are guests, and are told the values. Returns 0, or -ENOMEM with
 * the set as it was. */
int ent_share_radios(ent_radio_set *set, size_t count);

#endif
