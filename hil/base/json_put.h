/* Setting one member of a JSON object. Given anything but an object, these do nothing. */
#ifndef ENT_HIL_BASE_JSON_PUT_H
#define ENT_HIL_BASE_JSON_PUT_H

#include "hil/base/members.h"

#include <stdint.h>

/* A number that is not finite becomes null. */
static inline void ent_put_real(json_t *object, const char *key, double value)
{
    json_object_set_new(object, key, ent_json_number(value));
}

static inline void ent_put_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static inline void ent_put_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, ent_json_text(text));
}

static inline void ent_put_flag(json_t *object, const char *key, bool flag)
{
    json_object_set_new(object, key, json_boolean(flag));
}

/* Returns a member, which is first set to `fresh` if there is none. Takes `fresh` over. */
static inline json_t *ent_member_or(json_t *object, const char *key, json_t *fresh)
{
    if (json_object_get(object, key))
        json_decref(fresh);
    else
        json_object_set_new_nocheck(object, key, fresh);
    return json_object_get(object, key);
}

#endif
