/* YAML, flattened to a list of dotted keys with their values and where each was given. */
#ifndef ENT_HIL_SCENARIO_SETTINGS_H
#define ENT_HIL_SCENARIO_SETTINGS_H

#include "hil/base/messages.h"

#include <stdbool.h>

typedef struct {
    char *key;
    char *place;   /* "lab.yaml:7:3", or "command line" */
    char **values; /* one, unless it is a list */
    size_t count;
    size_t item; /* of the list of events, from 1; or 0 */
    bool is_list;
    bool is_override; /* from the command line */
} ent_setting;

/* Starts zeroed. */
typedef struct {
    ent_setting *items;
    size_t count;
} ent_settings;

/* Each returns 0 or -1, and takes only the keys of keys.h. A null value leaves a key unset. */
int ent_settings_parse(ent_settings *s, const char *path, const char *yaml, ent_messages *m);
/* "key.path=YAML" replaces the key, and all below it. */
int ent_settings_override(ent_settings *s, const char *assignment, ent_messages *m);

const ent_setting *ent_settings_find(const ent_settings *s, const char *key);
/* Remove a key, and all below it. */
void ent_settings_remove(ent_settings *s, const char *key, bool keeps_overrides);
void ent_settings_free(ent_settings *s);

#endif
