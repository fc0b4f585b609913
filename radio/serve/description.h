/* The devices, channels and attribute names of a virtual Pluto. */
#ifndef ENT_RADIO_SERVE_DESCRIPTION_H
#define ENT_RADIO_SERVE_DESCRIPTION_H

#include "radio/serve/unit.h"

#define ENT_FILE_BYTES 96

/* The attributes that are read or written together: those of a channel, or a device's own, debug or
 * buffer ones. */
typedef struct ent_group ent_group;

/* By id or name; -ENODEV if there is none. */
int ent_find_device(const char *word);
/* kind is "", "DEBUG", "BUFFER", "INPUT" or "OUTPUT", and the last two need a channel's id or name.
 * NULL if there is none. */
const ent_group *ent_find_group(int device, const char *kind, const char *channel);
/* Give the name of a group's nth attribute, and the file behind it. Several channels can share a
 * file. Returns false past the last. */
bool ent_group_attribute(const ent_group *g, size_t n, char name[ENT_FILE_BYTES],
                         char file[ENT_FILE_BYTES]);
/* The context's XML, which the caller frees; NULL without memory. */
char *ent_describe_unit(const ent_unit *u);

#endif
