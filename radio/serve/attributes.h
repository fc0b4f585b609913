/* The values behind a virtual Pluto's attributes, with the ranges and errors of a real one. */
#ifndef ENT_RADIO_SERVE_ATTRIBUTES_H
#define ENT_RADIO_SERVE_ATTRIBUTES_H

#include "radio/serve/unit.h"

#define ENT_VALUE_BYTES 160

/* As a unit is after power-up. lo_step_hz is the grid of its synthesisers, or 0. */
void ent_unit_boot(ent_unit *u, uint64_t seed, size_t index, double lo_step_hz);
/* file is as from ent_group_attribute. Each returns 0 or a negative errno. */
int ent_attribute_read(const ent_unit *u, int device, const char *file, char text[ENT_VALUE_BYTES]);
int ent_attribute_write(ent_unit *u, int device, const char *file, const char *text);

#endif
