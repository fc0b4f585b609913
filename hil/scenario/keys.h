/* The table of scenario keys. docs/development.md says how to add one. */
#ifndef ENT_HIL_SCENARIO_KEYS_H
#define ENT_HIL_SCENARIO_KEYS_H

#include "hil/base/messages.h"
#include "hil/base/parse.h"

#include <stdbool.h>

/* Each comment gives the type of the field. */
typedef enum {
    ENT_KEY_NUMBER,   /* double */
    ENT_KEY_INTERVAL, /* double[2], the lesser first */
    ENT_KEY_PAIR,     /* double[2] */
    ENT_KEY_NUMBERS,  /* ent_numbers */
    ENT_KEY_SERIES,   /* ent_number_list */
    ENT_KEY_WHOLE,    /* uint64_t */
    ENT_KEY_CHOICE,   /* int */
    ENT_KEY_FLAG,     /* bool */
    ENT_KEY_PATH,     /* char * */
    ENT_KEY_SOURCE,   /* ent_flag_or_path */
    ENT_KEY_LIST,     /* ent_texts */
    ENT_KEY_TEXT,     /* char * */
    ENT_KEY_COLUMN,   /* char * */
} ent_key_type;

typedef struct {
    const char *name;
    ent_key_type type;
    size_t offset; /* of the field in ent_scenario, or for an event in ent_event_keys */
    double min, max;
    const char *unit;  /* of the field, or NULL */
    const char *words; /* the choices, separated by ", " */
    /* The default of a number, choice or flag. channel.profile gives the channel's instead. */
    double initial;
    const char *needs; /* the key has no effect unless one of these keys is given; or NULL */
    bool may_be_auto;  /* a number that is auto, as it is by default, is NAN */
    bool is_for_plutos, is_for_model; /* and for no other backend */
    bool is_for_slots;                /* the shared band has no use for it */
    bool is_for_shared;               /* which has a use for it on any radios */
    bool is_measured;                 /* so that a twin replaces it */
    bool hides_default;               /* ent_scenario_yaml writes it only if it was given */
} ent_key;

/* In the order in which a scenario is written. A section's keys are together. */
extern const ent_key ent_keys[];
extern const size_t ent_key_count;

const ent_key *ent_find_key(const char *name); /* or NULL */
/* Whether name lies in a section. Every key lies in "". */
bool ent_key_is_under(const char *name, const char *section);
/* An example of a key in a section, for messages. NULL unless this is a section. */
const char *ent_first_key_under(const char *section);
/* Record that a key is unknown, naming the nearest known one. Returns -1. */
int ent_refuse_key(const char *name, const char *place, ent_messages *m);

#endif
