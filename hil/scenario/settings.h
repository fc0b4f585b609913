/* YAML, flattened to a list of dotted keys with their values and where each was given. */
#ifndef ENT_HIL_SCENARIO_SETTINGS_H
#define ENT_HIL_SCENARIO_SETTINGS_H

#include "hil/base/memory.h"
#include "hil/base/messages.h"

#include <stdbool.h>

typedef struct {
    char *key;
    char *place;   /* "lab.yaml:7:3", or "command line" */
    char **values; /* one, unless it is a list */
    size_t count;
    size_t item;      /* the number of the event that it belongs to, from 1; or 0 */
    bool is_override; /* from the command line */
} ent_setting;

/* Starts zeroed. */
typedef struct {
    ent_setting *items;
    size_t count;
    ent_arena arena; /* holds every text of the settings, and of their scenario */
} ent_settings;

/* Add the settings of a YAML text whose root is this key, or "" for a whole scenario. path is NULL
 * for the command line. Unknown keys are errors, and null leaves a key unset. Returns 0 or -1. */
int ent_settings_parse(ent_settings *s, const char *path, const char *key, const char *yaml,
                       ent_messages *m);
/* The same for "key.path=YAML", which replaces that key and all below it. */
int ent_settings_override(ent_settings *s, const char *assignment, ent_messages *m);

const ent_setting *ent_settings_find(const ent_settings *s, const char *key);
/* Remove a key and all below it; with keeps_overrides, only what the file gave. */
void ent_settings_remove(ent_settings *s, const char *key, bool keeps_overrides);
void ent_settings_free(ent_settings *s);

#endif
