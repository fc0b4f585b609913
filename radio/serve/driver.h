/* The attributes that are more than a stored number: the rules of the AD9361's driver and of the
 * FPGA's cores. Setters return 0 or a negative errno. */
#ifndef ENT_RADIO_SERVE_DRIVER_H
#define ENT_RADIO_SERVE_DRIVER_H

#include "radio/serve/attributes.h"

/* which is the direction, or for registers the device. */
typedef void ent_getter(const ent_unit *u, int which, char text[ENT_VALUE_BYTES]);
typedef int ent_setter(ent_unit *u, int which, const char *text);

ent_setter ent_set_lo, ent_set_rx_gain, ent_set_rate, ent_set_stream_rate, ent_set_fir,
    ent_set_fir_enable, ent_set_source, ent_set_register;
ent_getter ent_get_rx_gain_range, ent_get_rate_range, ent_get_stream_rate, ent_get_stream_rates,
    ent_get_path_rates, ent_get_fir, ent_get_source, ent_get_register, ent_get_queued_bytes;

/* A decimal number as the kernel takes it: no exponent, and at most " dB" and a line end after it.
 * NAN for anything else. */
double ent_attribute_number(const char *text);

#endif
