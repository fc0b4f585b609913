/* A Pluto's settings, each written and then read back. */
#ifndef ENT_RADIO_PLUTO_SETTINGS_H
#define ENT_RADIO_PLUTO_SETTINGS_H

#include "radio/pluto/context.h"
#include "radio/pluto/pluto.h"

/* Each returns 0, or -ENOLINK with the fault's trouble, error and setting. */

/* For a silenced radio: manual gain, the LOs and the rate; then the transmitter on, with nothing to
 * send. */
int ent_pluto_configure(ent_context *c, const ent_pluto_config *config, ent_pluto_fault *fault);
int ent_pluto_tune(ent_context *c, double want_hz, double *got_hz, ent_pluto_fault *fault);
/* Takes the nearest gain that the band has. */
int ent_pluto_set_rx_gain(ent_context *c, double want_db, double *got_db, ent_pluto_fault *fault);
/* Least gain, TX LO down, DDS off. Closing a buffer alone would leave a carrier. */
int ent_pluto_silence(ent_context *c, ent_pluto_fault *fault);

/* Open a context and read its facts. Returns 0 or the errno of ent_context_open. */
int ent_pluto_connect(ent_context **out, const char *uri, ent_pluto_facts *facts);

#endif
